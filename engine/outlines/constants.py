"""Tuned values of roof regions and their outlines.

Pixels are working pixels of about 0.5 m. A value that names no source is this project's own choice.
"""

import numpy as np

# Cutting a roof map into parts. A roof's body is its probability with the edges removed; see `roof_body`.
ROOF_LEVEL = 0.44  # roof probability at which the outline is drawn; a lower level gives larger outlines
BODY_LEVEL = 0.4  # roof body above which connected pixels form one part
CORE_LEVEL = 0.8  # roof body of the core of a house; a part with several cores is split between them
MIN_BODY_AREA = 30  # pixels; a smaller body is noise
MIN_CORE_AREA = 80  # pixels; a smaller core does not split a part
RIM_WIDTH = 3  # pixels by which a body is dilated to reach the roof's outline

# Two parts are one building if the mean body along their seam is above a threshold. It is high for two parts of the
# size of a house. It is lower for a small part, beside a part too large for a house, and inside one rectangle.
SEAM_THRESHOLD = 0.1  # roof body, where the smaller part has `SMALL_PART_AREA`
SEAM_THRESHOLD_PER_LOG_AREA = 0.4  # its change per unit of the logarithm of a part's area
MIN_SEAM_THRESHOLD = 0.15  # roof body; the sizes of the parts never lower it further
SAME_RECTANGLE_REDUCTION = 0.1  # taken from the threshold where one rectangle holds both parts
SMALL_PART_AREA = 180  # pixels
HOUSE_PART_AREA = 500  # pixels of the smaller part, above which the threshold rises no further
LARGE_PART_AREA = 1500  # pixels of the larger part, above which the threshold falls
MIN_SHARE_IN_RECTANGLE = 0.6  # of a part, for the rectangle to hold it

# Terraces: rows of attached houses, which are one building.
PARTY_WALL_ROOF = 0.5  # mean roof probability along a seam, above which no ground lies between two houses
MIN_TERRACE_HOUSES = 3  # two houses often only seem to touch
MIN_TERRACE_FILL = 0.75  # of the rectangle around the row; a cluster of houses fills less
MAX_SHARE_OF_OTHER_AGE = 0.1  # of a house; a smaller part that stands on other dates is too little to be a change

# Roof regions from segments.
SEGMENT_REACH = 12.0  # pixels from a segment, up to which a pixel can be assigned to it
MIN_SEGMENT_COVER = 0.2  # share of a roof region that segments must cover, or it is dropped
LEAD_IMAGE_WEIGHT = 0.6  # of the lead image in the outline of an unchanged building; the other image has the rest
ROOF_COMPLETION = 0.08  # added to the roof probability well inside a rectangle, where a tree or shade may hide it
MAX_WING_SHARE = 0.7  # of the median rectangle's area; without roof maps, a smaller one joins what it touches
BORDER_WIDTH = 8  # pixels; a roof that lies this near to the image's edge may be a road, and is dropped
MIN_SHARE_OFF_BORDER = 0.03  # of a roof, that must lie further in for it to be kept
USUAL_RIM_EDGE = 0.5  # edge probability that is assumed on an outline where there is no edge map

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
