"""What each printed sheet shows and says, as the layers of a GeoPackage that an atlas runs through."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.buildings.status import GAINED, LOST
from ...geodata.raster import Raster
from ...geodata.vectors import Fields, Row, reprojected, write_layer
from ...i18n import tr
from ...jobs.review.verdicts import JOINT, parts_of_row
from ...jobs.scene import Scene
from ..parcels.shares import Parcel
from ..vocabulary import PART_COLOURS, STATUS_COLOURS, permit_labels, signed_note, verdict_labels
from .contents import Contents

TEXTS = ("title", "parcel", "label", "before", "after", "areas", "details", "footer")
SHEET_FIELDS: Fields = {"sheet": int, **dict.fromkeys(TEXTS, str), "gained_m2": float, "lost_m2": float}
OUTLINE_FIELDS: Fields = {"sheet": int, "kind": str, "colour": str, "tag": str}
PARCEL_LINE, BUILDING_LINE, PART_LINE = "parcel", "building", "part"
MIN_SIDE_M = 40.0  # of a picture
WHOLE_PARCEL_M = 120.0  # a larger parcel is cut to the surroundings of its changes
LINE_LENGTH, MAX_LINES = 100, 30  # of the details, as the shipped template has room for


@dataclass(frozen=True)
class SheetFiles:
    sheets: Path  # a row for each sheet, whose shape is the frame of its pictures
    outlines: Path
    images: Sequence[Raster]  # the earliest first
    metres_per_unit: float


def _detail(contents: Contents, row: Row, parcel: Parcel | None) -> list[str]:
    entry = contents.entry(row)
    shares = contents.shares.get(entry.number, {})
    gained, lost = (shares[parcel].m2[GAINED], shares[parcel].m2[LOST]) if parcel else contents.area_changes(row)
    others = JOINT.join(one.key for one in shares if one is not parcel)
    facts = (
        f"#{entry.number} {contents.status_text(row)}, {entry.area or 0:.0f} m²",
        entry.key and tr("Key {key}").format(key=entry.key),
        _areas(gained, lost),
        others and tr("also on parcel {key}").format(key=others),
        entry.span.in_words(contents.review.header.timeline),
        permit_labels().get(entry.permit),
    )
    verdict = ", ".join(filter(None, (verdict_labels()[entry.verdict], entry.reviewer, entry.time[:10])))
    note = entry.note and tr("Note: {note}").format(note=signed_note(entry))
    lines = textwrap.wrap(" · ".join(filter(None, facts)), LINE_LENGTH, subsequent_indent="    ")
    for text in (verdict, note):
        lines += textwrap.wrap(text, LINE_LENGTH, initial_indent="    ", subsequent_indent="    ", max_lines=8)
    return lines


def _details(contents: Contents, rows: Sequence[Row], parcel: Parcel | None) -> str:
    lines: list[str] = []
    for done, row in enumerate(rows):
        more = _detail(contents, row, parcel)
        if lines and len(lines) + len(more) >= MAX_LINES:
            lines.append(tr("Further changes, listed in the spreadsheet: {count}.").format(count=len(rows) - done))
            break
        lines += more
    return "\n".join(lines)


def _areas(gained: float, lost: float) -> str:
    return tr("gained {gained:.0f} m², lost {lost:.0f} m²").format(gained=gained, lost=lost)


def _frame(changes: BaseGeometry, parcel: BaseGeometry, metres: float) -> Polygon:
    is_small = not parcel.is_empty and np.ptp(np.reshape(parcel.bounds, (2, 2)), axis=0).max() * metres < WHOLE_PARCEL_M
    low, high = np.reshape((changes.union(parcel) if is_small else changes).bounds, (2, 2))
    reach = max(0.6 * (high - low).max() + 3 / metres, MIN_SIDE_M / metres / 2)
    return box(*(low + high) / 2 - reach, *(low + high) / 2 + reach)


def _groups(contents: Contents) -> Iterator[tuple[Parcel | None, list[Row]]]:
    """Each parcel with its rows, and then each row that lies on none."""
    by_parcel: dict[Parcel | None, list[Row]] = defaultdict(list)
    for row in (row for row in contents.delivered if not (row.shape.is_empty or contents.entry(row).corrects_register)):
        for parcel in contents.shares.get(contents.entry(row).number) or [None]:
            by_parcel[parcel].append(row)
    alone = by_parcel.pop(None, [])
    yield from sorted(by_parcel.items(), key=lambda item: item[0].order if item[0] else (0, ""))
    yield from ((None, [row]) for row in alone)


def _texts(contents: Contents, parcel: Parcel | None, rows: Sequence[Row]) -> dict:
    facts = {fact.key: fact for fact in contents.facts}
    entry = contents.entry(rows[0])
    if parcel is None:
        title, key, label = f"#{entry.number}", entry.parcel, entry.label
        gained, lost = contents.area_changes(rows[0]) if entry.is_real else (0.0, 0.0)
    else:
        title, key, label = tr("Parcel {key}").format(key=parcel.key), parcel.key, parcel.label
        gained, lost = (contents.by_parcel.get(parcel, {}).get(name, 0.0) for name in ("gained_m2", "lost_m2"))
    after = f"{facts['after_date'].label}: {facts['after_date'].value}"
    before = facts.get("before_date")
    return {
        "title": title,
        "parcel": key,
        "label": label,
        "before": f"{before.label}: {before.value}" if before else tr("Without the outlines"),
        "after": after,
        "areas": tr("Accepted changes: {areas}").format(areas=_areas(gained, lost)),
        "details": _details(contents, rows, parcel),
        "footer": f"{facts['handed_over'].label}: {facts['handed_over'].value}",
        "gained_m2": gained,
        "lost_m2": lost,
    }


def write_sheet_files(contents: Contents, scene: Scene, folder: Path) -> SheetFiles | None:
    """None if there is nothing to print. The layers are in a CRS that is true to scale."""
    system, source = scene.grid.crs, contents.review.layer.crs
    stated = contents.review.header.unit_m  # a plain result leaves it at 1
    metres = stated if not system and stated != 1 else scene.grid.pixel_size / scene.grid.step
    sheets, outlines = [], []
    for number, (parcel, rows) in enumerate(_groups(contents), 1):
        ground = (
            reprojected(parcel.row.shape, contents.parcels.crs, system) if parcel and contents.parcels else Polygon()
        )
        lines = [(ground, PARCEL_LINE, "#ffffff", "")]
        for row, entry in ((row, contents.entry(row)) for row in rows):
            colour = STATUS_COLOURS.get(entry.status, STATUS_COLOURS[""])
            lines.append((reprojected(row.shape, source, system), BUILDING_LINE, colour, f"#{entry.number}"))
            parts = parts_of_row(row.values).items()
            lines += [(reprojected(shape, source, system), PART_LINE, PART_COLOURS[kind], "") for kind, shape in parts]
        frame = _frame(unary_union([line[0] for line in lines[1:]]), ground, metres)
        sheets.append(Row(frame, {"sheet": number} | _texts(contents, parcel, rows)))
        outlines += [Row(shape, dict(zip(OUTLINE_FIELDS, (number, *values)))) for shape, *values in lines]
    files = SheetFiles(folder / "sheets.gpkg", folder / "outlines.gpkg", [date.image for date in scene.dates], metres)
    write_layer(files.sheets, system, SHEET_FIELDS, sheets)
    write_layer(files.outlines, system, OUTLINE_FIELDS, outlines, multipart=True)
    return files if sheets else None
