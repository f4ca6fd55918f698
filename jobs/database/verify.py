"""The database check: gives each footprint a status, and finds the buildings that the database lacks."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import NEW
from ...engine.database.footprint_check import (
    Surroundings,
    alteration_map,
    check_footprint,
    discrepancy,
    outline_fit,
    without_known_roofs,
)
from ...engine.database.histogram import JOINT
from ...engine.geometry.rasterise import polygon_mask, rasterise
from ...engine.image import Image
from ...geodata.grid import Window
from ...geodata.raster_output import raster_writer
from ...geodata.vectors import Fields, Layer, Row, polygons_in, valid_area
from ..calibration.training import BOTH, read_examples
from ..detect import detect_in_view
from ..findings import SHAPE_FIELDS, Finding, rounded, shape_values
from ..model import Model
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.executors import Execution, run_tiles
from ..tiles.tiling import find_in_tiles, tiles_of, with_halo
from ..view import View
from .footprints import Footprints, parts_of
from .learning import Classifier, learn
from .own_rows import checks_by_row, footprint_check, is_check, own_rows

CHECK_FIELDS: Fields = {"status": str, "confidence": float, "score": float, **SHAPE_FIELDS}
SURROUNDINGS = 30  # pixels around a footprint in which an extension is looked for
# Of a new building, at sensitivity 0.5. Below it, nearly all detections without a footprint are not buildings.
MIN_CONFIDENCE = 0.5
CONFIDENCE_SLOPE = 0.4  # by which that minimum falls from sensitivity 0 to 1


@dataclass(frozen=True)
class Options:
    with_network: bool = True
    rule: str = JOINT
    threshold: float = 0.21  # a footprint that scores less has no building; the paper's value
    least_area_m2: float = 20.0
    sensitivity: float = 0.5  # to new buildings
    seed: int = 0


@dataclass(frozen=True)
class DatabaseCheck:
    scene: Scene
    database: Layer
    footprints: Footprints
    classifier: Classifier
    options: Options
    without_heights: Classifier | None = None  # for the area that the heights do not cover

    @classmethod
    def prepare(
        cls,
        scene: Scene,
        database: Layer,
        training: Layer | None,
        options: Options,
        workers: int = 0,
        monitor: Monitor = SILENT,
    ) -> DatabaseCheck:
        footprints = Footprints.place(database, scene, monitor)
        examples = read_examples(training, scene, monitor) if training and training.rows else []
        extra = [replace(example, image=BOTH) for example in examples]
        classifier = learn(scene, footprints, extra, options.rule, options.with_network, options.seed, workers, monitor)
        if not scene.dates[0].heights:
            return cls(scene, database, footprints, classifier, options)
        plain = replace(scene, dates=(replace(scene.dates[0], heights=None),))
        colours = learn(plain, footprints, extra, options.rule, False, options.seed, workers, monitor.part(1, 1))
        return cls(scene, database, footprints, classifier, options, replace(classifier, histogram=colours.histogram))

    def _classified(self, view: View, checkpoint: Callable[[], None]) -> tuple[Image, np.ndarray]:
        """As `Classifier.applied_to`. Where heights are unknown, the image alone decides."""
        view = view.with_roofs(self.classifier.network, checkpoint)
        image, confidence = self.classifier.applied_to(view, checkpoint)
        heights = view.images[0].height
        if self.without_heights is None or heights is None or not (unknown := np.isnan(heights) & image.valid).any():
            return image, confidence
        flat = replace(view, images=[replace(view.images[0], height=None)])
        other, its_confidence = self.without_heights.applied_to(flat, checkpoint)
        roof = np.where(unknown, other.roof_map, image.roof_map)
        return replace(image, roof=roof), np.where(unknown, its_confidence, confidence)

    def _checks(
        self, shapes: dict[int, BaseGeometry], database: np.ndarray, image: Image, confidence: np.ndarray
    ) -> Iterator[Finding]:
        options = self.options
        grid = self.scene.grid
        frame = Window(0, 0, *image.shape[::-1])
        min_area = options.least_area_m2 * grid.pixels(1) ** 2
        maps = database, confidence, alteration_map(image)
        for number, shape in shapes.items():
            near = Window.around(shape.bounds, SURROUNDINGS).clipped(frame)
            inside = polygon_mask(list(polygons_in(affinity.translate(shape, -near.column, -near.row))), near.shape)
            fit = outline_fit(list(polygons_in(shape)), image.gradient) if options.with_network else None
            check = check_footprint(
                Surroundings(inside, *(one[near.within(frame)] for one in maps)), fit, options.threshold, min_area
            )
            if check:
                values: dict[str, object] = {"score": rounded(check.score)}
                if shape.area >= min_area:
                    values |= {"status": check.status, "confidence": rounded(check.confidence)}
                yield footprint_check(self.footprints, number, grid, values)

    def _missing(self, view: View, database: np.ndarray, checkpoint: Callable[[], None]) -> Iterator[Finding]:
        """The buildings that the point process finds and the mask `database` lacks."""
        options = self.options
        window = view.window
        image = view.images[0]
        roof = image.roof_map
        unknown = replace(view, images=[without_known_roofs(image, database)])
        model = Model(sensitivity=options.sensitivity, least_area_m2=options.least_area_m2)
        for finding in detect_in_view(self.scene, unknown, model, options.seed, checkpoint):
            confidence = finding.values["confidence"]
            if confidence >= MIN_CONFIDENCE + CONFIDENCE_SLOPE * (0.5 - options.sensitivity):
                part, inside = rasterise(affinity.translate(finding.outline, -window.column, -window.row), roof.shape)
                score = roof[part][inside].sum() / max(inside.sum(), 1)
                yield Finding(finding.outline, {"status": NEW, "confidence": confidence, "score": rounded(score)})

    def find(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        view = self.scene.read(window)
        image, confidence = self._classified(view, checkpoint)
        shapes = self.footprints.on(image, window)
        database = polygon_mask(parts_of(shapes), image.shape)
        return [
            *self._checks(shapes, database, image, confidence),
            *self._missing(replace(view, images=[image]), database, checkpoint),
        ]

    def _maps(self, tile: Window, checkpoint: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
        window = with_halo(tile, self.scene.grid.window)
        image, confidence = self._classified(self.scene.read(window), checkpoint)
        database = polygon_mask(parts_of(self.footprints.on(image, window)), window.shape)
        core = tile.within(window)
        return confidence[core][None], discrepancy(confidence[core], database[core])

    def _for_workers(self) -> DatabaseCheck:
        """Without the attributes, which tiles do not need and a cluster may not be able to receive."""
        return replace(self, database=replace(self.database, rows=[]))

    def write_maps(
        self, confidence: Path | str, discrepancies: Path | str, execution: Execution, monitor: Monitor = SILENT
    ) -> None:
        """A path of "" leaves that map out."""
        layouts = (confidence, ["confidence"], False), (discrepancies, ["red", "green", "blue", "alpha"], True)
        with ExitStack() as files:
            writers = {
                index: files.enter_context(raster_writer(path, self.scene.grid, self.scene.extent, bands, byte))
                for index, (path, bands, byte) in enumerate(layouts)
                if path
            }
            for tile, maps in run_tiles(
                self._for_workers()._maps, tiles_of(self.scene) if writers else [], execution, monitor
            ):
                for index, write in writers.items():
                    write(tile, maps[index])

    def _rows(self, findings: list[Finding]) -> Iterator[Row]:
        scene = self.scene
        grid = self.scene.grid
        yield from own_rows(self.database, self.footprints, scene, CHECK_FIELDS, checks_by_row(findings))
        for finding in findings:
            if not is_check(finding):
                yield Row(
                    valid_area(grid.to_map(finding.outline, scene.crs)),
                    finding.values | shape_values(finding.outline, grid),
                )

    @contextmanager
    def results(self, execution: Execution, monitor: Monitor = SILENT) -> Iterator[tuple[Iterator[Row], Iterator[Row]]]:
        """Every database row in its order, then the new buildings; and the area that the image shows.

        A row that cannot be checked has no status.
        """
        learned = [
            *self.classifier.histogram.counts.values(),
            *(self.classifier.network or {}).values(),
            self.footprints.bounds,
        ]
        digest = hashlib.sha256(b"".join(array.tobytes() for array in learned) + self.footprints.numbers.tobytes())
        with find_in_tiles(
            self.scene, self._for_workers().find, f"{self.options}{digest.hexdigest()}", execution, monitor
        ) as findings:
            yield self._rows(list(findings)), findings.compared()
