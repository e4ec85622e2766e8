# Central Colombia, from IGAC's open data as they come: in both tables 0 means missing, and many benchmarks are blunders.
name: colombia
region: {west: -76.5, east: -73.5, south: 3.5, north: 6.5, spacing_arcmin: 1.2}

global_model: {source: EGM2008}

dem:
  # Without the mirror, take {source: copernicus-glo90} in its place.
  - source: mirror/colombia/dem15.tif
    sha256: 799c81e5f1e745377e49aa236db904816c93054a92795c36f7f47e09561ec15a
    credit: derived from J. de Ferranti's Viewfinder Panoramas

benchmarks:
  url: &marks https://raw.githubusercontent.com/depicted-candela/qgeoidcolweb-b/bb4489d85fc08ac9ee9d97d71704eae20c2b6a4e/media/Vertices_Nivelados_Precision.zip
  sha256: &marks_sha256 1885a506407ccd3bc667067579addccd734cd7abb864f0414b5e43dca0729510
  credit: &igac Instituto Geográfico Agustín Codazzi (IGAC)
  columns: {id: Nomenclatu, lat: Latitud, lon: Longitud, height: Altura_m_s, ellipsoidal_height: Alt_Elipso}
  where: {Tipo_Coord: CALCULADA}
  nodata: 0

gravity:
  - name: igac
    url: https://raw.githubusercontent.com/depicted-candela/qgeoidcolweb-b/0cc8b0e5824c0b275eb376a0c093569933698f48/media/RedGravRelativa.zip
    sha256: fbc1e16cceabc178fed49dddf1c78c4df96ff14e0464a6ca0f1d0b1b6bb3833e
    credit: *igac
    columns: {id: Nomenc, lat: Lat, lon: Long_, gravity: Grav_mGal, ellipsoidal_height: AltElips}
    nodata: 0
    heights_from:
      url: *marks
      sha256: *marks_sha256
      columns: {id: Nomenclatu, height: Altura_m_s}
      nodata: 0
