from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterFileDestination, QgsProcessingParameterMultipleLayers

from ...geodata.imagery import DateInput
from ...geodata.staging import write_text
from ...i18n import tr
from ...jobs.choose_model import Adjustments
from ...jobs.history.archive import Archive, bands_of_each, check_count
from ...jobs.history.model import history_model
from ...jobs.history.report import history_report
from ...jobs.history.tables import history_tables
from ...jobs.history.timeline import timeline_of
from ...jobs.model_file import load_model
from ..algorithm import Algorithm
from ..call import Call
from ..compat import RASTER_SOURCE
from ..history_style import style_by_period
from ..model_parameters import min_area_parameter, model_file_parameter, sensitivity_parameter, training_parameter
from ..parameters import Parameter, advanced, compared_output, polygon_output, polygons, text
from ..scene_parameters import (
    SINGLE,
    area_parameters,
    execution,
    execution_parameters,
    reading_parameters,
    shift_parameter,
    write_compared,
)


def _open_archive(call: Call) -> Archive:
    keys = call.series("IMAGES")
    images = map(call.raster, keys, bands_of_each(call.text("BANDS"), len(keys)))
    dates = [DateInput(image) for image in images]
    size = call.optional_number("PIXEL_SIZE")
    return Archive.open(dates, call.areas(), size, call.number("LARGEST_SHIFT"), call.monitor)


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
        yield polygons("FOOTPRINTS", tr("Known footprints, of any date"), optional=True)
        yield from (training_parameter(optional=True), model_file_parameter(), *area_parameters())
        yield sensitivity_parameter()
        yield from advanced(min_area_parameter(), *reading_parameters(SINGLE), shift_parameter())
        yield from execution_parameters()
        yield polygon_output("OUTPUT", tr("Building history"))
        yield QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True)
        yield compared_output()

    def execute(self, call: Call) -> dict[str, Any]:
        names = call.layer_names("IMAGES")
        check_count(len(names))
        timeline = timeline_of(names, call.text("DATES"), call.monitor)
        archive = _open_archive(call)
        seed = call.integer("SEED")
        layer = call.optional_layer("FOOTPRINTS")
        footprints = None if layer is None else archive.placed(layer, call.monitor)
        calibrated = 0 if call.has("MODEL") else 0.4
        model = history_model(
            archive,
            load_model(call.input_file("MODEL")) if call.has("MODEL") else None,
            call.optional_layer("TRAINING"),
            Adjustments(
                sensitivity=call.optional_number("SENSITIVITY"), least_area_m2=call.optional_number("MIN_AREA")
            ),
            seed,
            call.integer("WORKERS"),
            call.monitor.part(0, calibrated),
            footprints,
        )
        run = seed, execution(call), call.monitor.part(calibrated, 1)
        with history_tables(archive, model, timeline, layer, footprints, *run) as tables:
            style = partial(style_by_period, timeline=timeline)
            results = call.write("OUTPUT", archive.crs, tables.fields, tables.buildings, layer is not None, style)
            if report := call.output_path("REPORT"):
                write_text(report, history_report(tables.tally, timeline, names))
                results["REPORT"] = report
            return results | write_compared(call, archive, tables.compared)
