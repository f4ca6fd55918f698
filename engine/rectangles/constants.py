"""Tuned values of the paper's point process.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

import numpy as np

MAX_BIRTHS_PER_PIXEL = 0.02  # in the first step: the paper's delta of 20000, for an image of one megapixel

# Annealing. Slower cooling, more steps and more children search more thoroughly, and take longer. `Schedule` explains
# each value.
COOLING = 0.93
MIN_STEPS = 25
MAX_STEPS = 40
CHILDREN = 12
ENERGY_MARGIN = 0.7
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

# The optional alignment and paving priors.
NEIGHBOUR_GAP = 16.0  # pixels between two rectangles at which their reward falls to 0
NEIGHBOUR_ANGLE = np.radians(10)  # the difference in direction at which it falls to 0
MAX_NEIGHBOUR_OVERLAP = 0.1  # share of the smaller; rectangles that overlap more get no reward

# Change from the similarity of two dates, which is about 0 for unrelated places and 1 for the same place.
MAX_ROOF_LEAN = 2  # edge field values (2 pixels each) by which a leaning roof may lie off the estimated shift
CORRELATION_THRESHOLD = 0.22  # the similarity at which change has probability 0.5, from edges alone
DESCRIPTOR_THRESHOLD = 0.28  # the same where the network's descriptors are averaged in
SIMILARITY_PER_LOG_ODDS = 0.05  # the fall in similarity that adds 1 to the log odds of change
THRESHOLD_BELOW_STANDING = 0.38  # the threshold rises to this far below the median similarity of standing roofs
MIN_STANDING_CELLS = 150  # cells of standing roof, below which their median similarity is not used
ROOF_DIFFERENCE_WEIGHT = 6.0  # log odds of change, per share of the roof that one date lacks
NEUTRAL_ROOF_DIFFERENCE = 0.6  # the share that adds nothing; a roof on both dates then counts against change
MIN_KNOWN_SHARE = 0.6  # share of a shape that needs data on both dates for a change to count

# From rectangles to buildings.
MAX_WING_SHARE = 0.7  # of the median rectangle's area; a smaller one joins what it touches
ENERGY_LOG_ODDS = 5.0  # of a building, per unit by which a segment's energy is below zero

# Beside the fitted energy.
Q_LOG_ODDS = 12.0  # taken from a building per unit of Q energy, so that a feature that clearly disagrees rules it out
OUTLINE_EDGE = 0.9  # the edge probability that the network gives on a clear outline
