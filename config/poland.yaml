# Poland from EGM2008 and the terrain alone, since Polish gravity is not public. It downloads about 200 tiles.
name: poland
region: {west: 14, east: 24.5, south: 49, north: 55, spacing_arcmin: 0.6}

global_model: {source: EGM2008, max_degree: 2190}
dem:
  - {source: copernicus-glo90}

# Add your own sources, best first, and your benchmarks:
# gravity:
#   - {name: home, path: stations.csv, crs: "EPSG:2180", datum: igsn71}
#   - {name: archive, path: archive.csv, datum: potsdam, normal_gravity: helmert1901}
#   - {name: czechia, path: bouguer-means.xyz, columns: [lat, lon, bouguer], values: block_means}
# benchmarks: {path: benchmarks.csv}
# product: {crs: "EPSG:9701", vertical_crs: "EPSG:9651", border: {path: border.gpkg}}

official_model: {source: pl-geoid2021}
