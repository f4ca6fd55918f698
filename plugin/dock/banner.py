"""The strip that says what to do next, or what has just happened."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout

from ...i18n import tr
from ..project.workspace import ERROR, INFO, WARNING, Workspace
from .widgets import icon_button, label

# Translucent, so that the theme's own text colour is readable on them, light or dark.
TINTS = {"": "86, 180, 233", INFO: "0, 158, 115", WARNING: "230, 159, 0", ERROR: "213, 60, 0"}


class Banner(QFrame):
    """QGIS's message bar shows one line, which is too little for a cause and its remedy."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._hint = ""
        self.text = label()
        self.close_button = icon_button("mIconClose", tr("Dismiss"))
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setMinimumSize(1, 2 * self.fontMetrics().lineSpacing())  # so that the pages do not jump
        self.help_button = icon_button("mActionHelpContents", tr("Help (F1)"))
        for one in (self.close_button, self.help_button):
            one.setAutoRaise(True)
        self.close_button.clicked.connect(lambda: workspace.tell(""))
        self.setObjectName("banner")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 3, 3, 3)
        layout.setSpacing(0)
        layout.addWidget(self.text, 1)
        for one in (self.close_button, self.help_button):
            layout.addWidget(one, 0, Qt.AlignmentFlag.AlignTop)
        workspace.noticed.connect(self._refresh)
        self._refresh()

    def set_hint(self, hint: str) -> None:
        if hint != self._hint:
            self._hint = hint
            self._refresh()

    def dismiss_notice(self) -> None:
        """A warning stays until it is dismissed or something else happens."""
        if self.workspace.notice[0] != WARNING:
            self.workspace.tell("")

    def _refresh(self) -> None:
        level, notice = self.workspace.notice
        tint = TINTS[level if notice else ""]
        self.setStyleSheet(
            f"#banner {{ background: rgba({tint}, 45); border: none; border-left: 3px solid rgb({tint}); }}"
            "#banner QLabel { background: transparent; }"
        )
        self.text.setText(notice or self._hint)
        self.close_button.setVisible(bool(notice))
