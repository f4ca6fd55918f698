"""Asks where a review's files go, and writes them in the background."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from qgis.PyQt.QtWidgets import QWidget

from ...engine.errors import InputError
from ...geodata.staging import check_writable, write_text
from ...geodata.vectors import Layer, Row, valid_area
from ...i18n import tr, trn
from ...jobs.html import MARK
from ...jobs.monitor import Monitor
from ...jobs.review.measures import measures
from ...jobs.scene import Scene
from ...office.hand_over.export import export_accepted
from ...office.hand_over.package import Fact, is_hand_over, write_hand_over
from ...office.hand_over.report import review_report
from ...office.review.file import read_compared, read_review
from ...processing_provider.styles import STATUS_COLOURS
from ..background.algorithms import scene_work
from ..background.parameters import review_parameters
from ..dock.page import Shared
from ..dock.widgets import file_to_save
from ..project.location import folder_of
from ..project.workspace import INFO, WARNING, unused
from ..review.style import status_labels
from .database import ADDED, FILLED_IN, REDRAWN, REMOVED, WITHOUT_OUTLINE, updating
from .facts import all_facts, left_out
from .styles import presentation

PACKAGE = "GeoPackage (*.gpkg)"
KINDS_WITH_ANY_CRS = f"{PACKAGE};;Shapefile (*.shp);;FlatGeobuf (*.fgb)"
VECTOR_KINDS = f"{KINDS_WITH_ANY_CRS};;GeoJSON (*.geojson)"


def _report_beside(package: Path) -> Path:
    """The user is not asked about this file, so it replaces only an earlier report."""
    report = package.with_suffix(".html")
    try:
        with report.open("rb") as file:
            return report if MARK.encode() in file.read(200) else unused(report)
    except OSError:
        return unused(report)


def _compared(review: Path, scene: Scene, unit_m: float) -> tuple[Layer, Fact]:
    known = read_compared(review)
    layer = known or Layer("", scene.crs, [Row(valid_area(scene.grid.to_map(scene.area, scene.crs)), {})])
    area = sum(measures(row.shape, layer.crs, unit_m)["area_m2"] or 0 for row in layer.rows)
    size = f"{area / 1e6:.3f} km²"
    if known is None:
        size = tr("not recorded; the images have {size} in common").format(size=size)
    return layer, Fact("compared", tr("Area compared"), size)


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
        review.edits()  # raises while the list and the file may differ
        if not review.save_layer_edits():
            return ""
        if review.present_layer().subsetString():
            raise InputError(tr("The result's layer has a filter, which would make the counts wrong. Clear it first."))
        folder = folder_of(project) or Path.home()
        offered = unused(folder / "_".join(filter(None, (project.baseName(), name))))
        if target := file_to_save(self.parent, title, str(offered), kinds):
            self.workspace.refuse_if_in_use(target, is_layer or is_hand_over(target))
        return target

    def _finish(self, files: list[Path], message: str) -> None:
        lacking = left_out(list(self.shared.review.entries.values()))
        self.workspace.tell(f"{message} {lacking}".strip(), WARNING if lacking else INFO)
        self.on_written(files)

    def _write_documents(self, package: Path | None, report: Path, message: str) -> None:
        review = self.shared.review.file()
        unit_m = self.workspace.unit_m()
        known = all_facts(self.shared)
        styling = presentation(self.shared.review.has_known_footprints)
        labels = status_labels() | {"": tr("Not checked")}
        legend = {status: (text, STATUS_COLOURS[status]) for status, text in labels.items()}
        self.workspace.refuse_if_in_use(str(report))

        def write(scene: Scene, monitor: Monitor) -> None:
            compared, area = _compared(review, scene, unit_m)
            place = next(index for index, fact in enumerate(known) if fact.key == "reviewed_by")
            facts = [*known[:place], area, *known[place:]]
            page = review_report(read_review(review), scene, compared, facts, legend, monitor)
            if package:
                write_hand_over(review, package, compared, facts, styling, unit_m)
            write_text(report, page)

        work = scene_work(review_parameters(self.workspace), write)
        files = [package, report] if package else [report]
        self.shared.runs.start(tr("Writing"), work, lambda _: self._finish(files, message))
        self.shared.review.lock()

    def hand_over(self) -> None:
        self.shared.review.file(of_chosen_layers=True)
        if target := self._target(tr("Write the hand-over"), "changes.gpkg", PACKAGE, is_layer=False):
            if Path(target).suffix.lower() != ".gpkg":
                raise InputError(tr("The hand-over is a GeoPackage. Give it a name that ends in .gpkg."))
            check_writable(target)
            self._write_documents(Path(target), _report_beside(Path(target)), tr("The hand-over is written."))

    def report(self) -> None:
        self.shared.review.file(of_chosen_layers=True)
        if target := self._target(tr("Write a report"), "changes.html", tr("HTML files (*.html)"), is_layer=False):
            self._write_documents(None, Path(target), tr("The report is written."))

    def export(self) -> None:
        review = self.shared.review.file()
        unit_m = self.workspace.unit_m()

        def finish(count: int) -> None:
            message = trn("{count} change was exported.", "{count} changes were exported.", count)
            self._finish([Path(target)], message.format(count=count))

        if target := self._target(tr("Export the accepted changes"), "accepted_changes.gpkg", VECTOR_KINDS):
            self.shared.runs.start(tr("Exporting"), lambda _: export_accepted(review, target, unit_m), finish)

    def updated_database(self) -> None:
        review = self.shared.review.file(of_chosen_layers=True)
        original = self.workspace.register
        target = self._target(tr("Write an updated database"), "updated_database.gpkg", KINDS_WITH_ANY_CRS)
        if not target or original is None:
            return
        write = updating(original, review, target)

        def finish(counts: Counter[str]) -> None:
            message = tr("Footprints added: {added}, removed: {removed}, redrawn: {redrawn}.")
            message = message.format(added=counts[ADDED], removed=counts[REMOVED], redrawn=counts[REDRAWN])
            if count := counts[WITHOUT_OUTLINE]:
                message += " " + trn(
                    "{count} modified footprint has no new outline, and keeps its old one.",
                    "{count} modified footprints have no new outline, and keep their old ones.",
                    count,
                ).format(count=count)
            if names := [key.removeprefix(FILLED_IN) for key in counts if key.startswith(FILLED_IN)]:
                text = tr("These fields must have a value, so the new rows have a placeholder to replace: {names}.")
                message += " " + text.format(names=", ".join(names))
            self._finish([Path(target)], message)

        self.shared.runs.start(tr("Writing"), lambda _: write(), finish)
