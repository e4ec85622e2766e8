"""Whether a vertical datum has normal or orthometric heights.

The EPSG dataset says so in its remarks on each datum, which PROJ's database leaves out. So PROJ gives a system's datum,
and this table holds what the remarks, or for a few the agencies, say of it. A datum that is absent, such as one of
normal-orthometric heights like AHD and CGVD28, goes with either kind of surface.
"""

from quasigeoid.references.reference import Kind

_EPSG_CODES: dict[Kind, str] = {
    "normal": """
        1030 1096 1162 1170 1202 1215 1216 1255 1274 1287 1292 1296 1297 1298 1299 1300 1318
        5104 5105 5117 5119 5120 5126 5129 5137 5181 5183 5184 5185 5208 5215
    """,
    "orthometric": """
        1027 1049 1051 1101 1102 1103 1104 1105 1106 1107 1108 1109 1110 1119 1123 1124 1125 1126 1127 1130 1131 1140
        1146 1148 1199 1200 1213 1224 1226 1256 1260 1261 1269 1275 1276 1277 1278 1279 1280 1281 1282 1283 1284 1285
        1294 1306 1307 1325 1326 1328 1362 1364 1368 1369 1370 1371
        5103 5116 5128 5132 5171 5173 5178 5180 5203 5206
    """,
}


def kind_of_datum(epsg_code: int | None) -> Kind:
    return next((kind for kind, codes in _EPSG_CODES.items() if str(epsg_code) in codes.split()), "levelled")
