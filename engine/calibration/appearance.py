"""Fits the look of each date."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from ..change.evidence import CORRELATION_THRESHOLD, FOOTPRINT, correlation_map, scene_threshold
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
from ..point_process.births import offspring
from ..settings import AppearanceParameters, Scale
from .curves import adjust_curve, borrow_curve, choose_prototypes, fit_curve
from .shadows import Roofs, shadow_angle, shadow_shade

FEWEST_EXAMPLES = 2
BACKGROUND_COUNT = 8000
NUDGES, LIKELY_COUNT = 40, 30
PLAINLY_ALIKE = 1.5 * CORRELATION_THRESHOLD
CLASSIC_FEATURES = ("gradient", "shadow", "colour", "homogeneity")


@dataclass
class Fit:
    """A look, whose prototypes are those of the classic features, and the measures behind its curves."""

    appearance: AppearanceParameters
    examples: dict[str, np.ndarray] = field(default_factory=dict)
    background: dict[str, np.ndarray] = field(default_factory=dict)


def random_rectangles(image: Image, scales: Sequence[Scale], count: int, rng: Generator) -> Rectangles:
    ranges = np.array([(scale.lengths, scale.widths) for scale in scales])[rng.integers(len(scales), size=count)]
    centres, sides = rng.random((count, 2)) * image.shape[::-1], rng.uniform(ranges[..., 0], ranges[..., 1])
    drawn = Rectangles.of(*centres.T, *sides.T, rng.uniform(0, np.pi, count))
    return drawn[drawn.sample(image.valid, INSIDE).all(axis=1)]


def likely_roofs(
    image: Image, scales: tuple[Scale, ...], rng: Generator, appearance: AppearanceParameters | None = None
) -> Rectangles:
    """Rectangles that are probably buildings, found without examples: enough to tell where the sun is.

    `appearance` may lend roof colours, which keep a roof's shadow out of its rectangle.
    """
    count = LIKELY_COUNT
    if image.roof is not None:
        roof = Roof(image, AppearanceParameters(), scales)
        boxes = roof.births().templates or Rectangles.join([])
        return boxes[np.argsort(-roof.measure(boxes)[1] * np.minimum(boxes.area, 400))[:count]]
    features: list[Feature] = [Gradient(image, AppearanceParameters(), scales)]
    if appearance and appearance.roof_colours and not is_grey(image):
        features.append(Colour(image, appearance, scales))
    best = random_rectangles(image, scales, image.valid.size // 100, rng)
    for kept in (20 * count, 5 * count, 2 * count, count):
        best = Rectangles.join([best, offspring(best[np.repeat(np.arange(min(len(best), kept)), 10)], rng)])
        best = best[np.argsort(-_measure_all(features, best).prod(axis=0))]
        best = best[np.sort(np.unique(best.marks[:, :2] // 24, axis=0, return_index=True)[1])[:kept]]  # one a place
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
    """(measures, examples) and (measures, background). Examples are nudged to their best fit, as detections are."""
    plain = _measure_all(features, background)
    marks = np.repeat(boxes.marks, NUDGES, axis=0)
    nudges = rng.normal(0, (0.8, 0.8, 1.5, 1.5, 0.02), marks.shape) - (0, 0, 1, 1, 0)
    values = _measure_all(features, Rectangles.of(*np.maximum(marks + nudges, (-np.inf, -np.inf, 2, 2, -np.inf)).T))
    values = values.reshape(len(values), len(boxes), NUDGES)
    scale = plain.std(axis=1) + 1e-3 if plain.size else np.ones(len(values))
    best = (values / scale[:, None, None]).sum(axis=0).argmax(axis=1)
    return values[:, np.arange(len(boxes)), best], plain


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
    total, measured = sum(image.valid.size for image, _ in roofs), []
    for (image, boxes), background in zip(roofs, labelled):
        checkpoint()
        drawn = random_rectangles(image, scales, BACKGROUND_COUNT * image.valid.size // total, rng)
        drawn = drawn[~values_at(boxes.mask(image.shape, 2), drawn.x, drawn.y)]
        features = [kind(image, appearance, scales) for kind in kinds]
        measured.append(_measure_patch(features, boxes, Rectangles.join([drawn, background]), rng))
    keys = [key for kind in kinds for key in kind.curve_names()]
    examples, plain = (dict(zip(keys, np.concatenate(parts, axis=1))) for parts in zip(*measured))
    return Fit(appearance, examples, {key: values if len(values) else np.zeros(1) for key, values in plain.items()})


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
    x, y = boxes.points(FOOTPRINT)
    return values_at(correlation_map(*patch.images), x / CELL, y / CELL).mean(axis=1)


def correlation_threshold(patches: Sequence[Patch]) -> float:
    """From the examples that plainly stand on both dates, for want of a roof map to find such buildings."""
    boxes = [boxes_of(patch.examples[0].buildings + patch.examples[1].buildings) for patch in patches]
    found = np.concatenate([_correlations(patch, some) for patch, some in zip(patches, boxes)])
    return round(scene_threshold(found[found > PLAINLY_ALIKE], 0.3, CORRELATION_THRESHOLD, FEWEST_EXAMPLES), 3)


def _example_boxes(patch: Patch, date: int, borrow: bool) -> Rectangles:
    """A date's examples, and with `borrow` those of the other date that plainly stand on this one too."""
    own = boxes_of(patch.examples[date].buildings)
    if not borrow:
        return own
    others = boxes_of(patch.examples[1 - date].buildings)
    return Rectangles.join([own, others[_correlations(patch, others) > PLAINLY_ALIKE]])


def _labelled_background(patch: Patch, date: int, scales: tuple[Scale, ...], rng: Generator) -> Rectangles:
    """The analyst's background, as drawn and many times nudged, so that it weighs against the random rectangles."""
    polygons, image = patch.examples[date].background, patch.images[date]
    drawn = random_rectangles(image, scales, BACKGROUND_COUNT if polygons else 0, rng)
    inside = drawn[values_at(polygon_mask(polygons, image.shape), drawn.x, drawn.y)][:500]
    return Rectangles.join([inside, offspring(boxes_of(polygons)[np.repeat(np.arange(len(polygons)), 20)], rng)])


def _borrowed_appearance(
    lender: AppearanceParameters, images: Sequence[Image], scales: tuple[Scale, ...], sun: float | None, rng: Generator
) -> AppearanceParameters:
    """The other date's colours and prototypes, under this date's own sun."""
    appearance = _with_shadows(lender, [(image, likely_roofs(image, scales, rng, lender)) for image in images], sun)
    if all(is_grey(image) for image in images):
        appearance = replace(appearance, roof_colours=(), other_colours=())
    usable = [name for name, kind in FEATURES.items() if not kind.lacks(images[0], appearance)]
    kept = prototypes.restricted(prototypes.parse(lender.prototypes or Gradient.name, FEATURES), usable)
    return replace(appearance, prototypes=prototypes.to_text(kept) or Gradient.name)


def _with_borrowed_curves(fit: Fit, lender: Fit) -> Fit:
    curves = dict(lender.appearance.curves)
    for key in set(fit.background) & set(lender.background) - set(USUAL_CURVES):
        curves[key] = borrow_curve(curves[key], lender.background[key], fit.background[key])
    return replace(fit, appearance=replace(fit.appearance, curves=curves))


def fit_appearances(
    patches: Sequence[Patch],
    scales: tuple[Scale, ...],
    shadow_angles: Sequence[float | None],
    rng: Generator,
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Fit]:
    """One fit a date. `shadow_angles` holds those that the analyst gave. A date with too few examples borrows."""
    fits: dict[int, Fit] = {}
    labelled = [
        [_labelled_background(patch, date, scales, rng) for patch in patches] for date in range(len(shadow_angles))
    ]
    for date, sun in enumerate(shadow_angles):
        few = sum(len(patch.examples[date].buildings) for patch in patches) < FEWEST_EXAMPLES
        roofs = [
            (patch.images[date], _example_boxes(patch, date, few and len(shadow_angles) == 2)) for patch in patches
        ]
        if sum(len(boxes) for _, boxes in roofs) >= FEWEST_EXAMPLES:
            appearance = _with_colours(_with_shadows(AppearanceParameters(), roofs, sun), roofs, rng)
            fits[date] = _with_curves(_measured(appearance, roofs, labelled[date], scales, rng, checkpoint))
    lender = next(iter(fits.values()), Fit(AppearanceParameters(curves=dict(USUAL_CURVES))))
    for date, sun in enumerate(shadow_angles):
        if date not in fits:
            images = [patch.images[date] for patch in patches]
            appearance, bare = (
                _borrowed_appearance(lender.appearance, images, scales, sun, rng),
                [(image, Rectangles.join([])) for image in images],
            )
            fits[date] = _with_borrowed_curves(
                _measured(appearance, bare, labelled[date], scales, rng, checkpoint), lender
            )
    return [fits[date] for date in range(len(shadow_angles))]
