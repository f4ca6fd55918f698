"""The database check: gives each footprint a status, and finds the buildings that the register lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...engine.buildings.status import ABSENT, DEMOLISHED, NEW
from ...engine.database.footprint_check import discrepancy
from ...engine.database.histogram import JOINT
from ...engine.geometry.rasterise import polygon_mask
from ...geodata.grid import Window
from ...geodata.raster_output import raster_writer
from ...geodata.vectors import Fields, Layer
from ..calibration.training import BOTH, read_examples
from ..detect import PointProcessFinder
from ..findings import SHAPE_FIELDS, Finding
from ..model import MIN_SUPPORT, Model
from ..monitor import SILENT, Monitor
from ..request import Request
from ..result_tables import Tables, tables_of
from ..scene import Scene
from ..tiles.executors import Execution, run_tiles
from ..tiles.tiling import find_in_tiles, tiles_of, with_halo
from ..view import View
from .footprints import Footprints, parts_of
from .learning import Classifier, learn
from .own_rows import is_check

CHECK_FIELDS: Fields = {"status": str, "confidence": float, "score": float, **SHAPE_FIELDS}


@dataclass(frozen=True)
class Options:
    with_network: bool = True
    rule: str = JOINT
    threshold: float = MIN_SUPPORT  # a footprint that scores less has no building


@dataclass(frozen=True)
class DatabaseCheck:
    """The point process on one image, with the database as its footprints and the classifier as its roof map."""

    finder: PointProcessFinder
    footprints: Footprints
    classifier: Classifier
    options: Options
    without_heights: Classifier | None = None  # for the area that the heights do not cover

    @classmethod
    def learned(
        cls, scene: Scene, database: Layer, request: Request, options: Options, monitor: Monitor
    ) -> DatabaseCheck:
        footprints = Footprints.place(database, scene, monitor)
        training = request.training
        examples = read_examples(training, scene, monitor) if training and training.rows else []
        given = footprints, [replace(example, image=BOTH) for example in examples], options.rule
        run = request.seed, request.execution.workers
        model = request.adjustments.applied_to(Model(), 1)
        finder = PointProcessFinder(scene, model, request.seed, footprints)
        check = cls(finder, footprints, learn(scene, *given, options.with_network, *run, monitor), options)
        if not scene.dates[0].heights:
            return check
        plain = replace(scene, dates=(replace(scene.dates[0], heights=None),))
        colours = learn(plain, *given, False, *run, monitor.part(1, 1))
        return replace(check, without_heights=replace(check.classifier, histogram=colours.histogram))

    def _classified(self, window: Window, checkpoint: Callable[[], None]) -> tuple[View, np.ndarray]:
        """As `Classifier.applied_to`. Where heights are unknown, the image alone decides."""
        view = self.finder.scene.view(window, self.classifier.network, checkpoint)
        image, confidence = self.classifier.applied_to(view.images[0])
        heights = image.height
        if self.without_heights and heights is not None and (unknown := np.isnan(heights) & image.valid).any():
            other, its_confidence = self.without_heights.applied_to(replace(view.images[0], height=None))
            image = replace(image, roof=np.where(unknown, other.roof_map, image.roof_map))
            confidence = np.where(unknown, its_confidence, confidence)
        return replace(view, images=[image]), confidence

    def __call__(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        """The database stands for the earlier date: what it lacks is new, and what only it has is demolished."""
        settings = self.finder.settings
        thresholds = settings.thresholds._replace(support=self.options.threshold)
        settings = replace(settings, thresholds=thresholds, scores_by_mean=not self.options.with_network)
        findings = self.finder.in_view(self._classified(window, checkpoint)[0], checkpoint, settings)
        for finding in findings:
            status = finding.values["status"] if is_check(finding) else NEW
            finding.values["status"] = DEMOLISHED if status == ABSENT else status
        return findings

    def _maps(self, tile: Window, checkpoint: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
        window = with_halo(tile, self.finder.scene.grid)
        view, confidence = self._classified(window, checkpoint)
        database = polygon_mask(parts_of(self.footprints.on(view.images[0], window)), window.shape)
        core = tile.within(window)
        return confidence[core][None], discrepancy(confidence[core], database[core])

    def write_maps(
        self, confidence: Path | str, discrepancies: Path | str, execution: Execution, monitor: Monitor = SILENT
    ) -> None:
        """A path of "" leaves that map out."""
        scene = self.finder.scene
        layouts = (confidence, ["confidence"], False), (discrepancies, ["red", "green", "blue", "alpha"], True)
        with ExitStack() as files:
            writers = {
                index: files.enter_context(raster_writer(path, scene.grid, scene.extent, bands, byte))
                for index, (path, bands, byte) in enumerate(layouts)
                if path
            }
            for tile, maps in run_tiles(self._maps, tiles_of(scene) if writers else [], execution, monitor):
                for index, write in writers.items():
                    write(tile, maps[index])


@contextmanager
def checked(
    request: Request,
    database: Layer,
    options: Options,
    maps: tuple[Path | str, Path | str] = ("", ""),
    monitor: Monitor = SILENT,
) -> Iterator[Tables]:
    """Every database row in its order, then the new buildings. A row that cannot be checked has no status.

    It writes the confidence and the discrepancy map to `maps`. Write the tables inside the block.
    """
    scene = request.open(monitor)
    check = DatabaseCheck.learned(scene, database, request, options, monitor.part(0, 0.5))
    fingerprint = f"{options}{request.fingerprint()}{database.fingerprint()}"
    with find_in_tiles(scene, check, fingerprint, request.execution, monitor.part(0.5, 0.9)) as found:
        check.write_maps(*maps, request.execution, monitor.part(0.9, 1))
        yield tables_of(found, scene, CHECK_FIELDS, (database, check.footprints))
    monitor.on_progress(1)
