"""Asks where a review's files go, and writes them in the background."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from qgis.PyQt.QtWidgets import QWidget

from ...engine.errors import InputError
from ...geodata.staging import write_text
from ...geodata.vectors import Layer, Row, valid_area
from ...i18n import tr, trn
from ...jobs.html import MARK
from ...jobs.monitor import Monitor
from ...jobs.review.measures import measures
from ...jobs.scene import Scene
from ...processing_provider.styles import STATUS_COLOURS
from ..background.algorithms import scene_work
from ..background.parameters import review_parameters
from ..dock.page import Shared
from ..dock.widgets import file_to_save
from ..files.export import export_accepted
from ..files.hand_over import Fact, is_hand_over, write_hand_over
from ..files.report import review_report
from ..files.review_file import read_compared, read_review
from ..project.workspace import INFO, WARNING, unused
from ..review.style import status_labels
from .database import ADDED, REDRAWN, REMOVED, WITHOUT_OUTLINE, updating
from .facts import all_facts, left_out
from .styles import presentation

PACKAGE = "GeoPackage (*.gpkg)"
KINDS_WITH_ANY_CRS = f"{PACKAGE};;Shapefile (*.shp);;FlatGeobuf (*.fgb)"
VECTOR_KINDS = f"{KINDS_WITH_ANY_CRS};;GeoJSON (*.geojson)"


def _report_beside(package: Path) -> Path:
    """The user was not asked about replacing it, so only an earlier report is."""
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
        self.shared, self.workspace, self.parent, self.on_written = shared, shared.workspace, parent, on_written

    def _target(self, title: str, name: str, kinds: str, is_layer: bool = True) -> str:
        """Offers a free name beside the project. It is "" if the user cancels."""
        project, review = self.workspace.project, self.shared.review
        review.edits()  # what is said of the review must be what is in its file
        if not review.save_layer_edits():
            return ""
        if review.present_layer().subsetString():
            raise InputError(tr("The result's layer has a filter, which would falsify the counts. Clear it first."))
        folder = Path(project.absolutePath() or Path.home())
        offered = unused(folder / "_".join(filter(None, (project.baseName(), name))))
        if target := file_to_save(self.parent, title, str(offered), kinds):
            self.workspace.refuse_if_in_use(target, is_layer or is_hand_over(target))
        return target

    def _finish(self, files: list[Path], news: str) -> None:
        lacking = left_out(list(self.shared.review.entries.values()))
        self.workspace.tell(f"{news} {lacking}".strip(), WARNING if lacking else INFO)
        self.on_written(files)

    def _write_documents(self, package: Path | None, report: Path, news: str) -> None:
        review, unit_m = self.shared.review.file(), self.workspace.unit_m()
        known, styling = all_facts(self.shared), presentation(self.shared.review.has_known_footprints)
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

        work, files = scene_work(review_parameters(self.workspace), write), [package, report] if package else [report]
        self.shared.runs.start(tr("Writing"), work, lambda _: self._finish(files, news))
        self.shared.review.lock()

    def hand_over(self) -> None:
        self.shared.review.file(of_chosen_layers=True)
        if target := self._target(tr("Write the hand-over"), "changes.gpkg", PACKAGE, is_layer=False):
            if Path(target).suffix.lower() != ".gpkg":
                raise InputError(tr("The hand-over is a GeoPackage. Give it a name that ends in .gpkg."))
            self._write_documents(Path(target), _report_beside(Path(target)), tr("The hand-over is written."))

    def report(self) -> None:
        self.shared.review.file(of_chosen_layers=True)
        if target := self._target(tr("Write a report"), "changes.html", tr("HTML files (*.html)"), is_layer=False):
            self._write_documents(None, Path(target), tr("The report is written."))

    def export(self) -> None:
        review, unit_m = self.shared.review.file(), self.workspace.unit_m()

        def finish(count: int) -> None:
            news = trn("{count} change was exported.", "{count} changes were exported.", count)
            self._finish([Path(target)], news.format(count=count))

        if target := self._target(tr("Export the accepted changes"), "accepted_changes.gpkg", VECTOR_KINDS):
            self.shared.runs.start(tr("Exporting"), lambda _: export_accepted(review, target, unit_m), finish)

    def updated_database(self) -> None:
        review, original = self.shared.review.file(of_chosen_layers=True), self.workspace.register
        target = self._target(tr("Write an updated database"), "updated_database.gpkg", KINDS_WITH_ANY_CRS)
        if not target or original is None:
            return
        write = updating(original, review, target)

        def finish(counts: Counter[str]) -> None:
            news = tr("Footprints added: {added}, removed: {removed}, redrawn: {redrawn}.")
            news = news.format(added=counts[ADDED], removed=counts[REMOVED], redrawn=counts[REDRAWN])
            if count := counts[WITHOUT_OUTLINE]:
                news += " " + trn(
                    "{count} modified footprint has no new outline, and is as it was.",
                    "{count} modified footprints have no new outline, and are as they were.",
                    count,
                ).format(count=count)
            self._finish([Path(target)], news)

        self.shared.runs.start(tr("Writing"), lambda _: write(), finish)
