"""The bottom-up probability of roof: a support vector machine on the spectral bands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...i18n import tr
from ..errors import InputError, never_cancel
from ..examples import Examples
from ..features.colour import is_grey
from ..geometry.rasterise import polygon_mask
from ..image import Image
from ..numerics.arrays import blur, dilate, downsample, logistic, upsample
from ..numerics.blas import product
from ..optional import require
from .constants import SVM_GAMMA, SVM_LANDMARKS, SVM_MARGIN_TO_LOGIT, SVM_PENALTY, SVM_SAMPLE_COUNTS, SVM_SAMPLE_NOISE

STEP = 2  # pixels between samples
CHUNK = 4096


def _texture(image: Image) -> list[np.ndarray]:
    """How strong the edges near each place are, and how well they fit two perpendicular directions."""
    size = np.abs(image.gradient)
    strength = downsample(size, STEP)
    quadrupled = downsample((image.gradient / (size + 1e-6)) ** 4 * size, STEP)
    squareness = np.abs(blur(quadrupled, 14)) / (blur(strength, 14) + 0.004)
    return [blur(np.log(strength + 0.004), 3), squareness]


def spectral_layers(image: Image, panchromatic: bool) -> np.ndarray:
    """(rows / STEP, columns / STEP, layers): the bands, as brightness and as ratios, which shade changes little.

    A panchromatic image has no colour, so texture is used instead.
    """
    red, green, blue = downsample(image.rgb, STEP).transpose(2, 0, 1)
    grey = (red + green + blue) / 3
    layers = _texture(image) if panchromatic else [(red - green) / (grey + 0.15), (green - blue) / (grey + 0.15)]
    if image.ndvi is not None:
        layers.append(downsample(image.ndvi, STEP))
    return np.stack([grey, *layers], axis=-1).astype(np.float32)


def _kernel(points: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    exponent = product(points, 2 * landmarks.T)
    exponent -= (points**2).sum(axis=1)[:, None]
    exponent -= (landmarks**2).sum(axis=1)
    return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class SpectralClassifier:
    """A support vector machine with a Gaussian kernel, as plain arrays.

    A few landmarks replace its support vectors (the Nyström method). `centre` and `scale` are (layers,), `landmarks` is
    (landmarks, layers) and `weights` is (landmarks,).
    """

    panchromatic: bool
    centre: np.ndarray
    scale: np.ndarray
    landmarks: np.ndarray
    weights: np.ndarray
    bias: float

    def probability(self, image: Image, checkpoint: Callable[[], None] = never_cancel) -> np.ndarray:
        """(rows, columns) probability of roof."""
        layers = spectral_layers(image, self.panchromatic)
        points = (layers.reshape(-1, layers.shape[2]) - self.centre) / self.scale
        margins = np.empty(len(points), np.float32)
        for start in range(0, len(points), CHUNK):
            checkpoint()
            part = slice(start, start + CHUNK)
            margins[part] = product(_kernel(points[part], self.landmarks), self.weights[:, None])[:, 0]
        probability = logistic(SVM_MARGIN_TO_LOGIT * (margins.reshape(layers.shape[:2]) + np.float32(self.bias)))
        return blur(upsample(probability, image.shape, STEP)) * image.valid


def _fit(roofs: np.ndarray, others: np.ndarray, panchromatic: bool, rng: Generator) -> SpectralClassifier:
    points = np.concatenate([roofs, others])
    centre = points.mean(axis=0)
    deviation = points.std(axis=0) + 0.003
    noisy = (points - centre) / deviation + SVM_SAMPLE_NOISE * rng.standard_normal(points.shape, np.float32)
    width = np.float32(np.sqrt(points.shape[1] / SVM_GAMMA))
    noisy /= width
    landmarks = noisy[rng.choice(len(noisy), SVM_LANDMARKS, replace=False)]
    values, vectors = np.linalg.eigh(_kernel(landmarks, landmarks).astype(float))
    whitening = vectors / np.sqrt(np.maximum(values, 1e-3))
    machine = require("sklearn.svm").LinearSVC(C=SVM_PENALTY, dual=False, tol=0.01, random_state=0)
    machine.fit(product(_kernel(noisy, landmarks), whitening), np.arange(len(points)) < len(roofs))
    weights = (whitening @ machine.coef_[0]).astype(np.float32)
    return SpectralClassifier(panchromatic, centre, deviation * width, landmarks, weights, float(machine.intercept_[0]))


def train_classifier(images: Sequence[Image], examples: Sequence[Examples], rng: Generator) -> SpectralClassifier:
    """Trains on the windows of one date, and the examples on each."""
    panchromatic = all(is_grey(image) for image in images)
    windows = []
    for image, drawn in zip(images, examples):
        roofs, background = (polygon_mask(shapes, image.shape) for shapes in (drawn.buildings, drawn.background))
        ground = ~dilate(roofs, 2)
        layers = spectral_layers(image, panchromatic)
        masks = ~dilate(~roofs), dilate(roofs, 8) & ground, background & ~roofs, ground
        windows.append([layers[(mask & image.valid)[::STEP, ::STEP]] for mask in masks])
    groups = [np.concatenate(group) for group in zip(*windows)]
    if not len(groups[0]) or not len(groups[-1]):
        raise InputError(tr("The examples show too little roof, or leave no ground. Outline a few whole roofs."))
    on_roofs, *elsewhere = (
        pixels[rng.integers(len(pixels), size=count)] for pixels, count in zip(groups, SVM_SAMPLE_COUNTS) if len(pixels)
    )
    return _fit(on_roofs, np.concatenate(elsewhere), panchromatic, rng)
