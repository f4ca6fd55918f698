"""Tuned values of calibration. d0 is the threshold of a Q function."""

from ..rectangles.change import CORRELATION_THRESHOLD

# --- Examples and background ---

# Buildings per date. A date with fewer borrows from the other date.
MIN_EXAMPLES = 2
# Random rectangles per date. More measure rare false alarms better, and take longer.
BACKGROUND_COUNT = 8000
# Slightly altered copies of each example. The best one is measured, since detections are optimised too.
JITTERS_PER_EXAMPLE = 40
# Rectangles per window that replace examples in finding the sun. More average out noise, but fewer of them are roofs.
LIKELY_ROOF_COUNT = 30
# Correlation above which an example is taken to stand on both dates. It is well above the threshold of change, so that
# changed buildings stay out.
UNCHANGED_CORRELATION = 1.5 * CORRELATION_THRESHOLD

# --- Q functions ---

# The percentile of the examples that d0 must still accept. Lower misses fewer buildings, and accepts more background.
WEAK_EXAMPLE_PERCENTILE = 15
# Factor on a d0 borrowed from the other date. It is stricter, since a false building on one date is a false change.
BORROWED_THRESHOLD_FACTOR = 1.1
# Borrowing does not raise d0 above this: many measures are shares, and few real buildings reach 1.
MAX_BORROWED_THRESHOLD = 0.85

# --- Choice of prototypes ---

# Cost of the false alarm rate, relative to the share of examples found. The search tries far more rectangles than
# calibration does, so rare false alarms matter.
FALSE_ALARM_PENALTY = 300.0
# Share of the random rectangles that may fit a real building which is not an example. These are penalised less.
BACKGROUND_SHARE_ON_ROOFS = 0.001
# Each further prototype finds other kinds of building, and adds false alarms.
MAX_PROTOTYPES = 3

# --- Shadows ---

# Pixels; the lengths that are tried.
SHADOW_LENGTHS = (2.0, 3.0, 5.0, 8.0)
# Grey (0 to 1) by which the shaded side must be darker than the mean of a roof's surroundings. Lower finds fainter
# shadows, and more false ones.
MIN_SHADOW_DARKENING = 0.025
# How much larger the share of dark pixels must be on the shaded side than elsewhere, for shadows to be used.
MIN_SHADOW_SEPARATION = 0.15
