from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterFileDestination, QgsProcessingParameterMultipleLayers

from ...geodata.staging import write_text
from ...i18n import tr
from ...jobs.history.archive import check_count
from ...jobs.history.report import Tally, history_report
from ...jobs.history.timeline import timeline_of
from ...jobs.request import detected
from ..algorithm import Algorithm
from ..call import Call
from ..compat import RASTER_SOURCE
from ..history_style import style_by_period
from ..model_parameters import (
    min_area_parameter,
    model_file_parameter,
    request_of,
    resolution_parameter,
    sensitivity_parameter,
    training_parameter,
)
from ..parameters import Parameter, advanced, compared_output, parts_output, polygon_output, polygons, text
from ..scene_parameters import (
    SERIES,
    SINGLE,
    area_parameters,
    dates_of,
    execution_parameters,
    height_unit_parameter,
    reading_parameters,
    shift_parameter,
    terrain_parameter,
    write_compared,
    write_parts,
)


class DetectHistory(Algorithm):
    repeated_table = "FOOTPRINTS"

    def name(self) -> str:
        return "detecthistory"

    def displayName(self) -> str:
        return tr("Date buildings from a series of images")

    def shortHelpString(self) -> str:
        return tr(
            "Finds every building in two to twenty images of one place, with the first and the last image that it "
            "stands in, and the dates between which it was built or removed. All images decide together, so the "
            "others can correct a poor image. They may differ in CRS, extent, pixel size and bands.\n"
            "The layer is coloured by period of construction, with a red outline on demolished buildings, and plays "
            "in the temporal controller. A run that is cancelled resumes from its finished tiles when it is started "
            "again."
        )

    def declare(self) -> Iterator[Parameter]:
        yield QgsProcessingParameterMultipleLayers("IMAGES", tr("Images, the earliest first"), RASTER_SOURCE)
        yield text("DATES", tr("Their dates, such as 2012, 2016-05, 2020-06-30"))
        yield polygons("FOOTPRINTS", tr("Register, of any date"), optional=True)
        yield from (training_parameter(optional=True), model_file_parameter(), *area_parameters())
        yield sensitivity_parameter()
        yield from advanced(
            min_area_parameter(), resolution_parameter(), *reading_parameters(SINGLE), shift_parameter()
        )
        yield from advanced(
            QgsProcessingParameterMultipleLayers(
                "HEIGHTS", tr("Surface models, or heights above ground"), RASTER_SOURCE, optional=True
            ),
            text("HEIGHT_IMAGES", tr("The numbers of their images, such as 1, 4")),
            terrain_parameter(),
            height_unit_parameter(),
        )
        yield from execution_parameters()
        yield polygon_output("OUTPUT", tr("Building history"))
        yield QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True)
        yield compared_output()
        yield parts_output()

    def execute(self, call: Call) -> dict[str, Any]:
        names = call.layer_names("IMAGES")
        check_count(len(names))
        timeline = timeline_of(names, call.text("DATES"), call.monitor)
        dates = dates_of(call, SERIES)
        tally = Tally(len(names))
        with detected(replace(request_of(call, dates), timeline=timeline), call.monitor) as tables:
            style = partial(style_by_period, timeline=timeline)
            rows = tally.counting(tables.buildings)
            results = call.write("OUTPUT", tables.crs, tables.fields, rows, tables.is_multipart, style)
            if report := call.output_path("REPORT"):
                write_text(report, history_report(tally, timeline, names))
                results["REPORT"] = report
            return results | write_compared(call, tables.crs, tables.compared) | write_parts(call, tables)
