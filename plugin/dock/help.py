"""The user guide, which ships with the plugin, in a window."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTextBrowser, QWidget

from ...i18n import tr

GUIDE = Path(__file__).parents[2] / "docs" / "user-guide.md"


class HelpWindow(QTextBrowser):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowFlags(Qt.WindowType.Window)
        self.setWindowTitle(tr("Building Change: user guide (in English)"))
        self.setSearchPaths([str(GUIDE.parent)])
        self.document().setDocumentMargin(16)
        self.resize(1140, 700)

    def show_section(self, heading: str) -> None:
        show = self.setMarkdown if hasattr(self, "setMarkdown") else self.setPlainText  # from Qt 5.14
        show(GUIDE.read_text(encoding="utf-8"))
        self.show()
        self.raise_()
        page = self.document().rootFrame().frameFormat()
        page.setBottomMargin(self.height())  # so that the last section too can scroll to the top
        self.document().rootFrame().setFrameFormat(page)
        block = self.document().begin()
        while block.isValid() and block.text().lstrip("# ") != heading:
            block = block.next()
        self.document().documentLayout().documentSize()  # lays it all out, so that the bar has its range
        self.verticalScrollBar().setValue(round(self.document().documentLayout().blockBoundingRect(block).top()))
