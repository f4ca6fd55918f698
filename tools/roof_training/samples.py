"""Augmented training crops, from labelled photographs and drawn scenes."""

from __future__ import annotations

import csv
import zlib
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from .drawn_scenes import drawn_pair
from .textures import blend, noise, rubble

CROP = 128
PIXEL_SIZE = 0.5
# Shares of a batch. By pixels, Massachusetts would swamp the sharper and more varied sources.
SHARES = {
    "inria": 0.2, "spacenet": 0.13, "massachusetts": 0.25, "massachusetts-open-land": 0.03,
    "open-cities": 0.07, "openaerialmap": 0.05, "drawn": 0.27,
}  # fmt: skip
SHARE_OF_OTHER_SOURCES = 0.1
View = tuple[np.ndarray, np.ndarray]


@dataclass
class Scene:
    dates: list[View]  # 8-bit image and roof mask
    pixel_size: float


def read_scenes(folder: Path, held_out: bool = False) -> dict[str, list[Scene]]:
    """The scenes of each source. One Massachusetts scene in twenty is held out, to watch for overfitting."""
    sources: dict[str, list[Scene]] = {}
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        for row in csv.DictReader(index, delimiter="\t"):
            place = Path(row["image"]).name[:11].encode()
            if (row["source"] == "massachusetts" and zlib.crc32(place) % 20 == 0) == held_out:
                image = cv2.cvtColor(cv2.imread(str(folder / row["image"])), cv2.COLOR_BGR2RGB)
                mask = cv2.imread(str(folder / row["mask"]), cv2.IMREAD_GRAYSCALE)
                sources.setdefault(row["source"], []).append(Scene([(image, mask)], float(row["metres_per_pixel"])))
    return sources


def draw_scenes(photographs: list[Scene], count: int, seed: int) -> list[Scene]:
    open_land = [s.dates[0][0] for s in photographs if not s.dates[0][1].any()] or [photographs[0].dates[0][0]]
    grains = (open_land[i % len(open_land)].astype(np.float32) / 255 for i in range(count))
    return [Scene(drawn_pair(seed * count + i, grain), PIXEL_SIZE) for i, grain in enumerate(grains)]


def _random_frame(rng: Generator, scene: Scene) -> np.ndarray:
    """The affine map from crop pixels to scene pixels."""
    angle, scale = rng.uniform(0, 2 * np.pi), PIXEL_SIZE / scene.pixel_size * np.exp(rng.uniform(-0.4, 0.3))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = turn @ np.diag(scale * np.exp(rng.normal(0, 0.06, 2)) * [rng.choice([-1, 1]), 1])
    size = np.array(scene.dates[0][1].shape[::-1])
    margin = np.minimum(CROP * scale * 0.45, size * 0.4)
    return np.column_stack([linear, rng.uniform(margin, size - margin) - linear @ [CROP / 2, CROP / 2]])


def _cut(view: View, frame: np.ndarray) -> View:
    image, mask = (
        cv2.warpAffine(layer, frame, (CROP, CROP), flags=kind | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REFLECT)
        for layer, kind in zip(view, (cv2.INTER_CUBIC, cv2.INTER_LINEAR))
    )
    return image.astype(np.float32) / 255, mask.astype(np.float32) / 255


def _alter_roofs(rng: Generator, view: View, ruin: bool) -> View:
    """Gives some roofs another colour, so that colour alone decides nothing, or turns them to rubble."""
    image, mask = view
    count, parts = cv2.connectedComponents((mask > 0.5).astype(np.uint8))
    chosen = (np.append(False, rng.random(count - 1) < 0.6)[parts]).astype(np.float32)
    if not ruin:
        paint = image.mean(2, keepdims=True) * np.exp(rng.normal(-0.15, 0.3) + rng.normal(0, 0.08, 3))
        blend(image, paint.astype(np.float32), cv2.blur(chosen, (2, 2)))
        return image, mask
    others = cv2.dilate(mask * (1 - cv2.dilate(chosen, np.ones((3, 3)))), np.ones((3, 3)))
    cleared = cv2.blur(cv2.dilate(chosen, np.ones((7, 7))), (3, 3)) * (1 - others)
    ground = cv2.blur(image * (1 - mask[..., None]), (21, 21)) / (cv2.blur(1 - mask, (21, 21))[..., None] + 0.02)
    blend(image, ground * (1 + 0.1 * noise(rng, mask.shape, 2)[..., None]), cleared)
    debris = cv2.blur(chosen, (5, 5)) * (1.8 + 0.7 * noise(rng, mask.shape, 3)) * (1 - others)
    blend(image, rubble(rng, mask.shape, 2) * np.clip(image.mean() * 2.2, 0.4, 1.1), debris)
    return image, mask * (1 - cv2.dilate(chosen, np.ones((3, 3))))


def _photograph(rng: Generator, image: np.ndarray, sharp: bool) -> np.ndarray:
    """The same ground through another sensor, air and processing chain."""
    low, high = np.sort(image[::6, ::6], axis=None)[[14, -14]].tolist()
    strength = rng.uniform(0, 1)
    image = np.clip((image - low * strength) / max(1 - strength + strength * (high - low), 0.3), 0, 1.2)
    grey = image @ rng.dirichlet([4, 6, 3]).astype(np.float32)
    saturation = 0 if rng.random() < 0.12 else rng.uniform(0.4, 1.5)
    blur = rng.uniform(0.5, 1.5) if rng.random() < (0.55 if sharp else 0.15) else 0
    colour = image - cv2.merge([grey] * 3)
    if blur:  # pan-sharpened satellite colour is coarser than its brightness
        grey, colour = cv2.GaussianBlur(grey, (0, 0), blur), cv2.GaussianBlur(colour, (0, 0), blur * rng.uniform(1, 2))
    if rng.random() < 0.3:
        grey = grey + rng.uniform(0.3, 1.5) * (grey - cv2.GaussianBlur(grey, (0, 0), 1.5))
    grey = grey + rng.uniform(0, 0.025) * noise(rng, grey.shape, 1.0 if rng.random() < 0.5 else 1.6)
    cast = rng.normal(0, 1, (2, 3)) * (saturation > 0)
    image = np.clip(cv2.merge([grey] * 3) + saturation * colour, 0.001, 1.2) ** np.float32(np.exp(rng.normal(0, 0.25)))
    haze = rng.uniform(0, 0.3) * (rng.random() < 0.4)
    gain, offset = np.exp(rng.normal(0, 0.16) + 0.045 * cast[0]) * (1 - haze), haze * 0.6 + 0.015 * cast[1]
    return cv2.transform(image, np.column_stack([np.diag(gain), offset])).clip(0, 1)


def _edges(mask: np.ndarray) -> np.ndarray:
    """Outlines, and the narrow gaps between neighbours."""
    roof, square = (mask > 0.5).astype(np.uint8), np.ones((3, 3), np.uint8)
    gaps = cv2.morphologyEx(roof, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8)) - roof
    return (cv2.morphologyEx(roof, cv2.MORPH_GRADIENT, square) | gaps).astype(np.float32)


class Sampler:
    """Draws batches by source."""

    def __init__(self, sources: dict[str, list[Scene]], rng: Generator) -> None:
        self.rng = rng
        self.scenes = [scene for scenes in sources.values() for scene in scenes]
        shares = []
        for name, scenes in sources.items():
            areas = np.array([scene.dates[0][1].size for scene in scenes]) ** 0.8
            shares.append(SHARES.get(name, SHARE_OF_OTHER_SOURCES) * areas / areas.sum())
        self.shares = np.concatenate(shares) / np.concatenate(shares).sum()

    def _views(self, count: int) -> list[View]:
        rng = self.rng
        scene = self.scenes[rng.choice(len(self.scenes), p=self.shares)]
        frame, first = _random_frame(rng, scene), rng.integers(2)
        views = []
        for date in range(count):
            lean = np.column_stack([np.zeros((2, 2)), rng.normal(0, 0.4 * date, 2)])
            image, mask = _cut(scene.dates[(first + date) % len(scene.dates)], frame + lean)
            if len(scene.dates) == 1 and rng.random() < 0.3:
                image, mask = _alter_roofs(rng, (image, mask), ruin=rng.random() < 0.4)
            views.append((_photograph(rng, image, scene.pixel_size < 0.8), mask))
        return views

    def batch(self, pairs: int, singles: int) -> tuple[np.ndarray, np.ndarray]:
        """Images (n, rows, columns, 3) and targets (n, 2, rows, columns). Views 2i and 2i + 1 of a pair come first."""
        views = [view for count in [2] * pairs + [1] * singles for view in self._views(count)]
        return np.stack([image for image, _ in views]), np.array([(mask, _edges(mask)) for _, mask in views])
