from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
)

from ...geodata.overwriting import twice_refusal
from ...i18n import tr
from ...office.review.copies import reading
from ...office.sharing.merge import CONFLICT_FIELDS, merge_reviews
from ...office.sharing.packages import MAX_PACKAGES, split_review
from ..algorithm import Algorithm
from ..call import Call
from ..compat import POLYGON_SOURCE
from ..parameters import Parameter, field, file_output, integer, polygon_output, polygons, stored_layer


class SplitReview(Algorithm):
    def name(self) -> str:
        return "splitreview"

    def displayName(self) -> str:
        return tr("Split a review into packages")

    def shortHelpString(self) -> str:
        return tr(
            "Divides a review or a result among several people, by area or into equal shares of the open changes. "
            "Each package is one file, which opens in the dock on any computer that has the same images."
        )

    def declare(self) -> Iterator[Parameter]:
        yield stored_layer("INPUT", tr("Review"))
        yield integer("COUNT", tr("Equal shares"), 2, 1, MAX_PACKAGES)
        yield polygons("AREAS", tr("Or one for each polygon of"), optional=True)
        yield field("NAME_FIELD", tr("Named by"), "AREAS")
        yield QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder"))
        self.addOutput(QgsProcessingOutputMultipleLayers("PACKAGES", tr("Packages")))

    def execute(self, call: Call) -> dict[str, Any]:
        folder = call.output_path("OUTPUT")
        asked = Path(folder), call.integer("COUNT"), call.optional_layer("AREAS"), call.text("NAME_FIELD")
        with reading(call.reviews("INPUT")[0]) as review:
            return {"OUTPUT": folder, "PACKAGES": list(map(str, split_review(review, *asked, call.monitor)))}


class MergeReviews(Algorithm):
    def name(self) -> str:
        return "mergereviews"

    def displayName(self) -> str:
        return tr("Merge reviews")

    def shortHelpString(self) -> str:
        return tr(
            "Joins packages and copies of one review. Verdicts, notes, outlines and swept cells arrive with their "
            "authors. Where reviewers disagree, the building is listed as disputed, and is not handed over until "
            "someone decides in the dock. Merging the same file again changes nothing."
        )

    def declare(self) -> Iterator[Parameter]:
        yield QgsProcessingParameterMultipleLayers(
            "INPUTS", tr("The review, its packages and its copies"), POLYGON_SOURCE
        )
        yield file_output("OUTPUT", tr("Merged review"))
        yield polygon_output("CONFLICTS", tr("Disagreements"), optional=True)
        self.addOutput(QgsProcessingOutputNumber("CONFLICT_COUNT", tr("Number of disagreements")))

    def execute(self, call: Call) -> dict[str, Any]:
        target = call.output_path("OUTPUT")
        if call.output_path("CONFLICTS") and Path(call.output_path("CONFLICTS")).resolve() == Path(target).resolve():
            raise twice_refusal(target)
        merge = merge_reviews(call.reviews("INPUTS"), Path(target), call.monitor)
        conflicts = merge.conflicts
        (call.monitor.warn if conflicts.rows else call.monitor.info)(merge.in_words())
        written = call.write("CONFLICTS", conflicts.crs, CONFLICT_FIELDS, conflicts.rows, multipart=True)
        return {"OUTPUT": target, "CONFLICT_COUNT": len(conflicts.rows), **written}
