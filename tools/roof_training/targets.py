"""What the losses read of a roof mask."""

from __future__ import annotations

import cv2
import numpy as np

GAP_REACH = 3  # pixels; ground this near to two buildings is a gap between them
GAP_WEIGHT = 2.5
HOUSE_M2 = 100  # each pixel of a smaller building counts for more
MAX_SMALL_WEIGHT = 2.2
MIN_SHED_M2 = 7.5  # a smaller blob is a sliver


def without_gaps(roof: np.ndarray, metre: float) -> np.ndarray:
    """With the gaps of up to a metre closed. `metre` is in pixels, as below."""
    return cv2.morphologyEx(roof, cv2.MORPH_CLOSE, np.ones((2 * round(metre / 2) + 1,) * 2, np.uint8))


def edges_of(roof: np.ndarray, metre: float = 2) -> np.ndarray:
    """Outlines and the narrow gaps between neighbours: about half a metre on each side of a wall."""
    built = (roof > 0.5).astype(np.uint8)
    distance = np.maximum(*(cv2.distanceTransform(one, cv2.DIST_C, 3) for one in (built, 1 - built)))
    return (max(metre / 2.2, 1) + 1 - distance).clip(0, 1).astype(np.float32)


def emphasis_of(roof: np.ndarray, metre: float = 2) -> np.ndarray:
    """Loss weights from 1 up. A few wrong pixels lose a shed, or merge two houses (Ronneberger and others 2015)."""
    count, labels, boxes, _ = cv2.connectedComponentsWithStats((roof > 0.6).astype(np.uint8), connectivity=4)
    areas = boxes[:, cv2.CC_STAT_AREA] / metre**2
    by_size = np.where(areas < MIN_SHED_M2, 1, np.sqrt(HOUSE_M2 / np.maximum(areas, 1)).clip(1, MAX_SMALL_WEIGHT))
    by_size[0] = 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * GAP_REACH + 1,) * 2)
    highest = cv2.dilate(labels.astype(np.uint16), disc)
    lowest = cv2.erode(np.where(labels > 0, labels, count).astype(np.uint16), disc)
    return np.where((highest > lowest) & (labels == 0), GAP_WEIGHT, by_size[labels]).astype(np.float32)
