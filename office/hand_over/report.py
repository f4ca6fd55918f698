"""The review as one self-contained HTML page: the facts, a map, totals by status, and pictures of the changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape

import numpy as np
from shapely.ops import unary_union

from ...engine.buildings.status import ABSENT, CHANGES, PART_STATUSES, STATUSES
from ...geodata import crs
from ...geodata.vectors import Layer, Row
from ...i18n import tr
from ...jobs import html
from ...jobs.findings import REGISTERED
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.measures import corrected_area_changes
from ...jobs.review.reasons import alteration_text
from ...jobs.review.verdicts import (
    ACCEPTED,
    ID,
    NOTE,
    UNSURE,
    VERDICT,
    final_status,
    has_known_footprints,
    is_discrepancy,
    parts_of_row,
)
from ...jobs.scene import Scene, shapes_on
from .package import Fact
from .pictures import Marked, chip, overview

MAX_PICTURES = 300
MAX_UNCHECKED = 1000  # rows; a national register may have millions beyond the images
Legend = Mapping[str, tuple[str, str]]  # each status's label and colour, and under "" those for any other


def _verdict(row: Row) -> str:
    return str(row.values.get(VERDICT) or "")


def _is_unregistered(row: Row) -> bool:
    return row.values.get(REGISTERED) == 0 and has_known_footprints(list(row.values))


def _is_listed(row: Row) -> bool:
    """A mistake in known footprints counts as a change once it has a verdict."""
    status = final_status(row)
    return status in CHANGES or bool(_verdict(row) and is_discrepancy(status, _is_unregistered(row)))


def _area(row: Row) -> float:
    return float(row.values.get("area_m2") or 0)


def _grouped(number: float) -> str:
    """With thin spaces, which no language takes for a decimal mark."""
    return f"{number:,.0f}".replace(",", "\u202f")


def _totals(rows: Sequence[Row], legend: Legend) -> str:
    lines = []
    present = set(map(final_status, rows))
    for status in (*STATUSES, *(rare for rare in (ABSENT, "") if rare in present)):
        found = [row for row in rows if final_status(row) == status]
        accepted, unsure, waiting = ([row for row in found if _verdict(row) == one] for one in (ACCEPTED, UNSURE, ""))
        rejected = len(found) - len(accepted) - len(unsure) - len(waiting)
        numbers = len(accepted), sum(map(_area, accepted)), len(unsure), rejected, len(waiting)
        lines.append((html.with_swatch(legend[status][1], legend[status][0]), *map(_grouped, numbers)))
    heads = tr("Status"), tr("Accepted"), tr("Accepted area (m²)"), tr("Unsure"), tr("Rejected"), tr("Not reviewed")
    return html.table(lines, heads)


def _title(row: Row, legend: Legend) -> str:
    status = legend.get(final_status(row), legend[""])[0]
    status = tr("{status}, not registered").format(status=status) if _is_unregistered(row) else status
    return f"#{row.values[ID]} {status}, {_grouped(_area(row))} m²"


def _colour(row: Row, legend: Legend) -> str:
    return legend.get(final_status(row), legend[""])[1]


def _coordinates(row: Row, system: str) -> str:
    """Latitude and longitude, as a phone's map takes them."""
    place = np.array(row.shape.representative_point().coords)
    if not crs.is_on_earth(system):
        return "x {:.1f}, y {:.1f}".format(*place[0])
    return "{1:.6f}, {0:.6f}".format(*crs.to_degrees(place, system)[0])


def _figure(row: Row, marked: Marked, scene: Scene, system: str, legend: Legend) -> str:
    final = {"status": final_status(row), **corrected_area_changes(row.values)}
    lines = filter(None, (alteration_text(final), _coordinates(row, system), row.values.get(NOTE)))
    caption = html.with_swatch(marked.colour, marked.title) + "".join(f"\n{escape(line)}" for line in lines)
    parts = [
        (scene.grid.to_pixels(shape, system), legend[PART_STATUSES[kind]][1])
        for kind, shape in parts_of_row(row.values).items()
    ]
    return html.figure(
        "".join(chip(date, replace(marked, parts=parts)) for date in scene.dates), html.Markup(caption), marked.anchor
    )


def _table(rows: Sequence[Row], legend: Legend, system: str) -> str:
    lines = (
        (html.with_swatch(_colour(row, legend), _title(row, legend)), _coordinates(row, system), row.values[NOTE] or "")
        for row in rows
    )
    return html.table(lines, (tr("Building"), tr("Coordinates"), tr("Note")))


def _sections(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows that were not rejected, by heading, the largest first."""
    drawn = sorted((row for row in rows if not row.shape.is_empty), key=lambda row: -_area(row))
    changes = [row for row in drawn if _is_listed(row)]
    return {
        tr("To check on site"): [row for row in drawn if _verdict(row) == UNSURE],
        tr("Accepted changes"): [row for row in changes if _verdict(row) == ACCEPTED],
        tr("Not reviewed"): [row for row in changes if not _verdict(row)],
    }


def review_report(
    review: Layer, scene: Scene, compared: Layer, facts: Sequence[Fact], legend: Legend, monitor: Monitor = SILENT
) -> str:
    marks: list[Marked] = []
    pictures = []
    for heading, rows in _sections(review.rows).items():
        shown = min(len(rows), max(MAX_PICTURES - len(marks), 0))
        if rows:
            pictures.append(html.element("h2", f"{heading} ({len(rows)})"))
        if shown < len(rows):
            text = tr("A report has pictures of the first {count} buildings. The others are in a table.")
            pictures.append(html.element("p", text.format(count=MAX_PICTURES)))
        for index, row in enumerate(rows):
            monitor.progress(min(len(marks) / MAX_PICTURES, 1))
            outline = scene.grid.to_pixels(row.shape, review.crs)
            anchor = f"id{row.values[ID]}" * (index < shown)
            marks.append(Marked(outline, _colour(row, legend), _verdict(row) == ACCEPTED, _title(row, legend), anchor))
            if anchor:
                pictures.append(_figure(row, marks[-1], scene, review.crs, legend))
        if shown < len(rows):
            pictures.append(_table(rows[shown:], legend, review.crs))
    if unchecked := [row for row in review.rows if not (final_status(row) or _verdict(row) or row.shape.is_empty)]:
        text = tr("These footprints are too small, or lie outside the area that the images show.")
        pictures += [html.element("h2", f"{legend[''][0]} ({len(unchecked)})"), html.element("p", text)]
        pictures.append(_table(unchecked[:MAX_UNCHECKED], legend, review.crs))
        if len(unchecked) > MAX_UNCHECKED:
            text = tr("The first {count} are listed. The others have no status in the result's layer.")
            pictures.append(html.element("p", text.format(count=MAX_UNCHECKED)))
    notes = [tr("Accepted changes are filled, and the others are outlined. Click one to see its pictures.")]
    if len(scene.dates) == 2:
        notes.append(tr("The earlier image is on the left, and the later on the right."))
    if any(parts_of_row(row.values) for row in review.rows):
        notes.append(tr("What a modified building gained has the colour of new, and what it lost that of demolished."))
    if crs.is_on_earth(review.crs):
        notes.append(tr("Coordinates are latitude and longitude (WGS 84)."))
    parts = [
        html.table([(fact.label, fact.value) for fact in facts]),
        _totals(review.rows, legend),
        overview(scene.dates[-1], unary_union(shapes_on(scene.grid, compared)), marks),
        html.element("p", " ".join(notes)),
    ]
    return html.page(tr("Building changes"), parts + pictures)
