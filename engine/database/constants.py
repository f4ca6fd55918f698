"""Tuned values of the checks of known footprints.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

# Moving one footprint onto its roof.
MAX_NUDGE_M = 4.0  # along each axis, after the whole layer has been aligned
GROUND_RING_M = 1.5  # around a footprint that should not be roof
NUDGE_PENALTY = 0.2  # taken from the fit for a move of `MAX_NUDGE_M`, so that a footprint with no roof near it stays

# The histogram classifier: the number of bins (Beumier and Idrissa's), and the lowest and highest value that they
# cover. Values outside the range fall in the outermost bins. Height is in metres; colours come from bands in 0..1.
BINS = {
    "height": (32, -2.0, 14.0),
    "L": (32, 0.0, 1.0),
    "a": (15, -0.225, 0.225),
    "b": (15, -0.225, 0.225),
    "ndvi": (15, -0.5, 1.0),
}

# The database check, against one image.
HISTOGRAM_WEIGHT = 0.3  # of the histogram's log odds beside the network's; low, since colour alone is weak evidence
HISTOGRAM_WEIGHT_WITH_HEIGHTS = 1.0  # the same where the histogram has heights too
