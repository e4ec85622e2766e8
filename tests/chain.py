"""The steps from raw files to the gravimetric surface in one process, for tests that try many variants of one project.

A whole run spends most of its time starting jobs. `tests/workflow/test_coast.py` holds this chain to such a run.
"""

import json
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

from quasigeoid.config.schema import LAYER_KEYS, Config
from quasigeoid.config.sources import GravitySource
from quasigeoid.formats.gfc import read_model
from quasigeoid.gravity.uncertainty import long_range_error
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.steps.compute.adjust_gravity import Source
from quasigeoid.steps.compute.collocate import collocate
from quasigeoid.steps.compute.combine_gravity import combine
from quasigeoid.steps.compute.grid_residuals import collocated, triangulated
from quasigeoid.steps.compute.integrate import Integration, make_kernel
from quasigeoid.steps.compute.station_heights import DemReview
from quasigeoid.steps.compute.working_heights import working_heights
from quasigeoid.steps.ingest.find_sea import find_sea
from quasigeoid.steps.ingest.ingest_dem import Mosaic, OpenDem
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.steps.ingest.ingest_layer import LayerGrids
from quasigeoid.steps.ingest.stated_sea import StatedSea
from quasigeoid.steps.ingest.stored_dem import open_ground, open_mosaic
from quasigeoid.steps.ingest.terrain_points import place
from quasigeoid.steps.ingest.tiles import node_points
from quasigeoid.steps.remove.build_masses import make_masses, reference_and_long_waves
from quasigeoid.steps.remove.reduce_gravity import Reduction
from quasigeoid.steps.remove.review_source import review
from quasigeoid.steps.remove.screen_stations import screen
from quasigeoid.steps.remove.terrain_tile import terrain_effect
from quasigeoid.steps.restore.describe_layers import describe_layers
from quasigeoid.steps.restore.restore import describe_dem_bias, restore
from quasigeoid.steps.restore.restore_model_and_terrain import model_and_terrain_parts
from quasigeoid.units import DEGREE


class Chain:
    """The ground and the masses are settled once, with the config's own gravity. Other gravity may then be tried."""

    def __init__(self, folder, config, reference=None):
        self.config = config = Config.model_validate(config)
        self.bounds, self._reduced = config.area.data_bounds, {}
        for name in ("sea", "layers"):
            (folder / name).mkdir(parents=True)
        dems = [OpenDem.open(dem, [Path(dem.path)], [], self.bounds) for dem in config.dem]
        stated = config.sea and StatedSea(Path(config.sea.path), config.sea, self.bounds)
        Mosaic(dems, config.area.lattice.bounds, self.bounds, None, stated).write(
            folder / "dem.tif", folder / "cells.tif"
        )
        self.dem_review = DemReview(folder / "dem.tif", config.terrain.dem_bias == "estimate")
        self.mosaic = open_mosaic(folder / "dem.tif")
        not_flown = [data.stations for data, placed in map(self._read, config.gravity) if not placed.airborne]
        self.layers = {key: self._layer(key, folder) for key in LAYER_KEYS if getattr(config, key)}
        grids = [folder / "layers" / f"{key}.tif" for key in self.layers]
        self.sea = find_sea(open_ground(folder / "dem.tif", folder / "cells.tif", grids), not_flown, folder / "sea")
        self.ground = open_ground(folder / "dem.tif", folder / "sea" / self.sea["file"], grids)
        self.model = read_model(config.global_model.path, config.global_model)
        self.field = ModelField.synthesise(self.model, self.bounds)
        own_reference, self.long_waves = reference_and_long_waves(self.ground, self.model.degree, config.terrain)
        self.reference = reference or own_reference
        self.masses = make_masses(self.ground, self.reference, config.terrain)
        self.blocks, self.cell = self.masses.shared_blocks(), self.ground.lattice.dlat * DEGREE

    def _layer(self, key, folder):
        sources = [(source, [Path(source.path)]) for source in self.config.layer_sources(key)]
        grids = LayerGrids.open(
            key, sources, self.mosaic.lattice, lambda nodes: self.mosaic.lattice_means(nodes).values
        )
        grids.write(folder / "layers" / f"{key}.tif", self.mosaic)
        return grids

    def _read(self, options):
        data = read_gravity(Path(options.path), options, self.bounds)
        return data, place(data, options, self.mosaic)

    def _terrain(self, points, corrections=False):
        reduction = self.config.terrain.reduction
        return points | terrain_effect(self.masses, self.blocks, points, reduction, corrections, 2, self.long_waves)

    def reduce(self, **source):
        """One source's screened stations, with what it was read as and its warnings."""
        options, key = GravitySource(**{"name": "tried"} | source), json.dumps(source, sort_keys=True)
        key += str(Path(options.path).stat().st_mtime_ns)
        if key not in self._reduced:
            data, placed = self._read(options)
            effects = self._terrain(placed.points, options.holds_terrain_correction(data.quantity))
            reduction = Reduction(
                options, data.quantity, Path(options.path), self.config.terrain, placed.airborne, placed.block
            )
            reduced = reduction.apply(data.stations, effects, self.field, self.ground)
            self._reduced[key] = SimpleNamespace(
                stations=screen(reduced, self.bounds.centre, self.config.screening, 2),
                reduced=reduced,
                lines=data.tracks,
                surveys=data.surveys,
                unread={label: data.stations[column] for column, label in data.unread.items()},
                kind=placed.description,
                warnings=data.warnings + review(reduction, reduced),
            )
        return self._reduced[key]

    @cached_property
    def _at_nodes(self):
        nodes = self.config.area.lattice
        return model_and_terrain_parts(
            self._terrain(node_points(nodes)), self.field, nodes, self.config.terrain.faye_plate
        )

    @cached_property
    def _heights(self):
        return working_heights(self.ground.surface, self.reference, self.config.working_lattice)

    def surface(self, gravity, **gridding):
        """The components from a list of sources, as a config gives them, with the stations and the records."""
        config, height = self.config, self._heights["height"]
        settings, found = config.gridding.model_copy(update=gridding), [self.reduce(**source) for source in gravity]
        sources = [
            Source(given["name"], dict(each.stations), given.get("offset"), each.lines, each.surveys, each.unread)
            for given, each in zip(gravity, found, strict=True)
        ]
        combined = combine(
            sources, self.reference, settings, self.cell, config.terrain.density, 2, self.dem_review, height
        )
        stations, adjusted = combined.stations, combined.adjusted
        if combined.record["gridding"] == "collocation":
            part = collocate(stations, adjusted.model, adjusted.offsets, self._heights, 0, 1)
            gridded = collocated(stations, settings, height, [part], adjusted.offsets.level)[0]
        else:
            gridded = triangulated(stations, settings, height, self.model.degree)[0]
        kernel, surface = make_kernel(config.stokes, self.model.degree), self._at_nodes["height"]
        integration = Integration(config.stokes, kernel, config.terrain.faye_plate, self._heights)
        at_nodes = (gridded[name].on(surface.lattice) for name in ("coverage", "offset_sigma"))
        integrated = {
            "zeta_residual": integration.zeta(gridded, surface, None),
            "long_range_sigma": long_range_error(kernel, self.model.degree_errors, *at_nodes),
        }
        places = stations["lat"], stations["lon"]
        maps, of_layers = describe_layers(
            self.ground, config.terrain, self.model.degree, places, height.lattice, surface.lattice
        )
        parts = restore(self._at_nodes, integrated, gridded, self.cell, maps["lake_sigma"])
        bias = describe_dem_bias(gridded["dem_bias"], integration.zeta_of_dem_bias(gridded["dem_bias"], surface, 2670))
        return SimpleNamespace(
            zeta=parts["zeta"], parts=parts, stations=stations, record=combined.record, dem_bias=bias, layers=of_layers
        )
