"""The labels for fine-tuning: the objects that the point process is sure of, and the analyst's examples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..database.nudging import nudged
from ..examples import Examples, Patch
from ..geometry.rasterise import polygon_mask, rasterise
from ..image import Image, roof_body
from ..network.architecture import COARSEST
from ..network.unet import comparison_of
from ..numerics.arrays import dilate, downsample, logistic, logit, seams
from ..regions.candidates import Layer, roof_layers
from ..regions.constants import RIM_LEVEL, RING_M
from ..regions.energy import Energy
from ..regions.maps import Maps
from ..regions.objects import Objects
from ..regions.process import RegionProcess, Thresholds
from .constants import EXAMPLE_WEIGHT, SURE


class PseudoLabels(NamedTuple):
    """One image with its training targets, from 0 to 1, and their weights in the loss."""

    layers: np.ndarray  # (7, rows, columns): red, green, blue, then target and weight for roof and for edge
    places: np.ndarray  # (3, rows, columns) of the coarsest cells: their shares of examples, of sites and of data
    roof_count: float  # that is expected among the objects of this image, sure or not


def _process(patch: Patch, footprints: Sequence[Polygon], energy: Energy) -> RegionProcess:
    maps = Maps(patch.images, list(filter(None, [comparison_of(patch.images)])), patch.pixel_m)
    known = Layer.of_polygons(footprints, maps.shape) if footprints else None
    return RegionProcess(maps, roof_layers(maps, known), known, energy, Thresholds(0.5, 0.5))


def _painted(objects: Objects, process: RegionProcess) -> np.ndarray:
    """(rows, columns) numbers of the objects, from 1."""
    members = objects.regions.tocoo()
    owners = np.zeros(process.atoms.count, np.int32)
    owners[members.col] = members.row + 1
    return np.take(owners, process.atoms.labels)


def _of_objects(image: Image, standing: np.ndarray, bare: np.ndarray, ring: int) -> np.ndarray:
    """(4, rows, columns) targets and weights, from the (rows, columns) numbers of the `standing` objects.

    The mask `bare` is ground, except within `ring` pixels of them, since a roof leans in another way on each date.
    All else keeps the image's own maps, sharpened. Labelled as ground, faint sheds would fade.
    """
    walls = seams(standing)
    inside = ~dilate((standing == 0) | walls, ring)
    ground = bare & ~dilate(standing > 0, ring + 1)
    sharpened = logistic(2 * (logit(image.roof_map) - logit(np.array(RIM_LEVEL))))
    roof = np.select([inside, ground, walls], [1, 0, sharpened / 2], sharpened)
    edge = np.select([inside | ground, walls], [0, 1], image.edge_map)
    return np.array([roof, np.ones_like(roof), edge, np.ones_like(roof)], np.float32)


def _unaltered_footprints(objects: Objects, process: RegionProcess) -> np.ndarray:
    """The numbers of the sure footprints among one date's objects. One with a wing would teach a gap before it."""
    touching = process.contacts(objects)
    flags = objects.marks["flag"]
    is_example = objects.is_footprint & (objects.marks["confidence"] > SURE)
    is_example[touching.row[flags[touching.row] != flags[touching.col]]] = False
    return objects.marks["footprint"][is_example]


def _garden(inside: np.ndarray, roof: np.ndarray) -> np.ndarray:
    """A rectangle around an L-shaped house includes some garden: an outer part that is far less like a roof."""
    depth = ndimage.distance_transform_edt(inside)
    return inside & (depth < depth.max() / 2) & (roof < np.median(roof[inside]) / 2)


def _add_examples(labels: np.ndarray, footprints: list[Polygon], drawn: Examples, roof: np.ndarray, ring: int) -> None:
    """Each is roof, and a ring around it is ground, unless the `roof` map shows a neighbour there."""
    background = polygon_mask(drawn.background, roof.shape)
    labels[:, background] = np.array([0, EXAMPLE_WEIGHT, 0, EXAMPLE_WEIGHT])[:, None]
    outlines = [one for one in footprints if not any(map(one.centroid.within, drawn.background))] + drawn.buildings
    on_examples = polygon_mask(outlines, roof.shape)
    for index, polygon in enumerate(outlines):
        part, inside = rasterise(polygon, roof.shape, ring)
        known = dilate(inside) | (dilate(inside, ring) & ~on_examples[part] & (roof[part] < SURE))
        if index >= len(outlines) - len(drawn.buildings) and inside.any():
            known &= ~dilate(_garden(inside, roof[part]))
        target, weight, edge, edge_weight = labels[(slice(None), *part)]
        target[known] = on_examples[part][known]
        edge[known] = (dilate(inside) & dilate(~inside))[known]
        weight[known] = edge_weight[known] = EXAMPLE_WEIGHT


def pseudo_labels(patch: Patch, energy: Energy, offset: complex = 0j) -> list[PseudoLabels]:
    """For each image of a patch that has the network's maps. The labels of the objects move by `offset` pixels."""
    first = patch.images[0]
    body = roof_body(first.roof_map, first.edge_map)
    footprints = [nudged(one, body, patch.pixel_m) for one in patch.footprints]
    process = _process(patch, footprints, energy)
    survivors = process.search(process.known())
    sites = _painted(survivors[survivors.marks["confidence"] > SURE], process) > 0
    is_shown = np.logical_and.reduce([image.valid for image in patch.images])
    ring = process.maps.pixels(RING_M)
    found = []
    for date, (image, drawn) in enumerate(zip(patch.images, patch.examples)):
        own = survivors[survivors.marks["flag"] >> date & 1 > 0]
        standing = own[own.marks["confidence"] > SURE]
        bare = sites  # where the other date has a building, what looks like a roof is rubble or a slab
        if patch.is_survey:  # a faint roof that it lacks is ground, but a sure one may be the building that is sought
            standing = standing[standing.is_footprint]
            bare = ~dilate(sites | polygon_mask(footprints, image.shape), ring)
        labels = _of_objects(image, _painted(standing, process), bare, ring) * is_shown
        if offset:
            labels = ndimage.shift(labels, (0, offset.imag, offset.real), order=0)
        confirmed = [footprints[index] for index in _unaltered_footprints(own, process)]
        _add_examples(labels, confirmed, drawn, image.roof_map, ring)
        labels[1::2] *= image.valid
        places = [downsample(mask, COARSEST) for mask in (labels[1] == EXAMPLE_WEIGHT, sites, is_shown)]
        layers = np.concatenate([image.rgb.transpose(2, 0, 1), labels])
        found.append(PseudoLabels(layers, np.array(places), float(own.marks["confidence"].sum())))
    return found
