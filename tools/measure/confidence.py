"""How honest the confidences are, and the estimate of what a review has left, in the layers of `recall.py --keep`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from shapely.ops import unary_union

from ...engine.buildings.status import CHANGES, DEMOLISHED, MODIFIED
from ...geodata.vectors import read_layer
from ...jobs.review.remaining import remaining_changes
from ...jobs.score import IGNORE
from .bench import Bench

SETS = ("scattered", "world", "loss", "hard")
BANDS = (0, 0.2, 0.4, 0.6, 0.8, 1.01)
COVER, LOST_WING_M = 0.3, 3  # as in `recall.py`
AIM = 0.95


def _rows(reference: Path, result: Path) -> Iterator[tuple[float, bool]]:
    """The confidence of each listed change, and whether it is right."""
    labelled = [(row.shape.buffer(0), row.values.get("status")) for row in read_layer(reference).rows]
    true = [shape for shape, status in labelled if status in ("changed", DEMOLISHED)]
    all_true, ignored = unary_union(true), unary_union([shape for shape, status in labelled if status == IGNORE])
    for row in read_layer(result).rows:
        if row.values["status"] in CHANGES and row.shape.intersection(ignored).area < row.shape.area / 2:
            shape = row.shape.buffer(LOST_WING_M * (row.values["status"] == MODIFIED))
            holds_one = any(shape.intersection(one).area > COVER * one.area for one in true)
            yield row.values["confidence"], holds_one or shape.intersection(all_true).area > COVER * shape.area


def _review(rows: list[tuple[float, bool]]) -> str:
    """Judges from the most certain, until the dock would say that the aim is reached."""
    stated, is_right = map(np.array, zip(*sorted(rows, reverse=True)))
    for done in range(len(rows) + 1):
        judged, right = stated[:done], is_right[:done]
        left = remaining_changes(judged[right].tolist(), judged[~right].tolist(), stated[done:].tolist())
        if left.share_found >= AIM:
            break
    return f"stops after {done} of {len(rows)} rows, with {right.sum() / is_right.sum():.3f} of the list's real changes"


def report(bench: Bench, kept: Path) -> None:
    rows = []
    for kind in SETS:
        files = ((one / "reference.geojson", kept / f"{kind}-{one.name}.gpkg") for one in bench.scenes(kind))
        own = [row for pair in files for row in _rows(*pair)]
        print(f"{kind}: a review that aims for {AIM} {_review(own)}")
        rows += own
    for low, high in zip(BANDS, BANDS[1:]):
        band = [row for row in rows if low <= row[0] < high]
        stated, right = np.mean(band, axis=0)
        print(f"from {low}: {len(band)} rows, confidence {stated:.2f}, right {right:.2f}")
