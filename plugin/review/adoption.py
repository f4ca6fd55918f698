"""Opens for review a result that was made outside the dock."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsVectorFileWriter, QgsVectorLayer

from ...engine.errors import InputError
from ...geodata.staging import cannot_write
from ...geodata.tables import layer_options
from ...i18n import tr
from ...jobs.review.verdicts import FIRST_REVIEW_FIELDS, has_known_footprints
from ...office.review.carry_over import open_for_review
from ...office.review.file import compared_file, last_id, upgrade
from ...office.stamps import REVIEW, stamped_version
from ...processing_provider.compat import AREAS
from ..background.algorithms import private_copy
from ..background.parameters import image_parameters
from ..background.tasks import Feedback
from ..canvas.coordinates import overlap
from ..dock.page import Shared
from ..project.state import DATES


def review_active_layer(shared: Shared) -> None:
    """For a result of the Toolbox or of qgis_process, or an earlier review. The verdicts go into a copy of it."""
    workspace = shared.workspace
    layer = shared.iface.activeLayer()
    image_parameters(workspace)  # the pictures need the images, and the verdicts are tied to them
    names = (
        set(layer.fields().names()) if isinstance(layer, QgsVectorLayer) and layer.geometryType() == AREAS else set()
    )
    if not names >= {"status", "confidence"}:
        raise InputError(
            tr("The active layer is not a result of Building Change. Click one in the Layers panel first.")
        )
    if has_known_footprints(layer.fields().names()) and workspace.footprints is None:
        raise InputError(tr("That result was made with known footprints. Choose them on the Images tab first."))
    images = (workspace.layer(role) for role in workspace.inputs if role in DATES)
    if layer.featureCount() and not all(overlap(layer, image) for image in images):
        raise InputError(tr("That result lies outside the chosen images. Choose its own on the Images tab first."))
    source = Path(layer.source().partition("|")[0])
    unit_m = workspace.unit_m()
    version = stamped_version(source, REVIEW) if source.suffix == ".gpkg" and source.is_file() else 0
    copy = private_copy(layer)
    path = workspace.new_file("changes.gpkg")
    subject = workspace.subject()
    options = QgsVectorFileWriter.SaveVectorOptions()
    transforms = workspace.project.transformContext()
    options.driverName = "GPKG"
    propose = shared.runs.proposing(path)

    # The result's own key stays the key, since a database's "fid" beside it is empty on new rows.
    keys = [layer.fields().at(index).name() for index in layer.primaryKeyAttributes()]
    key = keys[0] if keys in (["fid"], ["row_id"]) else layer_options("GPKG", names)["FID"]
    options.layerOptions = [f"FID={key}"]

    def work(feedback: Feedback) -> None:
        error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(copy, str(path), transforms, options)
        if error != QgsVectorFileWriter.WriterError.NoError:
            raise InputError(cannot_write(path, reason))
        if version and compared_file(source).is_file():
            shutil.copyfile(compared_file(source), compared_file(path))
        if names >= set(FIRST_REVIEW_FIELDS):
            upgrade(path, unit_m, last_id(source) if version else 0)
        else:
            open_for_review(path, None, feedback.monitor())
            propose(feedback)

    def show(_: None) -> None:
        workspace.show_layer(workspace.project.mapLayer(original), False)
        shared.review.show(path, subject, replacing=False)

    original = layer.id()
    shared.runs.start(tr("Opening the result"), work, show)
