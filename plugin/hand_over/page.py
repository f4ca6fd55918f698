"""The page on which the review is written out for other people."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path

from qgis.core import QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QLabel, QLineEdit

from ...engine.errors import InputError
from ...i18n import tr, trn
from ...jobs import html
from ...jobs.calibration.training import AFTER, BEFORE
from ...office.hand_over.package import ABOUT_LAYER, CHANGES_LAYER, COMPARED_LAYER, TO_CHECK_LAYER
from ...office.stamps import HAND_OVER, stamped_version
from ..dock.page import Page, Shared
from ..dock.widgets import button, confirm, form, row, show_row
from ..project.saved_edits import open_layer
from ..project.state import DATES
from ..review.editing import sign_again, signed_by
from ..review.signature import REVIEWER_SETTING, reviewer
from .facts import content_facts, left_out, taken
from .writing import Writing


def _rich_label() -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.RichText)
    made.setWordWrap(True)
    made.setMinimumWidth(1)  # a long file name must not widen the dock
    return made


class HandOverPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.writing = Writing(shared, self, self._show_links)
        self.reviewer = QLineEdit()
        self.dates = {date: QLineEdit() for date in DATES}
        self.summary = _rich_label()
        self.links = _rich_label()
        self._linked: list[Path] = []
        self.write_button = button(
            tr("Write the hand-over…"), tr("A styled GeoPackage and a report"), "mActionFileSave"
        )
        self.database_button = button(
            tr("Write an updated database…"), tr("A copy of the database with the accepted changes applied")
        )
        self.more_button = button(tr("More"))
        self.form = form()
        self.reviewer.setToolTip(tr("It is recorded with each verdict from now on"))
        self.links.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.form.addRow(tr("Your name"), self.reviewer)
        for date, text in ((BEFORE, tr("Earlier image taken")), (AFTER, tr("Later image taken"))):
            self.dates[date].setPlaceholderText(tr("A date or a year"))
            self.form.addRow(text, self.dates[date])
            self.on(self.dates[date].editingFinished, partial(self._set_date, date))
        self.column.addLayout(self.form)
        self.column.addWidget(self.summary)
        self.column.addWidget(row(self.write_button, self.more_button, stretch=self.write_button))
        self.column.addWidget(self.database_button)
        self.column.addWidget(self.links)
        self.column.addStretch()
        self._connect()

    def _connect(self) -> None:
        self.on(self.reviewer.editingFinished, self._set_reviewer)
        self.on(self.write_button.clicked, self.writing.hand_over)
        self.on(self.database_button.clicked, self.writing.updated_database)
        others = {
            tr("Export the accepted changes alone…"): self.writing.export,
            tr("Write the report alone…"): self.writing.report,
        }
        self.more_button.setMenu(self.menu(others))
        self.links.linkActivated.connect(self.workspace.guarded(lambda index: self._open(self._linked[int(index)])))
        self.on(self.shared.review.replaced, partial(self._show_links, []))
        self.while_open(self.shared.review.edited, self.refresh)

    def title(self) -> str:
        return tr("Hand over")

    def hint(self) -> str:
        if self.shared.review.layer is None:
            return tr("There is nothing to review yet. Find the changes first.")
        ready = tr("Check the names and the dates, and write the hand-over.")
        return f"{left_out(list(self.shared.review.entries.values()))} {ready}".strip()

    def refresh(self) -> None:
        workspace = self.workspace
        has_result = self.shared.review.layer is not None
        self.setEnabled(has_result)
        texts = {self.reviewer: reviewer(), **{box: taken(workspace, date) for date, box in self.dates.items()}}
        for box, text in texts.items():
            if not box.hasFocus():
                box.setText(text)
        show_row(self.form, self.dates[BEFORE], not workspace.checks_database)
        dated = tr("Image taken") if workspace.checks_database else tr("Later image taken")
        self.form.labelForField(self.dates[AFTER]).setText(dated)
        self.database_button.setVisible(workspace.checks_database or self.shared.review.has_known_footprints)
        for one in (self.write_button, self.database_button, self.more_button):
            one.setEnabled(not self.shared.runs.slot.is_busy)
        facts = content_facts(self.shared) if has_result else []
        style = "<style>td { padding: 1px 8px 1px 0; }</style>"
        self.summary.setText(style + html.table((fact.label, fact.value) for fact in facts))

    def _set_reviewer(self) -> None:
        """The name is often given only now, after the verdicts."""
        former = reviewer()
        review = self.shared.review
        QgsSettings().setValue(REVIEWER_SETTING, self.reviewer.text().strip())
        if reviewer() != former and (signed := signed_by(review, former)):
            question = trn(
                "{count} verdict is signed {name}. Is it yours, to be signed with the new name?",
                "{count} verdicts are signed {name}. Are they yours, to be signed with the new name?",
                len(signed),
            )
            if confirm(question.format(count=len(signed), name=former)):
                sign_again(review, signed)

    def _set_date(self, date: str) -> None:
        state = self.workspace.state
        text = self.dates[date].text().strip()
        if text != taken(self.workspace, date):
            self.workspace.update(taken=state.taken | {getattr(state, date): text})

    def _show_links(self, files: list[Path]) -> None:
        self._linked = [*files, files[0].parent] if files else []
        names = [file.name for file in files] + [tr("Open the folder")] * bool(files)
        self.links.setText("<br>".join(f'<a href="{index}">{escape(name)}</a>' for index, name in enumerate(names)))

    def _open(self, path: Path) -> None:
        """Layers go on the map, and other files open in the system's default program."""
        if path.is_dir() or path.suffix.lower() in (".html", ".htm"):
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
                raise InputError(tr("No program was found to open {path}. Open it by hand.").format(path=path))
        elif stamped_version(path, HAND_OVER):
            self.workspace.show_layer(self.shared.review.layer, False)
            for name in (ABOUT_LAYER, COMPARED_LAYER, TO_CHECK_LAYER, CHANGES_LAYER):
                layer = QgsVectorLayer(f"{path}|layername={name}", f"{path.stem} — {name}", "ogr")
                if layer.isValid():
                    self.workspace.add_layer(layer)
        else:
            self.workspace.add_layer(open_layer(path, path.stem), own=False)
