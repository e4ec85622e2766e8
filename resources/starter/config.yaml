# yaml-language-server: $schema=config.schema.json
#
# As it stands, this builds a quasi-geoid of Lower Silesia from a global model and terrain alone; both are downloaded.
# Set your region, then take the `# ` off the entries for which you have data.
# Paths are relative to this file. `quasigeoid check config.yaml` says how each file is read.

name: my-quasigeoid
output: results

# The outermost nodes of the product, in decimal degrees. West and south are negative.
region:
  west: 15.5
  east: 17.5
  south: 50.5
  north: 51.5
  spacing_arcmin: 1.2

# A set of defaults: rtm, paper or faye.
method: rtm

# Every file is given by `source` (a catalogue name), by `path`, or by `url` with `sha256`.
global_model:
  source: EGM96  # small; for a product take XGM2019e_2159, EIGEN-6C4 or EGM2008
  max_degree: 360

# Terrain models, finest first.
dem:
  # - path: data/tiles/*.tif
  - source: copernicus-glo90
  # - {path: data/sea-floor.tif, bathymetry: true}

# Large lakes and glaciers, in metres below the DEM's surface. Without these their water and ice count as rock.
# lake_depth:
#   path: data/lakes/*.tif
# ice_thickness:
#   path: data/ice.tif

# Gravity as points or grids, best first. Usual headers need no `columns`.
# gravity:
#   - name: home
#     path: data/gravity.csv  # lat, lon, height, and gravity, free_air or bouguer
#     datum: igsn71  # or potsdam, or the mGal to add
#   - name: abroad
#     path: data/abroad.dat
#     columns: [id, lat, lon, height, free_air]
#     datum: potsdam
#     normal_gravity: helmert1901

# GNSS/levelling points, to which the surface is fitted.
# benchmarks:
#   path: data/benchmarks.csv  # id, lat, lon, and zeta, or ellipsoidal_height with height

# Your decisions on single stations, surveys and benchmarks. map.html writes the rows.
# edits:
#   path: edits.csv  # source, id, action, reason

# A published surface to compare with.
# official_model:
#   source: pl-geoid2021

# Deflections of the vertical.
# deflections:
#   points:
#     path: data/astro.csv  # id, lat, lon, height, xi, eta

# A levelling network, adjusted in geopotential numbers.
# levelling:
#   marks:
#     path: data/marks.csv  # id, lat, lon, and gravity, an anomaly or neither
#   sections:
#     path: data/sections.csv  # from, to, dh, length_km
#   fixed:
#     A: {height: 13.151}  # normal height, or geopotential_number

# What the published grids say about themselves.
# product:
#   crs: EPSG:9701
#   vertical_crs: EPSG:9651
#   credit: Your agency
