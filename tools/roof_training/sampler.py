"""Batches of single crops and of pairs, real or simulated."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from . import changes, nuisances
from .camera import photograph
from .crops import Crop, cut, cut_features, dilated, pose_of, random_frame, warped
from .halls import draw_hall
from .relabel import TAUGHT_SHARES
from .sources import DRAWN, PAIRS, Scene, Sources, open_ground
from .targets import edges_of, emphasis_of

# Shares of a batch. By pixels, Massachusetts and Pardubice would outweigh the more varied sources.
SHARES = {
    "czechia-pardubice": 0.19, "inria": 0.09, "massachusetts": 0.06, "france-chateaugiron": 0.04, "spacenet": 0.06,
    "spacenet-rio": 0.025, "open-cities": 0.04, "openaerialmap": 0.04, DRAWN: 0.39, "ucmerced-no-buildings": 0.035,
    "dubai-no-buildings": 0.015, "massachusetts-open-land": 0.01, "luxembourg-no-buildings": 0.005,
}  # fmt: skip
GROUND_SHARES = SHARES | {
    "dubai-no-buildings": 0.1,
    "ucmerced-no-buildings": 0.08,
    "massachusetts": 0.02,
    "open-cities": 0.005,
}
OTHER_SHARE = 0.03
TAUGHT_SINGLES = 0.75  # of the single crops, if a teacher has labelled some sources
REAL_PAIRS = 0.3
UNRELATED_PAIRS = 0.08
FENCED = 0.12
PLANTED = 0.05
WITH_BARE_TREES = 0.2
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
    def __init__(self, sources: Sources, rng: Generator, shares: dict[str, float] = SHARES) -> None:
        self.rng = rng
        self._labelled = Pool({name: scenes for name, scenes in sources.items() if name != PAIRS}, shares)
        self._real = Pool({PAIRS: sources[PAIRS]}, {}) if PAIRS in sources else self._labelled
        taught = {name: scenes for name, scenes in sources.items() if any(scene.maps for scene in scenes)}
        self._taught = Pool(taught, TAUGHT_SHARES) if taught else None
        self._open = Pool(open_ground(sources), GROUND_SHARES)

    def _frame(self, scene: Scene, side: int) -> np.ndarray:
        centre = None
        if scene.masks[0].size > 4 * side**2 and self.rng.random() < ON_BUILDINGS:
            tried = self.rng.integers(scene.masks[0].shape, size=(200, 2))
            centre = tried[np.argmax(scene.masks[0][tuple(tried.T)])][::-1]
        return random_frame(self.rng, scene, side, centre)

    def _crops(self, scene: Scene, side: int, count: int = 1) -> list[Crop]:
        """One place on `count` dates. A scene of one date gives the same crop each time."""
        rng = self.rng
        frame = self._frame(scene, side)
        dates = rng.permutation(len(scene.images))[:count]
        crops = [cut(scene, date, frame, side) for date in dates]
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

    def _disturb(self, crop: Crop, often: float) -> None:
        rng = self.rng
        side = len(crop.roof)
        draws = rng.random(7) / often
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

    def _alter(self, crop: Crop, other: Crop) -> np.ndarray:
        """Changes buildings on one date. Some edits go on both dates, so that a seam is no sign of change."""
        rng = self.rng
        side = len(crop.roof)
        draw = self.rng.random()
        if draw < 0.11 * side / 128:
            before = crop.built
            seed = int(rng.integers(2**31))
            hall = draw_hall(rng, crop, seed)
            if rng.random() < 0.6:
                built_share = rng.choice([0, rng.uniform(0.4, 0.8), 1], p=[0.2, 0.2, 0.6])
                return hall ^ draw_hall(rng, other, seed, built_share)
            return hall | (before & (1 - crop.built))
        draw = rng.random() if crop.built.any() else 1
        if draw < 0.12:
            return changes.demolish(rng, crop, self._ground(side))
        if draw < 0.33:
            return changes.extend(rng, crop)
        if draw < 0.53:
            return changes.replace_houses(rng, crop, self._ground(side))
        if draw < 0.7:
            return changes.ruin(rng, crop, self._clutter(side))
        if draw < 0.8:
            return changes.shorten(rng, crop, self._ground(side))
        scene = (self._real if rng.random() < 0.25 else self._labelled).draw(rng)
        donors = self._crops(scene, side, 2)
        if draw < 0.87:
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
        change = (crops[0].built ^ crops[1].built) * np.uint8(scene.source == DRAWN)
        if rng.random() < (0.5 if scene.source == DRAWN else 0.7):
            altered = int(rng.integers(2))
            change |= self._alter(crops[altered], crops[1 - altered])
        self._add_lookalikes(crops[rng.integers(2)])
        before = crops[1].built
        self._disturb(crops[1], 1 if len(scene.images) == 1 else 0.3)
        change |= crops[1].built & dilated(change & before, 9) & (1 - before)  # a changed roof may have leaned
        turn = np.eye(2) + rng.normal(0, 0.008, (2, 2))
        frame = np.column_stack([turn, rng.normal(0, 1.1, 2) + (np.eye(2) - turn) @ [side / 2, side / 2]])
        crops[1] = Crop(warped(crops[1].image, frame, side), warped(crops[1].roof, frame, side))
        return Pair(crops, change, scene)

    def single(self, side: int) -> tuple[Crop, Scene]:
        scene = self._labelled.draw(self.rng)
        crop = self._crops(scene, side)[0]
        self._add_lookalikes(crop)
        self._disturb(crop, 0.12)
        return crop, scene

    def _photograph(self, crop: Crop, scene: Scene) -> np.ndarray:
        return photograph(self.rng, crop.image, scene.pixel_size < 0.8)

    def _masked_sample(self, crop: Crop, scene: Scene) -> Sample:
        edge = edges_of(crop.roof)
        known = np.ones_like(edge)
        if scene.source == PAIRS:  # their masks are guessed, and their outlines are soft
            known = 0.6 * (2 * crop.roof - 1) ** 2 * (1 - 0.6 * edge)
        is_complete = scene.source in COMPLETE_LABELS or "no-buildings" in scene.source
        return Sample(self._photograph(crop, scene), crop.roof, edge, known, has_omissions=not is_complete)

    def _taught_sample(self, pool: Pool, side: int) -> Sample:
        """A real image with the teacher's features and its probabilities of roof and edge.

        Unlike a mask, those keep faint seams, and say how doubtful a thing is (Hinton and others 2015).
        """
        scene = pool.draw(self.rng)
        date = self.rng.integers(len(scene.images))
        frame = self._frame(scene, side)
        roof, edge = cv2.split(warped(scene.maps[date], frame, side) * np.float32(1 / 255))
        image = self._photograph(cut(scene, date, frame, side), scene)
        features = cut_features(scene, date, frame, side)
        return Sample(image, roof, edge, np.ones_like(roof), features=features, pose=pose_of(frame))

    def batch(self, pair_count: int, single_count: int, side: int) -> Batch:
        pairs = [self.pair(side) for _ in range(pair_count)]
        taught = []
        if self._taught:
            count = self.rng.binomial(single_count, TAUGHT_SINGLES)
            taught = [self._taught_sample(self._taught, side) for _ in range(count)]
        crops = [(crop, pair.scene) for pair in pairs for crop in pair.crops]
        crops += [self.single(side) for _ in range(single_count - len(taught))]
        samples = [self._masked_sample(*one) for one in crops] + taught
        return Batch(
            np.array([one.image for one in samples], np.float32),
            np.array([(one.roof, one.edge) for one in samples], np.float32),
            np.array([one.known for one in samples], np.float32),
            np.array([emphasis_of(one.roof) for one in samples]),
            np.array([one.has_omissions for one in samples], np.float32),
            np.array([pair.change for pair in pairs], np.float32),
            np.array([pair.scene.source == PAIRS for pair in pairs]),
            np.array([one.features for one in taught], np.float32),
            np.array([one.pose for one in taught], np.float32),
        )
