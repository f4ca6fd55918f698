from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...engine.elevation.terrain import TERRAIN_PERCENTILE
from ...geodata.heights import TERRAIN_WINDOW_M
from ...i18n import tr
from ...jobs.elevation.heights import write_heights
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, advanced, number, raster, raster_output
from ..scene_parameters import elevation, height_unit_parameter


class HeightAboveGround(Algorithm):
    def name(self) -> str:
        return "heightaboveground"

    def displayName(self) -> str:
        return tr("Height above ground")

    def shortHelpString(self) -> str:
        return tr(
            "Subtracts the terrain from a surface model. It uses the terrain model if you give one, and otherwise a "
            "low percentile of the surface over a moving window. Make the window wider than the largest building. "
            "Pixels without data remain without data."
        )

    def declare(self) -> Iterator[Parameter]:
        yield raster("DSM", tr("Surface model"))
        yield raster("DTM", tr("Terrain model (estimated if not set)"), optional=True)
        yield number("WINDOW", tr("Window in metres"), TERRAIN_WINDOW_M, 5, 500)
        yield from advanced(
            number("PERCENTILE", tr("Percentile"), TERRAIN_PERCENTILE, 0, 100),
            number("PIXEL_SIZE", tr("Pixel size in metres, for a raster without georeferencing"), None, 0.01, 100),
            height_unit_parameter(),
        )
        yield raster_output("OUTPUT", tr("Height above ground"))

    def execute(self, call: Call) -> dict[str, Any]:
        given = replace(elevation(call), window_m=call.number("WINDOW"), percentile=call.number("PERCENTILE"))
        path = call.output_path("OUTPUT")
        write_heights(given, path, call.optional_number("PIXEL_SIZE"), call.monitor)
        return {"OUTPUT": path}
