# New Mexico, GRAVSOFT's example: 2,920 stations, a 30" DEM, 20 benchmarks and 384 observed deflections.
name: new-mexico
region: {west: -107.7, east: -105.3, south: 31.7, north: 34.8, spacing_arcmin: 1}

global_model: {source: EGM96, max_degree: 360}

dem:
  - url: https://raw.githubusercontent.com/NimaQarakhanloo/pyGravsoft/23286a321e57348f82840265cf9e996bacba677f/data/nmdtm
    sha256: 586c16da167b571173a74a859d603cfb3fc11c9b86483dc5b7e8444c2053d1ad
    credit: &gravsoft GRAVSOFT's example data, from the pyGravsoft repository

gravity:
  - name: nmfa
    url: https://raw.githubusercontent.com/NimaQarakhanloo/pyGravsoft/23286a321e57348f82840265cf9e996bacba677f/data/nmfa
    sha256: 4a73133179508f97fd2771bfe98b18a2691332454f4daccde8cd1d7b62f47bed
    credit: *gravsoft
    columns: [id, lat, lon, height, free_air]

benchmarks:
  url: https://raw.githubusercontent.com/NimaQarakhanloo/pyGravsoft/23286a321e57348f82840265cf9e996bacba677f/data/nmzeta.dat
  sha256: 0896d3ef8eaa688a88d2c85a32a9626cef45c415e5e520377f5ca84b06ac365f
  credit: *gravsoft
  columns: [id, lat, lon, height, zeta]

deflections:
  points:
    url: https://raw.githubusercontent.com/NimaQarakhanloo/pyGravsoft/23286a321e57348f82840265cf9e996bacba677f/data/nmdfv
    sha256: f8d8e8c2ba32476256fa07cfbaaedc030180430cfcdda95e452736d388d6c966
    credit: *gravsoft
    columns: [id, lat, lon, height, xi, eta]
