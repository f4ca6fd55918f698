"""Which way shadows fall, how long they are and how dark."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..features.shadow import cast_region
from ..geometry.rectangles import INSIDE, Rectangles, by_side, ring_stencil
from ..image import Image

Roofs = Sequence[tuple[Image, Rectangles]]  # buildings, window by window
BESIDE = ring_stencil(8, [1.0, 2.5, 4.0])
LENGTHS = (2.0, 3.0, 5.0, 8.0)
LEAST_DARKENING = 0.025  # of grey, between the middle of a roof's surroundings and their shaded side
LEAST_SEPARATION = 0.15


def shadow_angle(roofs: Roofs) -> float | None:
    """The direction in which the ground beside roofs is darkest, or None if no side is dark."""
    darkness = np.concatenate([-by_side(boxes.sample(image.grey, BESIDE)) for image, boxes in roofs])
    if not len(darkness):
        return None
    normals = np.exp(1j * (np.concatenate([boxes.angle for _, boxes in roofs])[:, None] + np.arange(4) * np.pi / 2))
    each = (darkness * normals).sum(axis=1) / 2
    # A white driveway on one side of one house must not outvote the rest.
    typical = np.median(np.abs(each))
    pull = (each * np.minimum(1, typical / (np.abs(each) + 1e-9))).mean()
    return float(np.angle(pull)) if abs(pull) > LEAST_DARKENING else None


def shadow_shade(roofs: Roofs, angle: float) -> tuple[float, float] | None:
    """The length and the grey threshold that best tell the shaded side from the sunny side and the roof."""
    every = np.concatenate([image.grey[::4, ::4][image.valid[::4, ::4]] for image, _ in roofs])
    options = []
    for threshold in np.percentile(every, [2, 4, 7, 10, 15, 20, 30]):
        masks = [(image.grey < threshold, boxes) for image, boxes in roofs if len(boxes)]
        on_roof = np.concatenate([boxes.sample(mask, INSIDE).mean(axis=1) for mask, boxes in masks]).mean()
        for length in LENGTHS:
            shaded, sunny = (
                np.concatenate([cast_region(mask, boxes, way, length) for mask, boxes in masks]).mean()
                for way in (angle, angle + np.pi)
            )
            options.append(
                (shaded - (sunny + on_roof + (every < threshold).mean()) / 3 + 0.01 * length, length, threshold)
            )
    separation, length, threshold = max(options)
    return (length, float(threshold)) if separation > LEAST_SEPARATION else None
