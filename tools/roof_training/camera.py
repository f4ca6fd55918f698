"""What a sensor, the air and processing do to an image."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from .textures import noise


def photograph(rng: Generator, image: np.ndarray, sharp: bool, metre: float = 2, is_dull: bool = False) -> np.ndarray:
    """The same ground through another sensor, air and processing chain. `metre` is in pixels.

    A dull image is an oblique view through haze, or one whose stretch white roofs have set.
    """
    low, high = np.sort(image[::6, ::6], axis=None)[[14, -14]].tolist()
    strength = min(rng.uniform(0.1, 1.3), 1)  # the product stretches every image, but over a wider area
    image = np.clip((image - low * strength) / max(1 - strength + strength * (high - low), 0.3), 0, 1.2)
    grey = image @ rng.dirichlet([4, 6, 3]).astype(np.float32)
    saturation = 0 if rng.random() < 0.1 else rng.uniform(0.4, 1.5)
    blur = rng.uniform(0.4, 0.7 * metre) if rng.random() < (0.4 if sharp else 0.1) else 0
    if not sharp and metre > 2:  # what was drawn on an enlarged photograph must be no sharper than that
        blur = max(blur, 0.65)
    blur = max(blur, is_dull * rng.uniform(0.3, 0.8) * metre)
    colour = image - cv2.merge([grey] * 3)
    if blur:  # pan-sharpened satellite colour is coarser than its brightness
        grey = cv2.GaussianBlur(grey, (0, 0), blur)
        colour = cv2.GaussianBlur(colour, (0, 0), blur * rng.uniform(1, 2))
    if rng.random() < 0.3:
        grey = grey + rng.uniform(0.3, 1.5) * (grey - cv2.GaussianBlur(grey, (0, 0), 1.5))
    grey = grey + rng.uniform(0, 0.025) * noise(rng, grey.shape, 1.0 if rng.random() < 0.5 else 1.6)
    cast = rng.normal(0, 1, (2, 3)) * (saturation > 0)
    image = np.clip(cv2.merge([grey] * 3) + saturation * colour, 0.001, 1.2) ** np.float32(np.exp(rng.normal(0, 0.25)))
    if rng.random() < 0.25:  # many mosaics have deep shadows and burnt-out highlights
        middle = np.float32(image[::6, ::6].mean())
        image = (middle + (image - middle) * np.float32(rng.uniform(1, 1.6))).clip(0, 1.2)
    if is_dull:
        image = image * np.float32(rng.uniform(0.35, 0.7)) + np.float32(rng.uniform(0.02, 0.25) + 0.015 * cast[1])
    haze = rng.uniform(0, 0.3) * (rng.random() < 0.4)
    gain = np.exp(rng.normal(0, 0.16) + 0.045 * cast[0]) * (1 - haze)
    offset = haze * 0.6 + 0.015 * cast[1]
    image = cv2.transform(image, np.column_stack([np.diag(gain), offset])).clip(0, 1)
    if rng.random() < 0.15:
        _, stored = cv2.imencode(
            ".jpg", (image * 255).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(45, 90))]
        )
        return cv2.imdecode(stored, cv2.IMREAD_COLOR) * np.float32(1 / 255)
    return image
