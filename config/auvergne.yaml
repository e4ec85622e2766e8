# Auvergne, the field's standard test: mean anomalies and heights on 72" grids, and 75 GNSS/levelling points.
name: auvergne
region: {west: 1.51, east: 4.49, south: 45.01, north: 46.99, spacing_arcmin: 1.2}

global_model:
  url: https://raw.githubusercontent.com/aabbak/LSMSSOFT2.0/912b2cad68abd98f11fa0a803c22fa5aab2e2ce2/ITU_GGC16.gfc
  sha256: b3a348b8595f5671d832b504e9d02d18943615d1648da053bc6aa490547aa202
  credit: ITU_GGC16, Istanbul Technical University; distributed by R. A. Abbak
  # The file has no header. GM and the radius are assumed; its C20 is a zero-tide value.
  gm: 3.986004415e14
  radius: 6378136.3
  tide_system: zero_tide
  max_degree: 280

dem:
  - url: https://raw.githubusercontent.com/aabbak/LSMSSOFT2.0/912b2cad68abd98f11fa0a803c22fa5aab2e2ce2/elevation.xyz
    sha256: d8cf865371977d715768819350e3c1fa8a386484d51196382dda23f2454a5a81
    credit: Distributed by R. A. Abbak
    columns: [lat, lon, height]

gravity:
  - name: anomalies
    url: https://raw.githubusercontent.com/aabbak/CSHSOFT/e52b113a62cb983a36dbcdc02ae0779c6e717104/anomaly.xyz
    sha256: 7b1bba0aee75e76d830f66edfea249ffe71abe58d80ba8c1b6addb8f356e6fb7
    credit: Distributed by R. A. Abbak; the extent matches the test set of H. Duquenne (IGN)
    columns: [lat, lon, free_air]
    values: block_means

benchmarks:
  url: https://raw.githubusercontent.com/aabbak/CSHSOFT/e52b113a62cb983a36dbcdc02ae0779c6e717104/gnss.dat
  sha256: 15435659b238e7d450381322d71b3735b73daf68932ab95ef1b22e57b85c1f98
  credit: Distributed by R. A. Abbak; the points match the test set of H. Duquenne (IGN)
  columns: [lat, lon, zeta]

official_model: {source: raf20}

# To score the other methods on the same benchmarks:
# analysis:
#   compare:
#     faye: {method: faye}
#     paper: {method: paper}
