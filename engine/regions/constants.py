"""The hand-set values of the region process. The energy was fitted with them, so fit it again if one changes."""

# Births.
LEVELS = (0.1, 0.25, 0.45, 0.65, 0.85)  # of a roof body; a low one finds faint roofs, and a high one parts neighbours
RIM_LEVEL = LEVELS[2]  # the roof probability at an outline
GROWTH_M = 4.0  # how far a core may grow to reach its rim
MIN_REGION_M2 = 8.0  # a smaller region is not proposed
EAVES_M = 1.0  # by which a roof may reach beyond its footprint
SLIVER_M = 0.75  # half the width of the strips that a leaning roof leaves; a changed part is wider

# Measurements.
RING_M = 1.5  # from an outline, where the maps are read just inside and just outside
SURROUNDINGS_M = 40.0  # the side of the square in which the two images are compared as a whole
LARGE_M = 60.0  # a wider roof counts as this wide, since the energy was fitted on few that are wider
MIN_SEEN_SHARE = 0.7  # of a region, that must have data for a date to count

# Deaths.
FIT_POWER = 4  # in the energy; with a lower one, a loose region wins by its area alone
MAX_OVERLAP = 0.2  # share of the smaller of two objects of one date, above which they are rivals
STEPS = 4  # of births and deaths; each can join two neighbours, so that a hall grows from its strips
