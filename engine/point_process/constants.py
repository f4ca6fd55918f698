"""Tuned values of the point process.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

import numpy as np

# Births in the first step.
GUIDED_BIRTHS = 0.5  # per cell that the birth maps point to; with roof maps, births are already close to the truth
BLIND_BIRTHS = 1.0  # the same without roof maps, where more births are needed
MAX_BIRTHS_PER_PIXEL = 0.02  # the paper's delta of 20000, for an image of one megapixel

# Annealing with roof maps ("guided") and without ("blind"). Slower cooling, more steps and more children search
# more thoroughly, and take longer. `Schedule` explains each value.
GUIDED_COOLING = 0.75  # factor per step
GUIDED_MIN_STEPS = 6
GUIDED_MAX_STEPS = 10
GUIDED_CHILDREN = 3  # per survivor and step
BLIND_COOLING = 0.93  # factor per step
BLIND_MIN_STEPS = 25
BLIND_MAX_STEPS = 40
BLIND_CHILDREN = 12  # per survivor and step
BLIND_ENERGY_MARGIN = 0.7  # energy; above the default, since blind births start further from the truth
MAX_IDLE_STEPS = 3  # steps in a row without a gain in energy, after which the search stops

# The marks of new rectangles.
ANGLE_DEVIATION = np.radians(4)  # the largest standard deviation of the noise on a birth's angle
CROSSWISE_SHARE = 0.25  # of births, turned by 90 degrees because the wing of a house runs across it
TEMPLATE_DEVIATIONS = (0.5, 0.5, 1, 1)  # pixels of noise on the x, y, length and width of a box copied from a blob
CHILD_LOG_STEPS = (-3.5, -1.2)  # range of the log of a child's relative change: from 3% to 30%, so fine and coarse
CHILD_SIDE_PROBABILITY = 0.4  # that a given side of a child moves, so that most sides stay
CHILD_SLIDE_BELOW = 0.2  # a child whose uniform draw is below this slides and keeps its size
CHILD_TURN_ABOVE = 0.75  # a child whose uniform draw is above this turns, and its sides move less
CHILDREN_PER_ANNEX = 4  # one wing is proposed per this many children
ANNEX_DEPTHS = (0.4, 1.2)  # range, as a share of the parent's width
ANNEX_BREADTHS = (0.35, 1)  # range, as a share of the side that the wing stands against

# Deaths.
MAX_SUPPORTING_NEIGHBOURS = 4  # whose prior reward a weak segment may count on; still weaker ones are dropped early
REPEATED_SWEEPS = 3  # further death sweeps, for segments that were killed only by candidates that then died

# The optional alignment and paving priors.
NEIGHBOUR_GAP = 16.0  # pixels between two rectangles at which their reward falls to 0
NEIGHBOUR_ANGLE = np.radians(10)  # the difference in direction at which it falls to 0
MAX_NEIGHBOUR_OVERLAP = 0.1  # share of the smaller; rectangles that overlap more get no reward

# A clear roof whose change is in doubt.
CLEAR_ROOF_ENERGY = -0.42  # the building energy below which such a roof is kept; a higher one keeps more false roofs
DOUBTFUL_ENERGY_SHARE = 0.5  # of the building energy beyond that, which its segment has
