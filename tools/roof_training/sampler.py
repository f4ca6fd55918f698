"""Batches of single crops and of pairs, real or simulated."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from . import changes, nuisances, small_things
from .camera import photograph
from .crops import Crop, cut, cut_features, dilated, moved, pose_of, random_frame, warped
from .halls import draw_hall
from .relabel import TAUGHT_SHARES
from .sources import DRAWN, PAIRS, PIXEL_SIZE, Scene, Sources, no_finer_than, open_ground
from .targets import edges_of, emphasis_of, without_gaps

# Shares of a batch. By pixels, Massachusetts and Pardubice would outweigh the more varied sources.
SHARES = {
    "czechia-pardubice": 0.1, "inria": 0.08, "massachusetts": 0.045, "france-chateaugiron": 0.035, "spacenet": 0.06,
    "spacenet-rio": 0.025, "open-cities": 0.04, "openaerialmap": 0.02, DRAWN: 0.35, "ucmerced-no-buildings": 0.035,
    "dubai-no-buildings": 0.015, "massachusetts-open-land": 0.01, "luxembourg-no-buildings": 0.005,
    "czechia-pardubice-instances": 0.08, "sweden-molndal": 0.04, "oam-banepa": 0.02, "oam-fair": 0.015,
    "japan-namie-unlabelled": 0.03,
}  # fmt: skip
FINE_SHARES = {name: share * 0.6 for name, share in SHARES.items()} | {
    DRAWN: 0.3, "massachusetts": 0, "france-chateaugiron": 0, "oam-banepa": 0.05, "oam-fair": 0.07,
    "austria-vienna": 0.015, "japan-namie-unlabelled": 0.15, "switzerland-geneva-unlabelled": 0.08,
}  # fmt: skip
GROUND_SHARES = {"dubai-no-buildings": 0.1, "ucmerced-no-buildings": 0.08, "massachusetts": 0.02, "open-cities": 0.005}
OTHER_SHARE = 0.005
TAUGHT_SINGLES = 0.75  # of the single crops, if a teacher has labelled some sources
REAL_PAIRS = 0.3
UNRELATED_PAIRS = 0.08
FENCED = 0.12
PLANTED = 0.05
WITH_BARE_TREES = 0.2
WITH_VEHICLES = 0.35
WITH_POOLS = 0.15
WITH_SHEDS = 0.3  # of the pairs
DULL = 0.12  # of the images
WITH_TOWERS = 0.15  # of the pairs without change
LARGEST_TWIN_SHIFT = 13  # pixels
ON_BUILDINGS = 0.75  # of the crops of a large scene
COMPLETE_LABELS = (DRAWN, "inria")  # and the sources without buildings; the others omit some


@dataclass
class Pair:
    crops: list[Crop]
    change: np.ndarray  # 1 on the buildings, of either date, that changed
    scene: Scene


@dataclass
class Sample:
    """One image of a batch. The fields are those of `Batch`."""

    image: np.ndarray
    roof: np.ndarray
    edge: np.ndarray
    known: np.ndarray
    has_omissions: bool = False
    features: np.ndarray | None = None
    pose: np.ndarray | None = None

    def moved(self, shift: np.ndarray) -> Sample:
        layers = {name: moved(getattr(self, name), shift) for name in ("image", "roof", "edge", "known")}
        return Sample(**layers, has_omissions=self.has_omissions)


@dataclass
class Batch:
    """Images 2i and 2i + 1 of each pair come first, and then the single ones."""

    images: np.ndarray  # (n, side, side, 3)
    targets: np.ndarray  # (n, 2, side, side): roof and edge
    known: np.ndarray  # (n, side, side): the weight of each pixel's targets
    emphasis: np.ndarray  # (n, side, side): a further weight, where a mistake would cost a whole building
    omissions: np.ndarray  # (n,): 1 where the labels may omit buildings
    change: np.ndarray  # (pairs, side, side)
    is_real: np.ndarray  # (pairs,): real pairs hide a little change that is not labelled
    features: np.ndarray  # (m, rows, columns, channels): the teacher's, of the last m images
    poses: np.ndarray  # (m, terms): how those images were turned and mirrored
    twin_shift: tuple[int, int] | None = None  # x and y in pixels, if the last pair is the first one, moved


class Pool:
    """Draws scenes by the share of their source, and within a source by their size and their buildings."""

    def __init__(self, sources: Sources, shares: dict[str, float]) -> None:
        self.scenes = [scene for scenes in sources.values() for scene in scenes]
        weights = []
        for name, scenes in sources.items():
            sizes = np.array([0.05 * s.masks[0].size + (s.masks[0] == 255).sum() for s in scenes]) ** 0.7
            weights.append(shares.get(name, OTHER_SHARE) * sizes / sizes.sum())
        self._cumulative = np.cumsum(np.concatenate(weights))

    def draw(self, rng: Generator) -> Scene:
        return self.scenes[int(np.searchsorted(self._cumulative, rng.random() * self._cumulative[-1]))]


class Sampler:
    def __init__(
        self,
        sources: Sources,
        rng: Generator,
        pixel_size: float = PIXEL_SIZE,
        shares: dict[str, float] | None = None,
        harshness: float = 1,
    ) -> None:
        """`harshness` scales how often towers, mist and dull images occur."""
        self.harshness = harshness
        self.rng = rng
        self.pixel_size = pixel_size
        shares = shares or (SHARES if pixel_size == PIXEL_SIZE else FINE_SHARES)
        sources = no_finer_than(sources, pixel_size)
        self._labelled = Pool({name: scenes for name, scenes in sources.items() if name != PAIRS}, shares)
        self._real = Pool({PAIRS: sources[PAIRS]}, {}) if PAIRS in sources else self._labelled
        taught = {name: scenes for name, scenes in sources.items() if any(scene.maps for scene in scenes)}
        self._taught = Pool(taught, TAUGHT_SHARES) if taught else None
        self._open = Pool(open_ground(sources), shares | GROUND_SHARES)

    def _frame(self, scene: Scene, side: int) -> np.ndarray:
        centre = None
        if scene.masks[0].size > 4 * side**2 and self.rng.random() < ON_BUILDINGS:
            tried = self.rng.integers(scene.masks[0].shape, size=(200, 2))
            centre = tried[np.argmax(scene.masks[0][tuple(tried.T)])][::-1]
        return random_frame(self.rng, scene, side, centre, self.pixel_size)

    def _crops(self, scene: Scene, side: int, count: int = 1) -> list[Crop]:
        """One place on `count` dates. A scene of one date gives the same crop each time."""
        rng = self.rng
        frame = self._frame(scene, side)
        dates = rng.permutation(len(scene.images))[:count]
        crops = [cut(scene, date, frame, side, self.pixel_size) for date in dates]
        return crops + [crops[0].copy() for _ in range(count - len(crops))]

    def _ground(self, side: int) -> np.ndarray:
        return self._crops(self._open.draw(self.rng), side)[0].image

    def _clutter(self, side: int) -> np.ndarray:
        scene = self._labelled.draw(self.rng)
        frame = random_frame(self.rng, scene, side) * [[4, 4, 1]]
        return cv2.GaussianBlur(cut(scene, 0, frame, side).image, (3, 3), 0.6)

    def _add_lookalikes(self, crop: Crop) -> None:
        """Things that look like roofs and are none."""
        rng = self.rng
        if rng.random() < FENCED:
            nuisances.fence_plots(rng, crop, self._ground(len(crop.roof)))
        if rng.random() < PLANTED:
            nuisances.plant_rows(rng, crop)
        if rng.random() < WITH_BARE_TREES:
            nuisances.bare_trees(rng, crop)
        if rng.random() < WITH_VEHICLES:
            small_things.park(rng, crop)
        if rng.random() < WITH_POOLS:
            small_things.add_pools(rng, crop)

    def _disturb(self, crop: Crop, often: float) -> None:
        rng = self.rng
        side = len(crop.roof)
        draws = rng.random(9) / often
        if draws[0] < 0.45:
            nuisances.repaint(rng, crop)
        if draws[1] < 0.4:
            nuisances.change_season(rng, crop)
        if draws[2] < 0.4:
            nuisances.replace_ground(rng, crop, self._ground(side))
        if draws[3] < 0.4:
            nuisances.lean(rng, crop)
        if draws[4] < 0.3:
            nuisances.cast_shadows(rng, crop, crop.built)
        if draws[5] < 0.2:
            nuisances.shade(rng, crop)
        if draws[6] < 0.2:
            nuisances.overgrow(rng, crop)
        if draws[7] < 0.08:
            nuisances.flood(rng, crop)
        if draws[8] < 0.06 * self.harshness:
            nuisances.mist(rng, crop)

    def _alter(self, crop: Crop, other: Crop) -> np.ndarray:
        """Changes buildings on one date. Some edits go on both dates, so that a seam is no sign of change."""
        rng = self.rng
        side = len(crop.roof)
        draw = self.rng.random()
        if draw < 0.11 * side * self.pixel_size / 64:
            before = crop.built
            seed = int(rng.integers(2**31))
            hall = draw_hall(rng, crop, seed)
            if rng.random() < 0.6:
                built_share = rng.choice([0, rng.uniform(0.4, 0.8), 1], p=[0.2, 0.2, 0.6])
                return hall ^ draw_hall(rng, other, seed, built_share)
            return hall | (before & (1 - crop.built))
        draw = rng.random() if crop.built.any() else 1
        if draw < 0.1:
            return changes.demolish(rng, crop, self._ground(side))
        if draw < 0.22:
            return changes.remove_sheds(rng, crop, self._ground(side))
        if draw < 0.36:
            return changes.extend(rng, crop)
        if draw < 0.49:
            return changes.replace_houses(rng, crop, self._ground(side))
        if draw < 0.6:
            return changes.ruin(rng, crop, self._clutter(side))
        if draw < 0.7:
            return changes.collapse(rng, crop)
        if draw < 0.82:
            return changes.shorten(rng, crop, self._ground(side))
        scene = (self._real if rng.random() < 0.25 else self._labelled).draw(rng)
        donors = self._crops(scene, side, 2)
        if draw < 0.88:
            return changes.rebuild(rng, crop, donors[0], self._ground(side))
        chosen = changes.with_room(rng, donors[0], (np.maximum(crop.roof, other.roof) > 0.3).astype(np.uint8))
        changes.build(rng, crop, donors[0], chosen)
        if scene.source != DRAWN and rng.random() < 0.25:
            return chosen ^ changes.build(rng, other, donors[1], chosen)
        return chosen

    def pair(self, side: int) -> Pair:
        rng = self.rng
        draw = self.rng.random()
        scene = (self._real if draw < REAL_PAIRS else self._labelled).draw(rng)
        if draw > 1 - UNRELATED_PAIRS:
            elsewhere = (self._open if rng.random() < 0.7 else self._labelled).draw(rng)
            crops = self._crops(scene, side) + self._crops(elsewhere, side)
            return Pair(crops, crops[0].built | crops[1].built, scene)
        crops = self._crops(scene, side, 2)
        change = np.zeros((side, side), np.uint8)
        if rng.random() < (0.5 if scene.source == DRAWN else 0.7):
            altered = int(rng.integers(2))
            change |= self._alter(crops[altered], crops[1 - altered])
        if scene.source == DRAWN:  # its two dates differ already, and an edit may have hidden or undone that
            change = (change | crops[0].built ^ crops[1].built) & (crops[0].built | crops[1].built)
        if rng.random() < WITH_SHEDS:
            change |= small_things.add_sheds(rng, *crops[:: rng.choice([1, -1])])
        if not change.any() and rng.random() < WITH_TOWERS * self.harshness:
            for crop in crops[: rng.integers(1, 3)]:
                nuisances.lean(rng, crop, is_tall=True)
        self._add_lookalikes(crops[rng.integers(2)])
        before = crops[1].built
        self._disturb(crops[1], 1 if len(scene.images) == 1 else 0.3)
        change |= (
            crops[1].built & dilated(change & before, round(4.5 / self.pixel_size)) & (1 - before)
        )  # a changed roof may have leaned
        turn = np.eye(2) + rng.normal(0, 0.008, (2, 2))
        shift = rng.normal(0, 0.5 / self.pixel_size, 2)
        frame = np.column_stack([turn, shift + (np.eye(2) - turn) @ [side / 2, side / 2]])
        crops[1] = replace(crops[1], image=warped(crops[1].image, frame, side), roof=warped(crops[1].roof, frame, side))
        return Pair(crops, change, scene)

    def single(self, side: int) -> tuple[Crop, Scene]:
        scene = self._labelled.draw(self.rng)
        crop = self._crops(scene, side)[0]
        self._add_lookalikes(crop)
        self._disturb(crop, 0.12)
        return crop, scene

    def photograph(self, crop: Crop, scene: Scene) -> np.ndarray:
        is_dull = self.rng.random() < DULL * self.harshness
        return photograph(self.rng, crop.image, scene.pixel_size < 1.6 * self.pixel_size, crop.metre, is_dull)

    def _masked_sample(self, crop: Crop, scene: Scene) -> Sample:
        edge = edges_of(crop.roof, crop.metre)
        roof = without_gaps(crop.roof, crop.metre) if scene.has_walls else crop.roof
        known = np.ones_like(edge)
        if scene.is_guessed:  # their outlines are soft
            known = 0.6 * (2 * crop.roof - 1) ** 2 * (1 - 0.6 * edge)
        is_complete = scene.source in COMPLETE_LABELS or "no-buildings" in scene.source
        return Sample(self.photograph(crop, scene), roof, edge, known, has_omissions=not is_complete)

    def _taught_sample(self, pool: Pool, side: int) -> Sample:
        """A real image with the teacher's features and its probabilities of roof and edge.

        Unlike a mask, those keep faint seams, and say how doubtful a thing is (Hinton and others 2015).
        """
        scene = pool.draw(self.rng)
        date = self.rng.integers(len(scene.images))
        frame = self._frame(scene, side)
        roof, edge = cv2.split(warped(scene.maps[date], frame, side) * np.float32(1 / 255))
        image = self.photograph(cut(scene, date, frame, side, self.pixel_size), scene)
        features = cut_features(scene, date, frame, side) if scene.features else None
        return Sample(image, roof, edge, np.ones_like(roof), features=features, pose=pose_of(frame))

    def batch(self, pair_count: int, single_count: int, side: int, with_twin: bool = False) -> Batch:
        """A twin is a further pair: the first one, moved by a few pixels."""
        pairs = [self.pair(side) for _ in range(pair_count)]
        taught = []
        if self._taught:
            count = self.rng.binomial(single_count, TAUGHT_SINGLES)
            taught = [self._taught_sample(self._taught, side) for _ in range(count)]
        samples = [self._masked_sample(crop, pair.scene) for pair in pairs for crop in pair.crops]
        shift = None
        if with_twin:
            shift = self.rng.integers(-LARGEST_TWIN_SHIFT, LARGEST_TWIN_SHIFT + 1, 2)
            pairs.append(replace(pairs[0], change=moved(pairs[0].change, shift)))
            samples += [one.moved(shift) for one in samples[:2]]
        samples += [self._masked_sample(*self.single(side)) for _ in range(single_count - len(taught))] + taught
        taught = [one for one in taught if one.features is not None]
        return Batch(
            np.array([one.image for one in samples], np.float32),
            np.array([(one.roof, one.edge) for one in samples], np.float32),
            np.array([one.known for one in samples], np.float32),
            np.array([emphasis_of(one.roof, 1 / self.pixel_size) for one in samples]),
            np.array([one.has_omissions for one in samples], np.float32),
            np.array([pair.change for pair in pairs], np.float32),
            np.array([pair.scene.source == PAIRS for pair in pairs]),
            np.array([one.features for one in taught], np.float32),
            np.array([one.pose for one in taught], np.float32),
            None if shift is None else tuple(shift.tolist()),
        )
