"""What several test modules do."""

from pathlib import Path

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
