"""Tuned values of the features. Equation numbers are those of Benedek, Descombes and Zerubia (2012)."""

import numpy as np

from .q_function import Curve

# --- Default Q functions, for measures that mean the same in any image and so need no examples ---

# On the mean roof probability inside a rectangle, and on its drop across the outline.
ROOF_CURVES = {"roof.inside": Curve(0.5, 0.2), "roof.contrast": Curve(0.2, 0.3)}
# On the share of a rectangle that is at roof height.
HEIGHT_CURVES = {"height.raised": Curve(0.45, 0.15)}
# On the share of a rectangle that is free of plants.
NDVI_CURVES = {"ndvi.bare": Curve(0.4, 0.15)}

# --- Building energy ---

# The largest share of its attraction that a rectangle loses for being small, and again for weak support from other
# features. Without it, half a roof often ties with the whole.
TIE_BREAK_WEIGHT = 0.4

# --- Birth maps ---

# Pixels; the standard deviation of the birth density around a box's centre (eq. 4). Wider tolerates worse boxes, and
# wastes more births.
BOX_BIRTH_BANDWIDTH = 5.0
# Bins over 180 degrees, since opposite sides of a roof have opposite gradients.
ORIENTATION_BINS = 18
# Radians; the standard deviation of each peak in eq. 2. Wider tolerates skewed walls, and is less selective.
ORIENTATION_PEAK_DEVIATION = np.radians(9)

# --- Measures ---

# Grey (0 to 1) per pixel. The direction of a weaker gradient is mostly noise, and counts for little.
GRADIENT_NOISE = 0.008
# Metres above ground. Lower finds lower sheds, and also accepts cars and hedges.
MIN_ROOF_HEIGHT = 2.0
# Grey (0 to 1) within which a pixel belongs to the peak of a half roof. Higher accepts more texture.
GREY_PEAK_TOLERANCE = 0.05
# Grey per pixel; the steepest gradient that a flood fill crosses. Higher leaks through faint outlines, and lower splits
# textured roofs.
MAX_FLOOD_GRADIENT = 0.016
