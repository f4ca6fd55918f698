"""Uses the network to label the real pairs, and to move footprints onto roofs that the viewing angle has shifted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from .crops import dilated
from .sources import PAIRS, PIXEL_SIZE, UNKNOWN, Scene, Sources

RoofMapper = Callable[[np.ndarray], np.ndarray]  # from an 8-bit image to its roof probability
OFF_THEIR_ROOFS = ("czechia-pardubice", "france-chateaugiron")
LARGEST_LEAN_M = 4.5
SURE_ROOF = 0.62
SURE_GROUND = 0.22


def _roofs(scene: Scene, date: int, roof_map: RoofMapper) -> np.ndarray:
    image = scene.images[date]
    factor = scene.pixel_size / PIXEL_SIZE
    enlarged = cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_CUBIC)
    return cv2.resize(roof_map(enlarged), image.shape[1::-1])


def _pseudo_labelled(scene: Scene, voters: Sequence[RoofMapper]) -> Scene:
    """Two networks vote on both dates, which corrects what one network misses, or what light or season hides."""
    maps = [np.mean([_roofs(scene, date, voter) for voter in voters], axis=0) for date in range(2)]
    masks = []
    for own, other in (maps, maps[::-1]):
        roof = 0.65 * own + 0.35 * other
        count, labels = cv2.connectedComponents((roof > 0.45).astype(np.uint8), connectivity=4)
        is_sure = np.bincount(labels.ravel(), roof.ravel()) > SURE_ROOF * np.bincount(labels.ravel(), minlength=count)
        is_sure[0] = False
        sure = np.take(is_sure.astype(np.uint8), labels)
        doubtful = dilated(((roof > SURE_GROUND) & (dilated(sure, 2) == 0)).astype(np.uint8), 1)
        masks.append(np.maximum(sure * np.uint8(255), doubtful * np.uint8(UNKNOWN)))
    return replace(scene, masks=masks)


def _aligned(scene: Scene, roof_map: RoofMapper) -> Scene:
    """Each footprint goes where it covers most roof and its outline meets most edges."""
    reach = round(LARGEST_LEAN_M / scene.pixel_size)
    grey = cv2.GaussianBlur(scene.images[0].astype(np.float32).mean(2), (3, 3), 0.8)
    edges = np.sqrt(np.hypot(*np.gradient(grey)))
    roofs, edges = (np.pad(one, reach + 1, mode="edge") for one in (_roofs(scene, 0, roof_map), edges / edges.mean()))
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(scene.masks[0], connectivity=4)
    distance = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) / reach
    mask = np.zeros(roofs.shape, np.uint8)
    for label, (x, y, width, height, _) in list(enumerate(boxes))[1:count]:
        inside = np.pad(labels[y : y + height, x : x + width] == label, 1).astype(np.float32)
        rim = cv2.morphologyEx(inside, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        near = np.s_[y : y + height + 2 + 2 * reach, x : x + width + 2 + 2 * reach]
        fit = cv2.matchTemplate(roofs[near], inside, cv2.TM_CCORR) / inside.sum()
        fit += 0.5 * cv2.matchTemplate(edges[near], rim, cv2.TM_CCORR) / rim.sum()
        dy, dx = np.unravel_index(np.argmax(fit - 0.2 * distance**2), fit.shape)
        mask[y + dy : y + dy + height + 2, x + dx : x + dx + width + 2][inside > 0] = 255
    return replace(scene, masks=[mask[reach + 1 : -reach - 1, reach + 1 : -reach - 1].copy()])


def relabelled(sources: Sources, roof_map: RoofMapper, voter: RoofMapper) -> Sources:
    better = {PAIRS: [_pseudo_labelled(scene, (roof_map, voter)) for scene in sources.get(PAIRS, [])]}
    better |= {name: [_aligned(scene, roof_map) for scene in sources.get(name, [])] for name in OFF_THEIR_ROOFS}
    return sources | {name: scenes for name, scenes in better.items() if scenes}
