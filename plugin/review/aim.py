"""Says how many real changes the list still holds, and when the analyst has the share that they aim for."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.PyQt.QtWidgets import QHBoxLayout, QSpinBox, QWidget

from ...i18n import tr
from ...jobs.review.entries import Entry, remaining_of
from ..dock.widgets import label, silently
from ..project.state import MOST_CERTAIN, RANGES
from ..project.workspace import Workspace


class AimBar(QWidget):
    """It is shown with the order in which a review can stop early."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.text = label()
        self.share = QSpinBox()
        self.share.setRange(*(round(100 * end) for end in RANGES["aimed_share"]))
        self.share.setSuffix("%")
        self.share.setKeyboardTracking(False)
        self.share.setToolTip(tr("The share of the list's real changes that you aim for"))
        self.text.setToolTip(tr("From the certainties and your verdicts. The sweep finds what the list lacks."))
        self.share.valueChanged.connect(lambda percent: workspace.update(aimed_share=percent / 100))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text, 1)
        layout.addWidget(self.share)

    def show_estimate(self, entries: Iterable[Entry]) -> None:
        state = self.workspace.state
        left = remaining_of(entries) if state.order == MOST_CERTAIN else None
        self.setVisible(bool(left and left.high))
        if left:
            with silently(self.share):
                self.share.setValue(round(100 * state.aimed_share))
            is_reached = left.share_found >= state.aimed_share
            self.text.setText(" ".join([tr("Your aim is reached.")] * is_reached + [left.text()]))
