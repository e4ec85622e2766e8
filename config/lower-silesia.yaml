# Lower Silesia from EGM2008 and the terrain alone, since Polish gravity is not public.
name: lower-silesia
# This margin needs only six SRTM tiles. Gravity needs the default one: remove margin_deg when you add any.
region: {west: 15.4, east: 17.6, south: 50.3, north: 51.7, spacing_arcmin: 0.6, margin_deg: 0.24}

global_model: {source: EGM2008, max_degree: 2190}
dem:
  - {source: srtm}

# Add your own sources, best first, and your benchmarks:
# gravity:
#   - {name: home, path: stations.csv, crs: "EPSG:2180", datum: igsn71}
#   - {name: archive, path: means.xyz, columns: [lat, lon, free_air], datum: potsdam, values: block_means}
# benchmarks: {path: benchmarks.csv}

official_model: {source: pl-geoid2021}

# Profiles of 30 km across the Sudetes and along them: 1 in the Kłodzko valley, 2 in the foothills, 3 in the lowland.
analysis:
  profiles:
    - {name: across 1, start: [50.337, 16.524], end: [50.543, 16.796]}
    - {name: across 2, start: [50.617, 16.814], end: [50.823, 17.086]}
    - {name: across 3, start: [50.947, 17.113], end: [51.153, 17.387]}
    - {name: along 1, start: [50.527, 16.498], end: [50.353, 16.822]}
    - {name: along 2, start: [50.807, 16.787], end: [50.633, 17.113]}
    - {name: along 3, start: [51.137, 17.086], end: [50.963, 17.414]}
