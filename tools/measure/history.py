"""How well a history dates the sample town, and its flicker beside that of chaining pairwise runs."""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...engine.buildings.status import DEMOLISHED, MODIFIED, NEW
from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.imagery import DateInput
from ...geodata.raster import RasterInput
from ...geodata.vectors import Row, read_layer
from ...jobs.choose_model import Adjustments, choose_model
from ...jobs.detect import detect
from ...jobs.findings import building_rows
from ...jobs.history.archive import Archive
from ...jobs.history.model import history_model
from ...jobs.sample_town import create_sample_town
from ...jobs.sample_town.series import SampleSeries
from ...jobs.scene import Scene
from ...jobs.tiles.executors import Execution
from .bench import Bench

ONE_THREAD = Execution(workers=1)


def _there_and_back(scene: Path, _folder: Path) -> list[Path]:
    """Before, after and before again: any difference in the middle image shows as two changes."""
    return [scene / "before.tif", scene / "after.tif", scene / "before.tif"]


def _history(dates: Sequence[DateInput]) -> list[Row]:
    archive = Archive.open(dates)
    model = history_model(archive, None, None, Adjustments(), workers=1)
    with detect(archive, model, execution=ONE_THREAD) as findings:
        return list(building_rows(findings, archive))


def dating(seed: int, scratch: Path) -> None:
    """The share of the sample town's buildings that are found, at an IoU of 0.5, with their true span."""
    create_sample_town(scratch, seed=seed, history=True)
    series = SampleSeries.inside(scratch)
    found = _history([DateInput(RasterInput(str(path))) for path in series.images])
    truth = read_layer(series.truth).rows
    right = {
        i
        for i, j, common in overlapping([row.shape for row in truth], [row.shape for row in found])
        if common > 0.5 * truth[i].shape.union(found[j].shape).area
        and truth[i].values.items() <= found[j].values.items()
    }
    print(f"rightly dated {len(right) / len(truth):.3f}: {len(right)} of {len(truth)}, in {len(found)} rows")


def _jointly(dates: Sequence[DateInput], real_step: int) -> Counter[str]:
    """`real_step` is the number of the only image that can show a change from the one before it, or 0."""
    rows = [row.values for row in _history(dates)]
    steps = [(row["prev_image"] and row["first_image"], row["next_image"]) for row in rows]
    return Counter(buildings=len(rows), flicker=sum(step not in (None, real_step) for ends in steps for step in ends))


def _chained(dates: Sequence[DateInput], real_step: int) -> Counter[str]:
    """A modified building is taken to continue, which favours the chain."""
    counts: Counter[str] = Counter()
    for step, pair in enumerate(zip(dates, dates[1:]), 2):
        scene = Scene.open(pair)
        with detect(scene, choose_model(scene, None, None, workers=1), execution=ONE_THREAD) as findings:
            statuses = Counter(finding.values["status"] for finding in findings)
        counts["buildings"] += sum(statuses.values()) if step == 2 else statuses[NEW]
        if step != real_step:
            counts.update(flicker=statuses[NEW] + statuses[DEMOLISHED], modified=statuses[MODIFIED])
    return counts


def flicker(bench: Bench, kind: str | None, scratch: Path) -> None:
    """The spans that begin or end where nothing can have changed, per building.

    It takes the dates of the bench's own script, or a `kind` of pairs without change, as before, after and before.
    """
    script = importlib.import_module("history")
    scenes = bench.scenes(kind) if kind else [bench.folder / "scenes" / pair for pair in script.PAIRS]
    make, real_step = (_there_and_back, 0) if kind else (script.dates, 3)
    for name, method in (("history", _jointly), ("chained pairs", _chained)):
        total: Counter[str] = Counter()
        for scene in scenes:
            total += method([DateInput(RasterInput(str(path))) for path in make(scene, scratch)], real_step)
        print(f"{name}: flicker {total['flicker'] / total['buildings']:.3f}  {dict(total)}", flush=True)
