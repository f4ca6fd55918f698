from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
)

from ...engine.errors import InputError
from ...geodata.overwriting import check_outputs
from ...i18n import tr
from ...office.hand_over.delivery import Order, check_target, deliver
from ...office.hand_over.facts import dates_of_images, left_out
from ...office.register.writing import write_update
from ...office.review.copies import reading
from ...office.vocabulary import status_labels
from ...printing.atlas import TEMPLATE, print_sheets, read_template
from ..algorithm import Algorithm
from ..call import Call
from ..compat import RASTER_SOURCE, TABLE_SOURCE
from ..hand_over_style import hand_over_styles
from ..parameters import Parameter, advanced, field, file_output, polygons, stored_layer, text
from ..place_tables import places_of
from ..scene_parameters import SERIES, SINGLE, area_parameters, open_scene, reading_parameters

FILES_BESIDE = {".html": "REPORT", ".xlsx": "SPREADSHEET", ".pdf": "PDF"}


def _register_parameters(optional: bool) -> list[Parameter]:
    return [
        stored_layer("REGISTER", tr("Register"), optional),
        field("REGISTER_KEY", tr("Key of the register"), "REGISTER"),
    ]


class HandOver(Algorithm):
    def name(self) -> str:
        return "handover"

    def displayName(self) -> str:
        return tr("Write a hand-over")

    def shortHelpString(self) -> str:
        return tr(
            "Writes the accepted changes of a review as a styled GeoPackage, and beside it a report and a "
            "spreadsheet. Parcels add totals by parcel, permits show what was built without one, and the register "
            "adds a change log. It can also print a PDF with a sheet for each parcel."
        )

    def declare(self) -> Iterator[Parameter]:
        yield stored_layer("INPUT", tr("Review"))
        yield QgsProcessingParameterMultipleLayers("IMAGES", tr("Images, the earliest first"), RASTER_SOURCE)
        yield text("DATES", tr("Their dates, such as 2012, 2016-05, 2020-06-30"))
        yield polygons("PARCELS", tr("Parcels"), optional=True)
        yield field("KEY", tr("Key of the parcels"), "PARCELS")
        yield field("LABEL", tr("Label of the parcels"), "PARCELS")
        yield QgsProcessingParameterFeatureSource("PERMITS", tr("Permits"), [TABLE_SOURCE], optional=True)
        yield field("PERMIT_KEY", tr("Parcel key in the permits"), "PERMITS")
        yield from _register_parameters(optional=True)
        yield QgsProcessingParameterBoolean("DESTROYED", tr("Say “destroyed” in place of “demolished”"), False)
        yield QgsProcessingParameterBoolean("SHEETS", tr("A PDF sheet for each parcel"), False)
        yield from advanced(
            QgsProcessingParameterFile("TEMPLATE", tr("Template of the sheets"), extension="qpt", optional=True),
            text("AUTHOR", tr("Handed over by")),
            area_parameters()[1],
            *reading_parameters(SINGLE),
        )
        yield file_output("OUTPUT", tr("Hand-over"))
        for name, label in zip(FILES_BESIDE.values(), (tr("Report"), tr("Spreadsheet"), "PDF")):
            self.addOutput(QgsProcessingOutputFile(name, label))

    def execute(self, call: Call) -> dict[str, Any]:
        target, names, says_destroyed = call.output_path("OUTPUT"), call.layer_names("IMAGES"), call.flag("DESTROYED")
        check_target(target, call.sources())
        template = read_template(call.input_file("TEMPLATE") or TEMPLATE)
        parcels = call.table("PARCELS"), call.text("KEY"), call.text("LABEL")
        with reading(call.reviews("INPUT")[0]) as review:
            order = Order(
                names,
                dates_of_images(names, call.text("DATES").split(",")),
                call.text("AUTHOR"),
                places_of(*parcels, call.table("PERMITS"), call.text("PERMIT_KEY"), call.monitor.warn),
                call.register.read() if call.register else None,
                says_destroyed,
                hand_over_styles(review.header.kind, status_labels(says_destroyed)),
                partial(print_sheets, template) if call.flag("SHEETS") or call.has("TEMPLATE") else None,
            )
            files = deliver(review, open_scene(call, SERIES), order, Path(target), call.monitor)
            if lacking := left_out(review.entries.values()):
                call.monitor.warn(lacking)
        return {"OUTPUT": target} | {FILES_BESIDE[one.suffix]: str(one) for one in files if one.suffix in FILES_BESIDE}


class UpdateRegister(Algorithm):
    def name(self) -> str:
        return "updateregister"

    def displayName(self) -> str:
        return tr("Write an updated register")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a copy of the register with the accepted changes of a review applied, and beside it a log of "
            "each addition, removal, reshaping, split and merge. The register itself is never changed."
        )

    def declare(self) -> Iterator[Parameter]:
        yield stored_layer("INPUT", tr("Review"))
        yield from _register_parameters(optional=False)
        yield file_output("OUTPUT", tr("Updated register"))
        self.addOutput(QgsProcessingOutputVectorLayer("LOG", tr("Change log")))

    def execute(self, call: Call) -> dict[str, Any]:
        target = call.output_path("OUTPUT")
        check_outputs([target], call.sources())
        if call.register is None:
            raise InputError(self.invalidSourceError(call.parameters, "REGISTER"))
        with reading(call.reviews("INPUT")[0]) as review:
            (_, log), message = write_update(review, call.register.read(), Path(target))
            call.monitor.info(f"{message} {left_out(review.entries.values())}".strip())
        return {"OUTPUT": target, "LOG": str(log)}
