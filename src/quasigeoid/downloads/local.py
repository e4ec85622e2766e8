"""The user's own files: what a `path` matches, and the files beside them that change their meaning."""

import glob
import os
import re
from pathlib import Path
from xml.etree import ElementTree

from quasigeoid.config.loader.faults import nearest
from quasigeoid.config.sources import Source
from quasigeoid.errors import InputError

_APPENDED = (".aux.xml", ".hdr", ".prj", ".msk", ".ovr", "-wal")
_REPLACING = (".prj", ".hdr", ".aux", ".wld")
_REPLACING_BY_FORMAT = {
    ".shp": (".dbf", ".shx", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".csv": (".csvt",),
    ".tif": (".tab",),
    ".rst": (".rdc", ".ref"),
    ".sdat": (".sgrd",),
    ".grd": (".gri",),
    ".ers": ("",),
}


def local_files(source: Source) -> list[Path]:
    """The file that a `path` names, or its pattern's matches in order, less their sidecars."""
    if source.path is None:
        raise ValueError("only a source with a path has local files")
    path = Path(source.path)
    try:
        if path.is_file():
            return [path]
        if path.is_dir():
            raise InputError(f"is a folder: name a file, or a pattern such as {path.name}/*.tif", path)
        # A folder that exists is meant literally, whatever characters its name holds.
        folder = next(parent for parent in path.parents if parent.is_dir())
        pattern = path.relative_to(folder)
        names = glob.glob(str(pattern), root_dir=folder, recursive=True)  # noqa: PTH207 (it leaves out hidden files)
        matches = sorted(folder / name for name in set(names) if not (folder / name).is_dir())
        if not matches:
            raise InputError(_no_match(folder, pattern), path)
    except OSError as error:
        raise InputError(f"cannot be reached ({error.strerror}): check its name and permissions", path) from None
    if len({match.suffix for match in matches}) == 1:
        return matches
    beside = {sidecar for match in matches for sidecar in _beside(match) if _is_main(match)}
    return [match for match in matches if match not in beside]


def _is_main(path: Path) -> bool:
    return not path.name.lower().endswith(_APPENDED + _REPLACING)


def _no_match(folder: Path, pattern: Path) -> str:
    names = sorted(entry.name for entry in folder.iterdir() if not entry.name.startswith("."))
    is_pattern = bool(re.search(r"[*?]", str(pattern)))
    cause = "no file matches" if is_pattern else "no such file"
    if close := nearest(pattern.parts[0], names):
        return f"{cause}; did you mean {folder.joinpath(close, *pattern.parts[1:])}?"
    held = ", ".join(names[:5]) + (", …" if len(names) > 5 else "") or "nothing"
    return f"{cause}: paths are relative to the config, and {folder} holds {held}"


def sidecars(path: Path) -> list[Path]:
    """The other files on which a file's meaning depends, in order: projections, headers, a VRT's members."""
    found, waiting = {path}, [path]
    while waiting:
        file = waiting.pop()
        found.update(_beside(file))
        members = set(_members(file)) - found if file.suffix.lower() == ".vrt" else set()
        found |= members
        waiting += members
    return sorted(found - {path})


def _beside(path: Path) -> list[Path]:
    suffix = path.suffix.lower()
    if suffix == ".adf":  # an ArcInfo grid is its whole folder
        return [other for other in path.parent.glob("*.adf") if other != path and path.stem.lower() == "hdr"]
    world_files = (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w") if suffix else ()
    replacing = (*_REPLACING, *world_files, *_REPLACING_BY_FORMAT.get(suffix, ()))
    whole = str(path)
    stems = ((whole, _APPENDED), (whole.removesuffix(path.suffix), replacing))
    names = {stem + form for stem, endings in stems for ending in endings for form in (ending, ending.upper())}
    # Strings, not paths: this runs for thousands of tiles.
    return [Path(name) for name in names - {whole} if os.path.isfile(name)]  # noqa: PTH113


def _members(vrt: Path) -> list[Path]:
    try:
        elements = list(ElementTree.parse(vrt).iter())
    except (ElementTree.ParseError, OSError) as error:
        raise InputError(f"is not a readable VRT ({error}): build it again", vrt) from None
    members = []
    for element in elements:
        if element.tag in ("SourceFilename", "SourceDataset", "SrcDataSource"):
            name = (element.text or "").strip()
            quoted = re.match(r'\w+:"(.+)"', name)  # a part of a file, as in NETCDF:"dem.nc":z
            file = Path(quoted[1] if quoted else re.sub(r"^(/vsi(zip|gzip|tar)/)+", "", name))
            relative = {key.lower(): value for key, value in element.items()}.get("relativetovrt") == "1"
            file = vrt.parent / file if relative else file.absolute()
            # Inside an archive, the archive is the file.
            member = next((place for place in (file, *file.parents) if place.is_file()), None)
            if member is None:
                raise InputError(f"its member {name} is not a file on disk: restore it, or build the VRT again", vrt)
            members.append(member.resolve())
    return members
