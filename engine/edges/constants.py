"""Tuned values of edge verification. "The paper" is Song, Pan, Yang, Li and Li; "merit" is `Cues.merit`."""

import numpy as np

# --- Candidate regions ---

# Times the median example's area. Lower finds smaller buildings, and gives more candidates to test.
MIN_REGION_AREA = 0.2
# Times the median example's area. Merging stops here, so a larger building is found in pieces.
MAX_REGION_AREA = 8.0
# Times the median example's width. A narrower strip is unlikely to be a building.
MIN_RELATIVE_WIDTH = 0.3
# Share of its box that a region must fill. Lower accepts less rectangular regions.
MIN_BOX_FILL = 0.65
# Weights of roof evidence, brightness and two hues in the difference between two regions.
MERGE_WEIGHTS = (0.3, 1, 1, 1)
# Limits the time spent on merging superpixels.
MAX_MERGE_ROUNDS = 40
# Intersection over union above which only the better of two regions is kept, to save time.
SAME_REGION_IOU = 0.5

# --- Hypotheses ---

# Classes of line direction in 90 degrees, as in the paper.
DIRECTION_CLASSES = 9
# Radians within which lines count as parallel: the width of one class.
PARALLEL_TOLERANCE = np.radians(10)
# Pixels. Closer lines count as one, since they would give nearly the same rectangle.
SAME_LINE_DISTANCE = 1.5
# Pixels around a region in which lines are used. Wider corrects a worse region, and takes in neighbours' lines.
LINE_SEARCH_MARGIN = 4.0
# Share of the region's size that is added to this margin.
LINE_SEARCH_SHARE = 0.3
# The number of hypotheses grows with the fourth power of this.
MAX_LINES_PER_SIDE = 3
# Directions tried per region. Each adds a set of hypotheses to verify.
MAX_DIRECTIONS = 2
# Hypotheses kept per set. More are likelier to include the true sides, and give more pairs to classify.
MAX_HYPOTHESES = 16
# How far a hypothesis's merit may be below the best of its set. The trade-off is the same.
MERIT_RANGE = 0.15

# --- Merit thresholds. They rise from stage to stage, as the rectangles fit better ---

# For the rough box of a region.
MIN_REGION_MERIT = 0.12
# For a hypothesis. It is also the merit that gives a confidence of 0.
MIN_HYPOTHESIS_MERIT = 0.35
# For a verified rectangle, at the default sensitivity.
MIN_BUILDING_MERIT = 0.5
# The merit that gives a confidence of 1.
FULL_CONFIDENCE_MERIT = 1.2

# --- Evidence on a pair of hypotheses ---

# Bins of grey. There are few, since each region gives only a few dozen samples.
GREY_BINS = 10
# Pixels; the width of the paper's supporting regions, beside the rectangle.
SUPPORT_WIDTH = 4.0
# Pixels of the shared region that are read. On a long building, the far end tells little about the side being tested.
MAX_SHARED_DEPTH = 16.0

# --- The pair classifier ---

# Pairs drawn around the examples. More take longer to train on.
TRAINING_PAIRS = 4000
# Pixels; used where the examples show no shadows to measure.
DEFAULT_SHADOW_LENGTH = 3.0
# Pixels; the standard deviation added to true sides in training, since detected lines are not exact.
LINE_POSITION_NOISE = 0.6
# As in the paper.
TREE_DEPTH = 4
# More trees fit more closely, and take longer to train and to run.
TREE_COUNT = 60
# The learning rate. A lower one needs more trees.
BOOSTING_RATE = 0.12
# Training pairs per leaf. Fewer let the trees fit noise.
MIN_LEAF_SAMPLES = 15

# --- Choice of each side ---

# Lambda in the paper's eq. 2: how much it counts that many hypotheses share a position.
FREQUENCY_WEIGHT = 0.1
# Pairs that vote on any two positions. More give a steadier vote, and take longer.
MAX_VOTING_PAIRS = 3

# --- From rectangles to buildings ---

# Share of the smaller rectangle. Two that overlap more are on one roof, and only the better is kept.
MAX_OVERLAP = 0.4
# The same for two rectangles at a right angle. It is higher, since the wings of a house share its corner.
MAX_CROSSING_OVERLAP = 0.7
# Pixels between rectangles that may be joined. Wider also joins close neighbours.
MAX_WING_GAP = 2.0
# Share of the smaller rectangle's outline that must touch the other. Touching at a corner is not enough.
MIN_WING_CONTACT = 0.12
# Share of the weaker rectangle's roof evidence that the seam must have to count as roof.
MIN_SEAM_ROOF_SHARE = 0.8
# In log brightness. A seam that is this much darker than both rectangles is a gap between neighbours.
MAX_SEAM_DARKENING = 0.15

# --- Refining an outline ---

# Pixels. A shorter wall is not moved, since line segments are at least this long.
MIN_WALL_LENGTH = 6.0
# Share of a wall's length that a line must have for the wall to move onto it. Lower lets roof details attract walls.
MIN_LINE_COVER = 0.4
# Radians within which a corner counts as straight or as a right angle.
CORNER_TOLERANCE = np.radians(0.5)
# Pixels. An outline with shorter walls was traced from a raster, and still needs squaring.
MIN_MEDIAN_WALL_LENGTH = 2.5
