from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...engine.database.histogram import RULES
from ...engine.errors import InputError
from ...i18n import tr
from ...jobs.database.verify import Options, checked
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import min_area_parameter, request_of, resolution_parameter
from ..parameters import (
    Parameter,
    advanced,
    choice,
    compared_output,
    number,
    polygon_output,
    polygons,
    raster,
    raster_output,
)
from ..scene_parameters import (
    SINGLE,
    area_parameters,
    dates_of,
    elevation,
    evidence_parameters,
    execution_parameters,
    image_parameters,
    reading_parameters,
    terrain_parameter,
    write_compared,
)


class VerifyDatabase(Algorithm):
    repeated_table = "DATABASE"

    def name(self) -> str:
        return "verifydatabase"

    def displayName(self) -> str:
        return tr("Check a register against an image")

    def shortHelpString(self) -> str:
        return tr(
            "Checks a register against a new image, and against heights if you have them. It learns what "
            "buildings look like from the register itself, which may lie a few metres off the image and is never "
            "written to.\n"
            "Every footprint is returned with its attributes, a score and a status: unchanged, modified or "
            "demolished (a phantom: the image shows no building there). One that is too small or outside the imagery "
            "has no status. Buildings that the register lacks are added as new.\n"
            "In the discrepancy map, green is a building in both, red only in the image, and blue only in the "
            "register."
        )

    def declare(self) -> Iterator[Parameter]:
        rules = [tr("One histogram"), tr("Product"), tr("Sum"), tr("Minimum"), tr("Maximum")]
        yield from image_parameters(SINGLE)
        yield polygons("DATABASE", tr("Register"))
        yield raster("DSM", tr("Surface model"), optional=True)
        yield terrain_parameter()
        yield polygons("TRAINING", tr("Extra examples"), optional=True)
        yield choice(
            "METHOD", tr("Method"), [tr("Roof network and histogram"), tr("Histogram alone (best with heights)")]
        )
        yield from area_parameters()
        yield from advanced(
            number("THRESHOLD", tr("Score below which a polygon is a phantom"), Options.threshold, 0, 1),
            min_area_parameter(),
            resolution_parameter(),
            number("SENSITIVITY", tr("Sensitivity to new buildings, from 0 to 1"), 0.5, 0, 1),
            choice("RULE", tr("How the histograms of height, colour and NDVI are joined"), rules),
        )
        yield from reading_parameters(SINGLE) + evidence_parameters(SINGLE) + execution_parameters()
        yield polygon_output("OUTPUT", tr("Buildings"))
        yield raster_output("CONFIDENCE", tr("Confidence map"), optional=True, by_default=False)
        yield raster_output("DISCREPANCY", tr("Discrepancy map"), optional=True, by_default=False)
        yield compared_output()

    def execute(self, call: Call) -> dict[str, Any]:
        if call.has("DTM") and not call.has("DSM"):
            raise InputError(tr("A terrain model is of use only with a surface model. Give both, or neither."))
        request = request_of(call, dates_of(call, SINGLE, elevation(call) if call.has("DSM") else None))
        options = Options(call.choice("METHOD") == 0, list(RULES)[call.choice("RULE")], call.number("THRESHOLD"))
        maps = call.output_path("CONFIDENCE"), call.output_path("DISCREPANCY")
        with checked(request, call.layer("DATABASE"), options, maps, call.monitor) as tables:
            results = call.write("OUTPUT", tables.crs, tables.fields, tables.buildings, multipart=True)
            results |= write_compared(call, tables.crs, tables.compared)
        return results | {name: path for name, path in zip(("CONFIDENCE", "DISCREPANCY"), maps) if path}
