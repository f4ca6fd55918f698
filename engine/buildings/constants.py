"""Tuned values of the status, the confidence and the score.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

# Status.
MIN_ALTERED_SHARE = 0.15  # of a building, that must be added or lost for it to count as modified
MIN_KEPT_SHARE = 0.25  # of a building, that must stand on both dates for it to be neither new nor demolished
SAME_SITE_SHARE = 0.3  # of the smaller, that the roof regions of two dates must share to be one building
MIN_REBUILD_STRENGTH = 0.4  # minus the energy; a weaker roof on the site of another may be rubble, not a rebuild
MIN_SEEN_FOR_CHANGE = 0.7  # of a new or demolished building, that must have data on both dates

# Confidence. The regressions were fitted with this value, so fit them again if it changes.
HOUSE_AREA = 500.0  # pixels; above it, a larger size adds little evidence

# Score.
CORRECT_EDGE_SHARE = 0.75  # of a true side, that must lie within the tolerance for the side to count as found
