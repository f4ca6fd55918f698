"""Opens for review a file or a layer that was made outside this dock: a result, an earlier review, or a package."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import QgsVectorFileWriter, QgsVectorLayer

from ...engine.errors import InputError
from ...geodata.staging import cannot_write
from ...geodata.tables import layer_options
from ...i18n import tr
from ...jobs.review.kind import unstated_kind
from ...jobs.review.verdicts import VERDICT
from ...office.review.copies import copy_review, make_review
from ...office.review.header import Header, read_header
from ...office.sharing.lock import holder_of
from ...office.stamps import REVIEW, stamped_version
from ...processing_provider.compat import AREAS
from ..background.algorithms import private_copy
from ..background.parameters import check_chosen
from ..background.tasks import Feedback, Work
from ..canvas.coordinates import overlap
from ..dock.page import Shared
from ..dock.widgets import confirm
from ..project.state import DATABASE, IMAGES
from .sharing import merge_in


def _check_images(shared: Shared, layer: QgsVectorLayer, header: Header) -> None:
    """The pictures need the images, and the verdicts are tied to them."""
    workspace = shared.workspace
    workspace.update(mode=DATABASE if header.kind.is_check else IMAGES)
    check_chosen(workspace, workspace.has_images)
    if header.kind.finds_register_errors and workspace.register is None and not header.package:
        raise InputError(tr("That result was made with a register. Choose it on the Images tab first."))
    wanted = len(header.dates) or min(len(workspace.dates), 2)
    if header.kind.is_history and not header.dates:
        numbers = (layer.maximumValue(layer.fields().lookupField(name)) for name in ("last_image", "next_image"))
        wanted = max(len(workspace.dates), *(number or 0 for number in numbers))
    if wanted != len(workspace.dates):
        raise InputError(
            tr("That result was made from {count} images. Choose those on the Images tab first.").format(count=wanted)
        )
    reached = [overlap(layer, workspace.layer(role)) for role in workspace.dates]
    if layer.featureCount() and sum(reached) < min(len(reached), 2):
        raise InputError(tr("That result lies outside the chosen images. Choose its own on the Images tab first."))


def _copying(shared: Shared, layer: QgsVectorLayer, path: Path, header: Header) -> Work:
    """For a layer of any provider, with its unsaved edits."""
    copy = private_copy(layer)
    transforms = shared.workspace.project.transformContext()
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    # The result's own key stays the key, since a register's "fid" beside it is empty on new rows.
    keys = [layer.fields().at(index).name() for index in layer.primaryKeyAttributes()]
    key = keys[0] if keys in (["fid"], ["row_id"]) else layer_options("GPKG", layer.fields().names())["FID"]
    options.layerOptions = [f"FID={key}"]
    propose = None if VERDICT in layer.fields().names() else shared.runs.proposing(path)

    def work(feedback: Feedback) -> None:
        error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(copy, str(path), transforms, options)
        if error != QgsVectorFileWriter.WriterError.NoError:
            raise InputError(cannot_write(path, reason))
        make_review(path, header)
        if propose:
            propose(feedback)

    return work


def _is_merged_instead(shared: Shared, source: Path, header: Header) -> bool:
    review = shared.review
    is_related = review.layer is not None and (header.lineage, header.kind) == (review.header.lineage, review.kind)
    question = tr(
        "{name} belongs to the review that is open. Merge it into that? If not, it opens in its place, and the "
        "present one stays in its file."
    )
    is_merged = (
        is_related
        and source != review.path
        and not review.header.package
        and confirm(question.format(name=source.name))
    )
    if is_merged:
        merge_in(shared, [source])
    return is_merged


def review_layer(shared: Shared, layer: object) -> None:
    """A package is opened itself, so that it can be sent back. So is a review that someone has open, read-only.

    Of anything else, the verdicts go into a copy.
    """
    workspace = shared.workspace
    if not (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == AREAS
        and {"status", "confidence"} <= set(layer.fields().names())
    ):
        raise InputError(
            tr("That is not a result of Building Change. Choose one, or click one in the Layers panel first.")
        )
    source = Path(layer.source().partition("|")[0])
    is_review = source.suffix == ".gpkg" and source.is_file() and stamped_version(source, REVIEW)
    header = read_header(source) if is_review else Header(unstated_kind(layer.fields().names()))
    if is_review and _is_merged_instead(shared, source, header):
        return
    _check_images(shared, layer, header)
    subject, original = workspace.subject(), layer.id()
    is_in_place = header.package or (header.run and source != shared.review.path and holder_of(source))
    path = source if is_in_place else workspace.new_file("changes.gpkg")
    stated = workspace.described(header)

    def show(_: object = None) -> None:
        workspace.show_layer(workspace.project.mapLayer(original), False)
        shared.review.show(path, subject, replacing=False)

    def copy_file(_: Feedback) -> None:
        copy_review(source, path, lambda found: replace(stated, run=found.run))

    if is_in_place:
        show()
    else:
        is_stored = is_review and not layer.isModified()
        shared.runs.start(
            tr("Opening the result"), copy_file if is_stored else _copying(shared, layer, path, stated), show
        )
