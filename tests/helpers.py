"""What several test modules do."""

from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProject

from building_change.geodata.imagery import DateInput
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import Layer, read_layer
from building_change.jobs.detect import detect
from building_change.jobs.findings import building_rows
from building_change.jobs.model import Model
from building_change.jobs.scene import Scene
from building_change.jobs.score import score_layers

ROOT = Path(__file__).resolve().parents[1]


def scene_of(*images, **options):
    return Scene.open([DateInput(RasterInput(str(image))) for image in images], **options)


def detected(scene, model=None, **options):
    with detect(scene, model or Model(), **options) as findings:
        return Layer("result", scene.crs, list(building_rows(findings, scene)))


def scores(result, reference):
    """Each is a layer or the path of one."""
    return score_layers(*(one if isinstance(one, Layer) else read_layer(one) for one in (result, reference)))


def iou(first, second):
    return first.intersection(second).area / first.union(second).area


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


def run(name, feedback=None, context=None, **parameters):
    """Runs an algorithm as Processing does. It needs the `provider` fixture, and raises QgsProcessingException."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(
        name if ":" in name else f"buildingchange:{name}"
    )
    if context is None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
    values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return algorithm.run(values, context, feedback or Log(), {}, False)[0]


def same_place(x, width, y, height, _size):
    return x, width, 0, y, 0, height


def rewritten(source, target, change=lambda values: values, place=same_place):
    """A copy of a square raster with other (bands, rows, columns) values, placed elsewhere or, with None, nowhere."""
    original = gdal.Open(str(source))
    values = np.ascontiguousarray(change(pixels(source)))
    kind = {"uint8": gdal.GDT_Byte, "uint16": gdal.GDT_UInt16, "float32": gdal.GDT_Float32}[values.dtype.name]
    copy = gdal.GetDriverByName("GTiff").Create(str(target), *values.shape[::-1], kind, ["PHOTOMETRIC=MINISBLACK"])
    copy.WriteRaster(0, 0, *values.shape[:0:-1], values.tobytes())
    if place:
        x, width, _, y, _, height = original.GetGeoTransform()
        copy.SetGeoTransform(place(x, width, y, height, original.RasterXSize))
        copy.SetProjection(original.GetProjection())
    return target


def pixels(path):
    """(bands, rows, columns)."""
    raster = gdal.Open(str(path))
    return raster.ReadAsArray().reshape(raster.RasterCount, raster.RasterYSize, raster.RasterXSize)


def plain(layer):
    """A layer in a form that compares with ==."""
    return [(row.shape.wkb, row.values) for row in layer.rows]
