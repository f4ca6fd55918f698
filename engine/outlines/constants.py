"""Tuned values of outlines.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

import numpy as np

# The direction of the walls.
EVEN_VOTE_AREA = 2000  # pixels of a roof, at which its outline in the roof map counts as much as the image's edges
MAX_VOTE_TURN = np.radians(18)  # from the mean direction; an edge that differs more is no wall

# Polygons.
CORNER_RADIUS = 3  # pixels at each end of a wall, over which a roof map rounds the corner
ROUNDED_CORNERS_AREA = 20  # pixels of misfit that such corners explain; without it, small roofs are drawn round
MIN_SIDE_LENGTH = 3  # pixels between two parallel walls
WALL_PENALTY = 3.5  # pixels of misfit that a wall must remove to be drawn; a higher value gives fewer vertices
WALL_PENALTY_GROWTH = 0.5  # added per pixel of the square root of the building's area
MIN_SQUARE_IOU = 0.86  # if square walls fit worse than this, the outline is only simplified
MAX_SQUARE_CORNERS = 12  # a square outline with more corners may be a staircase along a slanted wall
STAIRCASE_SHARE = 0.7  # it is one if a simplified outline needs less than this share of its corners
SIMPLIFY_TOLERANCE = 1.4  # pixels, for an outline that is not square; enough to remove the steps of the pixels
SIMPLIFY_TOLERANCE_GROWTH = 0.01  # added per pixel of the square root of the building's area

# Proposing the outline of a roof that the analyst points at.
MIN_PROPOSAL_AREA = 24  # pixels; a smaller region gets no outline
MIN_PROPOSAL_STRENGTH = 0.2  # roof body at the point; below it the network shows nothing, and colour is used
SURE_PROPOSAL_STRENGTH = 0.8  # roof body at the point; above it an outline of any shape is accepted
MIN_PROPOSAL_SOLIDITY = 0.75  # share of its convex hull that any other outline must fill
PROPOSAL_LEVELS = (0.5, 0.7, 0.85)  # shares of the strength at the point, tried until the outline is compact
PROPOSAL_RIM = 2  # pixels that a roof reaches beyond its body
COLOUR_TOLERANCES = np.geomspace(0.03, 0.3, 10)  # distances between RGB colours in 0..1, tried from strict to loose
