"""Outlines that are proposed to the analyst: of a roof that was missed, and of a modified footprint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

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
MAX_SIDE = 1500  # pixels; a larger footprint is no single building, and gets no proposal
SAME_HOUSE = 0.3  # of the smaller, that a new outline and a part of a row must share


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
        shift = view.shifts[date].of(box(click.real, click.imag, click.real + 1, click.imag + 1))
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


def with_other_parts(outline: BaseGeometry, former: BaseGeometry) -> BaseGeometry:
    """A new outline of a row, and the row's other houses. The outline replaces the parts that it lies on."""
    parts = list(polygons_in(former))
    replaced = [part.intersection(outline).area > SAME_HOUSE * min(part.area, outline.area) for part in parts]
    nearest = min(parts, key=outline.distance, default=None)
    others = [part for part, is_gone in zip(parts, replaced) if not is_gone and (any(replaced) or part is not nearest)]
    return valid_area(unary_union([outline, *others])) if others else outline


def _altered_part(
    scene: Scene, footprints: Footprints, number: int, part: int, weights: Weights | None, monitor: Monitor
) -> tuple[BaseGeometry, float]:
    """The outline, in the grid's pixels, that the image gives one part of a footprint, and the area that differs."""
    stored = list(polygons_in(footprints.shapes[number]))[part]
    window = Window.around(stored.bounds, SURROUNDINGS).clipped(scene.grid.window)
    if window.is_empty or max(window.shape) > MAX_SIDE:
        return Polygon(), 0.0
    with single_threaded_blas():
        (image,) = scene.read(window).with_roofs(weights, monitor.checkpoint).images
    near = footprints.on(image, window)
    others = list(polygons_in(near.pop(number)))
    seen = others.pop(part)
    masks = (polygon_mask(parts, window.shape) for parts in ([seen], others + parts_of(near)))
    outline = altered_footprint(image, *masks)
    if not outline.area:
        return outline, 0.0
    outline = affinity.translate(outline, *np.subtract(stored.bounds[:2], seen.bounds[:2]))
    return outline, outline.symmetric_difference(stored).area


def propose_footprints(
    scene: Scene, database: Layer, wanted: Sequence[int], weights: Weights | None, monitor: Monitor = SILENT
) -> Iterator[BaseGeometry]:
    """For each `wanted` row, its outline as the last image has it; empty where there is none to be seen.

    It is moved by the shift between the image and the register, so that it lines up with the other footprints. Of
    several parts, only the one that differs most is redrawn.
    """
    scene = replace(scene, dates=scene.dates[-1:], reach=0.0, usual_shift=0j)
    footprints = Footprints.place(database, scene, SILENT)
    for done, number in enumerate(wanted):
        monitor.progress(done / len(wanted))
        parts = range(len(list(polygons_in(footprints.shapes.get(number, Polygon())))))
        altered = (_altered_part(scene, footprints, number, part, weights, monitor) for part in parts)
        outline, _ = max(altered, key=lambda one: one[1], default=(Polygon(), 0.0))
        if outline.area:
            outline = with_other_parts(
                valid_area(scene.grid.to_map(outline, database.crs)), database.rows[number].shape
            )
        yield outline
