"""The long jobs behind the dock's buttons: calibrating, detecting and learning from a review."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.errors import InputError
from ...geodata.vectors import Layer, read_layer
from ...i18n import tr, trn
from ...jobs.model import CLASSIC, LEARNED, Model
from ...jobs.review.kind import CHECK, HISTORY, PAIR
from ...jobs.review.verdicts import VERDICT, examples_from
from ...office.review.carry_over import Outcome, add_proposals, open_for_review
from ...office.review.copies import reading
from ...office.review.file import compared_file, read_compared, read_review, store_compared
from ...office.review.header import Header, store_sweep
from ..examples.store import NOT_BEFORE, ExampleStore
from ..project.state import DATES, FROM_FILE
from ..project.workspace import ERROR, INFO, WARNING, Workspace, digest
from ..review.store import ReviewStore
from ..review.table import FRESH_SIGN
from .algorithms import AlgorithmWork, Parameters, scene_work, shell_command
from .parameters import (
    calibration_parameters,
    chosen_area,
    database_parameters,
    detection_parameters,
    footprint_parameters,
    given,
    review_parameters,
    scene_parameters,
)
from .tasks import Feedback, TaskSlot, Work

ALGORITHMS = {PAIR: "detectchanges", HISTORY: "detecthistory", CHECK: "verifydatabase"}


def _parts_file(review: Path) -> Path:
    """It lasts only until the parts are in the review's rows, with which they then travel."""
    return review.with_name(f"{review.stem}_parts.gpkg")


def _outcome_message(outcome: Outcome) -> str:
    """Describes how a new run on the same layers has changed the list."""
    appeared = outcome.appeared
    gone = outcome.gone
    reviewed = outcome.reviewed
    outside = outcome.outside
    sentences = [
        (appeared, trn("{count} change is new to the list.", "{count} changes are new to the list.", appeared)),
        (appeared, tr("The list marks such rows with {sign}.")),
        (gone, trn("{count} that you had not judged is gone.", "{count} that you had not judged are gone.", gone)),
        (not (appeared or gone), tr("The same changes were found.")),
        (reviewed, trn("{count} reviewed building is kept.", "{count} reviewed buildings are kept.", reviewed)),
        (
            outside,
            trn("{count} change outside the area is kept.", "{count} changes outside the area are kept.", outside),
        ),
    ]
    return " ".join(text.format(count=count, sign=FRESH_SIGN) for count, text in sentences if count)


class Runs(QObject):
    result_arrived = pyqtSignal()

    def __init__(self, workspace: Workspace, examples: ExampleStore, review: ReviewStore) -> None:
        super().__init__()
        self.workspace = workspace
        self.examples = examples
        self.review = review
        self.slot = TaskSlot()
        self._warnings: list[str] = []
        self.slot.failed.connect(lambda text: workspace.tell(text, ERROR))
        self.slot.warned.connect(lambda text: self._warnings.append(text))
        self.slot.busy_changed.connect(self._after_the_last_step)
        workspace.closed.connect(self.slot.cancel)

    def start(self, title: str, work: Work, on_done: Callable[[Any], None]) -> None:
        """One job runs at a time, under the dock's progress bar. `on_done` may start its next step."""
        if self.slot.is_busy:
            raise InputError(tr("Another job is under way. Wait for it, or cancel it."))
        self.workspace.tell("")
        self.slot.start(title, work, self.workspace.guarded(on_done))

    def _after_the_last_step(self) -> None:
        if not self.slot.is_busy:
            self.review.unlock()
            (level, text), warnings, self._warnings = self.workspace.notice, self._warnings, []
            if warnings:
                self.workspace.tell(
                    " ".join(dict.fromkeys([text, *warnings])).strip(), WARNING if level == INFO else level
                )

    def _examples_digest(self) -> str:
        """A digest of the examples and the inputs that calibration reads; empty without examples."""
        state = self.workspace.state
        rows = self.examples.rows()
        examples = sorted((row.shape.wkb_hex, row.text("image"), row.text("kind")) for row in rows)
        companions = [by_image for by_image in (state.heights, state.roof_maps) if by_image]
        companions += [] if self.workspace.footprints is None else [{"footprints": state.footprints}]
        return digest(state.before, state.after, state.bands, state.pixel_size, examples, *companions) if rows else ""

    def is_calibrated(self) -> bool:
        """Whether the model in use matches the current images, examples and settings."""
        state = self.workspace.state
        if state.calibrated_on == FROM_FILE:
            return True
        if state.calibrated_on != self._examples_digest() or (state.model_file and not Path(state.model_file).exists()):
            return False
        model = self.workspace.calibrated_model()
        if state.evidence == LEARNED:
            return model.evidence == LEARNED
        # Only the classic evidence depends on shadows, which were measured with the sun set at calibration.
        suns = [
            (state.suns[date], fitted.sun_azimuth) for date, fitted in zip(DATES, model.dates) if date in state.suns
        ]
        return all(used is not None and abs((asked - used + 180) % 360 - 180) < 1 for asked, used in suns)

    def calibrate(self, then: Callable[[], None] | None = None) -> None:
        parameters = calibration_parameters(self.workspace)
        training = self.examples.usable()
        if training is None:
            raise InputError(tr("There are no examples on these images. Outline a few roofs on the Examples tab."))
        examples_digest = self._examples_digest()
        path = str(self.workspace.new_file("calibration.json"))

        def adopt(_: object) -> None:
            self.workspace.update(model_file=path, calibrated_on=examples_digest, prototypes={}, curves={})
            if then:
                then()

        work = AlgorithmWork("calibrate", parameters | {"TRAINING": training, "OUTPUT": path})
        self.start(tr("Calibrating"), work, adopt)

    def with_model(self, then: Callable[[], None]) -> None:
        """Calibrates first, if the examples have changed since that was last done."""
        if self.is_calibrated():
            then()
        elif self.examples.usable() is None and self.workspace.state.evidence != CLASSIC:
            self.workspace.update(model_file="", calibrated_on="", prototypes={}, curves={})
            then()
        else:
            self.calibrate(then)

    def detect(self, preface: str = "") -> None:
        """`preface` is put before the message about the result."""
        workspace = self.workspace
        if workspace.is_reviewing(workspace.subject()):
            self.review.check_replaceable()
        if not self.review.save_layer_edits():
            return
        if workspace.kind.is_check:
            training = given({"TRAINING": self.examples.usable()})
            self._run(tr("Checking"), database_parameters(workspace) | training, preface)
        else:
            self.with_model(lambda: self._run(tr("Finding changes"), detection_parameters(workspace), preface))

    def _run(self, title: str, parameters: Parameters, preface: str) -> None:
        header = self.workspace.described(Header(self.workspace.kind))
        path = self.workspace.new_file("changes.gpkg")
        subject = self.workspace.subject()
        area = chosen_area(self.workspace)
        outputs = {"OUTPUT": str(path), "COMPARED": str(compared_file(path))}
        outputs |= {} if header.kind.is_check else {"PARTS": str(_parts_file(path))}
        work = AlgorithmWork(ALGORITHMS[header.kind.name], parameters | outputs)
        propose = self.proposing(path)
        self.start(title, work, lambda _: self._open_result(path, header, subject, area, propose, preface))

    def proposing(self, path: Path) -> Work:
        """The work that gives the modified footprints their outlines."""
        if self.workspace.register is None:
            return lambda _: None
        unit_m = self.workspace.unit_m()
        return scene_work(
            review_parameters(self.workspace),
            lambda scene, monitor: add_proposals(path, scene, Model().weights, unit_m, monitor),
        )

    def _open_result(
        self, path: Path, header: Header, subject: str, area: Layer | None, propose: Work, preface: str
    ) -> None:
        """Only now are the verdicts read, so that the analyst can go on reviewing during a run."""
        earlier = self.review.path if self.workspace.is_reviewing(subject) else None
        self.review.save_layer_edits(ask=False)
        self.review.lock()

        def carry_over(feedback: Feedback) -> Outcome:
            parts = read_layer(_parts_file(path)).rows if _parts_file(path).is_file() else []
            with (
                reading(earlier, lambda old: replace(old, unit_m=header.unit_m)) if earlier else nullcontext() as former
            ):
                stated = replace(header, lineage=former.header.lineage, known=former.header.known) if former else header
                rows, last = (former.layer, former.last_id) if former else (None, 0)
                outcome = open_for_review(path, stated, rows, feedback.monitor(), area, last, parts)
                # After a run on part of the area, the review also covers what the earlier runs compared.
                store_compared(path, [read_compared(path), *([former.compared] if former and area else [])])
                store_sweep(path, former.sweep if former else None)
            for file in (_parts_file(path), compared_file(path)):
                file.unlink(missing_ok=True)
            propose(feedback)
            return outcome

        def show(outcome: Outcome) -> None:
            self.review.show(path, subject, replacing=earlier is not None)
            self.result_arrived.emit()
            if earlier:
                self.workspace.tell(f"{preface} {_outcome_message(outcome)}".strip())

        self.start(tr("Opening the result"), carry_over, show)

    def learn_from_review(self) -> None:
        path = self.review.file(of_chosen_layers=True)
        if not self.review.save_layer_edits():
            return
        reviewed = read_review(path, f"{VERDICT} <> ''")
        reviewed_examples = examples_from(reviewed.rows, self.review.kind.is_check)
        if not reviewed_examples:
            raise InputError(
                tr('There is nothing to learn from yet. Accept some changes, or mark mistakes as "No building".')
            )
        self.examples.take_reviewed(replace(reviewed, rows=reviewed_examples))
        if self.workspace.state.calibrated_on == FROM_FILE:
            self.workspace.update(calibrated_on="")
        preface = trn("It learned from {count} verdict.", "It learned from {count} verdicts.", len(reviewed_examples))
        self.detect(preface.format(count=len(reviewed_examples)))

    def command(self) -> str:
        """The `qgis_process` command that does what the run button would."""
        workspace = self.workspace
        has_examples = self.examples.usable() is not None
        output = {"OUTPUT": "changes.gpkg"}
        state = workspace.state
        if workspace.kind.is_check:
            training = {"TRAINING": f"{state.examples_file}|subset={NOT_BEFORE}"} if has_examples else {}
            return shell_command("verifydatabase", database_parameters(workspace) | training | output)
        algorithm = ALGORITHMS[workspace.kind.name]
        if self.is_calibrated():
            return shell_command(algorithm, detection_parameters(workspace) | output)
        settings = {
            "TRAINING": state.examples_file if has_examples else None,
            "SENSITIVITY": state.sensitivity,
            "MIN_AREA": state.min_area,
        }
        if workspace.kind.is_history:
            inputs = scene_parameters(workspace, whole_series=True) | footprint_parameters(workspace)
        else:
            inputs = calibration_parameters(workspace) | {
                "MIN_SIDE": state.shortest_side_m,
                "MAX_SIDE": state.longest_side_m,
            }
        return shell_command(algorithm, inputs | given(settings) | output)
