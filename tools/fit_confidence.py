"""Fit the confidence: python -m building_change.tools.fit_confidence ROOFS_FOLDER

It detects with the shipped network on simulated pairs of the places that training held out, marks each finding right or
wrong, and writes the logistic regressions of `engine/confidence.py`. It needs OpenCV and scikit-learn.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from sklearn.linear_model import LogisticRegression

from ..engine.buildings import CHANGES, DEMOLISHED, Building, kind_of
from ..engine.confidence import FIT_FILE, Evidence, regression_name
from ..engine.detection import find_buildings
from ..engine.examples import polygon_mask
from ..engine.image import Image
from ..engine.network.unet import with_change, with_roofs
from ..geodata.grid import Grid
from ..jobs.model import Model, shipped_network
from .roof_training.camera import photograph
from .roof_training.sampler import Pair, Sampler
from .roof_training.sources import PAIRS, PIXEL_SIZE, read_sources

SIDE = 256
RIGHT_OUTLINE, ON_ROOF = 0.5, 0.7  # an IoU with a true building, or else the share that lies on true roof
WITHOUT_ROOF_MAPS = {"roof": np.nan, "rim": np.nan, "other_roof": np.nan}


def is_right(building: Building, pair: Pair) -> bool | None:
    """Whether the status is right and the outline is that of a building. None for a speck at the crop's border."""
    found = polygon_mask([building.outline], pair.change.shape)
    if not found.any():
        return None
    labels = ndimage.label(pair.crops[0 if building.status == DEMOLISHED else 1].built)[0]
    under = np.bincount(labels[found], minlength=2)
    true = labels == 1 + under[1:].argmax()
    # Masks join the houses of a row, so one that fills its own outline is right too.
    is_building = (true & found).sum() >= RIGHT_OUTLINE * (true | found).sum() or under[
        1:
    ].sum() >= ON_ROOF * found.sum()
    has_changed = pair.change[found].mean() > 0.15
    return bool(is_building and (building.status is None or has_changed == (building.status in CHANGES)))


def judged_findings(sampler: Sampler, count: int) -> Iterator[tuple[str, Evidence, bool]]:
    weights, grid = shipped_network(), Grid("", 0, 0, 1, PIXEL_SIZE, SIDE, SIDE)
    for seed in range(count):
        pair = sampler.pair(SIDE)
        taken = (photograph(sampler.rng, crop.image, pair.scene.pixel_size < 0.8) for crop in pair.crops)
        images = [with_roofs(Image(rgb.astype(np.float32), np.ones((SIDE, SIDE), bool)), weights) for rgb in taken]
        for dates in (with_change(images, weights), images[1:]):
            for building in find_buildings(dates, Model().settings(grid, len(dates)), [seed]):
                if (right := is_right(building, pair)) is not None:
                    yield kind_of(building.status), building.evidence, right


def regression(findings: list[tuple[Evidence, bool]]) -> dict[str, float]:
    values, right = (np.array(column) for column in zip(*findings))
    used = np.isfinite(values).all(axis=0) & (np.nanstd(np.nan_to_num(values), axis=0) > 0)
    fit = LogisticRegression(C=3, max_iter=1000).fit(values[:, used], right)
    weights = zip(("bias", *np.array(Evidence._fields)[used]), (fit.intercept_[0], *fit.coef_[0]))
    return {str(name): round(float(weight), 3) for name, weight in weights}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pairs", type=int, default=400)
    args = parser.parse_args()
    sources = {name: scenes for name, scenes in read_sources(args.folder, held_out=True).items() if name != PAIRS}
    groups: dict[str, list[tuple[Evidence, bool]]] = {}
    for kind, evidence, right in judged_findings(Sampler(sources, np.random.default_rng(0)), args.pairs):
        for seen in (evidence, evidence._replace(**WITHOUT_ROOF_MAPS)):
            groups.setdefault(regression_name(kind, seen), []).append((seen, right))
    FIT_FILE.write_text(json.dumps({name: regression(groups[name]) for name in sorted(groups)}, indent=2) + "\n")
    for name, findings in sorted(groups.items()):
        print(f"{name}: {len(findings)} findings, {np.mean([right for _, right in findings]):.2f} right")


if __name__ == "__main__":
    main()
