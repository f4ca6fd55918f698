"""The page on which the review is written out for other people."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path

from qgis.core import QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QCheckBox, QLabel, QLineEdit

from ...engine.errors import InputError
from ...i18n import tr, trn
from ...jobs import html
from ...jobs.calibration.training import AFTER, BEFORE
from ...office.hand_over.facts import content_facts, left_out, quality_facts
from ...office.hand_over.package import (
    ABOUT_LAYER,
    CHANGES_LAYER,
    COMPARED_LAYER,
    LOG_LAYER,
    PARCELS_LAYER,
    TO_CHECK_LAYER,
)
from ...office.stamps import HAND_OVER, stamped_version
from ..dock.page import Action, Page, Shared
from ..dock.widgets import button, confirm, form, row, show_row
from ..project.saved_edits import open_layer
from ..project.state import DATES
from ..review.editing import sign_again, signed_by
from ..review.signature import REVIEWER_SETTING, reviewer
from .images import taken
from .template import edit_template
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
            tr("Write the hand-over…"), tr("A styled GeoPackage, a report and a spreadsheet"), "mActionFileSave"
        )
        self.database_button = button(
            tr("Write an updated register…"), tr("A copy with the accepted changes applied, and a log of those")
        )
        self.switches = {
            "says_destroyed": QCheckBox(tr("Say “destroyed” in place of “demolished”")),
            "prints_sheets": QCheckBox(),
        }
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
        for widget in (self.summary, *self.switches.values()):
            self.column.addWidget(widget)
        self.column.addWidget(row(self.write_button, self.more_button, stretch=self.write_button))
        self.column.addWidget(self.database_button)
        self.column.addWidget(self.links)
        self.column.addStretch()
        self._connect()

    def _connect(self) -> None:
        self.on(self.reviewer.editingFinished, self._set_reviewer)
        self.on(self.write_button.clicked, self.writing.hand_over)
        self.on(self.database_button.clicked, self.writing.updated_register)
        for name, switch in self.switches.items():
            switch.setMinimumWidth(1)
            self.on(switch.clicked, partial(self._switch, name))
        others: dict[str, Action] = {
            tr("Export the accepted changes alone…"): self.writing.export,
            tr("Write the report alone…"): self.writing.report,
            tr("Edit the template of the sheets…"): partial(edit_template, self.shared),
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
        review = self.shared.review
        self.setEnabled(review.layer is not None)
        dates = taken(workspace)
        texts = {self.reviewer: reviewer(), **{box: dates.get(date, "") for date, box in self.dates.items()}}
        for box, text in texts.items():
            if not box.hasFocus():
                box.setText(text)
        for date, box in self.dates.items():
            show_row(self.form, box, date in workspace.dates and not review.header.timeline.dates)
        dated = tr("Later image taken") if len(workspace.dates) > 1 else tr("Image taken")
        self.form.labelForField(self.dates[AFTER]).setText(dated)
        by_parcel = workspace.layer("parcels") is not None
        self.switches["prints_sheets"].setText(
            tr("A PDF sheet for each parcel") if by_parcel else tr("A PDF sheet for each change")
        )
        for name, switch in self.switches.items():
            switch.setChecked(getattr(workspace.state, name))
        self.database_button.setVisible(review.kind.has_register and workspace.register is not None)
        for one in (self.write_button, self.database_button, self.more_button):
            one.setEnabled(not self.shared.runs.slot.is_busy)
        entries = review.entries.values()
        facts = content_facts(entries, review.kind, review.labels) + quality_facts(
            entries, self.shared.sweeps.sweep, review.header.run
        )
        facts = [] if review.layer is None else facts
        style = "<style>td { padding: 1px 8px 1px 0; }</style>"
        self.summary.setText(style + html.table((fact.label, fact.value) for fact in facts))

    def _switch(self, name: str) -> None:
        self.workspace.update(**{name: self.switches[name].isChecked()})

    def _set_reviewer(self) -> None:
        """The name is often given only now, after the verdicts."""
        former = reviewer()
        review = self.shared.review
        QgsSettings().setValue(REVIEWER_SETTING, self.reviewer.text().strip())
        if reviewer() != former and review.is_writable and (signed := signed_by(review, former)):
            question = trn(
                "{count} verdict is signed {name}. Is it yours, to be signed with the new name?",
                "{count} verdicts are signed {name}. Are they yours, to be signed with the new name?",
                len(signed),
            )
            if confirm(question.format(count=len(signed), name=former)):
                sign_again(review, signed, former)

    def _set_date(self, date: str) -> None:
        state = self.workspace.state
        text = self.dates[date].text().strip()
        if text != taken(self.workspace).get(date, ""):
            self.workspace.update(taken=state.taken | {getattr(state, date): text})

    def _show_links(self, files: list[Path]) -> None:
        self._linked = [*files, files[0].parent] if files else []
        names = [file.name for file in files] + [tr("Open the folder")] * bool(files)
        self.links.setText("<br>".join(f'<a href="{index}">{escape(name)}</a>' for index, name in enumerate(names)))

    def _open(self, path: Path) -> None:
        """Layers go on the map, and other files open in the system's default program."""
        if path.is_dir() or path.suffix.lower() in (".html", ".htm", ".xlsx", ".csv", ".pdf"):
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
                raise InputError(tr("No program was found to open {path}. Open it by hand.").format(path=path))
        elif stamped_version(path, HAND_OVER):
            self.workspace.show_layer(self.shared.review.layer, False)
            for name in (ABOUT_LAYER, COMPARED_LAYER, LOG_LAYER, PARCELS_LAYER, TO_CHECK_LAYER, CHANGES_LAYER):
                layer = QgsVectorLayer(f"{path}|layername={name}", f"{path.stem} — {name}", "ogr")
                if layer.isValid():
                    self.workspace.add_layer(layer)
        else:
            self.workspace.add_layer(open_layer(path, path.stem), own=False)
