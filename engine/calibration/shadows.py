"""Which way shadows fall, how long they are and how dark."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..features.shadow import cast_region
from ..geometry.rectangles import INSIDE, Rectangles, by_side, ring_stencil
from ..image import Image
from .constants import MIN_SHADOW_DARKENING, MIN_SHADOW_SEPARATION, SHADOW_LENGTHS

Roofs = Sequence[tuple[Image, Rectangles]]  # each window with its buildings
BESIDE = ring_stencil(8, [1.0, 2.5, 4.0])


def shadow_angle(roofs: Roofs) -> float | None:
    """The direction, in radians, in which the ground beside roofs is darkest, or None if no side is dark."""
    darkness = np.concatenate([-by_side(boxes.sample(image.grey, BESIDE)) for image, boxes in roofs])
    if not len(darkness):
        return None
    normals = np.exp(1j * (np.concatenate([boxes.angle for _, boxes in roofs])[:, None] + np.arange(4) * np.pi / 2))
    per_roof = (darkness * normals).sum(axis=1) / 2
    # A white driveway on one side of one house must not dominate the mean.
    typical = np.median(np.abs(per_roof))
    mean_direction = (per_roof * np.minimum(1, typical / (np.abs(per_roof) + 1e-9))).mean()
    return float(np.angle(mean_direction)) if abs(mean_direction) > MIN_SHADOW_DARKENING else None


def shadow_shade(roofs: Roofs, angle: float) -> tuple[float, float] | None:
    """The shadow length in pixels and the grey threshold (0 to 1), or None if shadows are too faint.

    They best separate the shaded side from the sunny side and the roof. `angle` is the direction of shadows.
    """
    greys = np.concatenate([image.grey[::4, ::4][image.valid[::4, ::4]] for image, _ in roofs])
    options = []
    for threshold in np.percentile(greys, [2, 4, 7, 10, 15, 20, 30]):
        masks = [(image.grey < threshold, boxes) for image, boxes in roofs if len(boxes)]
        on_roof = np.concatenate([boxes.sample(mask, INSIDE).mean(axis=1) for mask, boxes in masks]).mean()
        for length in SHADOW_LENGTHS:
            shaded, sunny = (
                np.concatenate([cast_region(mask, boxes, direction, length) for mask, boxes in masks]).mean()
                for direction in (angle, angle + np.pi)
            )
            options.append(
                (shaded - (sunny + on_roof + (greys < threshold).mean()) / 3 + 0.01 * length, length, threshold)
            )
    separation, length, threshold = max(options)
    return (length, float(threshold)) if separation > MIN_SHADOW_SEPARATION else None
