"""What the losses read of a roof mask."""

from __future__ import annotations

import cv2
import numpy as np

GAP_REACH = 3  # pixels; ground this near to two buildings is a gap between them
GAP_WEIGHT = 2.5
HOUSE_AREA = 400  # pixels; each pixel of a smaller building counts for more
MAX_SMALL_WEIGHT = 1.8
MIN_SHED_AREA = 30  # pixels; a smaller blob is a sliver


def edges_of(roof: np.ndarray) -> np.ndarray:
    """Outlines, and the narrow gaps between neighbours."""
    built = (roof > 0.5).astype(np.uint8)
    square = np.ones((3, 3), np.uint8)
    gaps = cv2.morphologyEx(built, cv2.MORPH_CLOSE, square) - built
    return (cv2.morphologyEx(built, cv2.MORPH_GRADIENT, square) | gaps).astype(np.float32)


def emphasis_of(roof: np.ndarray) -> np.ndarray:
    """Loss weights from 1 up. A few wrong pixels lose a shed, or merge two houses (Ronneberger and others 2015)."""
    count, labels, boxes, _ = cv2.connectedComponentsWithStats((roof > 0.6).astype(np.uint8), connectivity=4)
    areas = boxes[:, cv2.CC_STAT_AREA]
    by_size = np.where(areas < MIN_SHED_AREA, 1, np.sqrt(HOUSE_AREA / np.maximum(areas, 1)).clip(1, MAX_SMALL_WEIGHT))
    by_size[0] = 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * GAP_REACH + 1,) * 2)
    highest = cv2.dilate(labels.astype(np.uint16), disc)
    lowest = cv2.erode(np.where(labels > 0, labels, count).astype(np.uint16), disc)
    return np.where((highest > lowest) & (labels == 0), GAP_WEIGHT, by_size[labels]).astype(np.float32)
