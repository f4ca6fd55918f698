"""Fit the confidence: python -m building_change.tools.fit_confidence ROOFS_FOLDER WORK_FOLDER

It detects with the shipped network on simulated pairs of the places that training held out, and of newly drawn ones.
It marks each finding right or wrong, and writes the regressions of `engine/buildings/confidence.py`. It needs OpenCV
and scikit-learn.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from sklearn.linear_model import LogisticRegression

from ..engine.buildings.confidence import regression_name
from ..engine.buildings.status import CHANGES, DEMOLISHED, Building, kind_of
from ..engine.detection import find_buildings
from ..engine.geometry.rasterise import polygon_mask
from ..engine.image import Image
from ..engine.network.unet import with_change, with_roofs
from ..geodata.grid import Grid
from ..jobs.model import CONFIDENCE_FILE, Model, shipped_network
from .roof_training.camera import photograph
from .roof_training.sampler import Pair, Sampler
from .roof_training.sources import DRAWN, PAIRS, PIXEL_SIZE, draw_scenes, read_sources

SIDE = 256
GRID = Grid("", 0, 0, 1, PIXEL_SIZE, SIDE, SIDE)
UNSEEN_DRAWINGS = range(10_000, 10_030)  # seeds that training does not reach
SENSITIVITY = 0.6  # above the usual, so that there are doubtful findings to learn from
Sample = tuple[str, dict[str, float], bool]  # a regression's name, its terms, and the truth
RIGHT_OUTLINE = 0.5  # the IoU with a true building from which an outline is right
ON_ROOF = 0.7  # or else the share of it that must lie on true roof
ROW_HOUSE = 400  # pixels
WITHOUT_ROOF_MAPS = {"roof": np.nan, "rim": np.nan, "other_roof": 0.0}


def is_right(building: Building, pair: Pair) -> bool | None:
    """Whether the status is right and the outline is that of a building. None for a speck at the crop's border."""
    found = polygon_mask([building.outline], pair.change.shape)
    if not found.any():
        return None
    labels = ndimage.label(pair.crops[0 if building.status == DEMOLISHED else 1].built)[0]
    under = np.bincount(labels[found], minlength=2)
    true = labels == 1 + under[1:].argmax()
    is_whole = (true & found).sum() >= RIGHT_OUTLINE * (true | found).sum()
    # Masks join the houses of a row, so one of a house's size that lies on roof is right too.
    is_building = is_whole or under[1:].sum() >= max(ON_ROOF * found.sum(), ROW_HOUSE)
    has_changed = pair.change[found].mean() > 0.15
    return bool(is_building and (building.status is None or has_changed == (building.status in CHANGES)))


def seen_pairs(sampler: Sampler, count: int) -> Iterator[tuple[Pair, list[Image]]]:
    for _ in range(count):
        pair = sampler.pair(SIDE)
        weights = shipped_network()
        taken = (photograph(sampler.rng, crop.image, pair.scene.pixel_size < 0.8) for crop in pair.crops)
        images = [with_roofs(Image(rgb.astype(np.float32), np.ones((SIDE, SIDE), bool)), weights) for rgb in taken]
        yield pair, with_change(images, weights)


def judged_findings(pair: Pair, images: list[Image]) -> Iterator[Sample]:
    for dates in (images, images[1:]):
        for building in find_buildings(dates, Model(sensitivity=SENSITIVITY).settings(GRID, len(dates)), [0]):
            if (right := is_right(building, pair)) is not None:
                for evidence in (building.evidence, building.evidence._replace(**WITHOUT_ROOF_MAPS)):
                    yield regression_name(kind_of(building.status), evidence), evidence._asdict(), right


def fit(samples: Iterable[Sample]) -> None:
    """Writes a regression for each name among the samples."""
    groups: dict[str, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(sample[0], []).append(sample)
    fits = {}
    for name, group in groups.items():
        terms = [key for key in group[0][1] if np.ptp([values[key] for _, values, _ in group]) > 0]
        table = [[values[key] for key in terms] for _, values, _ in group]
        right = [right for *_, right in group]
        model = LogisticRegression(C=1, max_iter=2000).fit(table, right)
        weights = zip(("bias", *terms), (model.intercept_[0], *model.coef_[0]))
        fits[name] = {key: round(float(weight), 3) for key, weight in weights}
        print(f"{name}: {len(group)} samples, {np.mean(right):.2f} true, {model.score(table, right):.2f} told rightly")
    CONFIDENCE_FILE.write_text(json.dumps(dict(sorted(fits.items())), indent=2) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("work", type=Path, help="where drawn scenes are kept")
    parser.add_argument("--pairs", type=int, default=400)
    args = parser.parse_args()
    sources = {name: scenes for name, scenes in read_sources(args.folder, held_out=True).items() if name != PAIRS}
    sources[DRAWN] = draw_scenes(sources, UNSEEN_DRAWINGS, args.work)
    pairs = seen_pairs(Sampler(sources, np.random.default_rng(0)), args.pairs)
    fit(sample for pair, images in pairs for sample in judged_findings(pair, images))


if __name__ == "__main__":
    main()
