"""A drawn window: red roofs on grass, with shadows to the south-east and a road."""

import numpy as np
from shapely.geometry import Polygon

from building_change.engine.examples import Examples
from building_change.engine.fusion.cues import Cues, Norms
from building_change.engine.fusion.spectral import train_classifier
from building_change.engine.geometry.rectangles import Rectangles
from building_change.engine.image import Image
from building_change.engine.numerics.arrays import blur

SHAPE = (150, 220)
ROOFS = Rectangles.of([40, 110, 180, 40, 110, 180], [30] * 3 + [85] * 3, 36, 22, [0, 0.3, 1.2, -0.5, 0.1, 1.57])
OUTLINES = [Polygon(corners) for corners in ROOFS.corners().astype(float)]
EXAMPLES = Examples(OUTLINES[:4])
ROAD = np.s_[125:139]
GRASS = (0.3, 0.45, 0.22)
RED = (0.7, 0.4, 0.35)
TARMAC = (0.5, 0.48, 0.48)


def picture(roof_colour=RED, road_colour=TARMAC):
    rgb = np.full((*SHAPE, 3), GRASS, np.float32)
    rgb[ROOFS.moved(4, 4).mask(SHAPE)] *= 0.35
    rgb[ROOFS.mask(SHAPE)] = roof_colour
    rgb[ROAD] = road_colour
    noise = np.random.default_rng(0).normal(0, 0.01, rgb.shape).astype(np.float32)
    return Image(blur(rgb) + noise, np.ones(SHAPE, bool))


def cues_of(image):
    classifier = train_classifier([image], [EXAMPLES], np.random.default_rng(0))
    norms = Norms.of([image], [EXAMPLES])
    return Cues.of(image, classifier.probability(image), norms), norms


def iou(first, second):
    return first.intersection(second).area / first.union(second).area
