"""Cuts the area into cells, and measures in each the evidence of change that the result does not report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from shapely import affinity
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.buildings.status import CHANGES
from ...engine.buildings.unreported import strongest_blob, unreported_change
from ...engine.geometry.rasterise import polygon_mask
from ...engine.network.unet import Weights
from ...geodata.grid import Window
from ...geodata.vectors import Layer, Row, polygons_in, valid_area
from ..monitor import SILENT, Monitor
from ..scene import Scene, shapes_on
from ..tiles.executors import ALL_CORES, run_tiles
from ..tiles.tiling import with_halo
from .sweep import Cell, Sweep
from .verdicts import final_status

CELL_SIDE = 256  # pixels: a house is still plain to see when a cell fills the map
TILE_SIDE = 4 * CELL_SIDE  # pixels; a multiple, so that no cell lies on two tiles
MIN_CELL_AREA = 100  # pixels; a smaller cell is only a sliver at the area's border


def _lattice(window: Window, side: int) -> list[Window]:
    """Squares counted from the grid's corner, so that a cell stays the same when the area grows."""
    left, top, right, bottom = window.bounds
    rows, columns = (range(low // side * side, high, side) for low, high in ((top, bottom), (left, right)))
    return [Window(column, row, side, side) for row in rows for column in columns]


@dataclass(frozen=True)
class _CellsOfTile:
    scene: Scene
    weights: Weights | None
    area: BaseGeometry
    shapes: list[BaseGeometry]
    bounds: np.ndarray
    is_reported: np.ndarray

    def _mask(self, window: Window, chosen: np.ndarray) -> np.ndarray:
        near = (self.bounds[:, 2:] > window.bounds[:2]).all(axis=1) & (self.bounds[:, :2] < window.bounds[2:]).all(
            axis=1
        )
        moved = (affinity.translate(self.shapes[k], -window.column, -window.row) for k in np.flatnonzero(near & chosen))
        return polygon_mask([part for shape in moved for part in polygons_in(shape)], window.shape)

    def __call__(self, tile: Window, checkpoint: Callable[[], None]) -> list[Cell]:
        scene = self.scene
        grid = self.scene.grid
        window = with_halo(tile, self.scene.grid)
        images = scene.read(window).with_roofs(self.weights, checkpoint).images
        sign = unreported_change(images, self._mask(window, self.is_reported), self._mask(window, ~self.is_reported))
        area = valid_area(self.area.intersection(box(*tile.bounds)))
        cells = []
        sign *= polygon_mask(list(polygons_in(affinity.translate(area, -window.column, -window.row))), window.shape)
        for square in _lattice(tile, CELL_SIDE):
            shape = valid_area(area.intersection(box(*square.bounds)))
            if shape.area >= MIN_CELL_AREA:
                pixels, spot = strongest_blob(sign[square.clipped(window).within(window)])
                place = spot and grid.points_to_map(np.add(spot, square.bounds[:2]), scene.crs)[0].tolist()
                name = f"{square.column // CELL_SIDE},{square.row // CELL_SIDE}"
                cells.append(
                    Cell(name, grid.to_map(shape, scene.crs).wkt, round(pixels * grid.metres(1) ** 2, 1), place)
                )
        return cells


def _is_reported(row: Row) -> bool:
    """A change that was rejected has been seen, and so counts too."""
    return row.values.get("status") in CHANGES or final_status(row) in CHANGES


def plan_sweep(
    scene: Scene, review: Layer, compared: Layer | None, weights: Weights | None, monitor: Monitor = SILENT
) -> Sweep:
    """Over the area that was `compared`, or else the scene's."""
    area = scene.area
    if compared is not None:
        area = valid_area(area.intersection(unary_union(shapes_on(scene.grid, compared))))
    # Of the other rows, only a database's footprints are evidence.
    rows = [row for row in review.rows if _is_reported(row) or len(scene.dates) == 1]
    placed = [pair for pair in zip(rows, shapes_on(scene.grid, Layer("", review.crs, rows))) if pair[1].area]
    shapes = [shape for _, shape in placed]
    is_reported = np.array([_is_reported(row) for row, _ in placed], bool)
    bounds = np.array([shape.bounds for shape in shapes]).reshape(-1, 4)
    job = _CellsOfTile(scene, weights, area, shapes, bounds, is_reported)
    squares = _lattice(scene.extent, TILE_SIDE)
    tiles = [square.clipped(scene.grid.window) for square in squares if area.intersection(box(*square.bounds)).area]
    by_tile = dict(run_tiles(job, tiles, ALL_CORES, monitor))
    return Sweep(scene.crs, review.name, [cell for tile in tiles for cell in by_tile[tile]])
