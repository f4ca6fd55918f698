from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination

from ...i18n import tr
from ...jobs.mosaics import mosaic
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, folder


class _VrtDestination(QgsProcessingParameterRasterDestination):
    """The provider's other rasters are GeoTIFFs."""

    def clone(self) -> _VrtDestination:
        return _VrtDestination(self.name(), self.description())

    def defaultFileExtension(self) -> str:
        return "vrt"

    def createFileFilter(self) -> str:
        return "VRT (*.vrt)"

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["vrt"]


class MosaicTiles(Algorithm):
    def name(self) -> str:
        return "mosaictiles"

    def displayName(self) -> str:
        return tr("Join a folder of tiles")

    def shortHelpString(self) -> str:
        return tr(
            "Makes one image, a VRT, of all tiles in a folder and its subfolders. No pixel is copied. A tile that "
            "is damaged, has another CRS or other bands, or would be hidden by another is refused by its name."
        )

    def declare(self) -> Iterator[Parameter]:
        yield folder("FOLDER", tr("Folder of tiles"))
        yield _VrtDestination("OUTPUT", tr("Mosaic"))

    def execute(self, call: Call) -> dict[str, Any]:
        mosaic(call.input_file("FOLDER"), call.output_path("OUTPUT"), call.monitor)
        return {"OUTPUT": call.output_path("OUTPUT")}
