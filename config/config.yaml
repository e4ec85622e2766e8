# The demo: a generated country with a coast, a lake, mountains and a depression, whose true quasi-geoid is known.
# It needs no network.
name: demo
synthetic: {seed: 1, coast: true, lake: true}
region: {west: 16, east: 17.5, south: 50, north: 51, spacing_arcmin: 1, margin_deg: 1.5}

global_model: {source: synthetic/model.gfc, max_degree: 360}
dem:
  - {source: synthetic/dem.tif}
lake_depth: {source: synthetic/lake_depth.tif}
gravity:
  - {name: home, source: synthetic/home.csv, datum: igsn71}
  - {name: ship, source: synthetic/ship.csv}
  - {name: abroad, source: synthetic/abroad.dat, datum: potsdam, columns: [id, lat, lon, height, free_air]}
  - {name: flight, source: synthetic/flight.csv, airborne: true}

# Half of the benchmarks take their normal heights from the levelling network.
benchmarks: {source: synthetic/benchmarks.csv}
levelling:
  marks: {source: synthetic/marks.csv}
  sections: {source: synthetic/sections.csv}
  fixed: {ORIGIN: {height: 100}}
  split_tolerance_mm: 1

deflections:
  points: {source: synthetic/astro.csv}

official_model: {source: synthetic/truth_fitted.tif, kind: quasigeoid}
analysis:
  profiles:
    - {name: west, start: [50.35, 16.15], end: [50.55, 16.43]}
    - {name: middle, start: [50.6, 16.6], end: [50.4, 16.88]}
    - {name: east, start: [50.35, 17.05], end: [50.55, 17.33]}
