"""The review as one self-contained HTML page: counts and areas by status, and a picture of each change."""

from __future__ import annotations

import base64
import uuid
from collections.abc import Mapping, Sequence

import numpy as np
from osgeo import gdal
from shapely.geometry.base import BaseGeometry

from ...engine.buildings import CHANGES, STATUSES
from ...geodata.gdal_calls import reporting
from ...geodata.grid import Window
from ...geodata.imagery import Imagery
from ...geodata.vectors import Layer, Row, polygons_in
from ...i18n import tr
from ...jobs import html
from ...jobs.monitor import SILENT, Monitor
from ...jobs.scene import Scene
from ...jobs.verdicts import ACCEPTED, NOTE, VERDICT, final_status

MOST_PICTURES = 300
CHIP_SIDE, CHIP_MARGIN = 146, 16  # on the page, and in the imagery's pixels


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


def _chip(imagery: Imagery, outline: BaseGeometry) -> str:
    left, top, right, bottom = outline.bounds
    window = Window.around(outline.envelope.centroid.bounds, max(right - left, bottom - top) * 0.6 + CHIP_MARGIN)
    data = base64.b64encode(_jpeg(imagery.read(window).rgb)).decode("ascii")
    rings = (
        " ".join(f"{x - window.column:.1f},{y - window.row:.1f}" for x, y in part.exterior.coords)
        for part in polygons_in(outline)
    )
    return (
        f'<svg width="{CHIP_SIDE}" height="{CHIP_SIDE}" viewBox="0 0 {window.width} {window.height}">'
        f'<image width="{window.width}" height="{window.height}" xlink:href="data:image/jpeg;base64,{data}"/>'
        + "".join(
            f'<polygon points="{ring}" fill="none" stroke="#f0e442" vector-effect="non-scaling-stroke"/>'
            for ring in rings
        )
        + "</svg> "
    )


def _area(row: Row) -> float:
    return float(row.values.get("area_m2") or 0)


def _totals(rows: Sequence[Row], labels: Mapping[str, str]) -> str:
    lines = []
    for status in STATUSES:
        found = [row for row in rows if final_status(row) == status]
        accepted, waiting = ([row for row in found if row.text(VERDICT) == verdict] for verdict in (ACCEPTED, ""))
        counts = len(found), len(accepted), len(found) - len(accepted) - len(waiting), len(waiting)
        lines.append((labels[status], *counts, *(f"{sum(map(_area, some)):,.0f}" for some in (found, accepted))))
    heads = tr("Status"), tr("Buildings"), tr("Accepted"), tr("Rejected"), tr("Not reviewed")
    return html.table(lines, (*heads, tr("Area (m²)"), tr("Accepted area (m²)")))


def _caption(row: Row, labels: Mapping[str, str]) -> str:
    verdict = tr("accepted") if row.text(VERDICT) else tr("not reviewed")
    return f"{labels[final_status(row)]}, {_area(row):,.0f} m², {verdict}\n{row.values.get(NOTE) or ''}".strip()


def review_report(
    review: Layer,
    scene: Scene,
    sources: Sequence[tuple[str, str]],
    labels: Mapping[str, str],
    monitor: Monitor = SILENT,
) -> str:
    """`sources` are the inputs' roles and names, and `labels` the statuses as people read them."""
    changes = [
        row
        for row in review.rows
        if final_status(row) in CHANGES and row.text(VERDICT) in (ACCEPTED, "") and not row.shape.is_empty
    ]
    changes.sort(key=lambda row: (not row.text(VERDICT), -_area(row)))
    parts = [html.table(sources), _totals(review.rows, labels), html.element("h2", tr("Changes"))]
    order = tr("{shown} of the {total} changes that were not rejected: the accepted first, then by area.")
    parts.append(html.element("p", order.format(shown=min(len(changes), MOST_PICTURES), total=len(changes))))
    if len(scene.dates) == 2:
        parts.append(html.element("p", tr("The earlier image is on the left, and the later on the right.")))
    for done, row in enumerate(changes[:MOST_PICTURES]):
        monitor.progress(done / min(len(changes), MOST_PICTURES))
        outline = scene.grid.to_pixels(row.shape, review.crs)
        parts.append(html.figure("".join(_chip(date, outline) for date in scene.dates), _caption(row, labels)))
    return html.page(tr("Building changes"), parts)
