"""The hand-set values of outlines. Those in pixels describe the network's maps, whatever the size of a pixel."""

import numpy as np

BLUR = 3  # pixels over which a roof map rounds a corner; no wall is shorter
EVEN_VOTE_SIDE = 15  # such blurs; on a square roof of this side, the map's outline counts as much as the image's edges
WALL_COST = 0.32  # times the square root of the area: the misfit that a wall must remove to be drawn
MIN_SQUARE_IOU = 0.86  # if square walls fit worse than this, the outline is only simplified
STAIRCASE_CORNERS = 6  # so it is if square walls need more than this many further corners

# Proposing the outline of a roof that the analyst points at.
MIN_PROPOSAL_AREA = 24  # pixels; a smaller region gets no outline
MIN_PROPOSAL_STRENGTH = 0.2  # roof body at the point; below it the network shows nothing, and colour is used
SURE_PROPOSAL_STRENGTH = 0.8  # roof body at the point; above it an outline of any shape is accepted
MIN_PROPOSAL_SOLIDITY = 0.75  # share of its convex hull that any other outline must fill
PROPOSAL_LEVELS = (0.5, 0.7, 0.85)  # shares of the strength at the point, tried until the outline is compact
PROPOSAL_RIM = 2  # pixels that a roof reaches beyond its body
COLOUR_TOLERANCES = np.geomspace(0.03, 0.3, 10)  # distances between RGB colours in 0..1, tried from strict to loose
