"""The parameters that say which imagery to read and where to run, and how they become a `Scene`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from qgis.core import QgsProcessingParameterExtent

from ..geodata.heights import FOOT_M, HeightInput
from ..geodata.imagery import DateInput
from ..geodata.vectors import Row
from ..geodata.working_grid import WORKING_PIXEL_SIZE
from ..i18n import tr
from ..jobs.coverage import COMPARED_FIELDS
from ..jobs.findings import PART_FIELDS
from ..jobs.history.archive import bands_of_each, images_with_heights
from ..jobs.request import Request
from ..jobs.result_tables import Tables
from ..jobs.scene import LARGEST_SHIFT_M, Scene
from ..jobs.tiles.executors import Execution
from .call import Call
from .parameters import Parameter, advanced, choice, integer, number, polygons, raster, text
from .styles import style_by_kind

PAIR, SINGLE, SERIES = ("BEFORE", "AFTER"), ("IMAGE",), ("IMAGES",)


def of_image(name: str, image: str) -> str:
    """The name of a parameter that each image has: BANDS for IMAGE, BANDS_BEFORE for BEFORE."""
    return name if image in SINGLE else f"{name}_{image}"


def label_for(label: str, image: str) -> str:
    patterns = {"BEFORE": tr("{label}, before"), "AFTER": tr("{label}, after")}
    return patterns.get(image, "{label}").format(label=label)


def image_parameters(images: Sequence[str], optional: Sequence[str] = ()) -> list[Parameter]:
    labels = {"BEFORE": tr("Earlier image"), "AFTER": tr("Later image"), "IMAGE": tr("Image")}
    return [raster(image, labels[image], image in optional) for image in images]


def area_parameters() -> list[Parameter]:
    return [
        polygons("AREA", tr("Only inside these polygons"), optional=True),
        QgsProcessingParameterExtent("EXTENT", tr("Only inside this extent"), optional=True),
    ]


def shift_parameter() -> Parameter:
    return number("LARGEST_SHIFT", tr("Largest shift between the dates, in metres"), LARGEST_SHIFT_M, 0, 30)


def reading_parameters(images: Sequence[str]) -> list[Parameter]:
    """How to read the images."""
    return advanced(
        number(
            "PIXEL_SIZE", tr("Pixel size in metres, for web layers and images without georeferencing"), None, 0.01, 100
        ),
        *(
            text(of_image("BANDS", i), label_for(tr("Red, green, blue and near-infrared bands (such as 3,2,1,4)"), i))
            for i in images
        ),
        *([shift_parameter()] if len(images) == 2 else []),
    )


def evidence_parameters(images: Sequence[str]) -> list[Parameter]:
    """Rasters that may go with each image."""
    labels = {"ROOFS": tr("Roof probability from another tool"), "HEIGHT": tr("Surface model, or height above ground")}
    return advanced(
        *(raster(of_image(name, i), label_for(label, i), True) for name, label in labels.items() for i in images),
        *([terrain_parameter()] if len(images) == 2 else []),
        height_unit_parameter(),
    )


def terrain_parameter() -> Parameter:
    return raster("DTM", tr("Terrain model (estimated if not set)"), optional=True)


def height_unit_parameter() -> Parameter:
    return choice("HEIGHT_UNIT", tr("Unit of heights"), [tr("From the raster"), tr("Metres"), tr("Feet")])


def _height_unit(call: Call) -> float | None:
    return (None, 1.0, FOOT_M)[call.choice("HEIGHT_UNIT")]


def elevation(call: Call) -> HeightInput:
    return HeightInput(call.raster("DSM"), call.optional_raster("DTM"), unit_m=_height_unit(call))


def height_input(call: Call, name: str) -> HeightInput:
    """Of a raster that is a surface model or height above ground."""
    return HeightInput(call.raster(name), call.optional_raster("DTM"), above_ground=None, unit_m=_height_unit(call))


def execution_parameters(cluster: bool = True) -> list[Parameter]:
    return advanced(
        integer("SEED", tr("Random seed"), 0, 0, 2**31 - 1),
        integer("WORKERS", tr("Threads (0 for all cores)"), 0, 0, 256),
        *([text("SCHEDULER", tr("Dask scheduler address"))] if cluster else []),
    )


def dates_of(call: Call, images: Sequence[str], heights: HeightInput | None = None) -> list[DateInput]:
    """The `images` that the user gave. `heights` replaces their HEIGHT parameters."""
    if images == SERIES:
        keys = call.series("IMAGES")
        series = map(call.raster, keys, bands_of_each(call.text("BANDS"), len(keys)))
        given = [height_input(call, key) for key in call.series("HEIGHTS")]
        by_index = dict(zip(images_with_heights(call.text("HEIGHT_IMAGES"), len(given), len(keys)), given))
        return [DateInput(image, heights=by_index.get(index)) for index, image in enumerate(series)]

    def heights_of(image: str) -> HeightInput | None:
        name = of_image("HEIGHT", image)
        return heights or (height_input(call, name) if call.has(name) else None)

    return [
        DateInput(
            call.raster(image, call.text(of_image("BANDS", image))),
            call.optional_raster(of_image("ROOFS", image)),
            heights_of(image),
        )
        for image in images
        if call.has(image)
    ]


def scene_request(call: Call, dates: Sequence[DateInput]) -> Request:
    shift = call.number("LARGEST_SHIFT") if len(dates) > 1 else 0
    return Request(dates, call.areas(), call.optional_number("PIXEL_SIZE"), shift)


def open_scene(call: Call, images: Sequence[str]) -> Scene:
    """For the methods that do without the network."""
    return replace(scene_request(call, dates_of(call, images)), resolution=WORKING_PIXEL_SIZE).open(call.monitor)


def write_compared(call: Call, crs: str, rows: Iterable[Row]) -> dict[str, str]:
    return call.write("COMPARED", crs, COMPARED_FIELDS, rows, multipart=True)


def write_parts(call: Call, tables: Tables) -> dict[str, str]:
    return call.write("PARTS", tables.crs, PART_FIELDS, tables.parts, style=style_by_kind)


def execution(call: Call) -> Execution:
    return Execution(call.integer("WORKERS"), call.text("SCHEDULER"))
