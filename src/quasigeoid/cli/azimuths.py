"""Turn astronomical azimuths into geodetic azimuths and grid bearings."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DEFLECTIONS", type=Path, help="the `deflections` folder of a run")
    parser.add_argument(
        "table", metavar="TABLE", type=Path, help="lat, lon, azimuth, and optionally id, to, length_km, zenith, height"
    )
    parser.add_argument("--projection", metavar="CRS", help="the projection of the grid bearings, such as EPSG:2180")
    parser.add_argument("--gravimetric", action="store_true", help="do not use the astro-gravimetric grids")
    parser.add_argument("--crs", help="the system of the table's coordinates; needed for x and y")
    parser.add_argument("--columns", metavar="ROLES", help="the columns' roles in order, such as id,lat,lon,azimuth")
    parser.add_argument("--encoding", help="the table's code page, such as cp1250")
    parser.add_argument("--decimal", choices=[".", ","], help="the decimal mark, where the numbers leave it open")
    parser.add_argument("--layer", help="the sheet or layer, where the file has several")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, help="a CSV file to write, instead of printing")


def run(args: argparse.Namespace) -> int:
    # These are slow to import, and `--help` needs none of them.
    from quasigeoid.config.sources import TableSource
    from quasigeoid.errors import InputError
    from quasigeoid.files.atomic import replacing
    from quasigeoid.formats.tables.csv_writer import csv_lines, format_cells
    from quasigeoid.steps.deflections.azimuths import DeflectionGrids, reduce_azimuths

    if args.output and args.output.resolve() == args.table.resolve():
        raise InputError("the output would replace the table: choose another name", args.output)
    given = {name: getattr(args, name) for name in ("crs", "encoding", "decimal", "layer")}
    columns = args.columns.replace(",", " ").split() if args.columns else None
    options = TableSource(path=str(args.table), columns=columns, **given)
    grids = DeflectionGrids.read(args.folder, gravimetric=args.gravimetric)
    table, warnings = reduce_azimuths(grids, args.table, options, args.projection)
    cells = [format_cells(values, 3 if name.endswith("_arcsec") else 8) for name, values in table.items()]
    text = "".join(csv_lines(list(table), cells)).encode()
    if args.output:
        try:
            with replacing(args.output) as temporary:
                temporary.write_bytes(text)
        except OSError as error:
            raise InputError(f"cannot be written ({error.strerror}): choose another place", args.output) from None
    else:
        sys.stdout.buffer.write(text)
    print(f"Used the {'astro-gravimetric' if grids.relative else 'gravimetric'} deflections.", file=sys.stderr)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0
