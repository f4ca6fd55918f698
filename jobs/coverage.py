"""The area that a run really compared, and what it left out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from shapely.geometry import box
from shapely.ops import unary_union

from ..engine.geometry.rasterise import polygon_mask
from ..engine.numerics.arrays import CELL, downsample
from ..geodata.gaps import CLOUD, FILL, NO_DATA, SHOWN
from ..geodata.grid import Window, map_points
from ..geodata.imagery import Imagery
from ..geodata.mask_outlines import outline_of
from ..geodata.raster import Raster
from ..geodata.vectors import Fields, Row, polygons_in, valid_area
from ..i18n import tr
from .findings import Finding
from .monitor import Monitor
from .scene import Scene

COMPARED_FIELDS: Fields = {"area_m2": float}
NO_HEIGHT = "height"
PIXELS = "pixels"
SLIVER = 0.005  # share of the area; less nodata is only the rim left by reprojection, and is not reported


def tile_coverage(scene: Scene, tile: Window, window: Window) -> Finding:
    """The part of a tile that two dates show, or the only one, with counts of pixels by "<date> <kind of gap>".

    `window` is what was read for the tile.
    """
    wanted = valid_area(scene.area.intersection(box(*tile.bounds)))
    local = map_points(wanted, lambda points: points - (tile.column, tile.row))
    core = tile.within(window)
    showing = np.full(tile.shape, len(scene.dates), np.int8)
    inside = polygon_mask(list(polygons_in(local)), tile.shape) if wanted.area < showing.size else showing > 0
    counts = {PIXELS: int(inside.sum())}
    for date, imagery in enumerate(scene.dates):
        coverage = imagery.coverage(window)
        if coverage.lacks_height is not None:
            counts[f"{date} {NO_HEIGHT}"] = int((coverage.lacks_height & (coverage.gaps == SHOWN))[core][inside].sum())
        if coverage.gaps.any():
            counts |= {
                f"{date} {kind}": int((coverage.gaps[core] == kind)[inside].sum()) for kind in (NO_DATA, FILL, CLOUD)
            }
            shift = scene.shift_of(date)
            showing -= ndimage.shift(coverage.gaps, (-shift.imag, -shift.real), order=0, mode="nearest")[core] != SHOWN
    shown = showing >= min(len(scene.dates), 2)
    if not shown.all():
        outline = map_points(
            outline_of(downsample(shown) > 0.5), lambda points: points * CELL + (tile.column, tile.row)
        )
        wanted = valid_area(wanted.intersection(outline))
    return Finding(wanted, counts)


def unplanned(scene: Scene, tiles: Sequence[Window]) -> Finding:
    """As `tile_coverage`, for the part of the area that has no tiles."""
    rest = scene.area.difference(unary_union([box(*tile.bounds) for tile in tiles]))
    lacking = {f"{date} {NO_DATA}": int(rest.difference(one.stored).area) for date, one in enumerate(scene.dates)}
    return Finding(rest, {PIXELS: int(rest.area), **lacking})


def _rasters_behind(imagery: Imagery, kind: object) -> list[Raster]:
    if imagery.heights and kind == NO_HEIGHT:
        return imagery.heights.rasters
    return [imagery.image, *([imagery.roof_probability] if imagery.roof_probability and kind == NO_DATA else [])]


def report_gaps(scene: Scene, tiles: Sequence[Finding], monitor: Monitor) -> None:
    counts: Counter[str] = Counter()
    for tile in tiles:
        counts.update(tile.values)
    texts = {
        NO_DATA: tr("{name} has no data on {share} of the area ({hectares:.1f} ha), which is left out."),
        FILL: tr(
            "{name} is blank on {share} of the area ({hectares:.1f} ha): a collar, a hole or a placeholder of one "
            "colour. That part is left out."
        ),
        CLOUD: tr("{name} is under thick cloud on {share} of the area ({hectares:.1f} ha), which is left out."),
        NO_HEIGHT: tr(
            "{name} gives no height on {share} of the area ({hectares:.1f} ha). The image alone decides there."
        ),
    }
    is_lacking = False
    for date, imagery in enumerate(scene.dates):
        for kind, text in texts.items():
            count = counts[f"{date} {kind}"]
            share = count / max(counts[PIXELS], 1)
            hectares = count * scene.grid.metres(1) ** 2 / 1e4
            if share > (0 if kind in (FILL, CLOUD) else SLIVER):
                name = " / ".join(raster.name for raster in _rasters_behind(imagery, kind))
                report = monitor.info if kind == NO_DATA and share < 0.5 else monitor.warn  # the user can see nodata
                report(text.format(name=name, share=f"{share:.1%}" if share >= 0.001 else "<0.1%", hectares=hectares))
                is_lacking = True
    if is_lacking and len(scene.dates) > 2:
        monitor.info(tr("Where one image is left out, the other images decide."))


def compared_rows(scene: Scene, tiles: Sequence[Finding]) -> list[Row]:
    """One row, or none if the dates have no area in common."""
    area = valid_area(unary_union([tile.outline for tile in tiles]))
    if area.is_empty:
        return []
    values = {"area_m2": round(area.area * scene.grid.metres(1) ** 2, 1)}
    return [Row(valid_area(scene.grid.to_map(area, scene.crs)), values)]
