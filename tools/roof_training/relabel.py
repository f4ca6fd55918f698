"""Uses networks to label the real pairs, and to correct footprints that lie beside their leaning roofs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from ...engine.numerics.arrays import logistic, logit
from .crops import dilated
from .sources import LARGEST_PAIR_SHIFT, PAIRS, PIXEL_SIZE, UNKNOWN, Scene, Sources, enlarged
from .targets import without_gaps

RoofMapper = Callable[[np.ndarray], np.ndarray]  # from an 8-bit image to (2, rows, columns) roof and edge
ChangeMapper = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from two such images to their change probability
OFF_THEIR_ROOFS = ("czechia-pardubice", "czechia-pardubice-instances", "france-chateaugiron", "sweden-molndal")
# The sources that a teacher labels, and their shares of its crops. The others are too coarse.
TAUGHT_SHARES = {
    PAIRS: 0.52, "czechia-pardubice": 0.2, "france-chateaugiron": 0.05, "inria": 0.04, "spacenet": 0.045,
    "spacenet-rio": 0.02, "open-cities": 0.035, "openaerialmap": 0.035, "ucmerced-no-buildings": 0.055,
    "japan-namie-unlabelled": 0.06, "switzerland-geneva-unlabelled": 0.05, "sweden-molndal-unlabelled": 0.02,
}  # fmt: skip
LARGEST_LEAN_M = 4.5
CLOSER_LOOKS = (0.38, 0.3)  # pixel sizes at which fine imagery is labelled too; they show the sheds
TEACHER_SHARE = 0.75  # of the vote
LABEL_SHARE = 0.7  # of a footprint in the teacher's maps
SHARPENING = 1.4  # factor on the log odds of roof, since a mean of votes is more timid than each
SURE_ROOF = 0.62
SURE_GROUND = 0.28
OWN_SHARE = 0.35  # of a date's own roof map in its labels; the median of all dates has the rest
OWN_SHARE_ON_RIM = 0.8
FLOW_SMOOTHING = 8  # pixels; the flow may move a roof, but not reshape it
MIN_DIP = 0.17  # in roof probability
MIN_CHANGE = 100  # pixels of a roof that only one date has, for it to be a real change
CLEAR_DIFFERENCE = 0.76  # its mean difference in roof probability
REAL_CHANGE = 0.35  # the change head's mean output on it


def _maps(scene: Scene, date: int, roof_map: RoofMapper) -> np.ndarray:
    sizes = (PIXEL_SIZE, *CLOSER_LOOKS) if scene.pixel_size < CLOSER_LOOKS[-1] else (PIXEL_SIZE,)
    looks = (roof_map(enlarged(scene, date, size)) for size in sizes)
    return np.mean([[cv2.resize(one, scene.images[date].shape[1::-1]) for one in look] for look in looks], axis=0)


def _registered(roof: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """A roof map, moved smoothly onto that of another date. Otherwise their median would lose the narrow gaps."""
    first, second = ((255 * one).astype(np.uint8) for one in (onto, roof))
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(first, second, None)
    flow = cv2.GaussianBlur(flow.clip(-LARGEST_PAIR_SHIFT, LARGEST_PAIR_SHIFT), (0, 0), FLOW_SMOOTHING)
    rows, columns = np.indices(roof.shape, np.float32)
    return cv2.remap(roof, columns + flow[..., 0], rows + flow[..., 1], cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


def _mask(own: np.ndarray, agreed: np.ndarray) -> np.ndarray:
    """The dates together decide what is a roof. Near its outline the date's own map decides, since roofs lean."""
    rim = cv2.morphologyEx((agreed > 0.5).astype(np.uint8), cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    roof = agreed + (own - agreed) * np.where(rim, OWN_SHARE_ON_RIM, OWN_SHARE).astype(np.float32)
    count, labels = cv2.connectedComponents((roof > 0.5).astype(np.uint8), connectivity=4)
    is_sure = np.bincount(labels.ravel(), roof.ravel()) > SURE_ROOF * np.bincount(labels.ravel(), minlength=count)
    is_sure[0] = False
    sure = np.take(is_sure.astype(np.uint8), labels)
    # A faint wing is unknown right up to the sure roof. Ground between the two would teach the network to split it.
    faint = (roof > SURE_GROUND).astype(np.uint8)
    doubtful = dilated(faint & (1 - dilated(sure, 2)), 3) & dilated(faint, 1) & (1 - sure)
    # A dip inside a blob may be the gap between two houses. As roof, it would teach the network to merge them.
    is_dip = cv2.morphologyEx(roof, cv2.MORPH_BLACKHAT, np.ones((5, 5), np.uint8)) > MIN_DIP
    return np.where(doubtful | (sure & is_dip), np.uint8(UNKNOWN), sure * np.uint8(255))


def _stored(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    return np.rint(255 * np.dstack([logistic(SHARPENING * logit(roof)), edge])).astype(np.uint8)


def _has_changed(scene: Scene, maps: list[np.ndarray], change_map: ChangeMapper) -> bool:
    """Whether a building was really built or removed. Such a pair would teach the head to overlook that."""
    difference = np.abs(maps[0] - maps[-1])
    count, labels, boxes, _ = cv2.connectedComponentsWithStats((difference > 0.6).astype(np.uint8))
    areas = boxes[:, cv2.CC_STAT_AREA]
    is_clear = (np.bincount(labels.ravel(), difference.ravel(), count) > CLEAR_DIFFERENCE * areas) & (
        areas > MIN_CHANGE
    )
    if not is_clear.any():
        return False
    change = cv2.resize(change_map(enlarged(scene, 0), enlarged(scene, -1)), difference.shape[::-1])
    return bool((is_clear & (np.bincount(labels.ravel(), change.ravel(), count) > REAL_CHANGE * areas)).any())


def _pseudo_labelled(scene: Scene, vote: RoofMapper, change_map: ChangeMapper, keeps_maps: bool) -> Scene | None:
    """The networks vote on every date, which corrects what one of them misses, or what light or season hides."""
    maps = [tuple(_maps(scene, date, vote)) for date in range(len(scene.images))]
    roofs = [roof for roof, _ in maps]
    if _has_changed(scene, roofs, change_map):
        return None
    masks = []
    targets = []
    for roof, edge in maps:
        agreed = np.median([other if other is roof else _registered(other, roof) for other in roofs], axis=0)
        masks.append(_mask(roof, agreed))
        if keeps_maps:
            targets.append(_stored((roof + agreed) / 2, edge))
    return replace(scene, masks=masks, maps=targets)


def _aligned(scene: Scene, roof_map: RoofMapper) -> Scene:
    """Each footprint goes where it covers most roof and its outline meets most edges."""
    reach = round(LARGEST_LEAN_M / scene.pixel_size)
    grey = cv2.GaussianBlur(scene.images[0].astype(np.float32).mean(2), (3, 3), 0.8)
    edges = np.sqrt(np.hypot(*np.gradient(grey)))
    roofs, edges = (np.pad(one, reach + 1, mode="edge") for one in (_maps(scene, 0, roof_map)[0], edges / edges.mean()))
    blocks = without_gaps(scene.masks[0], 1 / scene.pixel_size) if scene.has_walls else scene.masks[0]
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(blocks, connectivity=4)
    distance = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) / reach
    mask = np.zeros(roofs.shape, np.uint8)
    for label, (x, y, width, height, _) in list(enumerate(boxes))[1:count]:
        inside = np.pad(labels[y : y + height, x : x + width] == label, 1).astype(np.float32)
        rim = cv2.morphologyEx(inside, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        near = np.s_[y : y + height + 2 + 2 * reach, x : x + width + 2 + 2 * reach]
        fit = cv2.matchTemplate(roofs[near], inside, cv2.TM_CCORR) / inside.sum()
        fit += 0.5 * cv2.matchTemplate(edges[near], rim, cv2.TM_CCORR) / rim.sum()
        dy, dx = np.unravel_index(np.argmax(fit - 0.2 * distance**2), fit.shape)
        own = scene.masks[0][y : y + height, x : x + width]
        mask[y + dy : y + dy + height + 2, x + dx : x + dx + width + 2][inside > 0] = own[inside[1:-1, 1:-1] > 0]
    return replace(scene, masks=[mask[reach + 1 : -reach - 1, reach + 1 : -reach - 1].copy()])


def _taught(scene: Scene, teacher: RoofMapper) -> Scene:
    """The teacher outlines roofs, not footprints, and adds sheds. Well inside a footprint, the label holds."""
    roof, edge = _maps(scene, 0, teacher)
    inside = 1 - dilated((scene.masks[0] == 0).astype(np.uint8), round(LARGEST_LEAN_M / 2 / scene.pixel_size))
    inside = cv2.blur(inside.astype(np.float32), (3, 3))
    return replace(scene, maps=[_stored(roof + LABEL_SHARE * inside * (1 - roof), edge * (1 - LABEL_SHARE * inside))])


def _turned(roof_map: RoofMapper, turns: int) -> RoofMapper:
    """The same network makes other mistakes on a turned image."""
    return lambda image: np.ascontiguousarray(np.rot90(roof_map(np.rot90(image, turns)), -turns, (1, 2)))


def _vote(roof_map: RoofMapper, voter: RoofMapper | None, teacher: RoofMapper | None) -> RoofMapper:
    voters = [roof_map, _turned(roof_map, 1), _turned(roof_map, 2), *([voter] if voter else [])]

    def vote(image: np.ndarray) -> np.ndarray:
        mean = np.mean([one(image) for one in voters], axis=0)
        return mean + TEACHER_SHARE * (teacher(image) - mean) if teacher else mean

    return vote


def aligned_sources(sources: Sources, roof_map: RoofMapper) -> Sources:
    """The sources whose footprints lie beside their roofs, with the footprints moved."""
    return {name: [_aligned(scene, roof_map) for scene in sources[name]] for name in OFF_THEIR_ROOFS if name in sources}


def relabelled(
    sources: Sources,
    roof_map: RoofMapper,
    change_map: ChangeMapper,
    voter: RoofMapper | None = None,
    teacher: RoofMapper | None = None,
    is_self_taught: bool = False,
) -> Sources:
    """The sources whose labels change. Real pairs that show a change are left out.

    If it `is_self_taught`, the network's own vote is the teacher, which keeps what it knows of real images.
    """
    vote = _vote(roof_map, voter, teacher)
    teacher = teacher or (vote if is_self_taught else None)
    better = aligned_sources(sources, roof_map)
    for name, scenes in (sources | better).items():
        if scenes[0].is_guessed:
            labelled = (_pseudo_labelled(scene, vote, change_map, teacher is not None) for scene in scenes)
            better[name] = [scene for scene in labelled if scene]
        elif teacher and name in TAUGHT_SHARES:
            better[name] = [_taught(scene, teacher) for scene in scenes]
    return {name: scenes for name, scenes in better.items() if scenes}
