"""The one way into a detection: the toolbox, the dock, the API and the command each build a `Request`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..engine.errors import InputError
from ..geodata.heights import HeightInput, is_surface_model
from ..geodata.imagery import DateInput
from ..geodata.raster import RasterInput
from ..geodata.sources import short_name
from ..geodata.vectors import Fields, Layer
from ..geodata.working_grid import WORKING_PIXEL_SIZE
from ..i18n import tr
from .calibration.training import AFTER
from .choose_model import Adjustments, choose_model
from .database.footprints import Footprints
from .detect import PointProcessFinder
from .findings import BUILDING_FIELDS, HEIGHT_FIELDS, REGISTERED
from .history.archive import Archive
from .history.model import check_for_history, history_model
from .history.rows import HISTORY_FIELDS, dated_rows
from .history.timeline import Timeline
from .model import CLASSIC, FINE_MIN_AREA_M2, LEARNED, Model
from .model_file import to_json
from .monitor import SILENT, Monitor
from .result_tables import Tables, tables_of
from .scene import LARGEST_SHIFT_M, Scene
from .tiles.executors import ALL_CORES, Execution
from .tiles.tiling import find_in_tiles, tiles_of

LEARNING_TILES = 10  # take about as long as fitting the network to a scene, which sets its share of the progress


def result_fields(is_history: bool, has_footprints: bool, has_heights: bool) -> Fields:
    optional = ({REGISTERED: int} if has_footprints else {}) | (HEIGHT_FIELDS if has_heights else {})
    return (HISTORY_FIELDS if is_history else BUILDING_FIELDS) | optional


def _recognised(dates: Sequence[DateInput], terrain: RasterInput | None, monitor: Monitor) -> Sequence[DateInput]:
    """Surface models that were given as the images of a pair are read as heights."""
    surfaces = [date.image for date in dates if not date.is_relief and is_surface_model(date.image)]
    if not surfaces:
        return dates
    names = " / ".join(one.label or short_name(one.path) for one in surfaces)
    if len(surfaces) != 2 or len(dates) != 2:
        text = tr(
            "{name} holds heights, not an image. Give it as the heights of an image, or compare two surface models. "
            "If it is an image, give 1 as its bands."
        )
        raise InputError(text.format(name=names))
    monitor.info(tr("{name} are surface models, so their heights are compared.").format(name=names))
    return [DateInput.of_surface(HeightInput(one, terrain)) for one in surfaces]


@dataclass(frozen=True)
class Request:
    dates: Sequence[DateInput]  # the earliest first
    areas: Sequence[Layer] = ()  # only the buildings that lie in each of these are wanted
    pixel_size: float | None = None  # metres, for images without georeferencing
    largest_shift: float = LARGEST_SHIFT_M  # metres
    training: Layer | None = None
    model: Model | None = None
    footprints: Layer | None = None
    adjustments: Adjustments = field(default_factory=Adjustments)
    only_date: str = AFTER  # which examples, or which half of a model, belong to a single image
    seed: int = 0
    execution: Execution = ALL_CORES
    timeline: Timeline | None = None  # asks for a history
    resolution: float | None = None  # metres per working pixel; None follows the model, or else the imagery
    terrain: RasterInput | None = None  # for images that turn out to be surface models

    def _working_resolution(self, dates: Sequence[DateInput]) -> float | None:
        """Only the network can use finer pixels."""
        needs_no_network = self.adjustments.evidence == CLASSIC or any(
            one.roof_probability or one.is_relief for one in dates
        )
        usual = WORKING_PIXEL_SIZE if needs_no_network else None
        return self.resolution or (self.model and self.model.resolution_m) or usual

    def open(self, monitor: Monitor = SILENT) -> Scene:
        kind = Archive if len(self.dates) > 2 else Scene
        dates = _recognised(self.dates, self.terrain, monitor)
        return kind.open(
            dates, self.areas, self.pixel_size, self.largest_shift, monitor, self._working_resolution(dates)
        )

    def placed(self, scene: Scene, monitor: Monitor = SILENT) -> Footprints | None:
        if self.footprints is None:
            return None
        if isinstance(scene, Archive):
            return scene.placed(self.footprints, monitor)
        return Footprints.place(self.footprints, scene, monitor)

    def chosen_model(self, scene: Scene, footprints: Footprints | None = None, monitor: Monitor = SILENT) -> Model:
        """The stored model, or one that is calibrated on the examples, or adapted to the scene."""
        given = self.model, self.training, self.adjustments
        if scene.is_relief:
            stored = self.model or Model()
            if stored.network or self.training:
                monitor.warn(tr("Examples and model files are for images, and are not used on heights."))
            least_area = FINE_MIN_AREA_M2 if stored.least_area_m2 is None else stored.least_area_m2
            plain = Model(sensitivity=stored.sensitivity, least_area_m2=least_area)
            return replace(self.adjustments, evidence=LEARNED).applied_to(plain, 2)
        if self.timeline and self.model:
            check_for_history(self.model)
        if isinstance(scene, Archive):
            return history_model(scene, *given, self.seed, self.execution.workers, monitor, footprints)
        return choose_model(scene, *given, self.only_date, self.seed, self.execution.workers, monitor, footprints)

    def fingerprint(self) -> str:
        """Changes with all that is asked, apart from the scene."""
        layers = [layer and layer.fingerprint() for layer in (self.training, self.footprints)]
        return repr((self.model and to_json(self.model), layers, self.adjustments, self.only_date, self.seed))


def calibrated(request: Request, monitor: Monitor = SILENT) -> Model:
    scene = request.open(monitor)
    return request.chosen_model(scene, request.placed(scene, monitor), monitor)


@contextmanager
def detected(request: Request, monitor: Monitor = SILENT) -> Iterator[Tables]:
    """Write the tables inside the block."""
    scene = request.open(monitor)
    footprints = request.placed(scene, monitor)
    is_fitted = scene.is_relief or bool(request.model and (request.model.network or not request.model.weights))
    share = 0 if is_fitted else LEARNING_TILES / (LEARNING_TILES + len(tiles_of(scene)))
    model = request.chosen_model(scene, footprints, monitor.part(0, share))
    finder = PointProcessFinder(scene, model, request.seed, footprints)
    register = (request.footprints, footprints) if request.footprints and footprints else None
    fields = result_fields(
        request.timeline is not None, register is not None, scene.has_heights and len(scene.dates) > 1
    )
    with find_in_tiles(scene, finder, request.fingerprint(), request.execution, monitor.part(share, 1)) as found:
        tables = tables_of(found, scene, fields, register)
        yield replace(tables, buildings=dated_rows(tables.buildings, request.timeline)) if request.timeline else tables
