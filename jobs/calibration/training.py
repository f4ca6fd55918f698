"""The analyst's examples: from a layer to patches of imagery."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from shapely import affinity
from shapely.geometry import Polygon, box

from ...engine.errors import InputError
from ...engine.examples import Examples, Patch
from ...engine.geometry.rasterise import rasterise
from ...engine.network.architecture import COARSEST
from ...geodata.grid import Window
from ...geodata.vectors import Layer, polygons_in
from ...i18n import tr
from ..monitor import Monitor
from ..scene import Scene, shapes_on

BEFORE, AFTER, BOTH = IMAGES = ("before", "after", "both")
BUILDING, BACKGROUND = KINDS = ("building", "background")
MAX_EXAMPLES = 20_000  # rows; a larger layer is refused, since a few examples are enough
MIN_EXAMPLE_M2 = 2.0  # a smaller polygon covers only a few pixels
MAX_BUILDING_M2 = 250_000.0  # a larger polygon is not a building
PATCH_SIDE = 384  # pixels; the examples in one such square share a patch
PATCH_MARGIN = 64  # pixels around the examples, which show their background
PATCH_PIXELS = 1_600_000  # in all patches together, so that calibration time does not grow with the image
MAX_PATCHES = 24  # around examples; it limits the time when they are scattered
TYPO_SIMILARITY = 0.8  # difflib's ratio, at which "befor" is a typing mistake and "before.jpg" is not
MIN_VISIBLE_SHARE = 0.7  # of a building example, that must lie on valid pixels for it to be used


@dataclass(frozen=True)
class Example:
    outline: Polygon  # in the grid's pixels
    image: str
    kind: str


def _choices(layer: Layer, field: str, choices: tuple[str, ...], default: str, monitor: Monitor) -> list[str]:
    """Each row's value. Unrelated values count as `default`, but a misspelling of one of `choices` is refused."""
    values = [row.text(field) or default for row in layer.rows]
    foreign = sorted(set(values) - set(choices))
    for value in foreign:
        if get_close_matches(value, choices, 1, TYPO_SIMILARITY) not in ([], [default]):
            raise InputError(
                tr('{name} has "{value}" in its field "{field}". Use {choices}, or leave it empty.').format(
                    name=layer.name, value=value[:40], field=field, choices=", ".join(choices)
                )
            )
    if foreign:
        text = tr('{name} has values of its own in its field "{field}", such as "{value}". They count as "{default}".')
        monitor.warn(text.format(name=layer.name, field=field, value=foreign[0][:40], default=default))
    return [value if value in choices else default for value in values]


def read_examples(layer: Layer, scene: Scene, monitor: Monitor) -> list[Example]:
    if len(layer.rows) > MAX_EXAMPLES:
        raise InputError(
            tr("{name} has more than {limit} examples. Select some; eight are enough.").format(
                name=layer.name, limit=MAX_EXAMPLES
            )
        )
    drawn = sum(not row.shape.is_empty for row in layer.rows)
    if not drawn:
        raise InputError(
            tr("The training layer {name} has no polygons. Outline a few roofs in it.").format(name=layer.name)
        )
    frame = box(*scene.grid.window.bounds)
    square_metre = scene.grid.pixels(1) ** 2
    examples = []
    used = 0
    images = _choices(layer, "image", IMAGES, BOTH, monitor)
    kinds = _choices(layer, "kind", KINDS, BUILDING, monitor)
    for shape, image, kind in zip(shapes_on(scene.grid, layer), images, kinds):
        parts = [part for part in polygons_in(shape.intersection(frame)) if part.area >= MIN_EXAMPLE_M2 * square_metre]
        parts = [part for part in parts if kind == BACKGROUND or part.area <= MAX_BUILDING_M2 * square_metre]
        examples += [Example(part, image, kind) for part in parts]
        used += bool(parts)
    if not examples:
        raise InputError(
            tr(
                "No example in {name} outlines a roof on the imagery. Check the layer's CRS, "
                "and that it belongs to these images."
            ).format(name=layer.name)
        )
    if used < len(layer.rows):
        monitor.warn(
            tr(
                "{count} of the {total} examples are left out: they are empty, off the imagery, "
                "or not the size of a building."
            ).format(count=len(layer.rows) - used, total=len(layer.rows))
        )
    return examples


def date_of_only_image(examples: Sequence[Example], asked: str) -> str:
    """The date whose examples are used for a single image. If all examples have one date, it is that date."""
    dates = {example.image for example in examples}
    return dates.pop() if len(dates) == 1 else asked


def patch_windows(scene: Scene, examples: Sequence[Example]) -> list[Window]:
    """Windows over the examples, those with most first. Others from all over the area fill up `PATCH_PIXELS`."""
    whole = scene.grid.window
    if whole.width * whole.height <= PATCH_PIXELS:
        return [whole]
    groups: dict[tuple[int, int], list[Polygon]] = {}
    for example in examples:
        centre = example.outline.centroid
        groups.setdefault((int(centre.x // PATCH_SIDE), int(centre.y // PATCH_SIDE)), []).append(example.outline)
    windows = []
    for outlines in sorted(groups.values(), key=len, reverse=True)[:MAX_PATCHES]:
        left, top, right, bottom = zip(*(outline.bounds for outline in outlines))
        near = Window.around((min(left), min(top), max(right), max(bottom)), PATCH_MARGIN)
        windows.append(near.clipped(Window(near.column, near.row, 3 * PATCH_SIDE, 3 * PATCH_SIDE)).clipped(whole))
    spare_count = max(PATCH_PIXELS - sum(window.width * window.height for window in windows), 0) // PATCH_SIDE**2
    return windows + scene.sample_windows(PATCH_SIDE, max(spare_count, 2))


def patch_of(
    scene: Scene, window: Window, examples: Sequence[Example] = (), dates: Sequence[str] = (AFTER,), lead: int = -1
) -> Patch:
    """`dates` names the scene's images. An example for both dates is assumed to be drawn on the `lead` one."""
    window = scene.grid.on_lattice(window, COARSEST)
    view = scene.read(window, midway=True)
    frame = box(0, 0, window.width, window.height)
    patch = Patch(view.images, [Examples() for _ in view.images], scene.grid.pixel_size, (window.column, window.row))
    for example in examples:
        outline = affinity.translate(example.outline, -window.column, -window.row)
        if not frame.intersects(outline):
            continue
        outline = view.shifts[{BEFORE: 0, AFTER: -1, BOTH: lead}[example.image]].to_frame(outline)
        for date, image, sorted_examples in zip(dates, view.images, patch.examples):
            part, inside = rasterise(outline, image.shape)
            seen = (image.valid[part] & inside).sum() / outline.area
            if example.image in (date, BOTH) and seen > (MIN_VISIBLE_SHARE if example.kind == BUILDING else 0):
                (sorted_examples.buildings if example.kind == BUILDING else sorted_examples.background).append(outline)
    return patch
