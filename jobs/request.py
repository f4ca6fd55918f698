"""The one way into a detection: the toolbox, the dock, the API and the command each build a `Request`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..geodata.imagery import DateInput
from ..geodata.vectors import Fields, Layer
from .calibration.training import AFTER
from .choose_model import Adjustments, choose_model
from .database.footprints import Footprints
from .detect import PointProcessFinder
from .findings import BUILDING_FIELDS, REGISTERED
from .history.archive import Archive
from .history.model import check_for_history, history_model
from .history.rows import HISTORY_FIELDS, dated_rows
from .history.timeline import Timeline
from .model import Model
from .model_file import to_json
from .monitor import SILENT, Monitor
from .result_tables import Tables, tables_of
from .scene import LARGEST_SHIFT_M, Scene
from .tiles.executors import ALL_CORES, Execution
from .tiles.tiling import find_in_tiles, tiles_of

LEARNING_TILES = 10  # take about as long as fitting the network to a scene, which sets its share of the progress


def result_fields(is_history: bool, has_footprints: bool) -> Fields:
    return (HISTORY_FIELDS if is_history else BUILDING_FIELDS) | ({REGISTERED: int} if has_footprints else {})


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

    def open(self, monitor: Monitor = SILENT) -> Scene:
        kind = Archive if len(self.dates) > 2 else Scene
        return kind.open(self.dates, self.areas, self.pixel_size, self.largest_shift, monitor)

    def placed(self, scene: Scene, monitor: Monitor = SILENT) -> Footprints | None:
        if self.footprints is None:
            return None
        if isinstance(scene, Archive):
            return scene.placed(self.footprints, monitor)
        return Footprints.place(self.footprints, scene, monitor)

    def chosen_model(self, scene: Scene, footprints: Footprints | None = None, monitor: Monitor = SILENT) -> Model:
        """The stored model, or one that is calibrated on the examples, or adapted to the scene."""
        given = self.model, self.training, self.adjustments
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
    is_fitted = request.model is not None and (request.model.network is not None or not request.model.weights)
    share = 0 if is_fitted else LEARNING_TILES / (LEARNING_TILES + len(tiles_of(scene)))
    model = request.chosen_model(scene, footprints, monitor.part(0, share))
    finder = PointProcessFinder(scene, model, request.seed, footprints)
    register = (request.footprints, footprints) if request.footprints and footprints else None
    fields = result_fields(request.timeline is not None, register is not None)
    with find_in_tiles(scene, finder, request.fingerprint(), request.execution, monitor.part(share, 1)) as found:
        tables = tables_of(found, scene, fields, register)
        yield replace(tables, buildings=dated_rows(tables.buildings, request.timeline)) if request.timeline else tables
