from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...i18n import tr
from ...jobs.findings import SEGMENT_FIELDS
from ...jobs.request import detected
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import (
    footprints_parameter,
    model_file_parameter,
    prior_parameters,
    request_of,
    training_parameter,
    tuning_parameters,
)
from ..parameters import Parameter, compared_output, parts_output, polygon_output
from ..scene_parameters import (
    PAIR,
    SINGLE,
    area_parameters,
    dates_of,
    evidence_parameters,
    execution_parameters,
    image_parameters,
    reading_parameters,
    write_compared,
    write_parts,
)


class _Detect(Algorithm):
    images: tuple[str, ...]

    def declare(self) -> Iterator[Parameter]:
        yield from image_parameters(self.images)
        yield training_parameter(optional=True)
        yield from [footprints_parameter()] if self.images == PAIR else []
        yield model_file_parameter()
        yield from area_parameters() + tuning_parameters(self.images) + reading_parameters(self.images)
        yield from evidence_parameters(self.images) + prior_parameters() + execution_parameters()
        yield polygon_output("OUTPUT", tr("Buildings"))
        yield polygon_output("RECTANGLES", tr("Rectangles"), optional=True)
        yield compared_output()
        yield from [parts_output()] if self.images == PAIR else []

    def execute(self, call: Call) -> dict[str, Any]:
        with detected(request_of(call, dates_of(call, self.images), self.images), call.monitor) as tables:
            results = call.write("OUTPUT", tables.crs, tables.fields, tables.buildings, tables.is_multipart)
            results |= write_compared(call, tables.crs, tables.compared) | write_parts(call, tables)
            return results | call.write("RECTANGLES", tables.crs, SEGMENT_FIELDS, tables.segments)


class DetectChanges(_Detect):
    images = PAIR
    repeated_table = "FOOTPRINTS"

    def name(self) -> str:
        return "detectchanges"

    def displayName(self) -> str:
        return tr("Detect building changes")

    def shortHelpString(self) -> str:
        general = tr(
            "Finds every building in two images of one place, and marks it new, demolished, modified or unchanged, "
            "with a confidence from 0 to 1. The images may differ in CRS, extent, pixel size and bands, and may lie "
            "up to 12 m apart by default.\n"
            "It works without examples, and better with about eight, or with a model from Calibrate. A run that is "
            "cancelled resumes from its finished tiles when it is started again."
        )
        footprints = tr(
            "A register, such as a cadastre, can take the place of examples. It may be incomplete, outdated "
            "and shifted by some metres. Each footprint is returned with its attributes and a status, which is "
            'absent if neither image shows it. The field "registered" is 0 for the buildings that it lacks.'
        )
        return f"{general}\n{footprints}"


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
