"""What a column can mean: its usual headers, its units and its plausible values. One line adds a role."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from quasigeoid.formats.tables.header_words import height_said
from quasigeoid.units import ARCSEC, MGAL

FOOT, US_FOOT = 0.3048, 1200 / 3937


def _spellings(*units: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in units for name in names.split()}


_LENGTHS = _spellings(
    (1.0, "m metre metres meter meters metry metros metri metrow м masl mnpm mamsl msnm"),
    (0.1, "dm decimetre decimetres decimeter decimeters"),
    (0.01, "cm centimetre centimetres centimeter centimeters"),
    (0.001, "mm millimetre millimetres millimeter millimeters"),
    (1000.0, "km kilometre kilometres kilometer kilometers"),
    (FOOT, "ft foot feet internationalfoot pies pieds fuss"),
    (US_FOOT, "usft ftus ussurveyfoot ussurveyfeet footus"),
)
_ANGLES = _spellings(
    (ARCSEC, "arcsec arcsecond arcseconds sec secs second seconds sek seg s"),
    (ARCSEC / 1000, "mas"),
    (ARCSEC * 60, "arcmin min mins minute minutes minuten minutos minuty"),
    (math.pi / 180, "deg degree degrees dd decimaldegrees decdeg dms stopnie degn dege degreesnorth degreeseast"),
    (math.pi / 180, "grados graus gradi degres derece altgrad град degnorth degeast degmin degminsec degminarcsec"),
    (math.pi / 200, "gon gons grad grads grade grades neugrad"),
    (math.pi / 2e6, "cc"),
    (1.0, "rad radian radians"),
    (1e-6, "urad"),
)
_GRAVITIES = _spellings(
    (MGAL, "mgal mgals milligal milligals 105ms2"),
    (1e-8, "ugal microgal 108ms2"),
    (1e-2, "gal cms2"),
    (1.0, "ms2"),
    (1e-6, "ums2 gu"),
    (1e-9, "nms2"),
)
# For each kind: the unit that holds where none is stated, and the factors from units to the library's.
UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "length": ("m", _LENGTHS),
    "distance": ("km", {name: factor / 1000 for name, factor in _LENGTHS.items()}),
    "gravity": ("mGal", _GRAVITIES),
    "angle": ("arcsec", _ANGLES),
    "degrees": ("deg", {name: factor / _ANGLES["deg"] for name, factor in _ANGLES.items()}),
}
# Words of a header that name neither the role nor the unit. `header_words` reads what they do say.
_REMARK = re.compile(
    r"(wgs|etrs|etrf|itrf|igs|gda|rgf|sirgas|grs|nad|egm|evrf|navd|kron|igsn|epsg|pl)\d*|\d{2,5}|decimal|nh|geodezyjna"
)


@dataclass(frozen=True)
class Role:
    """`low` and `high` are in the kind's usual unit. A column wholly under `least` is in a larger unit."""

    kind: str
    headers: str = ""
    low: float = -math.inf
    high: float = math.inf
    least: float = 0.0
    hemispheres: str | None = None


_HEIGHT = (
    "elevation elev altitude alt normalheight heightnormal hnormal hnorm hn "
    "heightsealevel heightmsl hmsl levelledheight wysokosc wysokoscnormalna hoehe hohe altura cota высота"
)
_ORTHOMETRIC = "orthoheight hortho horth horthometric heightorthometric helmertheight alturaortometrica"
_ELLIPSOIDAL = "hell hel helip hellips hellipsoidal ellheight ellipsoidheight heightellipsoidal ellh hgnss hgps"
_DISTURBANCE = "gravitydisturbance gravdisturbance gravdist gdist freeairdisturbance schwerestorung schwerestoerung"
_FOREIGN_LON = "dlugosc lange laenge longitud boylam долгота"
_ID = "name station stationid stationname point pointid pointname pid mark markid benchmark site nr no number numer"

ROLES = {
    "id": Role("text", f"{_ID} punkt nrpunktu nrpkt nazwa"),
    "from": Role("text", "fromid frommark frompoint start od"),
    "to": Role("text", "toid tomark topoint end do"),
    "line": Role("text", "lineid linename linia"),
    "survey": Role("text", "surveyid surveyname surveyno surveynumber"),
    "height_datum": Role("text", "datum verticaldatum"),
    "epoch": Role("year", "gnssepoch"),
    "lat": Role(
        "degrees",
        "latitude phi φ fi b geodeticlatitude szerokosc breite latitud enlem широта",
        -90,
        90,
        hemispheres="NS",
    ),
    "lon": Role(
        "degrees", f"longitude long lng lambda λ l geodeticlongitude {_FOREIGN_LON}", -360, 360, hemispheres="EW"
    ),
    "lat_hemisphere": Role("text", "ns lathem latns latdir latref"),
    "lon_hemisphere": Role("text", "ew eo ow we lonhem lonew longew londir lonref"),
    "x": Role("coordinate", "easting east"),
    "y": Role("coordinate", "northing north"),
    "height": Role("length", _HEIGHT, -11_100, 9_000),
    "orthometric_height": Role("length", _ORTHOMETRIC, -11_100, 9_000),
    "ellipsoidal_height": Role("length", f"{_ELLIPSOIDAL} gnssheight wysokoscelipsoidalna", -11_100, 9_000),
    "zeta": Role("length", "ζ heightanomaly quasigeoid quasigeoidheight dzeta", -120, 120),
    "geoid_height": Role("length", "geoid undulation geoidundulation geoidseparation", -120, 120),
    "sigma": Role("length", "σ sd std stdev stddev standarddeviation error uncertainty accuracy blad"),
    "gravity": Role("gravity", "g gobs obsg grav observedgravity gravityobserved obsgravity", 970_000, 985_000),
    "free_air": Role("gravity", "fa faa freeairanomaly freeairgravityanomaly dgfa", -600, 990, 0.3),
    "bouguer": Role("gravity", "ba bougueranomaly bouguergravityanomaly dgb anomaliabouguera", -800, 800, 0.3),
    "faye": Role("gravity", "fayeanomaly anomaliafaye anomaliafayea", -600, 990, 0.3),
    "disturbance": Role("gravity", _DISTURBANCE, -600, 990, 0.3),
    "terrain_correction": Role("gravity", "tc terraincorr poprawkaterenowa", -100, 300),
    "xi": Role("angle", "ξ ksi", -150, 150, 0.001),
    "eta": Role("angle", "η", -150, 150, 0.001),
    "astro_lat": Role("degrees", "astrolatitude astronomicallatitude latastro", -90, 90, hemispheres="NS"),
    "astro_lon": Role("degrees", "astrolongitude astronomicallongitude lonastro", -360, 360, hemispheres="EW"),
    "azimuth": Role("degrees", "az azimut azymut", -360, 360, hemispheres=""),
    "zenith": Role("degrees", "zenithangle zenithdistance katzenitalny", 0, 180, hemispheres=""),
    "dh": Role("length", "δh deltah heightdifference heightdiff przewyzszenie", -5_000, 5_000),
    "length_km": Role("distance", "length len distance dist km odleglosc", 0, 500),
    "station_height": Role("length", "", -11_100, 9_000),
    "underground": Role("flag"),
    "sea_level": Role("length", "meansealevel", -1_000, 9_000),
    "value": Role("number", "z val"),
}
LARGEST_SIGMA = {"length": 3.0, "gravity": 100.0, "angle": 60.0}  # sigma takes the kind of what it belongs to


def words(header: str) -> list[str]:
    """A header's words in lower case, without accents or punctuation."""
    plain = unicodedata.normalize("NFKD", header.replace("º", "°").replace("″", '"')).casefold()
    for sign, word in (("ł", "l"), ("μ", "u"), ("°", " deg "), ('"', " arcsec "), ("''", " arcsec "), ("'", " min ")):
        plain = plain.replace(sign, word)
    return re.findall(r"[^\W_]+", "".join(letter for letter in plain if not unicodedata.combining(letter)))


def unit_factor(kind: str, unit: str) -> float | None:
    """From a unit, however spelt, to the library's unit of that kind. None if it is no such unit."""
    return UNITS[kind][1].get("".join(words(unit)))


def is_unit(text: str) -> bool:
    return any(unit_factor(kind, text) for kind in UNITS)


@dataclass(frozen=True)
class Heading:
    """A header taken apart. `unit` is whatever it offers as one, which may be no known unit."""

    name: str
    role: str | None
    unit: str | None
    in_brackets: bool = False


@cache
def _roles_by_header() -> dict[str, str]:
    return {name: key for key, role in ROLES.items() for name in [key.replace("_", ""), *role.headers.split()]}


def parse_heading(header: str) -> Heading:
    header = header[:200]
    bracket = re.search(r"[(\[{](.*)[)\]}]", header)
    name = _meaningful(header[: bracket.start()] + " " + header[bracket.end() :] if bracket else header)
    inside = "".join(
        words(bracket[1]) if bracket and is_unit(bracket[1]) else _meaningful(bracket[1] if bracket else "")
    )
    known = _roles_by_header()
    if inside and not is_unit(inside) and (whole := "".join(name) + inside) in known:  # height (ellipsoidal)
        return Heading(whole, known[whole], None)
    unit = inside or None
    for cut in range(max(1, len(name) - 4), len(name)):
        if not unit and is_unit(ending := "".join(name[cut:])):
            name, unit = name[: cut - (cut > 1 and name[cut - 1] == "in")], ending
            break
    joined = "".join(name)
    role = known.get(joined)
    if (role == "height" or joined == "h") and (kind := height_said(words(header))):
        role = kind
    return Heading(joined, role, unit, bool(inside))


def _meaningful(text: str) -> list[str]:
    return [word for word in words(text) if not _REMARK.fullmatch(word)]
