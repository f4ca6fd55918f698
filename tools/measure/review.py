"""Measures what learning from a review gains, with verdicts simulated from a scene's reference.

    python3 -m building_change.tools.measure.review SCENES/growth/* SCENES/loss/*

A scene is a folder with before.tif, after.tif, training.geojson and reference.geojson. The least certain changes
get a verdict, in the order in which the dock lists them. Three results are scored on their changes, at an IoU of 0.5:

    first     the run before any review
    reviewed  that run with the verdicts applied, which is what the analyst has without learning
    learned   the second run with the verdicts carried over

"unseen" leaves out every place that got a verdict, and so shows what learning does for the rest of the scene.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.buildings.scoring import CHANGED, match
from ...engine.buildings.status import CHANGES, UNCHANGED
from ...geodata.vectors import Layer, Row, read_layer, write_layer
from ...jobs.choose_model import choose_model
from ...jobs.detect import detect
from ...jobs.findings import BUILDING_FIELDS, building_rows
from ...jobs.review.verdicts import ACCEPTED, CORRECTION, NOT_BUILDING, REJECTED, VERDICT, examples_from, final_status
from ...jobs.scene import Scene
from ...jobs.score import IGNORE
from ...office.review.carry_over import open_for_review
from .bench import open_scene

MIN_IOU = 0.5
TOUCHING = 0.1
FIGURES = ("first", "reviewed", "learned", "unseen first", "unseen learned")


def run(scene: Scene, training: Layer, workers: int) -> list[Row]:
    model = choose_model(scene, None, training if training.rows else None, workers=workers)
    with detect(scene, model) as findings:
        return list(building_rows(findings, scene))


def outside(rows: list[Row], area: BaseGeometry, share: float = 0.5) -> list[Row]:
    return [row for row in rows if row.shape.intersection(area).area < share * row.shape.area]


def simulated_verdict(row: Row, reference: list[Row]) -> dict[str, str]:
    """A reference that leaves unchanged buildings out cannot say "no building", so there a miss is only rejected."""
    twin = match([row.shape], [one.shape for one in reference], MIN_IOU).get(0)
    if twin is not None:
        status = reference[twin].text("status")
        return {VERDICT: ACCEPTED} | ({} if status in ("changed", row.text("status")) else {CORRECTION: status})
    is_complete = all(one.text("status") != "changed" for one in reference)
    is_alone = outside([row], unary_union([one.shape for one in reference]), TOUCHING)
    return {VERDICT: NOT_BUILDING if is_complete and is_alone else REJECTED}


def tally(figure: str, rows: list[Row], reference: list[Row]) -> Counter[str]:
    found = [row.shape for row in rows if final_status(row) in CHANGES and row.text(VERDICT) in ("", ACCEPTED)]
    true = [row.shape for row in reference if row.text("status") in CHANGED]
    return Counter({f"{figure} hits": 2 * len(match(found, true, MIN_IOU)), f"{figure} all": len(found) + len(true)})


def carried_over(rows: list[Row], verdicts: Layer) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "changes.gpkg"
        write_layer(path, verdicts.crs, BUILDING_FIELDS, rows)
        open_for_review(path, earlier=verdicts)
        return read_layer(path).rows


def measure(folder: Path, verdict_count: int, with_examples: bool, workers: int) -> Counter[str]:
    scene = open_scene(folder)

    def read(name: str) -> list[Row]:
        layer = read_layer(folder / f"{name}.geojson")
        return [
            Row(scene.grid.to_map(scene.grid.to_pixels(r.shape, layer.crs), scene.crs), r.values) for r in layer.rows
        ]

    labelled = read("reference")
    training = Layer("examples", scene.crs, read("training") if with_examples else [])
    ignored = unary_union([row.shape for row in labelled if row.text("status") == IGNORE])
    reference = [row for row in labelled if row.text("status") != IGNORE]
    first = outside(run(scene, training, workers), ignored)
    listed = sorted((row for row in first if row.text("status") != UNCHANGED), key=lambda r: r.values["confidence"])
    reviewed_rows = [Row(row.shape, row.values | simulated_verdict(row, reference)) for row in listed[:verdict_count]]
    verdicts = Layer("verdicts", scene.crs, reviewed_rows)
    seen = unary_union([row.shape for row in reviewed_rows])
    second = outside(run(scene, replace(training, rows=training.rows + examples_from(reviewed_rows)), workers), ignored)

    counts = Counter(row.text(VERDICT) for row in reviewed_rows)
    for figure, rows in zip(FIGURES, (first, carried_over(first, verdicts), carried_over(second, verdicts))):
        counts += tally(figure, rows, reference)
    for figure, rows in zip(FIGURES[3:], (first, second)):
        counts += tally(figure, outside(rows, seen, TOUCHING), outside(reference, seen, TOUCHING))
    return counts


def describe(counts: Counter[str]) -> str:
    scores = "  ".join(f"{name} {counts[f'{name} hits'] / max(counts[f'{name} all'], 1):.3f}" for name in FIGURES)
    return f"{scores}  ({', '.join(f'{counts[name]} {name}' for name in (ACCEPTED, REJECTED, NOT_BUILDING))})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenes", nargs="+", type=Path)
    parser.add_argument("--verdicts", type=int, default=20)
    parser.add_argument("--no-examples", action="store_true", help="start from the model that needs no examples")
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    totals: dict[str, Counter[str]] = {}
    for folder in options.scenes:
        counts = measure(folder, options.verdicts, not options.no_examples, options.workers)
        totals.setdefault(folder.parent.name, Counter()).update(counts)
        print(f"{folder.name:16} {describe(counts)}", flush=True)
    for name, counts in totals.items():
        print(f"{'all ' + name:16} {describe(counts)}")


if __name__ == "__main__":
    main()
