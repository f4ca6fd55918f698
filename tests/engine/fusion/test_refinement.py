import numpy as np
from shapely import affinity

from building_change.engine.fusion.refinement import cut_outline
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.tests.engine.fusion.scenery import OUTLINES, SHAPE, iou, picture


def test_a_misplaced_outline_moves_onto_its_roof():
    misplaced = affinity.translate(OUTLINES[1], 2.5, -2)
    refined = cut_outline(misplaced, picture(), np.zeros(SHAPE, bool), reach=4)
    assert iou(misplaced, OUTLINES[1]) < 0.75
    assert iou(refined, OUTLINES[1]) > 0.9


def test_two_houses_under_one_roof_do_not_grow_into_each_other():
    left, right = (affinity.scale(OUTLINES[0], 0.45, 1, origin=(x, 30)) for x in (22, 58))
    refined = [cut_outline(half, picture(), polygon_mask([left, right], SHAPE), reach=4) for half in (left, right)]
    assert refined[0].intersection(refined[1]).area < 1
    assert min(iou(refined[0], left), iou(refined[1], right)) > 0.8
