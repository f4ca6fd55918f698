"""A review's ways in and out: a result from elsewhere, the accepted changes, and the report."""

from __future__ import annotations

from qgis.core import QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt.QtWidgets import QWidget

from ...engine.buildings import STATUSES
from ...engine.errors import InputError
from ...geodata.staging import cannot_write, write_text
from ...geodata.vectors import read_layer
from ...i18n import tr
from ...jobs.calibrate import date_label
from ...jobs.monitor import Monitor
from ...jobs.scene import Scene
from ...jobs.verdicts import REVIEW_FIELDS
from ...processing_provider.compat import AREAS
from ...processing_provider.styles import status_label
from ..algorithms import private_copy, scene_work
from ..files.carry_over import open_for_review
from ..files.export import export_accepted
from ..files.report import review_report
from ..files.stamps import REVIEW, first_layer, stamp
from ..page import Shared
from ..parameters import image_parameters, scene_parameters
from ..tasks import Feedback
from ..widgets import file_to_save


def export_changes(shared: Shared, parent: QWidget) -> None:
    review, kinds = (
        shared.review.file(),
        "GeoPackage (*.gpkg);;GeoJSON (*.geojson);;Shapefile (*.shp);;FlatGeobuf (*.fgb)",
    )
    if target := file_to_save(parent, tr("Export the accepted changes"), "accepted_changes.gpkg", kinds):
        shared.workspace.refuse_if_in_use(target)
        done = tr("Changes exported to {path}: {count}.")
        shared.runs.start(
            tr("Exporting"),
            lambda _: export_accepted(review, target),
            lambda count: shared.workspace.tell(done.format(path=target, count=count)),
        )


def write_report(shared: Shared, parent: QWidget) -> None:
    workspace, review, parameters = (
        shared.workspace,
        shared.review.file(of_chosen_layers=True),
        scene_parameters(shared.workspace),
    )
    roles = (tr("Database"), tr("Image")) if workspace.checks_database else map(date_label, workspace.inputs)
    sources = [
        (role, layer.name()) for role, layer in zip(roles, map(workspace.layer, workspace.inputs)) if layer is not None
    ]
    labels = {status: status_label(status) for status in STATUSES}

    def write(scene: Scene, monitor: Monitor) -> None:
        write_text(target, review_report(read_layer(review), scene, sources, labels, monitor))

    if target := file_to_save(parent, tr("Write a report"), "building_changes.html", tr("HTML files (*.html)")):
        shared.workspace.refuse_if_in_use(target)
        done = tr("The report is saved as {path}.").format(path=target)
        shared.runs.start(tr("Writing the report"), scene_work(parameters, write), lambda _: workspace.tell(done))


def review_active_layer(shared: Shared) -> None:
    """For a result of the Toolbox or of qgis_process, or an earlier review. The verdicts go into a copy of it."""
    workspace, layer = shared.workspace, shared.iface.activeLayer()
    image_parameters(workspace)  # the pictures need the images, and the verdicts are filed under them
    names = (
        set(layer.fields().names()) if isinstance(layer, QgsVectorLayer) and layer.geometryType() == AREAS else set()
    )
    if not names >= {"status", "confidence"}:
        raise InputError(tr("The active layer is no result of Building Change. Click one in the Layers panel first."))
    copy, path, subject = private_copy(layer), workspace.new_file("changes.gpkg"), workspace.subject()
    options, transforms = QgsVectorFileWriter.SaveVectorOptions(), workspace.project.transformContext()
    options.driverName = "GPKG"

    def work(feedback: Feedback) -> None:
        error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(copy, str(path), transforms, options)
        if error != QgsVectorFileWriter.WriterError.NoError:
            raise InputError(f"{cannot_write(path)} ({reason})")
        if names >= set(REVIEW_FIELDS):
            with first_layer(path, update=True) as written:
                stamp(written, REVIEW)
        else:
            open_for_review(path, None, feedback.monitor())

    def show(_: None) -> None:
        workspace.show_layer(workspace.project.mapLayer(original), False)
        shared.review.show(path, subject, replacing=False)

    original = layer.id()
    shared.runs.start(tr("Opening the result"), work, show)
