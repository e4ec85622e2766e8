# The sources that a config names with `source:`. docs/sources.md describes the fields.

files:
  # Global gravity field models, from ICGEM
  EGM96:
    url: https://icgem.gfz.de/getmodel/gfc/971b0a3b49a497910aad23cd85e066d4cd9af0aeafe7ce6301a696bed8570be3/EGM96.gfc
    sha256: 5247a9e9c316dd2c8f8fd491d53be0e163cb5cb3676b021754240cc9e44cb43b
    licence: &icgem The authors' terms, as stated on the model's page at ICGEM
    credit: EGM96, NASA and NIMA; distributed by ICGEM
  EGM2008:
    url: https://icgem.gfz.de/getmodel/gfc/c50128797a9cb62e936337c890e4425f03f0461d7329b09a8cc8561504465340/EGM2008.gfc
    sha256: ab5b524da073e63b5bdceb7ca47a0de07a26dd44a1c5798f39fc98dc80af70fd
    mirror_copies: [f92d94c2812ea21f4730b1472e9c76d5c5798a4075ad8ecdcab49323e9e8a468]  # rewritten from GeographicLib's binary
    licence: *icgem
    credit: EGM2008, NGA; distributed by ICGEM
  XGM2019e_2159:
    url: https://icgem.gfz.de/getmodel/gfc/eeb03971cf6e533e6eeb6b010336463286dcda0846684248d5530acf8e800055/XGM2019e_2159.gfc
    sha256: ee24f7cf68f45b44cdbf3ccbf57e7382c7667869356061419f00f2ca951861e4
    licence: *icgem
    credit: XGM2019e, Technical University of Munich; distributed by ICGEM
  EIGEN-6C4:
    url: https://icgem.gfz.de/getmodel/gfc/7fd8fe44aa1518cd79ca84300aef4b41ddb2364aef9e82b7cdaabdb60a9053f1/EIGEN-6C4.gfc
    sha256: 2ac274a66a25fb25bdddcec7074669867939345ad003bbc1ece3967450d48dc1
    licence: *icgem
    credit: EIGEN-6C4, GFZ and GRGS; distributed by ICGEM
  GOCO06s:
    url: https://icgem.gfz.de/getmodel/gfc/32ec2884630a02670476f752d2a2bf1c395d8c8d6d768090ed95b4f04b0d5863/GOCO06s.gfc
    sha256: 351d9d20b84cd2c0f52ce77146b1e3b774f408200b579ffaf98593cf3d271819
    licence: *icgem
    credit: GOCO06s, the GOCO consortium; distributed by ICGEM

  # Official surfaces, as converted by the PROJ project
  pl-geoid2021:
    url: https://cdn.proj.org/pl_gugik_geoid2021-PL-EVRF2007-NH.tif
    sha256: 8b806d084296c0b8070a9cc9ad6d28218141e089e3ff0573254870447f361788
    licence: CC BY 4.0
    credit: PL-geoid2021 (PL-EVRF2007-NH), derived from work by GUGiK
  pl-geoid2011:
    url: https://cdn.proj.org/pl_gugik_geoid2011-PL-KRON86-NH.tif
    sha256: 16bb69272fdce5e812f7d1c81facd3fb0bf1489e298cbdf82abfe7e73690daa8
    licence: CC BY 4.0
    credit: PL-geoid2011 (PL-KRON86-NH), derived from work by GUGiK
  raf20:
    url: https://cdn.proj.org/fr_ign_RAF20.tif
    sha256: dc0cc2a38f0ea1029fe72cca3b5b7ed6dfe7e1db2a8d8482b7326ce3d6f25605
    licence: Licence Ouverte (Etalab)
    credit: RAF20 (NGF-IGN69), derived from work by IGN France
  sageoid2010:
    url: https://cdn.proj.org/za_cdngi_sageoid2010.tif
    sha256: 3e13e63b3c4b8f09792898bfaf6f8510f9a590d3af366f8eec169d2acbc59a1e
    licence: CC BY 4.0
    credit: SAGEOID2010 (SA LLD), derived from work by CD:NGI

# The credits are the notices that the providers prescribe: article 6 of the Copernicus DEM licence, and the
# attribution guide of Terrain Tiles, which merges all the sources that it names.
tiles:
  copernicus-glo90:
    url: https://copernicus-dem-90m.s3.amazonaws.com/Copernicus_DSM_COG_30_{lat}_00_{lon}_00_DEM/Copernicus_DSM_COG_30_{lat}_00_{lon}_00_DEM.tif
    format: geotiff
    tile_list: https://copernicus-dem-90m.s3.amazonaws.com/tileList.txt
    listed_at_least: 25000
    licence: &copernicus Copernicus DEM licence (free of charge, with attribution)
    credit: >-
      produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018
      provided under COPERNICUS by the European Union and ESA; all rights reserved. The organisations in charge of the
      Copernicus programme by law or by delegation do not incur any liability for any use of the Copernicus WorldDEM-90.
  copernicus-glo30:
    url: https://copernicus-dem-30m.s3.amazonaws.com/Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM/Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM.tif
    format: geotiff
    tile_list: https://copernicus-dem-30m.s3.amazonaws.com/tileList.txt
    listed_at_least: 25000
    gaps_from: copernicus-glo90
    licence: *copernicus
    credit: >-
      produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018
      provided under COPERNICUS by the European Union and ESA; all rights reserved. The organisations in charge of the
      Copernicus programme by law or by delegation do not incur any liability for any use of the Copernicus WorldDEM-30.
  srtm:
    url: https://s3.amazonaws.com/elevation-tiles-prod/skadi/{lat}/{lat}{lon}.hgt.gz
    format: hgt
    licence: SRTM is in the public domain; other data merged into Terrain Tiles need attribution
    credit: >-
      Terrain Tiles by Mapzen. SRTM, GMTED2010 and 3DEP data courtesy of the U.S. Geological Survey.
      ETOPO1: U.S. National Oceanic and Atmospheric Administration.
      Europe: produced using Copernicus data and information funded by the European Union - EU-DEM layers.
      ArcticDEM: DEM(s) were created from DigitalGlobe, Inc., imagery and funded under National Science Foundation
      awards 1043681, 1559691, and 1542736.
      Australia: © Commonwealth of Australia (Geoscience Australia) 2017.
      Austria: © offene Daten Österreichs – Digitales Geländemodell (DGM) Österreich.
      Canada: contains information licensed under the Open Government Licence – Canada.
      Mexico: source: INEGI, Continental relief, 2016.
      New Zealand: Copyright 2011 Crown copyright (c) Land Information New Zealand and the New Zealand Government.
      All rights reserved.
      Norway: © Kartverket.
      United Kingdom: © Environment Agency copyright and/or database right 2015. All rights reserved.
