"""The hand-set values for heights. Fit the height model again if one of the first group changes."""

# Maps.
NETWORK_PIXEL_M = 0.5  # about which the height network was trained
SMALL_HOLE_M = 1.0  # a hole is filled if none of it lies further than this from a known height
SLIVER_M = 0.5  # half the width of the differences that a small shift or a blur leaves along a wall
CHANGE_M = 1.6  # the difference at which the map of change is one half; a little under the lowest shed
BRIGHTEST_M = 40.0  # the height that is drawn white

# With images.
IMAGE_WEIGHT = 0.5  # of their log odds beside those of heights, which lean, paint and shade do not mislead

# Storeys.
MIN_STOREY_M = 2.0  # most of a storey
MIN_STOREY_SHARE = 0.25  # of a roof, that must have risen or fallen by that
SURE_STOREY_M2 = 50.0  # this much is enough on any roof, such as that of a whole terrace
