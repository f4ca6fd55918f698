"""The list of features."""

from __future__ import annotations

from . import height, ndvi, roof
from .base import Feature
from .colour import Colour
from .gradient import Gradient
from .homogeneity import Homogeneity
from .shadow import Shadow

FEATURES: dict[str, type[Feature]] = {
    feature.name: feature for feature in (roof.Roof, Gradient, Colour, Shadow, Homogeneity, height.Height, ndvi.Ndvi)
}
# Curves for the features that mean the same in any image, and so need no examples.
USUAL_CURVES = roof.USUAL_CURVES | height.USUAL_CURVES | ndvi.USUAL_CURVES
