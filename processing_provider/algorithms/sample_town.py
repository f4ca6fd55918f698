from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
)

from ...i18n import tr
from ...jobs.sample_town import create_sample_town
from ...jobs.sample_town.series import YEARS, SampleSeries
from ..algorithm import Algorithm
from ..call import Call
from ..parameters import Parameter, advanced, integer


def _rasters() -> dict[str, str]:
    return {
        "BEFORE": tr("Sample town, before"),
        "AFTER": tr("Sample town, after"),
        "AFTER_NIR": tr("Sample town, after, with near infrared"),
        "SURFACE": tr("Sample town, surface model"),
        "SURFACE_BEFORE": tr("Sample town, earlier surface model"),
        "TERRAIN": tr("Sample town, terrain model"),
    }


def _layers() -> dict[str, str]:
    return {
        "EXAMPLES": tr("Sample town, examples"),
        "TRUTH": tr("Sample town, truth"),
        "DATABASE": tr("Sample town, outdated register"),
    }


class CreateSampleTown(Algorithm):
    def name(self) -> str:
        return "sampletown"

    def displayName(self) -> str:
        return tr("Create the sample town")

    def shortHelpString(self) -> str:
        return tr(
            "Draws a small town on two dates, with a different sun direction, different lighting and a small shift, "
            "to try the plugin on. The folder also gets examples, the true buildings with their statuses, an "
            "outdated register, a near-infrared image, a terrain model, and a surface model of each date, in "
            "which one house has gained a storey."
        )

    def declare(self) -> Iterator[Parameter]:
        yield QgsProcessingParameterBoolean("LOAD", tr("Open the two images and the examples"), True)
        yield QgsProcessingParameterBoolean("HISTORY", tr("Draw it on four dates too, and open those instead"), False)
        yield from advanced(
            integer("BLOCKS", tr("Blocks of 80 m on a side"), 5, 2, 25),
            integer("SEED", tr("Random seed"), 0, 0, 2**31 - 1),
        )
        yield QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder"))
        for name, label in _rasters().items():
            self.addOutput(QgsProcessingOutputRasterLayer(name, label))
        for name, label in _layers().items():
            self.addOutput(QgsProcessingOutputVectorLayer(name, label))
        self.addOutput(QgsProcessingOutputMultipleLayers("IMAGES", tr("Sample town, four dates")))
        self.addOutput(QgsProcessingOutputVectorLayer("HISTORY_TRUTH", tr("Sample town, true history")))

    def execute(self, call: Call) -> dict[str, Any]:
        folder = call.output_path("OUTPUT")
        history = call.flag("HISTORY")
        town = create_sample_town(folder, call.integer("BLOCKS"), call.integer("SEED"), call.monitor, history)
        results: dict[str, Any] = {name.upper(): str(path) for name, path in asdict(town).items()}
        opened = [(results[name], (_rasters() | _layers())[name], name) for name in ("BEFORE", "AFTER", "EXAMPLES")]
        if history:
            series = SampleSeries.inside(Path(folder))
            results |= {"IMAGES": [str(path) for path in series.images], "HISTORY_TRUTH": str(series.truth)}
            titles = [tr("Sample town, {year}").format(year=year) for year in YEARS]
            opened = [(path, title, "IMAGES") for path, title in zip(results["IMAGES"], titles)]
        for path, title, name in opened if call.flag("LOAD") and call.context.project() else []:
            details = QgsProcessingContext.LayerDetails(title, call.context.project(), name)
            call.context.addLayerToLoadOnCompletion(path, details)
        return results | {"OUTPUT": folder}
