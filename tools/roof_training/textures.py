"""Random textures for drawn scenes and simulated damage. Images are (rows, columns, 3) in 0..1."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from .palettes import ASH, Palette


def noise(rng: Generator, shape: tuple[int, ...], grain: float) -> np.ndarray:
    """Smooth noise of about unit deviation whose blobs are `grain` pixels wide."""
    coarse = rng.standard_normal((int(shape[0] / grain) + 3, int(shape[1] / grain) + 3), dtype=np.float32)
    return cv2.resize(coarse, None, fx=grain, fy=grain, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]


def clouds(rng: Generator, shape: tuple[int, ...], grain: float) -> np.ndarray:
    """Noise with detail at every size below `grain`."""
    return np.sum([noise(rng, shape, max(grain / 3**k, 1.0)) * 0.6**k for k in range(4)], axis=0) / 1.25


def tint(rng: Generator, palette: Palette, spread: float = 0.15) -> np.ndarray:
    """One colour of a palette, a little lighter, darker or off hue."""
    colour = np.array(palette[rng.integers(len(palette))])
    return np.clip(colour * np.exp(rng.normal(0, spread)) + rng.normal(0, 0.012, 3), 0.02, 1).astype(np.float32)


def blend(image: np.ndarray, paint: np.ndarray, alpha: np.ndarray) -> None:
    x, y, width, height = cv2.boundingRect((alpha > 0).astype(np.uint8))
    part = np.s_[y : y + height, x : x + width]
    colours = paint[part] if paint.ndim == 3 else paint
    if width:
        share = alpha[part].clip(0, 1).astype(np.float32)
        under = image[part]
        over = colours.astype(np.float32) if paint.ndim == 3 else cv2.merge([np.full_like(share, c) for c in colours])
        image[part] = cv2.blendLinear(over, under, share, 1 - share)


def scaled(image: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Each pixel times its own factor."""
    return image * cv2.merge([factor.astype(np.float32)] * 3)


def rubble(rng: Generator, shape: tuple[int, ...], pixels_per_metre: float) -> np.ndarray:
    """Ash or wreckage: mottled ground strewn with planks and wall stumps."""
    grain = max(1.0, rng.uniform(0.6, 2.2) * pixels_per_metre)
    mottle = noise(rng, shape, grain) + 0.7 * noise(rng, shape, grain * 2.5)
    image = tint(rng, ASH) * (1 + rng.uniform(0.1, 0.3) * mottle[..., None])
    blend(image, tint(rng, ASH), noise(rng, shape, grain * 2))
    image = np.ascontiguousarray(image, np.float32)
    bearing = rng.uniform(0, np.pi)
    scatter = rng.choice([0.05, 1.0])
    for _ in range(int(shape[0] * shape[1] / pixels_per_metre**2 * rng.uniform(0, 0.04))):
        start = rng.uniform(0, 1, 2) * (shape[1], shape[0])
        angle = bearing + rng.integers(2) * np.pi / 2 + rng.normal(0, scatter)
        end = start + rng.uniform(0.5, 5) * pixels_per_metre * np.array([np.cos(angle), np.sin(angle)])
        colour = tint(rng, ASH, 0.6).tolist()
        cv2.line(image, start.astype(int), end.astype(int), colour, max(1, int(rng.uniform(0.3, 1) * pixels_per_metre)))
    return np.clip(image, 0, 1)
