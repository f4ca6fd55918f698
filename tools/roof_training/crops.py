"""Turned and scaled crops of a scene."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from .sources import PIXEL_SIZE, TOKEN, Scene

POSE_TERMS = 10


@dataclass
class Crop:
    image: np.ndarray  # (side, side, 3) from 0 to 1
    roof: np.ndarray  # (side, side): 1 on roofs, 0 on ground, about a half where it is not known
    metre: float = 1 / PIXEL_SIZE  # in pixels

    @property
    def built(self) -> np.ndarray:
        return (self.roof > 0.6).astype(np.uint8)

    def copy(self) -> Crop:
        return Crop(self.image.copy(), self.roof.copy(), self.metre)


def random_frame(
    rng: Generator, scene: Scene, side: int, centre: np.ndarray | None = None, pixel_size: float = PIXEL_SIZE
) -> np.ndarray:
    """The affine map from crop pixels to scene pixels. Without a `centre`, the crop lies anywhere."""
    angle = rng.uniform(0, 2 * np.pi)
    scale = pixel_size / scene.pixel_size * np.exp(rng.uniform(-0.3, 0.3))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = turn @ np.diag(scale * np.exp(rng.normal(0, 0.06, 2)) * [rng.choice([-1, 1]), 1])
    size = np.array(scene.masks[0].shape[::-1])
    margin = np.minimum(side * scale * 0.45, size * 0.4)
    place = rng.uniform(margin, size - margin) if centre is None else centre + rng.uniform(-0.4, 0.4, 2) * side * scale
    return np.column_stack([linear, np.clip(place, margin, size - margin) - linear @ [side / 2, side / 2]])


def warped(layer: np.ndarray, frame: np.ndarray, side: int, kind: int = cv2.INTER_LINEAR) -> np.ndarray:
    return cv2.warpAffine(layer, frame, (side, side), flags=kind | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REFLECT)


def cut(scene: Scene, date: int, frame: np.ndarray, side: int, pixel_size: float = PIXEL_SIZE) -> Crop:
    image = warped(scene.images[date], frame, side, cv2.INTER_CUBIC)
    mask = warped(scene.masks[date], frame, side)
    return Crop(image * np.float32(1 / 255), mask * np.float32(1 / 255), 1 / pixel_size)


def cut_features(scene: Scene, date: int, frame: np.ndarray, side: int) -> np.ndarray:
    """(side / TOKEN, side / TOKEN, channels) teacher's features of a crop, which is mirrored beyond the scene."""
    centres = (np.indices((side // TOKEN,) * 2)[::-1] + 0.5) * TOKEN - 0.5
    places = np.tensordot(frame[:, :2], centres, 1) + frame[:, 2, None, None] + 0.5
    size = np.reshape(scene.masks[0].shape[::-1], (2, 1, 1))
    mirrored = size - np.abs(places % (2 * size) - size)
    x, y = (mirrored * scene.pixel_size / PIXEL_SIZE / TOKEN - 0.5).astype(np.float32)
    return cv2.remap(scene.features[date], x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


def pose_of(frame: np.ndarray) -> np.ndarray:
    """(POSE_TERMS,) harmonics of the angle by which a crop is turned, without and with the sign of its mirroring."""
    angle = np.arctan2(frame[1, 1], frame[0, 1])
    harmonics = [1, np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    return np.outer([1, np.sign(np.linalg.det(frame[:, :2]))], harmonics).ravel()


def moved(layer: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Moved by whole pixels in x and y."""
    return warped(layer, np.column_stack([np.eye(2), -np.rint(shift)]), len(layer), cv2.INTER_NEAREST)


def dilated(mask: np.ndarray, radius: int) -> np.ndarray:
    return cv2.dilate(mask, np.ones((2 * radius + 1,) * 2, np.uint8))


def swept(mask: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """All that a mask passes over as it moves by `shift`: the walls of a building, or its shadow."""
    reach = int(np.abs(shift).max()) + 1
    line = np.zeros((2 * reach + 1,) * 2, np.uint8)
    cv2.line(line, (reach, reach), tuple((reach - np.rint(shift)).astype(int).tolist()), 1)
    return cv2.dilate(mask, line)
