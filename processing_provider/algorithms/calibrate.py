from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ...geodata.staging import write_text
from ...i18n import tr
from ...jobs.calibration.report import calibration_report
from ...jobs.model_file import save_model
from ...jobs.request import calibrated
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import (
    footprints_parameter,
    prior_parameters,
    request_of,
    training_parameter,
    tuning_parameters,
)
from ..parameters import Parameter
from ..scene_parameters import (
    PAIR,
    area_parameters,
    dates_of,
    evidence_parameters,
    execution_parameters,
    image_parameters,
    reading_parameters,
)


class Calibrate(Algorithm):
    def name(self) -> str:
        return "calibrate"

    def displayName(self) -> str:
        return tr("Calibrate on example roofs")

    def shortHelpString(self) -> str:
        return tr(
            "Learns what buildings look like in one image or two, and saves that as a model file for the detection "
            "algorithms. About eight examples of different kinds of roof are enough.\n"
            'The examples may have a field "image" (before, after or both) and a field "kind" (building or '
            "background). An example says that a building stands there in that image, and nothing about change. The "
            "report shows how well each feature separates the examples from the background."
        )

    def declare(self) -> Iterator[Parameter]:
        yield from image_parameters(PAIR, optional=["AFTER"])
        yield training_parameter()
        yield footprints_parameter()
        yield from area_parameters() + tuning_parameters(PAIR) + reading_parameters(PAIR) + evidence_parameters(PAIR)
        yield from prior_parameters() + execution_parameters(cluster=False)
        yield QgsProcessingParameterFileDestination("OUTPUT", tr("Model"), tr("Model files (*.json)"))
        yield QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True)

    def execute(self, call: Call) -> dict[str, Any]:
        model = calibrated(request_of(call, dates_of(call, PAIR), PAIR), call.monitor)
        results = {"OUTPUT": call.output_path("OUTPUT")}
        save_model(model, results["OUTPUT"])
        if report := call.output_path("REPORT"):
            write_text(report, calibration_report(model))
            results["REPORT"] = report
        return results
