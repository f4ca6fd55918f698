"""Tuned values of the terrain model and the stereo matcher.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

# Terrain.
TERRAIN_PERCENTILE = (
    20.0  # of the surface heights in a window, as in Beumier and Idrissa; low enough to fall on the ground
)
WINDOW_SAMPLES = 24  # roughly, along a side of the window; more would not move a percentile
SAMPLES_PER_NODE = 3  # samples between the places where the percentile is taken; more is faster and coarser

# Stereo. The names in brackets are those of OpenCV's StereoSGBM.
MATCH_BLOCK = 5  # pixels on a side of a matched block; larger is less noisy, but blurs edges (blockSize)
STEP_PENALTY = 16  # per pixel of a block, for a change of disparity by one pixel (P1)
JUMP_PENALTY = 128  # the same for a larger change (P2)
MAX_LEFT_RIGHT_DIFFERENCE = 1  # pixels between the disparities found from each image (disp12MaxDiff)
UNIQUENESS_PERCENT = 8  # by which the best match must beat the second best (uniquenessRatio)
MAX_SPECKLE_AREA = 100  # pixels; an isolated region of disparity up to this size is noise (speckleWindowSize)
SPECKLE_RANGE = 2  # pixels of disparity by which neighbours in one region may differ (speckleRange)
CONTRAST_SIGMA = 3.0  # pixels; the Gaussian over which contrast is normalised
CONTRAST_GAIN = 25  # grey levels of a byte per local standard deviation
