"""Disparity from a rectified pair, by OpenCV's semi-global matcher (Hirschmüller 2008)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..optional import require

BLOCK = 5
SMOOTHNESS = (16, 128)  # for each pixel of a block: the price of a step of one, and of a jump
SUBPIXELS = 16
NEIGHBOURHOOD, GAIN = 3.0, 25  # pixels over which contrast is evened out, and to how many grey levels


def _even_contrast(grey: np.ndarray) -> np.ndarray:
    """Bytes of texture alone, so that a place in sun in one image matches itself in shade in the other."""
    detail = ndimage.gaussian_filter(grey, 0.7) - ndimage.gaussian_filter(grey, NEIGHBOURHOOD)
    contrast = np.sqrt(ndimage.gaussian_filter(detail**2, NEIGHBOURHOOD)) + 0.002
    return np.clip(128 + GAIN * detail / contrast, 0, 255).astype(np.uint8)


def disparity(left: np.ndarray, right: np.ndarray, lowest: int, highest: int) -> np.ndarray:
    """d such that x_right = x_left - d, from (rows, columns) grey in 0..1. NaN where no match is sure."""
    cv2 = require("cv2")
    count = -(-(highest - lowest + 1) // 16) * 16
    matcher = cv2.StereoSGBM_create(
        minDisparity=lowest,
        numDisparities=count,
        blockSize=BLOCK,
        P1=SMOOTHNESS[0] * BLOCK**2,
        P2=SMOOTHNESS[1] * BLOCK**2,
        disp12MaxDiff=1,
        uniquenessRatio=8,
        speckleWindowSize=100,
        speckleRange=2,
        mode=cv2.STEREO_SGBM_MODE_HH,
    )
    # The matcher gives up on the columns where some of the range would fall off the image.
    margins = max(lowest + count, 0), max(-lowest, 0)
    padded = (np.pad(_even_contrast(image), ((0, 0), margins)) for image in (left, right))
    found = matcher.compute(*padded)[:, margins[0] : margins[0] + left.shape[1]].astype(np.float32) / SUBPIXELS
    partner = np.arange(left.shape[1]) - found
    return np.where((found >= lowest) & (partner >= 0) & (partner < left.shape[1]), found, np.float32(np.nan))
