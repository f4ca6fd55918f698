"""Writes the feature, birth and change maps as rasters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..engine.features.building_energy import usable_features
from ..engine.features.registry import FEATURES
from ..engine.numerics.arrays import upsample
from ..engine.rectangles.births import DateBirths
from ..engine.rectangles.change import bhattacharyya_map, correlation_map
from ..engine.rectangles.process import RectangleProcess
from ..geodata.grid import Window
from ..geodata.raster_output import raster_writer
from .model import Model
from .monitor import SILENT, Monitor
from .scene import Scene
from .tiles.executors import ALL_CORES, Execution, run_tiles
from .tiles.tiling import with_halo
from .view import View

KINDS = ("features", "births", "change")
TILE_SIDE = 768  # pixels; it limits the memory per thread, which holds all the maps of a tile
Maps = dict[str, dict[str, np.ndarray]]  # by kind, then by band name


def maps_of_view(scene: Scene, view: View, model: Model) -> Maps:
    """Each map is (rows, columns), in the frame of the later image."""
    settings = model.settings(scene.grid, len(view.images))
    process = RectangleProcess(view.maps(scene.grid), settings)
    shape = view.window.shape
    maps: Maps = {kind: {} for kind in KINDS}
    for prefix, building_energy in zip(("before ", "after ") if process.change else ("",), process.dates):
        for name in usable_features(building_energy.image, building_energy.appearance)[0]:
            feature = FEATURES[name](building_energy.image, building_energy.appearance, building_energy.scales)
            maps["features"][prefix + name] = feature.evidence()
            if births := feature.births():
                maps["births"][prefix + name] = upsample(births.density.max(axis=0), shape)
        combined = DateBirths.of(building_energy)
        maps["births"][prefix + "combined"] = upsample(combined.density * combined.mass, shape)
    if process.change:
        rows, columns = np.indices(shape)
        shift = view.shifts[0].at(columns, rows) * scene.grid.metres(1)
        maps["change"] = {
            "change probability": upsample(process.change.probability_map(), shape),
            "edge correlation": upsample(correlation_map(*view.images), shape),
            "Bhattacharyya distance": upsample(
                bhattacharyya_map(view.images[0], view.images[1], process.settings.scales[0].window), shape
            ),
            "shift east (m)": shift.real,
            "shift north (m)": -shift.imag,
        }
    return maps


@dataclass(frozen=True)
class _MapsOfTile:
    scene: Scene
    model: Model

    def __call__(self, tile: Window, checkpoint: Callable[[], None]) -> Maps:
        window = with_halo(tile, self.scene.grid)
        view = self.scene.read(window).with_roofs(self.model.weights, checkpoint)
        valid = np.all([image.valid for image in view.images], axis=0)
        return {
            kind: {
                name: np.where(valid, band, np.nan)[tile.within(window)].astype(np.float32)
                for name, band in bands.items()
            }
            for kind, bands in maps_of_view(self.scene, view, self.model).items()
        }


def write_evidence_maps(
    scene: Scene,
    model: Model,
    paths: Mapping[str, Path | str],
    execution: Execution = ALL_CORES,
    monitor: Monitor = SILENT,
) -> None:
    """Writes a GeoTIFF with named bands for each of the `KINDS` in `paths`. One image has no change map."""
    with ExitStack() as files:
        writers = {}
        for tile, maps in run_tiles(_MapsOfTile(scene, model), scene.extent.split(TILE_SIDE), execution, monitor):
            for kind, path in paths.items():
                if maps[kind]:
                    if kind not in writers:
                        writers[kind] = files.enter_context(
                            raster_writer(path, scene.grid, scene.extent, list(maps[kind]))
                        )
                    writers[kind](tile, np.array(list(maps[kind].values())))
