"""Asks where a review's files go, and writes them in the background."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.PyQt.QtWidgets import QWidget

from ...engine.errors import InputError
from ...geodata.staging import unused, write_text
from ...i18n import tr, trn
from ...jobs.monitor import Monitor
from ...jobs.scene import Scene
from ...office.hand_over.delivery import Order, check_name, deliver, gather
from ...office.hand_over.export import export_accepted
from ...office.hand_over.facts import left_out
from ...office.hand_over.package import is_hand_over
from ...office.hand_over.report import review_report
from ...office.parcels.places import locate_review
from ...office.register.writing import write_update
from ...office.review.copies import Reading, reading
from ...printing.atlas import print_sheets
from ...processing_provider.hand_over_style import hand_over_styles
from ...processing_provider.register_layer import RegisterLayer
from ..background.algorithms import scene_work
from ..background.parameters import review_parameters
from ..background.tasks import Feedback
from ..dock.page import Shared
from ..dock.widgets import file_to_save
from ..project.location import folder_of
from ..project.workspace import INFO, WARNING
from ..review.locating import place_reader
from ..review.signature import reviewer
from .images import image_names, taken
from .template import template_of

PACKAGE = "GeoPackage (*.gpkg)"
KINDS_WITH_ANY_CRS = f"{PACKAGE};;Shapefile (*.shp);;FlatGeobuf (*.fgb)"
VECTOR_KINDS = f"{KINDS_WITH_ANY_CRS};;GeoJSON (*.geojson)"
Written = tuple[list[Path], str, str]  # the files, a message, and what was left out


class Writing:
    def __init__(self, shared: Shared, parent: QWidget, on_written: Callable[[list[Path]], None]) -> None:
        self.shared = shared
        self.workspace = shared.workspace
        self.parent = parent
        self.on_written = on_written

    def _target(self, title: str, name: str, kinds: str, is_layer: bool = True) -> str:
        """Offers a free name beside the project. It is "" if the user cancels."""
        project = self.workspace.project
        review = self.shared.review
        if not review.save_layer_edits():
            return ""
        if review.present_layer().subsetString():
            raise InputError(tr("The result's layer has a filter, which would make the counts wrong. Clear it first."))
        folder = folder_of(project) or Path.home()
        offered = unused(folder / "_".join(filter(None, (project.baseName(), name))))
        if target := file_to_save(self.parent, title, str(offered), kinds):
            self.workspace.refuse_if_in_use(target, is_layer or is_hand_over(target))
        return target

    def _finish(self, written: Written) -> None:
        files, message, lacking = written
        self.workspace.tell(f"{message} {lacking}".strip(), WARNING if lacking else INFO)
        self.on_written(files)

    def _register(self) -> RegisterLayer | None:
        layer, review = self.workspace.register, self.shared.review
        is_wanted = layer is not None and review.kind.has_register
        return RegisterLayer(layer, self.workspace.chosen_key, review.present_layer().crs()) if is_wanted else None

    def _start_documents(self, write: Callable[[Reading, Scene, Order, Monitor], list[Path]], message: str) -> None:
        workspace, review = self.workspace, self.shared.review
        source, key, register = review.file(), review.key_field, self._register()
        places = place_reader(workspace, review.present_layer().crs())
        order = Order(
            image_names(workspace),
            list(taken(workspace).values()),
            reviewer(),
            says_destroyed=workspace.state.says_destroyed,
            styles=hand_over_styles(review.kind, review.labels),
            printer=partial(print_sheets, template_of(workspace.project)) if workspace.state.prints_sheets else None,
        )

        def work(scene: Scene, monitor: Monitor) -> Written:
            with reading(source) as once:
                whole = replace(order, places=places(monitor.warn), register=register.read() if register else None)
                return write(once.with_key(key), scene, whole, monitor), message, left_out(once.entries.values())

        self.shared.runs.start(
            tr("Writing"), scene_work(review_parameters(workspace, whole_series=True), work), self._finish
        )

    def _start_layer(self, write: Callable[[Reading], tuple[list[Path], str]]) -> None:
        source = self.shared.review.file()
        read_places = place_reader(self.workspace, self.shared.review.present_layer().crs())

        def work(feedback: Feedback) -> Written:
            with reading(source) as once:
                places = read_places(feedback.pushWarning)
                return *write(locate_review(once, places)[0] if places else once), left_out(once.entries.values())

        self.shared.runs.start(tr("Writing"), work, self._finish)

    def hand_over(self) -> None:
        def write(review: Reading, scene: Scene, order: Order, monitor: Monitor) -> list[Path]:
            return deliver(review, scene, order, Path(target), monitor)

        self.shared.review.file(of_chosen_layers=True)
        if target := self._target(tr("Write the hand-over"), "changes.gpkg", PACKAGE, is_layer=False):
            check_name(target)
            self._start_documents(write, tr("The hand-over is written."))

    def report(self) -> None:
        def write(review: Reading, scene: Scene, order: Order, monitor: Monitor) -> list[Path]:
            write_text(target, review_report(gather(review, scene, order, monitor.part(0, 0)), scene, monitor))
            return [Path(target)]

        self.shared.review.file(of_chosen_layers=True)
        if target := self._target(tr("Write a report"), "changes.html", tr("HTML files (*.html)"), is_layer=False):
            self._start_documents(write, tr("The report is written."))

    def export(self) -> None:
        def write(review: Reading) -> tuple[list[Path], str]:
            count = export_accepted(review, target)
            return [Path(target)], trn("{count} row was exported.", "{count} rows were exported.", count).format(
                count=count
            )

        if target := self._target(tr("Export the accepted changes"), "accepted_changes.gpkg", VECTOR_KINDS):
            self._start_layer(write)

    def updated_register(self) -> None:
        self.shared.review.file(of_chosen_layers=True)
        target = self._target(tr("Write an updated register"), "updated_register.gpkg", KINDS_WITH_ANY_CRS)
        if target and (register := self._register()):
            self._start_layer(lambda review: write_update(review, register.read(), Path(target)))
