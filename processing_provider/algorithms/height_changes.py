from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...geodata.imagery import DateInput
from ...i18n import tr
from ...jobs.request import detected
from ..algorithm import Algorithm
from ..call import Call
from ..model_parameters import footprints_parameter, min_area_parameter, request_of, sensitivity_parameter
from ..parameters import Parameter, advanced, compared_output, parts_output, polygon_output, raster
from ..scene_parameters import (
    PAIR,
    area_parameters,
    execution_parameters,
    height_input,
    height_unit_parameter,
    shift_parameter,
    terrain_parameter,
    write_compared,
    write_parts,
)


class DetectHeightChanges(Algorithm):
    repeated_table = "FOOTPRINTS"

    def name(self) -> str:
        return "detectheightchanges"

    def displayName(self) -> str:
        return tr("Detect building changes from heights")

    def shortHelpString(self) -> str:
        return tr(
            "Finds every building in two surface models of one place, from lidar or image matching, and marks it new, "
            "demolished, modified or unchanged. It needs no imagery. A building that gained or lost a storey is "
            "modified, and every building gets its heights and its change in volume.\n"
            "It finds the shift and the vertical offset between the dates itself, and the log says what they were. "
            "Give a terrain model for steep land, and for halls wider than 40 m."
        )

    def declare(self) -> Iterator[Parameter]:
        yield from (raster("BEFORE", tr("Earlier surface model")), raster("AFTER", tr("Later surface model")))
        yield from (footprints_parameter(), terrain_parameter(), *area_parameters(), sensitivity_parameter())
        yield from advanced(min_area_parameter(), height_unit_parameter(), shift_parameter())
        yield from execution_parameters()
        yield from (polygon_output("OUTPUT", tr("Buildings")), compared_output(), parts_output())

    def execute(self, call: Call) -> dict[str, Any]:
        dates = [DateInput.of_surface(height_input(call, name)) for name in PAIR]
        with detected(request_of(call, dates), call.monitor) as tables:
            results = call.write("OUTPUT", tables.crs, tables.fields, tables.buildings, tables.is_multipart)
            return results | write_compared(call, tables.crs, tables.compared) | write_parts(call, tables)
