"""The training scenes, and their split into training and validation."""

from __future__ import annotations

import csv
import re
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import cv2
import numpy as np

from .drawn_layout import METRE
from .drawn_scenes import DRAWN_SIDE, drawn_pair

PIXEL_SIZE = 0.5
FINE_PIXEL_SIZE = 0.29  # crops are scaled at random, so the two sizes span 0.21 to 0.68 m
TOKEN = 8  # pixels of that size on a side of the teacher's tokens
DRAWN = "drawn"
PAIRS = "pairs"
MORE = "more"
UNLABELLED = "-unlabelled"  # ends the name of such a source
UNKNOWN = 128  # in a mask: the pixel is labelled neither roof nor ground
LARGEST_PAIR_SHIFT = 4  # pixels
GROUND_SIDE = 120


@dataclass
class Scene:
    images: list[np.ndarray]  # 8-bit colour, one a date
    masks: list[np.ndarray]  # 8-bit, 255 on roofs
    pixel_size: float
    source: str
    maps: list[np.ndarray] = field(default_factory=list)  # from a teacher: 8-bit (rows, columns, 2) roof and edge
    features: list[np.ndarray] = field(default_factory=list)  # from a teacher: (rows, columns, channels) on its tokens
    is_guessed: bool = False  # the masks come from a network, or are still to come
    has_walls: bool = False  # a party wall is a narrow gap in the mask


Sources = dict[str, list[Scene]]


def _resized(layer: np.ndarray, factor: float) -> np.ndarray:
    return cv2.resize(layer, None, None, factor, factor, cv2.INTER_CUBIC if factor > 1 else cv2.INTER_AREA)


def enlarged(scene: Scene, date: int, pixel_size: float = PIXEL_SIZE) -> np.ndarray:
    """An image of the scene at this pixel size."""
    return _resized(scene.images[date], scene.pixel_size / pixel_size)


def no_finer_than(sources: Sources, pixel_size: float) -> Sources:
    """Crops that were cut straight from a much finer scene would be jagged."""

    def reduced(scene: Scene) -> Scene:
        factor = scene.pixel_size / pixel_size
        if factor > 0.8:
            return scene
        images, masks, maps = ([_resized(x, factor) for x in some] for some in (scene.images, scene.masks, scene.maps))
        return replace(scene, pixel_size=pixel_size, images=images, masks=masks, maps=maps)

    return {name: [reduced(scene) for scene in scenes] for name, scenes in sources.items()}


def is_held_out(source: str, name: str) -> bool:
    """Whole places are held out, since neighbouring tiles are much alike."""
    if source.startswith("czechia-pardubice"):
        return "-r3-" in name
    if source == "naip-california":
        return name.startswith("chico")
    place = name[:11] if source == "massachusetts" else name
    is_shown_twice = source.startswith(("luxembourg", "openaerialmap", "oam-"))  # in two sources
    return not is_shown_twice and zlib.crc32(place.encode()) % 12 == 0


def _rows(index: Path) -> list[dict[str, str]]:
    with index.open(encoding="utf-8") as lines:
        return list(csv.DictReader(lines, delimiter="\t"))


def _colour(path: Path) -> np.ndarray:
    return cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB)


def _is_unchanged(note: str) -> bool:
    shift = re.search(r"shift (\d+) px", note)
    return "REAL CHANGE" not in note and (shift is None or int(shift[1]) <= LARGEST_PAIR_SHIFT)


def _places(pairs: list[dict[str, str]], held_out: bool) -> list[tuple[tuple[str, ...], float]]:
    """The images of each place, and their pixel size. Pairs that share an image show one place."""
    places: dict[str, tuple[tuple[str, ...], float]] = {}
    for row in pairs:
        if is_held_out(row["source"], Path(row["before"]).name) == held_out and _is_unchanged(row["note"]):
            names = {name for date in (row["before"], row["after"]) for name in places.get(date, ((date,), 0))[0]}
            places |= dict.fromkeys(names, (tuple(sorted(names)), float(row["metres_per_pixel"])))
    return sorted(set(places.values()))


def _scene_with_ids(folder: Path, row: dict[str, str]) -> Scene:
    """A row of the folder `more`. A party wall becomes a gap in the mask, so that it divides two houses."""
    image = _colour(folder / row["file"])
    scene = Scene([image], [np.full(image.shape[:2], UNKNOWN, np.uint8)], float(row["metres_per_pixel"]), row["source"])
    if not row["label"]:
        return replace(scene, source=f"{row['source'].removesuffix(UNLABELLED)}{UNLABELLED}", is_guessed=True)
    ids = cv2.imread(str(folder / row["label"]), cv2.IMREAD_UNCHANGED).astype(np.uint16)
    square = np.ones((3 if scene.pixel_size > 0.3 else 4,) * 2, np.uint8)
    is_wall = cv2.dilate(ids, square) > cv2.erode(np.where(ids > 0, ids, ids.max()), square)
    return replace(scene, masks=[((ids > 0) & ~is_wall) * np.uint8(255)], has_walls=True)


def read_sources(folder: Path, held_out: bool = False) -> Sources:
    """The scenes of each source. Those that are guessed have no labels until `relabel` gives them some."""
    sources: Sources = {}
    for row in _rows(folder / "index.tsv"):
        if is_held_out(row["source"], Path(row["image"]).name) == held_out:
            mask = (cv2.imread(str(folder / row["mask"]), cv2.IMREAD_GRAYSCALE) > 127) * np.uint8(255)
            scene = Scene([_colour(folder / row["image"])], [mask], float(row["metres_per_pixel"]), row["source"])
            sources.setdefault(scene.source, []).append(scene)
    for row in _rows(folder / MORE / "index.tsv") if (folder / MORE).exists() else []:
        if is_held_out(row["source"], Path(row["file"]).name) == held_out:
            scene = _scene_with_ids(folder / MORE, row)
            sources.setdefault(scene.source, []).append(scene)
    for names, pixel_size in _places(_rows(folder / PAIRS / "index.tsv"), held_out):
        images = [_colour(folder / PAIRS / name) for name in names]
        masks = [np.full(images[0].shape[:2], UNKNOWN, np.uint8)] * len(images)
        sources.setdefault(PAIRS, []).append(Scene(images, masks, pixel_size, PAIRS, is_guessed=True))
    return sources


def labelled_only(sources: Sources) -> Sources:
    return {name: scenes for name, scenes in sources.items() if not scenes[0].is_guessed}


def open_ground(sources: Sources) -> Sources:
    """Scenes and parts of scenes without a building, by source."""
    ground: Sources = {}
    for scene in (scene for name, scenes in sources.items() if name not in (PAIRS, DRAWN) for scene in scenes):
        image = scene.images[0]
        mask = scene.masks[0]
        parts: list[tuple[slice, slice]] = [np.s_[:, :]]
        if mask.any():
            corners = np.ndindex(len(mask) // GROUND_SIDE, mask.shape[1] // GROUND_SIDE)
            parts = [
                np.s_[y * GROUND_SIDE : (y + 1) * GROUND_SIDE, x * GROUND_SIDE : (x + 1) * GROUND_SIDE]
                for y, x in corners
            ]
        for part in parts:
            if not mask[part].any():
                ground.setdefault(scene.source, []).append(
                    Scene([image[part]], [mask[part]], scene.pixel_size, scene.source)
                )
    return ground


def _ground_photograph(grounds: list[list[Scene]], rng: np.random.Generator) -> np.ndarray:
    """Open land of the size of a drawn scene, mirrored if it is too small. A source with more of it is likelier."""
    shares = np.sqrt([len(scenes) for scenes in grounds])
    scenes = grounds[rng.choice(len(grounds), p=shares / shares.sum())]
    image = scenes[rng.integers(len(scenes))].images[0][:DRAWN_SIDE, :DRAWN_SIDE]
    padding = (0, DRAWN_SIDE - image.shape[0]), (0, DRAWN_SIDE - image.shape[1]), (0, 0)
    return np.pad(image, padding, "symmetric").astype(np.float32) / 255


def draw_scenes(sources: Sources, seeds: range, cache: Path) -> list[Scene]:
    """Drawing takes minutes, so each scene is kept in `cache`."""
    cache.mkdir(parents=True, exist_ok=True)
    grounds = list(open_ground(no_finer_than(sources, PIXEL_SIZE)).values())
    scenes = []
    for seed in seeds:
        file = cache / f"drawn-{seed}.npz"
        if not file.exists():
            dates = drawn_pair(seed, _ground_photograph(grounds, np.random.default_rng(seed)))
            np.savez(file, images=[image for image, _ in dates], masks=[mask for _, mask in dates])
        with np.load(file) as stored:
            scenes.append(Scene(list(stored["images"]), list(stored["masks"]), 1 / METRE, DRAWN))
    return scenes
