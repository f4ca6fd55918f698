"""Fits the appearance parameters of each date."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from ..errors import never_cancel
from ..examples import Patch, boxes_of
from ..features import prototypes
from ..features.base import Feature
from ..features.colour import Colour, is_grey, learn_colours
from ..features.gradient import Gradient
from ..features.registry import FEATURES, USUAL_CURVES
from ..features.roof import Roof
from ..geometry.rasterise import polygon_mask
from ..geometry.rectangles import INSIDE, Rectangles, values_at
from ..image import Image
from ..numerics.arrays import CELL
from ..rectangles.births import offspring
from ..rectangles.change import CHANGE_STENCIL, CORRELATION_THRESHOLD, correlation_map, scene_threshold
from ..settings import AppearanceParameters, Scale
from .constants import BACKGROUND_COUNT, JITTERS_PER_EXAMPLE, LIKELY_ROOF_COUNT, MIN_EXAMPLES, UNCHANGED_CORRELATION
from .curves import adjust_curve, borrow_curve, choose_prototypes, fit_curve
from .shadows import Roofs, shadow_angle, shadow_shade

CLASSIC_FEATURES = ("gradient", "shadow", "colour", "homogeneity")


@dataclass
class Fit:
    """One date's appearance parameters, with prototypes of the classic features, and the data behind its curves.

    `examples` and `background` map each curve's name to the (rectangles,) values of its measure.
    """

    appearance: AppearanceParameters
    examples: dict[str, np.ndarray] = field(default_factory=dict)
    background: dict[str, np.ndarray] = field(default_factory=dict)


def random_rectangles(image: Image, scales: Sequence[Scale], count: int, rng: Generator) -> Rectangles:
    """Up to `count` uniformly placed rectangles of these scales. Those not wholly on valid data are dropped."""
    ranges = np.array([(scale.lengths, scale.widths) for scale in scales])[rng.integers(len(scales), size=count)]
    centres = rng.random((count, 2)) * image.shape[::-1]
    sides = rng.uniform(ranges[..., 0], ranges[..., 1])
    drawn = Rectangles.of(*centres.T, *sides.T, rng.uniform(0, np.pi, count))
    return drawn[drawn.sample(image.valid, INSIDE).all(axis=1)]


def likely_roofs(
    image: Image, scales: tuple[Scale, ...], rng: Generator, appearance: AppearanceParameters | None = None
) -> Rectangles:
    """Rectangles that are probably buildings, found without examples. They are good enough to find the sun.

    Roof colours in `appearance`, if any, keep a roof's shadow out of its rectangle.
    """
    count = LIKELY_ROOF_COUNT
    if image.roof is not None:
        roof = Roof(image, AppearanceParameters(), scales)
        boxes = roof.births().templates or Rectangles.join([])
        # A roof that the window cuts has no ground on that side, so any slope of brightness would pass for a shadow.
        corners = boxes.corners()
        boxes = boxes[((corners > 2) & (corners < np.array(image.shape[::-1]) - 2)).all(axis=(1, 2))]
        return boxes[np.argsort(-roof.measure(boxes)[1] * np.minimum(boxes.area, 400))[:count]]
    features: list[Feature] = [Gradient(image, AppearanceParameters(), scales)]
    if appearance and appearance.roof_colours and not is_grey(image):
        features.append(Colour(image, appearance, scales))
    best = random_rectangles(image, scales, image.valid.size // 100, rng)
    for kept in (20 * count, 5 * count, 2 * count, count):
        best = Rectangles.join([best, offspring(best[np.repeat(np.arange(min(len(best), kept)), 10)], rng)])
        best = best[np.argsort(-_measure_all(features, best).prod(axis=0))]
        best = best[np.sort(np.unique(best.marks[:, :2] // 24, axis=0, return_index=True)[1])[:kept]]  # one per place
    return best


def _with_shadows(appearance: AppearanceParameters, roofs: Roofs, given: float | None) -> AppearanceParameters:
    angle = shadow_angle(roofs) if given is None else given
    shade = shadow_shade(roofs, angle) if angle is not None and any(len(boxes) for _, boxes in roofs) else None
    length, threshold = shade or (appearance.shadow_length, None)
    return replace(appearance, shadow_angle=angle, shadow_length=length, shadow_threshold=threshold)


def _with_colours(appearance: AppearanceParameters, roofs: Roofs, rng: Generator) -> AppearanceParameters:
    if all(is_grey(image) for image, _ in roofs):
        return appearance
    on_roofs = np.concatenate([image.rgb[boxes.mask(image.shape, -1)] for image, boxes in roofs])
    elsewhere = np.concatenate([image.rgb[::3, ::3][image.valid[::3, ::3]] for image, _ in roofs])
    roof_colours, other_colours = learn_colours(on_roofs, elsewhere, rng) if len(on_roofs) else ((), ())
    return replace(appearance, roof_colours=roof_colours, other_colours=other_colours)


def _measure_all(features: Sequence[Feature], rectangles: Rectangles) -> np.ndarray:
    return np.concatenate([feature.measure(rectangles) for feature in features])


def _measure_patch(
    features: Sequence[Feature], boxes: Rectangles, background: Rectangles, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(measures, examples) and (measures, background). Examples are moved to their best fit, as detections are."""
    background_values = _measure_all(features, background)
    marks = np.repeat(boxes.marks, JITTERS_PER_EXAMPLE, axis=0)
    jitter = rng.normal(0, (0.8, 0.8, 1.5, 1.5, 0.02), marks.shape) - (0, 0, 1, 1, 0)
    values = _measure_all(features, Rectangles.of(*np.maximum(marks + jitter, (-np.inf, -np.inf, 2, 2, -np.inf)).T))
    values = values.reshape(len(values), len(boxes), JITTERS_PER_EXAMPLE)
    scale = background_values.std(axis=1) + 1e-3 if background_values.size else np.ones(len(values))
    best = (values / scale[:, None, None]).sum(axis=0).argmax(axis=1)
    return values[:, np.arange(len(boxes)), best], background_values


def _measured(
    appearance: AppearanceParameters,
    roofs: Roofs,
    labelled: Sequence[Rectangles],
    scales: tuple[Scale, ...],
    rng: Generator,
    checkpoint: Callable[[], None],
) -> Fit:
    """Every measure that the images support, on the examples and on background rectangles."""
    kinds = [kind for kind in FEATURES.values() if not kind.lacks(roofs[0][0], appearance)]
    total = sum(image.valid.size for image, _ in roofs)
    measured = []
    for (image, boxes), background in zip(roofs, labelled):
        checkpoint()
        drawn = random_rectangles(image, scales, BACKGROUND_COUNT * image.valid.size // total, rng)
        drawn = drawn[~values_at(boxes.mask(image.shape, 2), drawn.x, drawn.y)]
        features = [kind(image, appearance, scales) for kind in kinds]
        measured.append(_measure_patch(features, boxes, Rectangles.join([drawn, background]), rng))
    keys = [key for kind in kinds for key in kind.curve_names()]
    examples, background_values = (dict(zip(keys, np.concatenate(parts, axis=1))) for parts in zip(*measured))
    return Fit(
        appearance, examples, {key: values if len(values) else np.zeros(1) for key, values in background_values.items()}
    )


def _with_curves(fit: Fit) -> Fit:
    curves = dict(USUAL_CURVES)
    for key, examples in fit.examples.items():
        background = fit.background[key]
        curves[key] = (
            adjust_curve(curves[key], examples, background) if key in curves else fit_curve(examples, background)
        )
    names = [name for name in CLASSIC_FEATURES if FEATURES[name].curve_names()[0] in fit.examples]
    on_examples, on_background = (
        {name: np.max([curves[key](values[key]) for key in FEATURES[name].curve_names()], axis=0) for name in names}
        for values in (fit.examples, fit.background)
    )
    chosen = prototypes.to_text(choose_prototypes(on_examples, on_background))
    return replace(fit, appearance=replace(fit.appearance, curves=curves, prototypes=chosen))


def _correlations(patch: Patch, boxes: Rectangles) -> np.ndarray:
    x, y = boxes.points(CHANGE_STENCIL)
    return values_at(correlation_map(*patch.images), x / CELL, y / CELL).mean(axis=1)


def correlation_threshold(patches: Sequence[Patch]) -> float:
    """The scene's threshold on correlation, from the examples that clearly stand on both dates.

    It is for runs that have no roof map in which to find unchanged buildings.
    """
    boxes = [boxes_of(patch.examples[0].buildings + patch.examples[1].buildings) for patch in patches]
    found = np.concatenate([_correlations(patch, some) for patch, some in zip(patches, boxes)])
    return round(scene_threshold(found[found > UNCHANGED_CORRELATION], 0.3, CORRELATION_THRESHOLD, MIN_EXAMPLES), 3)


def _example_boxes(patch: Patch, date: int, borrow: bool) -> Rectangles:
    """A date's examples, and with `borrow` those of the other date that clearly stand on this one too."""
    own = boxes_of(patch.examples[date].buildings)
    if not borrow:
        return own
    others = boxes_of(patch.examples[1 - date].buildings)
    return Rectangles.join([own, others[_correlations(patch, others) > UNCHANGED_CORRELATION]])


def _labelled_background(patch: Patch, date: int, scales: tuple[Scale, ...], rng: Generator) -> Rectangles:
    """Many rectangles on the analyst's background polygons, so that these count among the random rectangles."""
    polygons = patch.examples[date].background
    image = patch.images[date]
    drawn = random_rectangles(image, scales, BACKGROUND_COUNT if polygons else 0, rng)
    inside = drawn[values_at(polygon_mask(polygons, image.shape), drawn.x, drawn.y)][:500]
    return Rectangles.join([inside, offspring(boxes_of(polygons)[np.repeat(np.arange(len(polygons)), 20)], rng)])


def _borrowed_appearance(
    source: AppearanceParameters,
    images: Sequence[Image],
    scales: tuple[Scale, ...],
    given_angle: float | None,
    rng: Generator,
) -> AppearanceParameters:
    """The other date's colours and prototypes, with this date's own shadows."""
    appearance = _with_shadows(
        source, [(image, likely_roofs(image, scales, rng, source)) for image in images], given_angle
    )
    if all(is_grey(image) for image in images):
        appearance = replace(appearance, roof_colours=(), other_colours=())
    usable = [name for name, kind in FEATURES.items() if not kind.lacks(images[0], appearance)]
    kept = prototypes.restricted(prototypes.parse(source.prototypes or Gradient.name, FEATURES), usable)
    return replace(appearance, prototypes=prototypes.to_text(kept) or Gradient.name)


def _with_borrowed_curves(fit: Fit, source: Fit) -> Fit:
    curves = dict(source.appearance.curves)
    for key in set(fit.background) & set(source.background) - set(USUAL_CURVES):
        curves[key] = borrow_curve(curves[key], source.background[key], fit.background[key])
    return replace(fit, appearance=replace(fit.appearance, curves=curves))


def fit_appearances(
    patches: Sequence[Patch],
    scales: tuple[Scale, ...],
    shadow_angles: Sequence[float | None],
    rng: Generator,
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Fit]:
    """One fit per date. A date with too few examples borrows from the other.

    `shadow_angles` has, for each date, the direction of shadows that the analyst gave, in radians, or None.
    """
    fits: dict[int, Fit] = {}
    labelled = [
        [_labelled_background(patch, date, scales, rng) for patch in patches] for date in range(len(shadow_angles))
    ]
    for date, given_angle in enumerate(shadow_angles):
        too_few = sum(len(patch.examples[date].buildings) for patch in patches) < MIN_EXAMPLES
        roofs = [
            (patch.images[date], _example_boxes(patch, date, too_few and len(shadow_angles) == 2)) for patch in patches
        ]
        if sum(len(boxes) for _, boxes in roofs) >= MIN_EXAMPLES:
            appearance = _with_colours(_with_shadows(AppearanceParameters(), roofs, given_angle), roofs, rng)
            fits[date] = _with_curves(_measured(appearance, roofs, labelled[date], scales, rng, checkpoint))
    source = next(iter(fits.values()), Fit(AppearanceParameters(curves=dict(USUAL_CURVES))))
    for date, given_angle in enumerate(shadow_angles):
        if date not in fits:
            images = [patch.images[date] for patch in patches]
            appearance = _borrowed_appearance(source.appearance, images, scales, given_angle, rng)
            without_boxes = [(image, Rectangles.join([])) for image in images]
            fits[date] = _with_borrowed_curves(
                _measured(appearance, without_boxes, labelled[date], scales, rng, checkpoint), source
            )
    return [fits[date] for date in range(len(shadow_angles))]
