"""Turns the candidate regions of simulated pairs into training examples for the energy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from scipy import ndimage, sparse
from shapely import affinity
from shapely.geometry import Polygon, box

from ...engine.database.nudging import nudged
from ...engine.geometry.polygons import largest_polygon
from ...engine.image import Image, roof_body
from ...engine.network.layers import Weights
from ...engine.numerics.arrays import blur, dilate, downsample, logistic, logit, seams
from ...engine.regions.atoms import Regions
from ...engine.regions.candidates import Layer, grown_cores, roof_layers
from ...engine.regions.energy import BUILDING_MODEL, CHANGE_MODEL, FittedEnergy, building_inputs, change_inputs
from ...engine.regions.maps import Comparison, Maps
from ...engine.regions.measurements import REGISTERED_SHARE, ROOF, Measurements
from ...engine.regions.objects import Objects
from ...engine.regions.process import RegionProcess, Thresholds
from ...engine.regions.spans import Spans, spans_between
from ..roof_training.sources import FINE_PIXEL_SIZE, PAIRS, UNLABELLED
from .pairs import HEIGHTS, SeenPair

WITH_REGISTER = 0.4  # share of the windows
WITH_PLOTS = 0.35  # share of the registers
MIN_COVERED = 0.3  # of a building, that a region must cover to count as that building
LOST_SHARE = 0.15  # of a footprint, that must be gone for it to count as altered
CONTACT_PIXELS = 3
HALL_M2 = 500
WALL_EDGE = 0.45  # edge probability
SOURCES_WITH_WALLS = ("czechia-pardubice-instances", "sweden-molndal", "austria-vienna", "oam-", HEIGHTS)
SEARCH_THRESHOLDS = Thresholds(0.3, 0.2)
# Weights in the loss.
CHANGE_WEIGHT = 0.5  # the pairs hold more change than a town does
PIECE_WEIGHT = 0.35  # a further factor for a region inside a footprint: few houses lose a part
WING_WEIGHT = 1.5  # a further factor for a wing: the pairs hold few, and a town many
SHED_M2, SHED_WEIGHT = 60, 2.5  # for small changes on fine pixels: the commonest in a town, and often unlabelled here
HOUSE_M2 = 100
# For a house and a hall that only one roof map has. The simulation hides large roofs more often than real images do.
ONE_SIDED_WEIGHTS = (1.6, 4.0)
ALTERED_WEIGHT = 3.0  # of that output, which counts only for the few buildings that touch another
PHANTOM_WEIGHT = 4.0  # of a footprint without a building, so that its score reads as if those were as common as others
PSEUDO_LABEL_WEIGHT = 0.3  # of the buildings of real pairs, which the network has labelled itself


class Examples(NamedTuple):
    inputs: np.ndarray  # (n, inputs)
    targets: np.ndarray  # (n, outputs)
    weights: np.ndarray  # (n, outputs)


def _comparison(pair: SeenPair, rng: Generator) -> Comparison:
    """The change head was trained on such pairs. Elsewhere it is less sure, most of all inside a hall."""
    if pair.source == HEIGHTS:
        return Comparison(pair.change, pair.similarity)
    pieces = ndimage.label(pair.changed)[0]
    is_hall = (np.bincount(pieces.ravel())[pieces] * pair.pixel_m**2 > HALL_M2) & pair.changed
    doubt = blur(dilate(is_hall, 4) * np.float32(max(rng.uniform(-0.5, 1), 0)), 4)
    change = logistic(logit(pair.change.astype(np.float32), 1e-4) + np.float32(rng.normal(0, 0.5)) - 5 * doubt)
    similarity = pair.similarity.astype(np.float32)
    return Comparison(change, similarity + downsample(doubt) * np.maximum(0.7 - similarity, 0))


def _with_party_walls(pair: SeenPair) -> SeenPair:
    """Most masks join the houses of a row. Those are parted where the network sees a clear wall."""
    if pair.source.startswith(SOURCES_WITH_WALLS) and not pair.source.endswith(UNLABELLED):
        return pair
    walls = np.zeros(pair.changed.shape, bool)
    for built, edge in zip(pair.built, pair.edge):
        cores = built & (edge < WALL_EDGE)
        labels = grown_cores(dilate(~dilate(~cores, 2), 2), built, 8)
        walls |= seams(labels)
    return pair._replace(built=pair.built & ~walls)


def _maps(pair: SeenPair, dates: tuple[int, ...], rng: Generator) -> Maps:
    """The roof maps are made more or less confident, as adapting the network to a scene does."""
    gain, lift = np.exp(rng.uniform(0, 0.4)), rng.uniform(-0.2, 0.6)
    images = [
        Image(
            pair.rgb[date] / np.float32(255),
            np.ones(pair.change.shape, bool),
            roof=logistic(logit(pair.roof[date].astype(np.float32), 1e-4) * np.float32(gain) + np.float32(lift)),
            edge=pair.edge[date].astype(np.float32),
        )
        for date in dates
    ]
    return Maps(images, [_comparison(pair, rng)] if len(dates) == 2 else [], float(pair.pixel_m))


def _in_plots(roof: Polygon, frontage: float) -> list[Polygon]:
    """A row of houses cut across, as a register has it even where no wall shows."""
    centre, sides, degrees = cv2.minAreaRect(np.array(roof.exterior.coords, np.float32))
    degrees += 90 * (sides[1] > sides[0])
    cuts = centre[0] + np.linspace(-0.5, 0.5, max(int(max(sides) / frontage), 1) + 1) * max(sides)
    strips = (box(left, -1e4, right, 1e4) for left, right in zip(cuts, cuts[1:]))
    plots = (largest_polygon(roof.intersection(affinity.rotate(one, degrees, centre))) for one in strips)
    return [one for one in plots if one.area > frontage**2 / 2] or [roof]


def _register(built: np.ndarray, body: np.ndarray | None, pixel_m: float, rng: Generator) -> list[Polygon]:
    """Footprints as an office has them: a little off, smaller than the roofs, some missing and some without a house."""
    contours = cv2.findContours(built.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    roofs = [Polygon(one[:, 0] + 0.5).buffer(0.5).simplify(1) for one in contours if cv2.contourArea(one) > 20]
    if rng.random() < WITH_PLOTS:
        roofs = [plot for one in roofs for plot in _in_plots(one, rng.uniform(4, 12) / pixel_m)]
    missing, eaves, scatter = rng.uniform(0, 0.25), *rng.uniform((-0.25, 0.15), (0.75, 1.25)) / pixel_m
    scatter *= 0.4 if body is None else 1  # these are not nudged
    shapes = [affinity.translate(one, *rng.normal(0, scatter, 2)) for one in roofs if rng.random() > missing]
    shapes = [one.buffer(rng.uniform(10, 40)).envelope if rng.random() < 0.02 else one for one in shapes]  # garages
    for one in roofs:
        phantom = affinity.translate(one, *(rng.uniform(0, len(built), 2) - one.centroid.coords[0]))
        if rng.random() < 0.2 and not any(phantom.intersects(other) for other in shapes):
            shapes.append(phantom)
    shapes = [
        one for one in (one.buffer(-eaves, join_style=2) for one in shapes) if isinstance(one, Polygon) and one.area
    ]
    return shapes if body is None else [nudged(one, body, pixel_m) for one in shapes]


class _Truth:
    """Compares regions with true masks."""

    def __init__(self, process: RegionProcess, regions: Regions, measured: Measurements) -> None:
        self._atoms = process.atoms
        self._regions = regions
        self._areas = measured.areas
        self._is_footprint = measured.is_footprint

    def share(self, mask: np.ndarray) -> np.ndarray:
        return self._regions @ self._atoms.sums(np.take(mask, self._atoms.pixels)) / self._areas

    def judgement(self, *kinds: np.ndarray) -> np.ndarray:
        """(n, 3) targets, from the masks of the roofs of a span. Those of the last mask are wings, if there are two."""
        labels = np.zeros(kinds[0].shape, int)
        for mask in kinds:
            first = labels.max()
            labels[mask] = ndimage.label(mask)[0][mask] + first
        sizes = np.bincount(labels.ravel())
        places = self._atoms.owners, np.take(labels, self._atoms.pixels)
        common = sparse.csr_matrix((places[1] > 0, places), (self._atoms.count, len(sizes)), float)
        common = (self._regions @ common).toarray()
        best = common.argmax(axis=1)
        shared = common.max(axis=1)
        on_roof = self.share(dilate(labels > 0))
        is_building = (on_roof > 0.5) & (self._is_footprint | (shared > MIN_COVERED * sizes[best]))
        is_wing = (best > first) & (len(kinds) > 1)
        return np.column_stack([is_building, shared / (self._areas + sizes[best] - shared), is_wing])


def _kinds_of_roof(pair: SeenPair, date: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks of the roofs of one date: those that stayed, the changed ones that stand alone, and the wings."""
    built = pair.built[date]
    kept, changed = built & ~pair.changed, built & pair.changed
    if pair.source != HEIGHTS:  # the later image is a little displaced from the mask of changes
        near_change = dilate(pair.changed, 2)
        kept &= dilate(~dilate(~built | near_change, 2), 3)
        changed = built & ~kept & near_change
    pieces = ndimage.label(changed)[0]
    is_wing = np.isin(pieces, pieces[ndimage.binary_dilation(kept)]) & changed
    return kept, changed & ~is_wing, is_wing


class _Recorder(RegionProcess):
    """Keeps the regions that its search proposes."""

    proposed: tuple[Regions, ...] = ()

    def born(self, regions: Regions) -> Objects:
        self.proposed += (regions,)
        return super().born(regions)


def _regions(maps: Maps, footprints: Layer | None, weights: Weights) -> tuple[RegionProcess, Regions, Measurements]:
    """All that a search would measure. Without `weights` there is no search, and so no merges or wings."""
    process = _Recorder(maps, roof_layers(maps, footprints), footprints, FittedEnergy(weights), SEARCH_THRESHOLDS, 3)
    if weights:
        process.search(process.known())
    regions = sparse.vstack([process.footprints, *(process.proposed or [process.candidates])], "csr")
    return process, regions, process.measure(regions, np.arange(regions.shape[0]) < process.footprints.shape[0])


def _by_size(measured: Measurements, pixel_m: float) -> np.ndarray:
    """Halls are few, and a mistake on one is large."""
    return np.sqrt(measured.areas * pixel_m**2 / HALL_M2).clip(1)


def _rarity(measured: Measurements, pixel_m: float) -> np.ndarray:
    """A factor on the weight of each region as a change."""
    areas = measured.areas * pixel_m**2
    is_one_sided = np.abs(np.diff(measured.dates[..., ROOF], axis=0))[0] > 0.5
    of_large = np.where(is_one_sided, np.take((1, *ONE_SIDED_WEIGHTS), np.digitize(areas, (HOUSE_M2, HALL_M2))), 1)
    return np.where((areas < SHED_M2) & (pixel_m <= FINE_PIXEL_SIZE), SHED_WEIGHT, of_large)


def _of_pair(pair: SeenPair, truth: _Truth, measured: Measurements) -> tuple[Examples, Spans, np.ndarray, np.ndarray]:
    """The examples of change, the true spans, their targets, and which of them could be wings."""
    kinds = [_kinds_of_roof(pair, date) for date in (0, 1)]
    is_changed = np.maximum(*(truth.share(dilate(alone | wings)) for _, alone, wings in kinds)) > 0.5
    inputs = change_inputs(measured, 0, np.ones(len(is_changed), int), measured.steps[0])
    spans = spans_between(np.array([is_changed, is_changed]), measured.seen)
    standing = np.maximum(*(truth.judgement(kept) for kept, _, _ in kinds))
    by_span = np.array([truth.judgement(*kinds[0][1:]), standing, truth.judgement(*kinds[1][1:])])
    as_piece = np.interp(measured.register[:, REGISTERED_SHARE], (0, 1), (1, PIECE_WEIGHT))
    prior = CHANGE_WEIGHT * np.where(measured.is_footprint, 1, as_piece)
    prior *= np.where(np.maximum(*(truth.share(dilate(wings)) for _, _, wings in kinds)) > 0.5, WING_WEIGHT, 1)
    prior *= 1 if pair.source == HEIGHTS else _rarity(measured, pair.pixel_m)
    changes = Examples(
        inputs, is_changed[:, None], (np.where(is_changed, prior, 1) * _by_size(measured, pair.pixel_m))[:, None]
    )
    touches = truth.share(dilate(kinds[0][0] & kinds[1][0], CONTACT_PIXELS)) > 0
    return changes, spans, by_span[spans.first + spans.last, spans.region], (touches & is_changed)[spans.region]


def _of_image(pair: SeenPair, date: int, truth: _Truth, measured: Measurements, has_register: bool) -> np.ndarray:
    """The targets of each region. A register is that of the other date."""
    built = pair.built[date]
    if not has_register:
        return truth.judgement(built)
    wings, lost = (_kinds_of_roof(pair, one)[2] for one in (date, 1 - date))
    targets = truth.judgement(built & ~wings, wings)
    targets[measured.is_footprint, 2] = (truth.share(lost & ~built) > LOST_SHARE)[measured.is_footprint]
    return targets


def examples_of(pair: SeenPair, weights: Weights, rng: Generator) -> Iterator[tuple[str, Examples]]:
    """For each model by its name: from the pair, and half of the time from one of its images too.

    With the `weights` of an earlier fit, the merges and wings that its search proposes are examples too.
    """
    pair = _with_party_walls(pair)
    shown = int(rng.integers(2))
    for dates in ((0, 1), (shown,))[: 1 if pair.source == HEIGHTS else rng.integers(1, 3)]:
        maps = _maps(pair, dates, rng)
        footprints = None
        if rng.random() < WITH_REGISTER:
            surveyed = 1 - shown if len(dates) == 1 else int(rng.random() < 0.2)
            body = None if pair.source == HEIGHTS else roof_body(maps.images[0].roof_map, maps.images[0].edge_map)
            footprints = Layer.of_polygons(_register(pair.built[surveyed], body, maps.pixel_m, rng), maps.shape)
        process, regions, measured = _regions(maps, footprints, weights)
        truth = _Truth(process, regions, measured)
        if len(dates) == 2:
            changes, spans, targets, may_alter = _of_pair(pair, truth, measured)
            yield CHANGE_MODEL, changes
        else:
            spans = spans_between(np.zeros_like(measured.seen), measured.seen)
            targets = _of_image(pair, shown, truth, measured, footprints is not None)[spans.region]
            may_alter = measured.register[spans.region, REGISTERED_SHARE:-1].any(axis=1)
        is_phantom = measured.is_footprint[spans.region] & (targets[:, 0] == 0)
        weight = np.where(is_phantom, PHANTOM_WEIGHT, 1) * (
            PSEUDO_LABEL_WEIGHT if pair.source.endswith((PAIRS, UNLABELLED)) else 1
        )
        counts = np.column_stack([np.ones((len(weight), 2)), ALTERED_WEIGHT * may_alter * targets[:, 0]])
        weights_by_output = (weight * _by_size(measured, pair.pixel_m)[spans.region])[:, None] * counts
        yield BUILDING_MODEL, Examples(building_inputs(measured, spans), targets, weights_by_output)
