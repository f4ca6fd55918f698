"""The review as one self-contained HTML page: the facts, a map, totals, and pictures of the changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from html import escape

from shapely.ops import unary_union

from ...engine.buildings.status import CHANGES, DEMOLISHED, NEW
from ...geodata import crs
from ...geodata.vectors import Row
from ...i18n import tr
from ...jobs import html
from ...jobs.history.report import Tally, by_period
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.entries import Entry
from ...jobs.review.reasons import alteration_text
from ...jobs.review.verdicts import ACCEPTED, UNSURE, parts_of_row
from ...jobs.scene import Scene, shapes_on
from ..vocabulary import PART_COLOURS, STATUS_COLOURS, place_text, signed_note
from .contents import Contents
from .pictures import Marked, chip, overview
from .spreadsheet import parcels_table

MAX_PICTURES = 300  # buildings on two dates
MAX_ROWS = 1000  # of a table that is not about changes; a national register may have millions beyond the images


def _grouped(number: float) -> str:
    """With thin spaces, which no language takes for a decimal mark."""
    return f"{number:,.0f}".replace(",", "\u202f")


def _colour(entry: Entry) -> str:
    return STATUS_COLOURS.get(entry.status, STATUS_COLOURS[""])


def _totals(contents: Contents) -> str:
    lines = []
    for status in CHANGES:
        found = [entry for entry in contents.review.entries.values() if entry.status == status]
        accepted, unsure, waiting = ([e for e in found if e.settled_verdict == one] for one in (ACCEPTED, UNSURE, ""))
        rejected = len(found) - len(accepted) - len(unsure) - len(waiting)
        numbers = len(accepted), sum(entry.area or 0 for entry in accepted), len(unsure), rejected, len(waiting)
        lines.append((html.with_swatch(STATUS_COLOURS[status], contents.labels[status]), *map(_grouped, numbers)))
    heads = tr("Status"), tr("Accepted"), tr("Accepted area (m²)"), tr("Unsure"), tr("Rejected"), tr("Not reviewed")
    return html.table(lines, heads)


def _periods(contents: Contents) -> list[str]:
    timeline = contents.review.header.timeline
    tally = Tally(len(timeline.labels))
    for row in contents.delivered:
        if contents.entry(row).is_real:
            tally.add(row.values)
    return [*by_period(tally, timeline), html.element("p", tr("Only accepted changes are counted."))]


def _parcels(contents: Contents) -> list[str]:
    heads, *rows = parcels_table(contents)
    cells = (["" if value is None else value for value in row] for row in rows[:MAX_ROWS])
    more = tr("The first {count} are listed. The spreadsheet has them all.").format(count=MAX_ROWS)
    title = tr("Parcels with accepted changes")
    return [
        html.element("h2", f"{title} ({len(rows)})"),
        html.table(cells, heads),
        *[html.element("p", more)] * (len(rows) > MAX_ROWS),
    ]


def _title(contents: Contents, row: Row) -> str:
    entry = contents.entry(row)
    return f"#{entry.number} {contents.status_text(row)}, {_grouped(entry.area or 0)} m²"


def _coordinates(contents: Contents, row: Row) -> str:
    position = contents.position(row)
    return (
        "{:.6f}, {:.6f}".format(*position)
        if position
        else "x {:.1f}, y {:.1f}".format(*row.shape.representative_point().coords[0])
    )


def _figure(contents: Contents, row: Row, marked: Marked, scene: Scene) -> str:
    entry, header = contents.entry(row), contents.review.header
    gained, lost = contents.area_changes(row)
    lines = (
        alteration_text({"status": entry.status, "gained_m2": gained, "lost_m2": lost}),
        _coordinates(contents, row),
        entry.span.in_words(header.timeline),
        place_text(entry),
        signed_note(entry),
    )
    caption = html.with_swatch(marked.colour, marked.title) + "".join(f"\n{escape(line)}" for line in lines if line)
    system = contents.review.layer.crs
    parts = [(scene.grid.to_pixels(one, system), PART_COLOURS[kind]) for kind, one in parts_of_row(row.values).items()]
    pictures = "".join(chip(date, replace(marked, parts=parts)) for date in scene.dates)
    return html.figure(pictures, html.Markup(caption), marked.anchor)


def _table(contents: Contents, rows: Sequence[Row]) -> str:
    def line(row: Row) -> tuple[str, ...]:
        entry = contents.entry(row)
        title = html.with_swatch(_colour(entry), _title(contents, row))
        return title, _coordinates(contents, row), place_text(entry), signed_note(entry)

    return html.table(map(line, rows), (tr("Building"), tr("Coordinates"), tr("Place"), tr("Note")))


def _sections(contents: Contents) -> dict[str, list[Row]]:
    """The rows that were not rejected, by heading, the largest first."""
    drawn = [(row, contents.entry(row)) for row in contents.review.layer.rows if not row.shape.is_empty]
    drawn.sort(key=lambda pair: -(pair[1].area or 0))
    return {
        tr("To check on site"): [row for row, entry in drawn if entry.settled_verdict == UNSURE],
        tr("Accepted changes"): [row for row, entry in drawn if entry.is_real],
        tr("Corrections of the register"): [row for row, entry in drawn if entry.corrects_register],
        tr("Not reviewed"): [row for row, entry in drawn if entry.is_change and not entry.settled_verdict],
    }


def _unchecked(contents: Contents) -> list[str]:
    entries = ((row, contents.entry(row)) for row in contents.review.layer.rows)
    rows = [row for row, entry in entries if not (entry.status or entry.verdict or row.shape.is_empty)]
    text = tr("These footprints are too small, or lie outside the area that the images show.")
    more = tr("The first {count} are listed. The others have no status in the result's layer.").format(count=MAX_ROWS)
    title = tr("Not checked")
    parts = [html.element("h2", f"{title} ({len(rows)})"), html.element("p", text), _table(contents, rows[:MAX_ROWS])]
    return parts + [html.element("p", more)] * (len(rows) > MAX_ROWS) if rows else []


def _notes(contents: Contents, scene: Scene) -> str:
    review = contents.review.layer
    parts = tr("What a modified building gained has the colour of “{new}”, and what it lost that of “{lost}”.")
    notes = {
        tr("Accepted changes are filled, and the others are outlined. Click one to see its pictures."): True,
        tr("The pictures run from the earliest image, on the left, to the latest."): len(scene.dates) > 1,
        parts.format(new=contents.labels[NEW], lost=contents.labels[DEMOLISHED]): any(
            parts_of_row(row.values) for row in review.rows
        ),
        tr("Coordinates are latitude and longitude (WGS 84)."): crs.is_on_earth(review.crs),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def review_report(contents: Contents, scene: Scene, monitor: Monitor = SILENT) -> str:
    most = 2 * MAX_PICTURES // max(len(scene.dates), 2)
    marks: list[Marked] = []
    pictures = []
    for heading, rows in _sections(contents).items():
        shown = min(len(rows), max(most - len(marks), 0))
        if rows:
            pictures.append(html.element("h2", f"{heading} ({len(rows)})"))
        if shown < len(rows):
            text = tr("A report has pictures of the first {count} buildings. The others are in a table.")
            pictures.append(html.element("p", text.format(count=most)))
        for index, row in enumerate(rows):
            monitor.progress(min(len(marks) / most, 1))
            entry = contents.entry(row)
            outline = scene.grid.to_pixels(row.shape, contents.review.layer.crs)
            anchor = f"id{entry.number}" * (index < shown)
            marks.append(
                Marked(outline, _colour(entry), entry.settled_verdict == ACCEPTED, _title(contents, row), anchor)
            )
            if anchor:
                pictures.append(_figure(contents, row, marks[-1], scene))
        if shown < len(rows):
            pictures.append(_table(contents, rows[shown:]))
    parts = [
        html.table([(fact.label, fact.value) for fact in contents.facts]),
        _totals(contents),
        overview(scene.dates[-1], unary_union(shapes_on(scene.grid, contents.compared)), marks),
        html.element("p", _notes(contents, scene)),
        *(_periods(contents) if contents.review.header.kind.is_history else []),
        *(_parcels(contents) if contents.parcels else []),
    ]
    return html.page(tr("Building changes"), parts + pictures + _unchecked(contents))
