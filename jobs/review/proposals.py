"""Outlines that are proposed to the analyst: of a roof that was missed, and of a modified footprint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry

from ...engine.errors import InputError
from ...engine.geometry.rasterise import polygon_mask
from ...engine.network.unet import Weights
from ...engine.outlines.proposal import altered_footprint, roof_at
from ...geodata.grid import Window
from ...geodata.vectors import Layer, polygons_in, valid_area
from ...i18n import tr
from ..database.footprints import Footprints, parts_of
from ..monitor import SILENT, Monitor
from ..scene import Scene, shapes_on
from ..tiles.threads import single_threaded_blas

REACHES = (96, 320)  # pixels around a click: for a house, and then for a hall
SURROUNDINGS = 96  # pixels around a footprint; its neighbours help to place it on the image


def propose_roof(
    scene: Scene, date: int, place: Sequence[float], known: Layer, weights: Weights | None, monitor: Monitor = SILENT
) -> BaseGeometry:
    """The roof at a place, beside `known` buildings, on the image with the index `date`. All are in `known`'s CRS."""
    grid = scene.grid
    crs = known.crs
    others = shapes_on(scene.grid, known)
    ((x, y),) = grid.points_to_pixels(np.array([place]), crs)
    if not (0 <= x < grid.width and 0 <= y < grid.height):
        raise InputError(tr("That place lies outside the images. Click inside a roof."))
    for reach in REACHES:
        window = Window.around((x, y, x, y), reach).clipped(grid.window)
        with single_threaded_blas():
            view = scene.read(window).with_roofs(weights, monitor.checkpoint)
        click = complex(x - window.column, y - window.row)
        is_moved = view.images[date] is not view.images[-1]
        shift = view.shift.of(box(click.real, click.imag, click.real + 1, click.imag + 1)) if is_moved else 0j
        row, column = np.clip([(click - shift).imag, (click - shift).real], 0, np.subtract(window.shape, 1)).astype(int)
        moved = (affinity.translate(shape, -window.column, -window.row) for shape in others)
        taken = polygon_mask([part for shape in moved for part in polygons_in(shape)], window.shape)
        outline = affinity.translate(roof_at(view.images[date], taken, row, column), window.column, window.row)
        near = Window.around(outline.bounds, 2).clipped(grid.window) if outline.area else window
        if near.clipped(window) == near:
            break
    if not outline.area:
        raise InputError(tr("No roof was found there. Click nearer to its middle, or draw it."))
    return valid_area(grid.to_map(affinity.translate(outline, shift.real, shift.imag), crs))


def propose_footprints(
    scene: Scene, database: Layer, wanted: Sequence[int], weights: Weights | None, monitor: Monitor = SILENT
) -> Iterator[BaseGeometry]:
    """For each `wanted` row, its outline as the last image has it; empty where there is none to be seen.

    It is moved by the shift between the image and the database, so that it lines up with the other footprints.
    """
    scene = replace(scene, dates=scene.dates[-1:], reach=0.0, usual_shift=0j)
    footprints = Footprints.place(database, scene, SILENT)
    grid = scene.grid
    for done, number in enumerate(wanted):
        monitor.progress(done / len(wanted))
        if number not in footprints.shapes:
            yield Polygon()
            continue
        stored = footprints.shapes[number]
        window = Window.around(stored.bounds, SURROUNDINGS).clipped(grid.window)
        with single_threaded_blas():
            (image,) = scene.read(window).with_roofs(weights, monitor.checkpoint).images
        others = footprints.on(image, window)
        seen = others.pop(number)
        masks = (polygon_mask(parts, window.shape) for parts in (list(polygons_in(seen)), parts_of(others)))
        outline = altered_footprint(image, *masks)
        back = np.subtract(stored.bounds[:2], seen.bounds[:2])
        yield valid_area(grid.to_map(affinity.translate(outline, *back), database.crs)) if outline.area else outline
