from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...i18n import tr
from ...jobs.elevation.stereo import StereoOptions, write_disparity
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, advanced, integer, number, raster, raster_output


class StereoDisparity(Algorithm):
    def name(self) -> str:
        return "stereodisparity"

    def displayName(self) -> str:
        return tr("Disparity and relief from a stereo pair")

    def shortHelpString(self) -> str:
        return tr(
            "Matches a rectified stereo pair, in which a point lies in the same row of both images. Disparity is the "
            "point's column in the left image minus its column in the right image. Relief is disparity above the "
            "local ground, so buildings and trees stand out. Both use the pixel grid of the left image. It needs "
            "OpenCV."
        )

    def declare(self) -> Iterator[Parameter]:
        usual = StereoOptions()
        yield raster("LEFT", tr("Left image"))
        yield raster("RIGHT", tr("Right image"))
        yield integer("MIN_DISPARITY", tr("Lowest disparity in pixels"), usual.lowest, -2000, 2000)
        yield integer("MAX_DISPARITY", tr("Highest disparity in pixels"), usual.highest, -2000, 2000)
        yield from advanced(
            integer("WINDOW", tr("Window for the ground, in pixels"), usual.terrain_window, 10, 1000),
            number(
                "SCALE", tr("Metres of height for one pixel of disparity"), usual.metres_per_disparity, 0.0001, 1000
            ),
        )
        yield raster_output("OUTPUT", tr("Disparity"))
        yield raster_output("RELIEF", tr("Local relief"), optional=True)

    def execute(self, call: Call) -> dict[str, Any]:
        options = StereoOptions(
            call.integer("MIN_DISPARITY"), call.integer("MAX_DISPARITY"), call.integer("WINDOW"), call.number("SCALE")
        )
        paths = {name: call.output_path(name) for name in ("OUTPUT", "RELIEF")}
        write_disparity(
            call.raster("LEFT"), call.raster("RIGHT"), options, paths["OUTPUT"], paths["RELIEF"], call.monitor
        )
        return {name: path for name, path in paths.items() if path}
