"""Redraws the outlines of any footprint layer, and keeps its rows and attributes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely import affinity
from shapely.geometry import GeometryCollection, Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union
from shapely.prepared import prep

from ...engine.buildings.status import DEMOLISHED
from ...engine.edges.pair_classifier import PairClassifier
from ...engine.edges.refinement import verified_outlines
from ...engine.edges.squaring import squared
from ...engine.errors import InputError
from ...engine.examples import boxes_of
from ...engine.fusion.refinement import cut_outline
from ...engine.geometry.rasterise import polygon_mask, rasterise
from ...engine.image import Image
from ...geodata import crs
from ...geodata.grid import Grid, Window
from ...geodata.vectors import Layer, Row, check_has_areas, part_near, polygons_in, valid_area
from ...geodata.working_grid import WORKING_PIXEL_SIZE
from ...i18n import tr
from ..calibration.training import AFTER, BEFORE, BOTH, BUILDING, Example, read_examples
from ..findings import SHAPE_FIELDS, shape_values
from ..monitor import SILENT, Monitor
from ..scene import Scene, shapes_on
from ..tiles.executors import ALL_CORES, Execution, run_tiles
from .bottom_up import TrainingSet
from .edges import train_pair_classifier, training_sun

SQUARING, GRAPH_CUT, EDGE_VERIFICATION = METHODS = ("squaring", "graph cut", "edge verification")
TILE_SIDE = 768  # pixels; the polygons centred on one tile share one read of the image
MAX_SIDE = 1500  # pixels; a larger polygon is not a building
MIN_IOU = 0.5  # intersection over union with the given outline, below which a result is not trusted
OWN_EXAMPLES = 200  # maximum of the layer's own polygons that are used as examples; it limits the training time


@dataclass(frozen=True)
class Refinement:
    method: str = SQUARING
    largest_move_m: float = 2.0
    seed: int = 0


def _is_trusted(new: Polygon, old: Polygon) -> bool:
    """Whether the new outline differs from the old one, but is still the same building."""
    if new.is_empty or not new.is_valid:
        return False
    common = new.intersection(old).area
    return bool(MIN_IOU <= common / (new.area + old.area - common) < 1 - 1e-6)


def _is_seen(outline: Polygon, image: Image) -> bool:
    part, inside = rasterise(outline, image.shape)
    return box(0, 0, *image.shape[::-1]).buffer(1).contains(outline) and bool(image.valid[part][inside].all())


@dataclass(frozen=True)
class _Redraw:
    """The tile job: the new outlines of the polygons that are centred on a tile, by index."""

    outlines: list[Polygon]
    bounds: np.ndarray
    scene: Scene | None  # None to square them
    pair_classifier: PairClassifier | None  # None for the graph cut
    reach: float

    def places(self) -> np.ndarray:
        """(n, 2) column and row of each polygon's tile."""
        return ((self.bounds[:, :2] + self.bounds[:, 2:]) / 2 // TILE_SIDE * TILE_SIDE).astype(int)

    def __call__(self, tile: Window, checkpoint: Callable[[], None]) -> dict[int, Polygon]:
        indices = np.flatnonzero((self.places() == tile.bounds[:2]).all(axis=1)).tolist()
        if self.scene is not None:
            return self._on_image(self.scene, indices, checkpoint)
        redrawn = {}
        for index in indices:
            checkpoint()
            redrawn[index] = squared(self.outlines[index])
        return redrawn

    def _on_image(self, scene: Scene, indices: list[int], checkpoint: Callable[[], None]) -> dict[int, Polygon]:
        extent = *self.bounds[indices, :2].min(axis=0), *self.bounds[indices, 2:].max(axis=0)
        window = Window.around(extent, 2 * self.reach + 16).clipped(scene.grid.window)
        if window.is_empty:
            return {}
        near = ((self.bounds[:, 2:] > window.bounds[:2]) & (self.bounds[:, :2] < window.bounds[2:])).all(axis=1)
        local = {k: affinity.translate(self.outlines[k], -window.column, -window.row) for k in np.flatnonzero(near)}
        image = scene.read(window).images[0]
        taken = polygon_mask(list(local.values()), window.shape)
        seen = {index: local[index] for index in indices if near[index] and _is_seen(local[index], image)}
        if self.pair_classifier:
            redrawn = verified_outlines(list(seen.values()), image, self.pair_classifier, taken, self.reach, checkpoint)
        else:
            redrawn = []
            for outline in seen.values():
                checkpoint()
                redrawn.append(cut_outline(outline, image, taken, self.reach))
        return {index: affinity.translate(new, window.column, window.row) for index, new in zip(seen, redrawn)}


def _own_grid(layer: Layer) -> Grid:
    """For squaring without an image: only its pixel size and its true scale matter."""
    anchor = np.array(next(row.shape for row in layer.rows if not row.shape.is_empty).centroid.coords[0])
    system, unit = crs.true_scale_system(layer.crs, anchor)
    corner = crs.transform(anchor[None], layer.crs, system)[0]
    step = WORKING_PIXEL_SIZE / unit
    north = -np.degrees(np.arctan2(*crs.steps_in_metres(system, corner, np.array([[0, step]]))[0]))
    return Grid(system, corner[0], corner[1], step, WORKING_PIXEL_SIZE, 0, 0, float(north))


def _own_examples(layer: Layer, grid: Grid) -> list[Example]:
    """The layer's most rectangular polygons. Their errors go both ways, so on average they are good examples."""
    frame = box(*grid.window.bounds)
    within = [part for shape in shapes_on(grid, layer) for part in polygons_in(shape) if frame.contains(part)]
    within = within[:: len(within) // (10 * OWN_EXAMPLES) + 1]
    fill = np.array([outline.area for outline in within]) / boxes_of(within).area
    chosen = np.argsort(-fill, kind="stable")[: min(len(within) // 2 + 1, OWN_EXAMPLES)]
    return [Example(within[index], BOTH, BUILDING) for index in chosen]


def _pair_classifier(
    layer: Layer,
    scene: Scene,
    given: Sequence[Example],
    date: str,
    trained: PairClassifier | None,
    seed: int,
    monitor: Monitor,
) -> PairClassifier | None:
    """It learns from the `given` examples, or else from the layer. None if that has no polygon within the image."""
    examples = given or _own_examples(layer, scene.grid)
    if not examples:
        return None
    training = TrainingSet.read(scene, examples, date, monitor)
    if trained and not given:  # a few demolished buildings show the sun, but are too few to train on
        return replace(trained, sun=training_sun(training, scene.grid, None))
    return train_pair_classifier(training, scene.grid, None, seed)


def _redrawn(
    layer: Layer,
    grid: Grid,
    scene: Scene | None,
    pair_classifier: PairClassifier | None,
    reach: float,
    execution: Execution,
    monitor: Monitor,
) -> dict[int, BaseGeometry]:
    """The shapes, in the grid's pixels, of the rows that changed."""
    parts = [list(polygons_in(shape)) for shape in shapes_on(grid, layer)]
    places = [
        (number, k)
        for number, polygons in enumerate(parts)
        for k, part in enumerate(polygons)
        if np.ptp(np.reshape(part.bounds, (2, 2)), axis=0).max() <= MAX_SIDE
    ]
    outlines = [parts[number][k] for number, k in places]
    job = _Redraw(
        outlines, np.reshape([outline.bounds for outline in outlines], (-1, 4)), scene, pair_classifier, reach
    )
    tiles = [Window(x, y, TILE_SIDE, TILE_SIDE) for x, y in sorted(set(map(tuple, job.places().tolist())))]
    changed = set()
    for _, redrawn in run_tiles(job, tiles, execution, monitor):
        for index, outline in redrawn.items():
            if _is_trusted(outline, outlines[index]):
                number, k = places[index]
                parts[number][k] = outline
                changed.add(number)
    return {number: unary_union(parts[number]) for number in changed}


def _check_overlap(layer: Layer, scene: Scene) -> None:
    if not any(shape.intersects(scene.area) for shape in shapes_on(scene.grid, layer)):
        raise InputError(
            tr(
                "No polygon of {name} lies on the imagery. Check the layer's CRS, and that it covers this place."
            ).format(name=layer.name)
        )


def _row_with(row: Row, shape: BaseGeometry, grid: Grid, system: str) -> Row:
    """The row with a new shape. If it has this plugin's size fields, they are updated."""
    sizes = shape_values(shape, grid) if SHAPE_FIELDS.keys() <= row.values.keys() else {}
    return replace(row, shape=valid_area(grid.to_map(shape, system)), values=row.values | sizes)


def _passes(
    layer: Layer, numbers: list[int], scene: Scene | None, earlier: Scene | None, monitor: Monitor
) -> list[tuple[list[int], Scene | None, str]]:
    """Which rows are refined on which image, and its date."""
    if scene is None:
        raise InputError(tr("This method moves outlines onto the roofs in an image. Choose an image, or squaring."))
    gone = [number for number in numbers if layer.rows[number].text("status") == DEMOLISHED]
    if gone and earlier is None:
        monitor.warn(
            tr("{count} demolished buildings are left as they are. Give the earlier image to refine them.").format(
                count=len(gone)
            )
        )
    return [(sorted(set(numbers) - set(gone)), scene, AFTER), (gone if earlier else [], earlier, BEFORE)]


def refine_outlines(
    layer: Layer,
    refinement: Refinement,
    scene: Scene | None = None,
    earlier: Scene | None = None,
    training: Layer | None = None,
    areas: Sequence[Layer] = (),
    execution: Execution = ALL_CORES,
    monitor: Monitor = SILENT,
) -> list[Row]:
    """Every row in its order and its CRS. A demolished building is refined on the `earlier` image, or not at all."""
    rows = list(layer.rows)
    if rows:
        check_has_areas(layer)
    drawn = [number for number, row in enumerate(rows) if not row.shape.is_empty]
    for limit in areas if drawn else []:
        area = prep(part_near(limit, GeometryCollection([rows[number].shape for number in drawn]), layer.crs))
        drawn = [number for number in drawn if area.intersects(rows[number].shape.centroid)]
    passes = [(drawn, None, AFTER)] if refinement.method == SQUARING else _passes(layer, drawn, scene, earlier, monitor)
    done = 0
    changed = 0
    pair_classifier = None
    for numbers, imagery, date in (one for one in passes if one[0]):
        some = replace(layer, rows=[rows[number] for number in numbers])
        step = monitor.part(done / len(drawn), (done + len(numbers)) / len(drawn))
        if imagery and not done:
            _check_overlap(some, imagery)
        if imagery and refinement.method == EDGE_VERIFICATION:
            given = read_examples(training, imagery, monitor) if training else []
            # An example on both dates was drawn on the later image, and may lie metres off the roof in the earlier.
            given = [example for example in given if date == AFTER or example.image == BEFORE]
            pair_classifier = _pair_classifier(some, imagery, given, date, pair_classifier, refinement.seed, monitor)
            if pair_classifier is None:
                continue
        grid = imagery.grid if imagery else _own_grid(some)
        shapes = _redrawn(some, grid, imagery, pair_classifier, grid.pixels(refinement.largest_move_m), execution, step)
        for index, shape in shapes.items():
            rows[numbers[index]] = _row_with(some.rows[index], shape, grid, layer.crs)
        done = done + len(numbers)
        changed = changed + len(shapes)
    monitor.info(tr("{changed} of {total} outlines were redrawn.").format(changed=changed, total=len(rows)))
    return rows
