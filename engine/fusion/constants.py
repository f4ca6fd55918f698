"""Tuned values of the fusion method. "Merit" is `Cues.merit`, and grey runs from 0 to 1."""

from ..rectangles.search import Schedule
from ..settings import Priors

# --- The support vector machine ---

# Samples that replace the support vectors. More approximate the kernel better, and take longer.
SVM_LANDMARKS = 120
# For standardised layers; it is divided by their number. Higher keeps closer to the examples' colours.
SVM_GAMMA = 3.0
# The C of the machine. Higher fits the samples more closely, including wrongly labelled ones.
SVM_PENALTY = 2.0
# Standard deviations of noise added to each sample, since a few example roofs do not show every shade.
SVM_SAMPLE_NOISE = 0.09
# Log odds per unit of margin. Higher gives a map with more contrast.
SVM_MARGIN_TO_LOGIT = 3.0
# Pixels of roof, of the ground beside it, of the analyst's background, and of the whole image. The last include roofs
# that nobody outlined, so they are a minority.
SVM_SAMPLE_COUNTS = (1000, 900, 400, 600)

# --- Superpixels ---

# Pixels in a typical superpixel. Smaller ones follow small roofs better, and take longer to merge.
SUPERPIXEL_AREA = 48
# SLIC's compactness, in units of opponent colour. Higher gives squarer shapes that follow edges less.
SUPERPIXEL_COMPACTNESS = 0.12

# --- Line segments ---

# Sectors of gradient direction in 360 degrees. More separate lines better, and break noisy ones.
GRADIENT_SECTORS = 8
# Grey per pixel. The direction of a weaker gradient is noise.
MIN_LINE_GRADIENT = 0.012
# Pixels. Lower finds shorter walls, and more texture.
MIN_LINE_LENGTH = 6.0
# Length over width. A rounder region has no clear direction.
MIN_LINE_ELONGATION = 2.0
# Pixels per independent sample in the test against noise, since smoothing makes neighbouring gradients agree.
PIXELS_PER_SAMPLE = 1.5
# LSD's number of tests: the places around one building where noise could form a segment.
LINE_TEST_COUNT = 1e4

# --- Cues ---

# Excess of green, relative to brightness, from which a region counts as plants. It is used without NDVI.
VEGETATION_GREENNESS = 0.1
# Grey per pixel that counts as half an edge. Lower makes faint and strong edges more equal.
HALF_EDGE_GRADIENT = 0.04
# Weight of an edge that is on no line segment, and so is less likely to be a wall. One on a segment has 1.
OFF_LINE_EDGE_WEIGHT = 0.5
# Percentile of the image's grey below which a pixel may be shadow. Higher also takes in dark roofs.
SHADOW_PERCENTILE = 15
# Subtracted from the roof probability on plants. Higher also loses roofs under trees.
PLANT_PENALTY = 0.6
# Subtracted from it in shadow and without data. Higher also loses shaded roofs.
SHADOW_PENALTY = 0.5
# In log brightness. It limits what a dark side adds to the merit, so that a shadow alone is not enough.
MAX_SHADE_CONTRAST = 0.6

# --- Top-down extractions: one run for each combination of size, threshold and overlap weight ---

# Times the median example's sides. They set the range of buildings that can be found.
RUN_SIZES = (0.55, 0.85, 1.3, 2.5)
# Merit from which a rectangle attracts. A clearer building passes more of them, and so gets a higher probability.
RUN_THRESHOLDS = (0.44, 0.56, 0.68)
# Energy per unit of overlap. The low weight allows overlapping wings, and the high one separates neighbours.
RUN_OVERLAP_WEIGHTS = (0.4, 2.0)
# Rounds of birth and death in which a run goes through the candidates.
RUN_ROUNDS = 4
# The search that the runs of one size share. It is lenient, since it only collects candidates.
SEARCH_SCHEDULE = Schedule(
    0, cooling=0.85, min_steps=20, max_steps=20, children=6, energy_margin=0.15, beta=200, delta=1
)
# Overlap costs little in the search, for the same reason.
SEARCH_PRIORS = Priors(overlap=0.6)
# Births in the first step, per strip of likely roof one pixel wide and one building long. More miss fewer buildings,
# and take longer.
SEARCH_BIRTH_RATE = 1.5

# --- The decision. The gain of labelling a pixel as roof is the weighted sum of the two maps, minus a cost ---

# Gain per unit of bottom-up evidence.
BOTTOM_UP_WEIGHT = 2.5
# Gain per unit of top-down probability. It is higher, since colour alone cannot tell a roof from a road.
TOP_DOWN_WEIGHT = 5.0
# Cost per roof pixel at the default sensitivity. Higher gives fewer and smaller buildings.
ROOF_PIXEL_COST = 1.7
# Cost per pixel of outline. Higher gives simpler outlines, and loses small buildings.
DECISION_SMOOTHNESS = 3.0
# A step in the top-down map at which an outline becomes cheap: a few rectangles end there together.
TOP_DOWN_EDGE_STEP = 0.1
# Share of the runs that must have found a building, so that colour alone is not enough.
MIN_RUN_SHARE = 0.2
# Pixels. A smaller blob is noise.
MIN_BLOB_AREA = 12
# Times the median example's width. A blob is split where it is less than twice this wide, since paths and fences join
# neighbours.
NECK_HALF_WIDTH = 0.2

# --- Refining an outline ---

# Pixels that model the colours of the roof, and of its surroundings. More take longer.
COLOUR_SAMPLES = 96
# Standard deviation of the kernel, in opponent colour. Wider tolerates more shades, and separates fewer.
COLOUR_BANDWIDTH = 0.05
# Limit on a pixel's log likelihood ratio, so that a few unusual pixels cannot decide the outline.
MAX_COLOUR_LOG_RATIO = 2.0
# Log odds that the given outline adds at the largest allowed distance from it. Higher moves it less.
GIVEN_OUTLINE_WEIGHT = 1.5
# Cost per pixel of outline where the colour is uniform. Higher gives simpler outlines.
REFINEMENT_SMOOTHNESS = 3.0
