"""A picture of each date. In a history, two buttons under each make it the building's first or last."""

from __future__ import annotations

import math
from functools import partial

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QToolButton, QVBoxLayout, QWidget

from ...i18n import tr
from ...jobs.review.dating import Span
from ..dock.widgets import row
from ..project.state import IMAGE_ROLES
from .chips import Chip

FIRST, LAST = "first", "last"
MOST_IN_A_LINE = 5
SMALLEST_SIDE = 64  # pixels


class Strip(QWidget):
    dated = pyqtSignal(str, str)  # `FIRST` or `LAST`, and the image's role

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.chips = {role: Chip(canvas) for role in IMAGE_ROLES}
        self.buttons: dict[tuple[str, str], QToolButton] = {}
        self.roles: tuple[str, ...] = ()
        self._cells = {role: self._cell(role) for role in IMAGE_ROLES}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)

    def _cell(self, role: str) -> QWidget:
        ends = {
            FIRST: ("⇤", tr("It first stands in this image (B)")),
            LAST: ("⇥", tr("It last stands in this image (L)")),
        }
        for end, (sign, tip) in ends.items():
            button = self.buttons[end, role] = QToolButton()
            button.setText(sign)
            button.setToolTip(tip)
            button.setAccessibleName(tip)
            button.setCheckable(True)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(partial(self._click, end, role))
        cell = QWidget(self)
        cell.hide()
        column = QVBoxLayout(cell)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.chips[role], 1)
        column.addWidget(row(self.buttons[FIRST, role], self.buttons[LAST, role]))
        return cell

    def _click(self, end: str, role: str, _checked: bool) -> None:
        self.dated.emit(end, role)

    def show_dates(self, roles: tuple[str, ...], span: Span | None) -> None:
        """`span` is None unless the dates can be corrected."""
        if roles != self.roles:
            for role in self.roles:
                self._grid.removeWidget(self._cells[role])
                self._cells[role].hide()
            self.roles = roles
            in_a_line = math.ceil(len(roles) / math.ceil(len(roles) / MOST_IN_A_LINE))
            for index, role in enumerate(roles):
                self._grid.addWidget(self._cells[role], *divmod(index, in_a_line))
                self._cells[role].show()
                self.chips[role].setMinimumSize(*[SMALLEST_SIDE if len(roles) > 2 else 100] * 2)
        for number, role in enumerate(roles, 1):
            self.buttons[FIRST, role].parent().setVisible(span is not None)
            self.buttons[FIRST, role].setChecked(span is not None and span.first == number)
            self.buttons[LAST, role].setChecked(span is not None and span.last == number)
