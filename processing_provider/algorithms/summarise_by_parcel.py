from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...i18n import tr
from ...office.parcels.places import SUMMARY_FIELDS, summarise
from ...office.parcels.shares import Parcels
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, field, polygon_output, polygons


class SummariseByParcel(Algorithm):
    repeated_table = "PARCELS"

    def name(self) -> str:
        return "summarisebyparcel"

    def displayName(self) -> str:
        return tr("Summarise changes by parcel")

    def shortHelpString(self) -> str:
        return tr(
            "Gives a row for each parcel with a change, with the area gained and lost inside it. A building across a "
            "boundary is shared by area. A sliver, as from a leaning roof, counts for the parcel that holds the rest. "
            "Changes that a reviewer has rejected are left out."
        )

    def declare(self) -> Iterator[Parameter]:
        yield polygons("INPUT", tr("Changes"))
        yield polygons("PARCELS", tr("Parcels"))
        yield field("KEY", tr("Key of the parcels"), "PARCELS", optional=False)
        yield polygons("PARTS", tr("Parts gained and lost"), optional=True)
        yield polygon_output("OUTPUT", tr("Parcels with changes"))

    def execute(self, call: Call) -> dict[str, Any]:
        parcels = Parcels.of(call.layer("PARCELS"), call.text("KEY"))
        rows = summarise(call.layer("INPUT"), parcels, call.optional_layer("PARTS"), call.monitor)
        return call.write("OUTPUT", parcels.crs, SUMMARY_FIELDS, rows, multipart=True, style=lambda _: None)
