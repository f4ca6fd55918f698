from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...i18n import tr
from ...jobs.evidence_maps import write_evidence_maps
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import model_file_parameter, prior_parameters, request_of, training_parameter, tuning_parameters
from ..parameters import Parameter, raster_output
from ..scene_parameters import (
    PAIR,
    area_parameters,
    dates_of,
    evidence_parameters,
    execution_parameters,
    image_parameters,
    reading_parameters,
)


class EvidenceMaps(Algorithm):
    def name(self) -> str:
        return "evidencemaps"

    def displayName(self) -> str:
        return tr("Write evidence maps")

    def shortHelpString(self) -> str:
        return tr(
            "Writes what the detection sees, as rasters with named bands: the map that each feature reads, where "
            "rectangles are proposed (the birth maps), and, from two images, the evidence of change and the shift "
            "between the dates. Features that need calibrating appear only with examples or a model."
        )

    def declare(self) -> Iterator[Parameter]:
        yield from image_parameters(PAIR, optional=["AFTER"])
        yield training_parameter(optional=True)
        yield model_file_parameter()
        yield from area_parameters() + tuning_parameters(PAIR) + reading_parameters(PAIR) + evidence_parameters(PAIR)
        yield from prior_parameters() + execution_parameters()
        yield raster_output("FEATURES", tr("Feature maps"), optional=True)
        yield raster_output("BIRTHS", tr("Birth maps"), optional=True)
        yield raster_output("CHANGE", tr("Change maps"), optional=True)

    def execute(self, call: Call) -> dict[str, Any]:
        request = request_of(call, dates_of(call, PAIR), PAIR)
        scene = request.open(call.monitor)
        model = request.chosen_model(scene, monitor=call.monitor.part(0, 0.5))
        wanted = ("FEATURES", "BIRTHS", "CHANGE")[: len(scene.dates) + 1]
        results = {name: call.output_path(name) for name in wanted if call.has(name)}
        paths = {name.lower(): path for name, path in results.items()}
        write_evidence_maps(scene, model, paths, request.execution, call.monitor.part(0.5, 1))
        return results
