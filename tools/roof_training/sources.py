"""The training scenes, and their split into training and validation."""

from __future__ import annotations

import csv
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from .drawn_scenes import DRAWN_SIDE, drawn_pair

PIXEL_SIZE = 0.5
TOKEN = 8  # pixels of that size on a side of the teacher's tokens
DRAWN = "drawn"
PAIRS = "pairs"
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


Sources = dict[str, list[Scene]]


def enlarged(scene: Scene, date: int) -> np.ndarray:
    """An image of the scene at `PIXEL_SIZE`."""
    factor = scene.pixel_size / PIXEL_SIZE
    return cv2.resize(scene.images[date], None, fx=factor, fy=factor, interpolation=cv2.INTER_CUBIC)


def is_held_out(source: str, name: str) -> bool:
    """Whole places are held out, since neighbouring tiles are much alike."""
    if source == "czechia-pardubice":
        return "-r3-" in name
    if source == "naip-california":
        return name.startswith("chico")
    place = name[:11] if source == "massachusetts" else name
    return source != "luxembourg" and zlib.crc32(place.encode()) % 12 == 0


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


def read_sources(folder: Path, held_out: bool = False) -> Sources:
    """The scenes of each source. The real pairs have no labels until `relabel` gives them some."""
    sources: Sources = {}
    for row in _rows(folder / "index.tsv"):
        if is_held_out(row["source"], Path(row["image"]).name) == held_out:
            mask = (cv2.imread(str(folder / row["mask"]), cv2.IMREAD_GRAYSCALE) > 127) * np.uint8(255)
            scene = Scene([_colour(folder / row["image"])], [mask], float(row["metres_per_pixel"]), row["source"])
            sources.setdefault(scene.source, []).append(scene)
    for names, pixel_size in _places(_rows(folder / PAIRS / "index.tsv"), held_out):
        images = [_colour(folder / PAIRS / name) for name in names]
        masks = [np.full(images[0].shape[:2], UNKNOWN, np.uint8)] * len(images)
        sources.setdefault(PAIRS, []).append(Scene(images, masks, pixel_size, PAIRS))
    return sources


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
    grounds = list(open_ground(sources).values())
    scenes = []
    for seed in seeds:
        file = cache / f"drawn-{seed}.npz"
        if not file.exists():
            dates = drawn_pair(seed, _ground_photograph(grounds, np.random.default_rng(seed)))
            np.savez(file, images=[image for image, _ in dates], masks=[mask for _, mask in dates])
        with np.load(file) as stored:
            scenes.append(
                Scene(list(stored["images"]), list((stored["masks"] > 127) * np.uint8(255)), PIXEL_SIZE, DRAWN)
            )
    return scenes
