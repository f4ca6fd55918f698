"""Disparity from a rectified pair, by OpenCV's semi-global matcher (Hirschmüller 2008)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..optional import require
from .constants import (
    CONTRAST_GAIN,
    CONTRAST_SIGMA,
    JUMP_PENALTY,
    MATCH_BLOCK,
    MAX_LEFT_RIGHT_DIFFERENCE,
    MAX_SPECKLE_AREA,
    SPECKLE_RANGE,
    STEP_PENALTY,
    UNIQUENESS_PERCENT,
)

SUBPIXELS = 16  # OpenCV gives disparity in sixteenths of a pixel


def _normalised_contrast(grey: np.ndarray) -> np.ndarray:
    """Bytes of texture alone, so that a place in sun in one image matches itself in shade in the other."""
    detail = ndimage.gaussian_filter(grey, 0.7) - ndimage.gaussian_filter(grey, CONTRAST_SIGMA)
    contrast = np.sqrt(ndimage.gaussian_filter(detail**2, CONTRAST_SIGMA)) + 0.002
    return np.clip(128 + CONTRAST_GAIN * detail / contrast, 0, 255).astype(np.uint8)


def disparity(left: np.ndarray, right: np.ndarray, lowest: int, highest: int) -> np.ndarray:
    """(rows, columns) disparity d in pixels, such that x_right = x_left - d. NaN where no match is reliable.

    The images are (rows, columns) grey from 0 to 1. The search covers `lowest` to `highest` pixels.
    """
    cv2 = require("cv2")
    count = -(-(highest - lowest + 1) // 16) * 16
    matcher = cv2.StereoSGBM_create(
        minDisparity=lowest,
        numDisparities=count,
        blockSize=MATCH_BLOCK,
        P1=STEP_PENALTY * MATCH_BLOCK**2,
        P2=JUMP_PENALTY * MATCH_BLOCK**2,
        disp12MaxDiff=MAX_LEFT_RIGHT_DIFFERENCE,
        uniquenessRatio=UNIQUENESS_PERCENT,
        speckleWindowSize=MAX_SPECKLE_AREA,
        speckleRange=SPECKLE_RANGE,
        mode=cv2.STEREO_SGBM_MODE_HH,
    )
    # The matcher skips the columns where part of the range would lie outside the image.
    margins = max(lowest + count, 0), max(-lowest, 0)
    padded = (np.pad(_normalised_contrast(image), ((0, 0), margins)) for image in (left, right))
    found = matcher.compute(*padded)[:, margins[0] : margins[0] + left.shape[1]].astype(np.float32) / SUBPIXELS
    partner = np.arange(left.shape[1]) - found
    return np.where((found >= lowest) & (partner >= 0) & (partner < left.shape[1]), found, np.float32(np.nan))
