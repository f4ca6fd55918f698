"""The list of features."""

from __future__ import annotations

from .base import Feature
from .colour import Colour
from .constants import HEIGHT_CURVES, NDVI_CURVES, ROOF_CURVES
from .gradient import Gradient
from .height import Height
from .homogeneity import Homogeneity
from .ndvi import Ndvi
from .roof import Roof
from .shadow import Shadow

FEATURES: dict[str, type[Feature]] = {
    feature.name: feature for feature in (Roof, Gradient, Colour, Shadow, Homogeneity, Height, Ndvi)
}
# Curves for the features that mean the same in any image, and so need no examples.
USUAL_CURVES = ROOF_CURVES | HEIGHT_CURVES | NDVI_CURVES
