"""The crops that fine-tuning learns from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ..image import NO_DATA_GREY
from ..network.architecture import COARSEST
from .constants import JITTER
from .pseudo_labels import PseudoLabels

SIDE = 3 * COARSEST  # pixels, so that one of the network's coarsest cells has all its neighbours


def _place(labelled: Sequence[PseudoLabels], rng: Generator) -> tuple[PseudoLabels, complex]:
    """An image and a point in it: equally often by an example, by the site of an object, and anywhere.

    The cells race, each at the speed of its share. So a few other labels alter only a few crops, and a run is steady.
    """
    kinds = np.flatnonzero(np.any([one.places.any(axis=(1, 2)) for one in labelled], axis=0))
    kind = rng.choice(kinds)
    scores = [one.places[kind] / rng.exponential(size=one.places.shape[1:]) for one in labelled]
    winner = int(np.argmax([one.max() for one in scores]))
    row, column = np.unravel_index(scores[winner].argmax(), scores[winner].shape)
    return labelled[winner], (complex(column, row) + complex(*rng.random(2))) * COARSEST


def random_crop(labelled: Sequence[PseudoLabels], rng: Generator) -> np.ndarray:
    """(7, SIDE, SIDE), with the layers of `PseudoLabels`.

    It varies only slightly, since local colours and the direction of shadows are much of what there is to learn.
    """
    chosen, place = _place(labelled, rng)
    steps = np.arange(SIDE) - SIDE / 2
    points = place + (steps + 1j * steps[:, None]) * np.exp(complex(*rng.normal(0, JITTER, 2)))
    crop = np.array(
        [
            ndimage.map_coordinates(layer, [points.imag, points.real], order=1, cval=beyond)
            for layer, beyond in zip(chosen.layers, [NO_DATA_GREY] * 3 + [0] * 4)
        ]
    )
    tint = rng.normal(0, JITTER, (3, 1, 1))
    crop[:3] = np.minimum(crop[:3] * np.exp(tint.mean() + tint / 3), 1)
    return crop
