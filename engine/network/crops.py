"""The crops that fine-tuning learns from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..geometry.rectangles import values_at
from ..image import NO_DATA_GREY
from ..numerics.arrays import blur
from ..numerics.blas import product
from .constants import (
    CROP_SHARE_MAGNIFIED,
    CROP_SHARE_ON_EXAMPLES,
    CROP_SHARE_ON_MISTAKES,
    CROP_SHARE_ON_ROOFS,
    CROP_SHARE_ON_SITES,
    CROP_SIDE,
    SITE_COUNTS,
)
from .pseudo_labels import PseudoLabels


def _place(pseudo_labels: Sequence[PseudoLabels], rng: Generator) -> tuple[PseudoLabels, np.ndarray]:
    """The image and the centre (x, y) of a crop: near a mistake, an example, a roof or an empty site, or anywhere.

    The share of a kind that has no places goes to the next. Without examples the labels are only the network's own
    guess, so it makes no known mistakes.
    """
    has_examples = any(len(one.examples) for one in pseudo_labels)
    draw = rng.random()
    sites = [one.sites for one in pseudo_labels]
    for share, spots in (
        (CROP_SHARE_ON_MISTAKES, [one.mistakes for one in pseudo_labels if has_examples]),
        (CROP_SHARE_ON_EXAMPLES, [one.examples for one in pseudo_labels]),
        (CROP_SHARE_ON_ROOFS, [one.roofs for one in pseudo_labels]),
        (float(np.interp(sum(map(len, sites)), SITE_COUNTS, (0, CROP_SHARE_ON_SITES))), sites),
    ):
        draw -= share
        counts = np.array([len(some) for some in spots])
        if draw < 0 and counts.any():
            index = rng.choice(len(pseudo_labels), p=counts / counts.sum())
            spot = spots[index][rng.integers(counts[index])]
            return pseudo_labels[index], spot + rng.uniform(-0.3, 0.3, 2) * CROP_SIDE
    areas = np.array([one.layers.size for one in pseudo_labels])
    labelled = pseudo_labels[rng.choice(len(pseudo_labels), p=areas / areas.sum())]
    return labelled, rng.random(2) * labelled.layers.shape[1::-1]


def random_crop(pseudo_labels: Sequence[PseudoLabels], rng: Generator) -> np.ndarray:
    """(CROP_SIDE, CROP_SIDE, 7), with the channels of `PseudoLabels.layers`.

    Rotation and colour vary only slightly, since local colours and the direction of shadows are much of what the
    network has to learn.
    """
    labelled, centre = _place(pseudo_labels, rng)
    turn = np.exp(complex(rng.normal(0, 0.05), rng.uniform(-0.3, 0.3)))
    if rng.random() < CROP_SHARE_MAGNIFIED:
        turn /= rng.uniform(1.5, 3)
    steps = np.arange(CROP_SIDE) - (CROP_SIDE - 1) / 2
    places = ((steps + 1j * steps[:, None]) * turn + complex(*centre)).astype(np.complex64)
    x, y = places.real, places.imag
    samples = (values_at(labelled.layers, x + dx, y + dy) for dx, dy in ((-0.25, -0.1), (0.1, -0.25), (0.25, 0.1)))
    crop = sum(samples, values_at(labelled.layers, x - 0.1, y + 0.25)) / 4
    rows, columns = labelled.layers.shape[:2]
    crop[(x < 0) | (y < 0) | (x > columns) | (y > rows)] = [NO_DATA_GREY] * 3 + [0] * 4
    rgb = blur(crop[..., :3]) if rng.random() < 0.08 else crop[..., :3]
    gain = np.exp(rng.normal(0, 0.075) + rng.normal(0, 0.02, 3))
    saturation = rng.uniform(0.8, 1.15)
    mix = (np.eye(3) * saturation + (1 - saturation) / 3) * gain
    crop[..., :3] = np.clip(product(rgb.reshape(-1, 3), mix).reshape(rgb.shape) + rng.normal(0, 0.02), 0, 1)
    return crop
