from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...i18n import tr
from ...jobs.detect import detect
from ...jobs.findings import BUILDING_FIELDS, SEGMENT_FIELDS, building_rows, segment_rows
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import model_file_parameter, model_of, prior_parameters, training_parameter, tuning_parameters
from ..parameters import Parameter, compared_output, polygon_output
from ..scene_parameters import (
    PAIR,
    SINGLE,
    area_parameters,
    evidence_parameters,
    execution,
    execution_parameters,
    image_parameters,
    open_scene,
    reading_parameters,
    write_compared,
)


class _Detect(Algorithm):
    images: tuple[str, ...]

    def declare(self) -> Iterator[Parameter]:
        yield from image_parameters(self.images)
        yield training_parameter(optional=True)
        yield model_file_parameter()
        yield from area_parameters() + tuning_parameters(self.images) + reading_parameters(self.images)
        yield from evidence_parameters(self.images) + prior_parameters() + execution_parameters()
        yield polygon_output("OUTPUT", tr("Buildings"))
        yield polygon_output("RECTANGLES", tr("Rectangles"), optional=True)
        yield compared_output()

    def execute(self, call: Call) -> dict[str, Any]:
        scene = open_scene(call, self.images)
        calibrated = 0 if call.has("MODEL") else 0.5
        model = model_of(call, scene, self.images, call.monitor.part(0, calibrated))
        with detect(scene, model, call.integer("SEED"), execution(call), call.monitor.part(calibrated, 1)) as findings:
            results = call.write("OUTPUT", scene.crs, BUILDING_FIELDS, building_rows(findings, scene))
            results |= write_compared(call, scene, findings.compared())
            return results | call.write("RECTANGLES", scene.crs, SEGMENT_FIELDS, segment_rows(findings, scene))


class DetectChanges(_Detect):
    images = PAIR

    def name(self) -> str:
        return "detectchanges"

    def displayName(self) -> str:
        return tr("Detect building changes")

    def shortHelpString(self) -> str:
        return tr(
            "Finds every building in two images of one place, and marks it new, demolished, modified or unchanged, "
            "with a confidence from 0 to 1. The images may differ in CRS, extent, pixel size and bands, and may lie "
            "up to 10 m apart.\n"
            "It works without examples, and better with about eight, or with a model from Calibrate. "
            "A run that is cancelled resumes from its finished tiles when it is started again."
        )


class DetectBuildings(_Detect):
    images = SINGLE

    def name(self) -> str:
        return "detectbuildings"

    def displayName(self) -> str:
        return tr("Detect buildings in one image")

    def shortHelpString(self) -> str:
        return tr(
            "Outlines every building in one image, with a confidence from 0 to 1. "
            "It works without examples, and better with about eight, or with a model from Calibrate."
        )
