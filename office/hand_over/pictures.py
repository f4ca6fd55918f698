"""The report's pictures, as SVG with the imagery inside it."""

from __future__ import annotations

import base64
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

import numpy as np
from osgeo import gdal
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry

from ...geodata.gdal_calls import reporting
from ...geodata.grid import Window
from ...geodata.imagery import Imagery
from ...geodata.vectors import polygons_in
from ...i18n import tr

CHIP_SIDE = 146  # pixels on the page
CHIP_MARGIN = 16  # pixels of the imagery
MAX_CHIP_PIXELS = 400  # on a side; a larger building is read more coarsely
MAP_SIDE = 1400  # pixels
DIMMED = 0.75  # so that the changes stand out on the map
MIN_MARK_RADIUS = 0.003  # a dot's radius, as a share of the map's side


@dataclass(frozen=True)
class Marked:
    outline: BaseGeometry  # in the grid's pixels
    colour: str
    is_accepted: bool
    title: str
    anchor: str = ""  # of its pictures, if it has any
    parts: Sequence[tuple[BaseGeometry, str]] = ()  # that it gained and lost, with their colours


def _jpeg(rgb: np.ndarray) -> bytes:
    path = f"/vsimem/{uuid.uuid4().hex}.jpg"
    with reporting(tr("The report's pictures cannot be made. Check that GDAL can write JPEG files.")):
        picture = gdal.GetDriverByName("MEM").Create("", rgb.shape[1], rgb.shape[0], 3, gdal.GDT_Byte)
        bands = (np.clip(rgb, 0, 1) * 255).astype(np.uint8).transpose(2, 0, 1)
        picture.WriteRaster(0, 0, rgb.shape[1], rgb.shape[0], bands.tobytes())
        gdal.GetDriverByName("JPEG").CreateCopy(path, picture, options=["QUALITY=88"])
        file = gdal.VSIFOpenL(path, "rb")
        data = bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, file))
        gdal.VSIFCloseL(file)
        gdal.Unlink(path)
    return data


def _image(rgb: np.ndarray, bounds: Sequence[float]) -> str:
    (left, top, right, bottom) = bounds
    data = base64.b64encode(_jpeg(rgb)).decode("ascii")
    place = f'x="{left}" y="{top}" width="{right - left}" height="{bottom - top}"'
    return f'<image {place} xlink:href="data:image/jpeg;base64,{data}"/>'


def _path(shape: BaseGeometry, colour: str, more: str = 'fill="none"') -> str:
    rings = (ring for part in polygons_in(shape) for ring in (part.exterior, *part.interiors))
    steps = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in ring.coords) + "Z" for ring in rings)
    return f'<path d="{steps}" stroke="{colour}" stroke-width="1.5" vector-effect="non-scaling-stroke" {more}/>'


def _svg(window: Window, size: str, parts: Sequence[str]) -> str:
    return f'<svg {size} viewBox="{window.column} {window.row} {window.width} {window.height}">{"".join(parts)}</svg> '


def _picture(imagery: Imagery, window: Window, side: int, brightness: float | None = None) -> str:
    """A window, read at no more than `side` pixels. With a `brightness`, what has no data is white."""
    grid = imagery.grid
    factor = max(max(window.shape) / side, 1)
    width, height = (int(np.ceil(size / factor)) for size in (grid.width, grid.height))
    coarse = replace(grid, step=grid.step * factor, pixel_size=grid.pixel_size * factor, width=width, height=height)
    part = Window.around(tuple(edge / factor for edge in window.bounds))
    image = replace(imagery, grid=coarse, roof_probability=None, heights=None).read(part)
    rgb = image.rgb if brightness is None else np.where(image.valid[..., None], brightness * image.rgb, 1)
    return _image(rgb, [edge * factor for edge in part.bounds])


def chip(imagery: Imagery, marked: Marked) -> str:
    """Of a row whose parts lie far apart, it shows the largest part on the image."""
    shown = marked.outline
    if np.ptp(np.reshape(shown.bounds, (2, 2)), axis=0).max() > MAX_CHIP_PIXELS:
        frame = box(*imagery.grid.window.bounds)
        shown = max(polygons_in(shown), key=lambda part: part.intersection(frame).area)
    left, top, right, bottom = shown.bounds
    window = Window.around(shown.envelope.centroid.bounds, max(right - left, bottom - top) * 0.6 + CHIP_MARGIN)
    parts = [_picture(imagery, window, MAX_CHIP_PIXELS), _path(marked.outline, marked.colour)]
    parts += [_path(shape, colour, f'fill="{colour}" fill-opacity="0.2"') for shape, colour in marked.parts]
    return _svg(window, f'width="{CHIP_SIDE}" height="{CHIP_SIDE}"', parts)


def _scale_bar(window: Window, pixel_size: float) -> str:
    side = max(window.shape)
    quarter = window.width * pixel_size / 4
    metres = max(
        step * 10 ** np.floor(np.log10(quarter)) for step in (1, 2, 5) if step <= 10 ** (np.log10(quarter) % 1)
    )
    x, y = window.column + 0.02 * side, window.bounds[3] - 0.02 * side
    style = f'fill="#fff" stroke="#000" stroke-width="{side / 400:.1f}" paint-order="stroke"'
    return (
        f'<rect x="{x:.1f}" y="{y:.1f}" width="{metres / pixel_size:.1f}" height="{side / 200:.1f}" {style}/>'
        f'<text x="{x:.1f}" y="{y - side / 100:.1f}" font-size="{side / 50:.1f}" {style}>{metres:g} m</text>'
    )


def _mark(marked: Marked, radius: float) -> str:
    fill = f'fill="{marked.colour}" fill-opacity="{0.8 if marked.is_accepted else 0}"'
    if marked.outline.area > 4 * radius**2:
        shape = _path(marked.outline, marked.colour, fill)
    else:
        ((x, y),) = marked.outline.centroid.coords
        shape = f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" stroke="{marked.colour}" {fill} '
        shape += 'vector-effect="non-scaling-stroke"/>'
    link = f' href="#{marked.anchor}"' if marked.anchor else ""
    return f"<a{link}><title>{escape(marked.title)}</title>{shape}</a>"


def overview(imagery: Imagery, area: BaseGeometry, changes: Sequence[Marked]) -> str:
    """The area that was compared, in the grid's pixels, with each change as its outline or, if small, as a dot."""
    window = Window.around(area.bounds).clipped(imagery.grid.window)
    parts = [_picture(imagery, window, MAP_SIDE, DIMMED), _path(area, "#fff", 'fill="none" stroke-dasharray="6 4"')]
    parts += [_mark(marked, MIN_MARK_RADIUS * max(window.shape)) for marked in changes]
    return _svg(window, 'class="map" role="img"', [*parts, _scale_bar(window, imagery.grid.pixel_size)])
