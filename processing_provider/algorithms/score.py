from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...i18n import tr
from ...jobs.score import score_layers
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, number, polygons


def _figures() -> dict[str, str]:
    return {
        "missed_objects": tr("Missed objects"),
        "false_objects": tr("False objects"),
        "missed_changes": tr("Missed changes"),
        "false_changes": tr("False changes"),
        "object_f1": tr("Object F-score"),
        "pixel_precision": tr("Pixel precision (correctness)"),
        "pixel_recall": tr("Pixel recall (completeness)"),
        "pixel_f1": tr("Pixel F-score"),
        "detection_percentage": tr("Detection percentage"),
        "branch_factor": tr("Branch factor"),
        "correct_edge_percentage": tr("Correct-edge percentage"),
    }


class Score(Algorithm):
    def name(self) -> str:
        return "score"

    def displayName(self) -> str:
        return tr("Score against a reference")

    def shortHelpString(self) -> str:
        return tr(
            "Compares a result with reference polygons, matched one to one. A change counts as detected if the "
            'statuses agree. The reference\'s "status" field may also say "changed", which agrees with any change, or '
            '"ignore", which leaves a place out.'
        )

    def declare(self) -> Iterator[Parameter]:
        yield polygons("INPUT", tr("Buildings"))
        yield polygons("REFERENCE", tr("Reference buildings"))
        yield number("MIN_IOU", tr("Intersection over union that makes a match"), 0.5, 0.01, 1)
        yield number("EDGE_TOLERANCE", tr("Distance in metres within which an edge is correct"), 1.5, 0.01, 100)
        for name, label in _figures().items():
            self.addOutput(QgsProcessingOutputNumber(name.upper(), label))

    def execute(self, call: Call) -> dict[str, Any]:
        layers = call.layer("INPUT"), call.layer("REFERENCE")
        scores = score_layers(*layers, call.number("MIN_IOU"), call.number("EDGE_TOLERANCE"), call.monitor)
        for name, label in _figures().items():
            call.monitor.info(f"{label}: {round(scores[name], 3)}")
        return {name.upper(): value for name, value in scores.items()}
