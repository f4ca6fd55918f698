"""From the surviving objects to buildings: each with its outline, its status and the parts that it gained or lost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..heights.storeys import storeys_of
from ..numerics.arrays import blur, dilate, with_margin
from ..outlines.polygonisation import square_outline
from ..regions.constants import MAX_OVERLAP, MIN_REGION_M2, SLIVER_M
from ..regions.objects import NO_FOOTPRINT, Objects
from ..regions.process import RegionProcess
from ..regions.spans import NO_IMAGE
from .status import DEMOLISHED, GAINED, LOST, MODIFIED, NEW, PART_KINDS, UNCHANGED, Building, Part


def _hosts(objects: Objects, process: RegionProcess) -> np.ndarray:
    """(n,): for each object, the index of the one that it alters, or its own.

    What it stands on decides, and else the most contact. A wing is smaller than its house.
    """
    flags, areas, is_known = objects.marks["flag"], objects.marks["area"], objects.is_footprint
    count = len(process.maps.images)
    overlaps = process.atoms.overlaps(objects.regions)
    overlaps += overlaps.T
    links = (overlaps + process.contacts(objects)).tocoo()
    guest, host = links.row, links.col
    common = np.ravel(overlaps.tocsr()[guest, host]) if links.nnz else links.data
    is_on_site = common > MAX_OVERLAP * np.minimum(areas[guest], areas[host])
    shared = flags[guest] & flags[host]
    outlasts = is_known[host] if count == 1 else (shared == flags[guest]) & (shared != flags[host])
    is_upon = common > MAX_OVERLAP * areas[guest]
    is_wing = outlasts & (is_upon | (objects.marks["altered"][guest] > 0.5) & (areas[guest] < areas[host]))
    # A pair calls a replacement one modified building. A longer series gives each of the two its own dates.
    is_replacement = (count == 2) & is_on_site & (shared == 0) & (is_known[host] | (flags[host] > flags[guest]))
    chosen = np.flatnonzero((is_wing | is_replacement) & ~is_known[guest])
    hosts = np.arange(len(objects))
    for link in chosen[np.lexsort((-links.data[chosen], ~(is_wing & is_upon)[chosen]))]:
        if hosts[guest[link]] == guest[link] and np.count_nonzero(hosts == guest[link]) == 1:
            hosts[guest[link]] = hosts[host[link]]
    return hosts


def _own_atoms(objects: Objects) -> list[np.ndarray]:
    """The atoms of each object, without those that a better one of its span has. `objects` has the best last."""
    holders = np.zeros(objects.regions.shape[1], int)
    own = np.split(objects.regions.indices, objects.regions.indptr[1:-1])
    for index, is_known in reversed(list(enumerate(objects.is_footprint))):
        flag = objects.marks["flag"][index]
        own[index] = own[index][is_known | (holders[own[index]] != flag)]
        holders[own[index]] = flag
    return own


class _Painter:
    """Draws the outlines of sets of atoms. A `date` is the index of an image that shows their walls."""

    def __init__(self, process: RegionProcess) -> None:
        self.maps = process.maps
        self._labels = process.atoms.labels
        boxes = ndimage.find_objects(self._labels)
        self._bounds = np.array([(0, 0, 0, 0), *((y.start, x.start, y.stop, x.stop) for y, x in boxes)])

    def mask(self, atoms: np.ndarray) -> tuple[tuple[slice, slice], np.ndarray]:
        (top, left), (bottom, right) = self._bounds[atoms, :2].min(axis=0), self._bounds[atoms, 2:].max(axis=0)
        part = with_margin((slice(top, bottom), slice(left, right)), 2)
        is_mine = np.zeros(len(self._bounds), bool)
        is_mine[atoms] = True
        return part, np.take(is_mine, self._labels[part])

    def _squared(self, part: tuple[slice, slice], mask: np.ndarray, date: int) -> Polygon:
        start = complex(part[1].start, part[0].start)
        return square_outline(blur(mask.astype(np.float32)), self.maps.images[date].grey[part], start)

    def outline(self, atoms: np.ndarray, date: int) -> Polygon:
        return self._squared(*self.mask(atoms), date) if len(atoms) else Polygon()

    def pieces(self, atoms: np.ndarray, date: int) -> Iterator[Polygon]:
        return self.pieces_of(*self.mask(atoms), date) if len(atoms) else iter(())

    def pieces_of(self, part: tuple[slice, slice], mask: np.ndarray, date: int) -> Iterator[Polygon]:
        """The connected pieces, without the slivers that a leaning roof leaves."""
        radius = self.maps.pixels(SLIVER_M)
        labels, count = ndimage.label(dilate(~dilate(~mask, radius), radius + 1) & mask)
        pieces = (self._squared(part, labels == label, date) for label in range(1, count + 1))
        return (one for one in pieces if one.area * self.maps.pixel_m**2 >= MIN_REGION_M2)


def _building(marks: np.ndarray, atoms: Sequence[np.ndarray], painter: _Painter) -> Building:
    """The first of the objects is the host of the others."""
    main = marks[0]
    is_known = main["footprint"] != NO_FOOTPRINT
    is_replaced = bool((marks["flag"] & main["flag"] == 0).any())
    is_lost = marks["last"] < marks["last"].max()
    is_gained = ~is_lost & ((np.arange(len(marks)) > 0) | is_replaced)
    gained, lost, standing = (
        np.concatenate([atoms[0][:0], *(atoms[index] for index in np.flatnonzero(which))])
        for which in (is_gained, is_lost, ~is_lost)
    )
    last = int(marks["last"].max())
    parts = [Part(GAINED, one) for one in painter.pieces(np.setdiff1d(gained, lost), last)]
    parts += [Part(LOST, one) for one in painter.pieces(np.setdiff1d(lost, gained), int(marks["last"].min()))]
    status = DEMOLISHED if main["following"] != NO_IMAGE else UNCHANGED if main["previous"] == NO_IMAGE else NEW
    confidence = main["confidence"]
    if is_replaced or (parts and status == UNCHANGED):
        status, confidence = MODIFIED, marks["confidence"][1:].max()
    elif is_known and len(painter.maps.images) == 1 and main["altered"] > 0.5:
        status, confidence = MODIFIED, confidence * main["altered"]
    date = main["first"] if status == UNCHANGED and painter.maps.lead == 0 else last
    outline = Polygon() if is_known else painter.outline(standing, date)
    return Building(outline, status, float(confidence), main, marks, parts)


def _with_heights(building: Building, atoms: np.ndarray, painter: _Painter, min_area: float) -> Building:
    """A building that stands on, with a storey more or less, is modified."""
    if painter.maps.heights is None or not len(atoms):
        return building
    part, site = painter.mask(atoms)
    storeys = storeys_of(painter.maps.heights, part, site, min_area)
    building = replace(building, heights=storeys.heights)
    moved = zip(PART_KINDS, (storeys.risen, storeys.fallen))
    parts = [Part(kind, one) for kind, mask in moved if mask.any() for one in painter.pieces_of(part, mask, -1)]
    stood_twice = len(painter.maps.images) == 2 and storeys.roof_share > 0.5
    if not parts or (building.status in (NEW, DEMOLISHED) and not stood_twice):
        return building
    confidence = building.confidence if building.status == MODIFIED else storeys.confidence * building.main["building"]
    return replace(building, status=MODIFIED, confidence=float(confidence), parts=[*building.parts, *parts])


def assemble(objects: Objects, process: RegionProcess, min_area: float) -> list[Building]:
    """The buildings that the survivors of `process` form. Objects under `min_area` pixels are left out."""
    objects = objects[(objects.marks["area"] >= min_area) | objects.is_footprint]
    hosts = _hosts(objects, process)
    atoms = _own_atoms(objects)
    painter = _Painter(process)
    groups = {host: [host] for host in np.unique(hosts)}
    for guest in np.flatnonzero(hosts != np.arange(len(hosts))):
        groups[hosts[guest]].append(guest)
    members = [(objects.marks[some], [atoms[k] for k in some]) for some in groups.values()]
    return [_with_heights(_building(*one, painter), np.concatenate(one[1]), painter, min_area) for one in members]
