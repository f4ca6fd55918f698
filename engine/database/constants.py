"""Tuned values of the checks of known footprints.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

# Moving one footprint onto its roof.
MAX_NUDGE = 8  # pixels along each axis, after the whole layer has been aligned
GROUND_RING_WIDTH = 3  # pixels around a footprint that should not be roof
NUDGE_PENALTY = 0.2  # taken from the fit for a move of `MAX_NUDGE`, so that a footprint with no roof near it stays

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
OUTLINE_POINTS = 96  # at which the image's edges are read along an outline
USUAL_OUTLINE_FIT = 0.25  # from 0 to 1; a lower fit counts against a building, and a higher one for it
OUTLINE_FIT_RANGE = (0.1, 0.32)  # the fit is clipped to this, since a bare slab has a good outline too
OUTLINE_FIT_WEIGHT = 18.0  # log odds per unit of fit
CLEAR_BODY_WITH_HEIGHTS = 0.6  # roof body above which a pixel is clearly roof
CLEAR_GROUND_WITH_HEIGHTS = 0.25  # roof probability below which a pixel is clearly ground
CLEAR_BODY = 0.8  # as above, but stricter, since there are no heights to confirm it
CLEAR_GROUND = 0.1  # likewise
MAX_OPEN_GREENNESS = 0.02  # green minus red; a greener pixel may be a tree that hides a roof
MIN_OPEN_BRIGHTNESS = 0.3  # grey; a darker pixel may be shade that hides a roof
CHECK_SLIVER_RADIUS = 2  # pixels; half the width of the strip that a slightly misplaced footprint leaves
MIN_ALTERED_FOOTPRINT_SHARE = 0.18  # of a footprint, that must be added or lost for it to count as modified
KNOWN_ROOF_SHARE = 0.25  # a part of the roof map is no new building if footprints cover this share of it

# The status of a footprint between two dates.
MIN_FOOTPRINT_SUPPORT = 0.2  # from 0 to 1; a footprint with less support on both dates is absent, unless it changed
STANDING_ROOF_MEAN = 0.5  # mean roof probability above which a building stands on a date
CHANGE_BIAS = 4.5  # log odds, added to those of the change map under a footprint
WEAKER_ROOF_WEIGHT = -7.5  # log odds per unit of the lower roof probability: a roof on both dates is against change
MIN_CHANGED_SHARE = 0.04  # of footprints, as a prior; so that a single demolition in a quiet town is not missed
MAX_CHANGED_SHARE = 0.8  # of footprints, as a prior; so that a house among ruins can still count as standing
PRIOR_UNCHANGED_COUNT = 10  # unchanged footprints added to the estimate, so that a few changes cannot dominate it
SHARE_ITERATIONS = 20  # of the expectation-maximisation that estimates the share

# Matching detected buildings with a register.
REGISTERED_BUILDING_SHARE = 0.25  # a detected building is registered if footprints cover this share of it
COVERED_FOOTPRINT_SHARE = 0.5  # or if it covers this share of one footprint
EAVES_WIDTH = 2  # pixels by which a roof may reach beyond its footprint
REGISTER_SLIVER_RADIUS = 4  # pixels; half the width of the strip that a misplaced or a leaning roof leaves
MIN_NEIGHBOUR_SHARE = 0.6  # of the median footprint's area, for a roof next to a footprint to be another building
SURE_CONFIDENCE = 0.7  # findings above it are used to estimate how complete the register is
MAX_COMPLETENESS = 0.9  # share of buildings; any register is assumed to lack some
MIN_UNREGISTERED_CONFIDENCE = 0.15  # to list a building that stood when the register was made, but is not in it
