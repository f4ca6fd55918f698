"""The chosen building: its pictures, why it has its status, and its outline on the map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.review.entries import Entry
from ...jobs.review.reasons import status_reason
from ...jobs.review.verdicts import DRAWN, FOOTPRINTS, PROPOSED, RESHAPED, parts_of_row
from ...office.review.header import Header
from ...office.vocabulary import PART_COLOURS, STATUS_COLOURS, place_text
from ...processing_provider.layers import geometry_of
from ..canvas.coordinates import map_crs, moved
from ..canvas.map_tools import Mark
from ..dock.page import Shared
from ..dock.widgets import label
from ..project.saved_edits import Values, values_of
from ..project.state import BETWEEN, DATES
from .chips import square_around
from .strip import Strip

SURROUNDINGS = 2.0  # a picture's side, as a multiple of the building's longer side
MAP_SURROUNDINGS = 6.0  # the same for the map view


def _brackets(outline: QgsGeometry) -> QgsGeometry:
    """Only the corners of a square, since a whole square could be mistaken for another building."""
    corners = QgsGeometry.fromRect(square_around(outline, 1.6)).asPolygon()[0][:4]
    return QgsGeometry.fromMultiPolylineXY(
        [
            [corner + (corners[k - 1] - corner) * 0.15, corner, corner + (corners[(k + 1) % 4] - corner) * 0.15]
            for k, corner in enumerate(corners)
        ]
    )


def _reason(entry: Entry, values: Values, header: Header) -> str:
    by_hand = {DRAWN: tr("Added by {name}."), RESHAPED: tr("Reshaped by {name}.")}.get(entry.origin, "")
    sentences = (
        by_hand.format(name=entry.outline_author or entry.reviewer or "?"),
        entry.span.in_words(header.timeline),
        "" if entry.origin == DRAWN else status_reason(values, header.kind),
    )
    return "\n".join(filter(None, (place_text(entry), " ".join(filter(None, sentences)))))


class CloseUp(QWidget):
    def __init__(self, shared: Shared) -> None:
        super().__init__()
        self.shared = shared
        self.canvas = shared.iface.mapCanvas()
        self.strip = Strip(self.canvas)
        self.chips = self.strip.chips
        self.reason = label()
        self.is_zooming = self._has_footprint = False
        self._outline = QgsGeometry()
        self._corner_marks = Mark(self.canvas, "#ffffff")
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.reason.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # so that the buttons below do not move
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.strip, 1)
        column.addWidget(self.reason)
        for date, chip in self.chips.items():
            shared.connections.add(chip.clicked, partial(self._show_on_map, date))
        shared.connections.add(shared.workspace.project.layerTreeRoot().visibilityChanged, self._name_chips)

    def _show_on_map(self, date: str) -> None:
        if date in self.shared.workspace.dates:
            self.shared.dates.show_date(date)

    def _captions(self) -> Sequence[str]:
        """The two pictures of a check show the one image."""
        review = self.shared.review
        if review.kind.is_check:
            has_both = self._has_footprint
            return (tr("In the register"), tr("New outline")) if has_both else (tr("Image"), tr("With the outline"))
        return review.header.dates or list(map(date_label, DATES))

    def _name_chips(self) -> None:
        shown = None if self.shared.review.kind.is_check else self.shared.dates.date
        for date, caption in zip(self.strip.roles, self._captions()):
            self.chips[date].caption = caption
            self.chips[date].is_on_map = date == shown
            self.chips[date].update()

    def show_entry(self, entry: Entry | None) -> None:
        workspace = self.shared.workspace
        review = self.shared.review
        feature = review.feature(entry.id) if entry else None
        self._outline = QgsGeometry()
        footprint = QgsGeometry()
        reason = ""
        colour = ""
        changed = {}
        if entry and feature is not None and review.layer is not None:
            self._outline = moved(feature.geometry(), review.layer.crs(), map_crs(self.canvas))
            values = values_of(feature)
            colour = STATUS_COLOURS.get(entry.status, STATUS_COLOURS[""])
            reason = _reason(entry, values, review.header)
            for kind, shape in parts_of_row(values).items():
                changed[PART_COLOURS[kind]] = moved(geometry_of(shape), review.layer.crs(), map_crs(self.canvas))
            if entry.is_footprint and entry.origin in (PROPOSED, RESHAPED):
                parts = [QgsGeometry.fromWkt(text) for text in values[FOOTPRINTS].splitlines()]
                footprint = moved(QgsGeometry.collectGeometry(parts), review.layer.crs(), map_crs(self.canvas))
        self.reason.setText(reason)
        self._has_footprint = not footprint.isEmpty()
        span = entry.span if entry and review.kind.is_history else None
        self.strip.show_dates((BEFORE, *BETWEEN[: max(len(review.header.dates) - 2, 0)], AFTER), span)
        self._name_chips()
        shown = [one for one in (self._outline, footprint, *changed.values()) if not one.isEmpty()]
        frame = square_around(QgsGeometry.collectGeometry(shown), SURROUNDINGS)
        for number, date in enumerate(self.strip.roles, 1):
            chip = self.chips[date]
            is_bare = review.kind.is_check and date == BEFORE
            drawn = (footprint, STATUS_COLOURS[""]) if is_bare else (self._outline, colour)
            chip.is_dotted = span is not None and not span.first <= number <= span.last
            chip.parts = changed
            chip.show_place(workspace.layer(AFTER if is_bare else date) if entry else None, frame, *drawn)
        if self._outline.isEmpty():
            self._corner_marks.clear()
        else:
            self._corner_marks.show(_brackets(self._outline))

    def zoom(self) -> None:
        if not self._outline.isEmpty():
            self.is_zooming = True
            self.canvas.setExtent(square_around(self._outline, MAP_SURROUNDINGS))
            self.is_zooming = False
            self.canvas.refresh()

    def stop(self) -> None:
        self._corner_marks.clear()
        for chip in self.chips.values():
            chip.stop()
