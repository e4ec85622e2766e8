"""Reading a project's inputs ahead of a run, with the readers that the run uses."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from quasigeoid.downloads.resolve import Resolved, resolve
from quasigeoid.downloads.transfer import refuse_if_offline
from quasigeoid.runtime.plan import Plan, is_synthetic
from quasigeoid.steps.fetch.fetch import only

Lines = Iterator[str]


class Checks:
    """Each check says what a file was read as, or raises `InputError`. It imports its reader only when it runs."""

    def __init__(self, plan: Plan, largest_gravity_bytes: float = math.inf) -> None:
        self.plan, self.config = plan, plan.config
        self._largest_gravity_bytes = largest_gravity_bytes if plan.config.region else math.inf
        self.bounds = self.config.area.data_bounds if self.config.region else None
        self._dem_files: list[Any] = []  # the DEM is checked first, and the stations against it
        self._mosaic: Any = None
        self._product_reference: Any = None  # the benchmarks settle it, and the points are checked against it
        self._uplift: Any = None

    def groups(self) -> dict[str, list[str]]:
        """The sources that each check reads."""
        joint = {
            "dem": self.plan.dems,
            **self.plan.layers,
            "benchmarks": [name for name in self.plan.sources if name.startswith("benchmarks")],
            "levelling": [name for name in self.plan.sources if name.startswith("levelling-")],
        }
        alone = {name: [name] for name in self.plan.sources if not any(name in names for names in joint.values())}
        return {name: names for name, names in (joint | alone).items() if names} | {"settings": []}

    def all(self) -> dict[str, Callable[[], Lines]]:
        return {name: partial(self._check, name, sources) for name, sources in self.groups().items()}

    def _check(self, name: str, names: list[str]) -> Lines:
        sources = [self.plan.sources[each] for each in names]
        found = [resolve(source, self.bounds, download=False) for source in sources if not is_synthetic(source)]
        if pending := [address for each in found for address in each.pending]:
            refuse_if_offline(pending[0], len(pending) - 1)
            yield f"{len(pending)} to download, such as {pending[0]}; it is checked then"
        elif len(found) < len(sources):
            yield "synthetic; the run generates it"
        elif name == "dem":
            yield from self._dem(found)
        elif name in self.plan.layers:
            yield from self._layer(name, found)
        else:
            paths = [only([file.path for file in each.files]) for each in found]
            kind = "surface" if name in ("official_model", "previous_release") else name.partition("-")[0]
            yield from getattr(self, f"_{kind}")(*paths, *sources[:1])

    def _dem(self, found: list[Resolved]) -> Lines:
        from quasigeoid.steps.ingest.ingest_dem import Mosaic, OpenDem

        area, terrain = self.config.area, self.config.terrain
        sources = [
            OpenDem.open(options, [file.path for file in each.files], list(each.sea), area.data_bounds)
            for options, each in zip(self.config.dem, found, strict=True)
        ]
        self._dem_files = [file for source in sources for file in source.files]
        for source in sources:
            yield from _said(*((file.path, file) for file in source.files[:8]))
            if len(source.files) > 8:
                yield f"and {len(source.files) - 8} more files"
        self._mosaic = mosaic = Mosaic(sources, area.lattice.bounds, area.data_bounds, terrain.cell_m)
        yield from (f"warning: {warning}" for warning in mosaic.check_extent())
        yield f"the mosaic has {mosaic.lattice.rows} × {mosaic.lattice.cols} cells"

    def _dem_height(self, lat: Any, lon: Any) -> float:
        found = (file.sample(lat, lon)[0] for file in self._dem_files if file.bounds.contains(lat, lon).all())
        return next(filter(math.isfinite, found), math.nan)

    def _layer(self, key: str, found: list[Resolved]) -> Lines:
        if self._mosaic is None:
            yield "it is checked against the DEM when the run has that"
            return
        from quasigeoid.steps.ingest.ingest_layer import LayerGrids

        paths = [[file.path for file in each.files] for each in found]
        sources = list(zip(self.config.layer_sources(key), paths, strict=True))
        grids = LayerGrids.open(key, sources, self._mosaic.lattice, lambda nodes: self._mosaic.stacked(nodes)[0])
        yield from (f"{file.path.name}: {file.description}" for file in grids.files[:8])
        yield from (f"warning: {warning}" for warning in grids.warnings)

    def _sea(self, path: Path, options: Any) -> Lines:
        from quasigeoid.steps.ingest.stated_sea import StatedSea

        yield from _said((path, StatedSea(path, options, self.config.area.data_bounds)))

    def _global_model(self, path: Path, options: Any) -> Lines:
        from quasigeoid.formats.gfc import describe_model

        yield f"{path.name}: {describe_model(path, options)}"

    def _gravity(self, path: Path, options: Any) -> Lines:
        if path.stat().st_size > self._largest_gravity_bytes:
            return
        from quasigeoid.steps.ingest.dem_against_stations import dem_against_stations
        from quasigeoid.steps.ingest.ingest_gravity import read_gravity

        data = read_gravity(path, options, self.bounds)
        yield from _said((path, data))
        if not options.airborne:
            yield from dem_against_stations(self._dem_height, data.stations, path)
        self._match_edits(options.name, data.stations, data.surveys, data.tracks)
        conventions = options.conventions(data.quantity)
        atmosphere = "added" if conventions.add_atmosphere else "taken as included"
        yield f"{data.quantity} on {options.normal_gravity}, datum {options.datum}; atmospheric correction {atmosphere}"

    def _benchmarks(self, path: Path, *uplift_and_options: Any) -> Lines:
        from quasigeoid.steps.fit.benchmark_heights import corrections_to_product, references_of
        from quasigeoid.steps.fit.benchmark_input import height_kinds, read_benchmarks
        from quasigeoid.steps.fit.uplift import Uplift

        region, (*uplift, options) = self.config.area.lattice.bounds, uplift_and_options
        table = read_benchmarks(path, options, region, bool(self.config.levelling))
        yield from _said((path, table))
        yield f"the levelled heights are {' and '.join(height_kinds(table))}"
        if not self.config.levelling:  # which may yet give the benchmarks their places
            self._match_edits("benchmarks", table.columns | {"file_line": table.lines})
        if uplift:
            self._uplift = Uplift(uplift[0], options.uplift, region)
            yield from _said((uplift[0], self._uplift.file))
        own, self._product_reference = references_of(table, options, self.config.product)
        yield from _converted(
            path, corrections_to_product(table, own, self._product_reference, "zero_tide", self._uplift, region)
        )

    def _match_edits(self, source: str, rows: Any, *names: list[str]) -> None:
        if edits := [edit for edit in self.plan.edits if edit.source == source]:
            from quasigeoid.steps.edits import SourceEdits

            SourceEdits(edits, Path(str(self.plan.sources["edits"].path))).decide(rows, *names)

    def _edits(self, path: Path, _: Any) -> Lines:
        yield f"{path.name}: {len(self.plan.edits):,} edits"

    def _points(self, path: Path, options: Any) -> Lines:
        from quasigeoid.references.reference import GEOCENTRIC
        from quasigeoid.steps.fit.point_input import read_points, rise_to_product

        table = read_points(path, options, self.config.area.lattice.bounds)
        yield from _said((path, table))
        if product := self._product_reference if self.config.benchmarks else GEOCENTRIC:
            yield from _converted(path, rise_to_product(table, product, self._uplift))

    def _levelling(self, marks: Path, sections: Path, _: Any) -> Lines:
        import numpy as np

        from quasigeoid.steps.levelling.mark_gravity import PointGravity
        from quasigeoid.steps.levelling.network import read_network

        assert self.config.levelling
        network = read_network(self.config.levelling, marks, sections)
        yield from _said((marks, network))
        if not (self.config.gravity and network.needs_gravity):
            none = np.empty(0)
            gravity = PointGravity(self.config.levelling, network, lambda: (none, none, none, none))
            yield from (f"warning: {warning}" for warning in gravity.warnings)

    def _deflections(self, path: Path, _: Any) -> Lines:
        from quasigeoid.steps.deflections.astro_points import read_astro_points

        assert self.config.deflections
        yield from _said((path, read_astro_points(self.config.deflections, path, self.config.area.data_bounds)))

    def _surface(self, path: Path, options: Any) -> Lines:
        from quasigeoid.steps.publish.other_surface import SURFACE_OF, OtherSurface

        surface = OtherSurface.open(path, options, self.config.area.lattice.bounds)
        yield from _said((path, surface.file))
        kind = surface.reference.height_kind
        yield (
            f"it is a {SURFACE_OF[kind]}" if kind else "it does not say if it is a geoid or a quasigeoid: state `kind`"
        )

    def _analysis(self, path: Path, _: Any) -> Lines:
        from quasigeoid.steps.analysis.profiles import profile_lines

        yield f"{path.name}: {len(profile_lines(None, path, self.config.area.lattice.bounds))} profiles"

    def _product(self, path: Path, _: Any) -> Lines:
        import numpy as np

        from quasigeoid.formats.vectors import mask_to_border
        from quasigeoid.grid import Grid

        nodes = self.config.area.lattice
        kept = np.isfinite(mask_to_border(Grid(nodes, np.ones(nodes.shape)), path).values)
        yield f"{path.name}: the border keeps {kept.mean():.0%} of the nodes"

    def _settings(self) -> Lines:
        if not self.config.region:
            yield "levelling alone"
            return
        from quasigeoid.formats.grids.product_formats import refuse_unwritable
        from quasigeoid.formats.grids.products import ProductLabel
        from quasigeoid.runtime.variants import setting
        from quasigeoid.steps.analysis.profiles import profile_lines

        if isinstance(self.config.analysis.profiles, list):
            profile_lines(setting(self.config, "analysis.profiles"), None, self.config.area.lattice.bounds)
        region, box = self.config.area, self.config.area.lattice.bounds
        if box.north - region.north > 1e-6 or abs(box.east - box.wrap(region.east)) > 1e-6:
            yield f"warning: the spacing does not divide the region, so the product spans {box}"
        product = self.config.product
        refuse_unwritable(product.formats, region.lattice)
        facts = ProductLabel(self.config.name, product.crs, product.vertical_crs, product.height_datum).facts()
        if not self.config.benchmarks:
            facts = {"crs": "a geocentric frame"}
        datum = facts.get("height_datum", "not named")
        yield f"method {self.config.method}; the product is in {facts['crs']}, height datum {datum}"


def _said(*read: tuple[Path, Any]) -> Lines:
    for path, result in read:
        yield f"{path.name}: {result.description}"
        yield from (f"warning: {path.name}: {warning}" for warning in result.warnings)


def _converted(path: Path, heights: Any) -> Lines:
    yield from heights.notes
    yield from (f"warning: {path.name}: {warning}" for warning in heights.warnings)
