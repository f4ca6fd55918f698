"""How well a history dates the sample town, and its flicker beside that of chaining pairwise runs."""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from osgeo import gdal

from ...engine.buildings import DEMOLISHED, MODIFIED, NEW
from ...engine.matching import overlapping
from ...geodata.imagery import DateInput
from ...geodata.raster import RasterInput
from ...geodata.vectors import Row, read_layer
from ...jobs.choose_model import Adjustments, choose_model
from ...jobs.detect import detect
from ...jobs.executors import Execution
from ...jobs.findings import building_rows
from ...jobs.history.archive import Archive
from ...jobs.history.detect import detect_history
from ...jobs.history.model import history_model
from ...jobs.sample_town import create_sample_town
from ...jobs.sample_town.series import SampleSeries
from ...jobs.scene import Scene
from .bench import Bench

ONE_THREAD = Execution(workers=1)


def _with_a_poor_image(scene: Path, folder: Path) -> list[Path]:
    """The earlier image, the later, the later in grey with pixels of 1.5 m, and the later again."""
    poor = folder / "poor.tif"
    gdal.Translate(str(poor), str(scene / "after.tif"), bandList=[2], xRes=1.5, yRes=1.5, resampleAlg="average")
    return [scene / "before.tif", scene / "after.tif", poor, scene / "after.tif"]


def _history(dates: Sequence[DateInput]) -> list[Row]:
    archive = Archive.open(dates)
    model = history_model(archive, None, None, Adjustments(), workers=1)
    with detect_history(archive, model, execution=ONE_THREAD) as findings:
        return list(building_rows(findings, archive))


def dating(seed: int, scratch: Path) -> None:
    """The share of the sample town's buildings that are found, at an IoU of 0.5, with their true span."""
    create_sample_town(scratch, seed=seed, history=True)
    series = SampleSeries.inside(scratch)
    found, truth = (
        _history([DateInput(RasterInput(str(path))) for path in series.images]),
        read_layer(series.truth).rows,
    )
    right = {
        i
        for i, j, common in overlapping([row.shape for row in truth], [row.shape for row in found])
        if common > 0.5 * truth[i].shape.union(found[j].shape).area
        and truth[i].values.items() <= found[j].values.items()
    }
    print(f"rightly dated {len(right) / len(truth):.3f}: {len(right)} of {len(truth)}, in {len(found)} rows")


def _jointly(dates: Sequence[DateInput], real_step: int) -> Counter[str]:
    """`real_step` is the number of the only image that can show a change from the one before it."""
    rows = [row.values for row in _history(dates)]
    steps = [(row["prev_image"] and row["first_image"], row["next_image"]) for row in rows]
    return Counter(buildings=len(rows), flicker=sum(step not in (None, real_step) for ends in steps for step in ends))


def _chained(dates: Sequence[DateInput], real_step: int) -> Counter[str]:
    """A modified building is taken to go on, which favours the chain."""
    counts: Counter[str] = Counter()
    for step, pair in enumerate(zip(dates, dates[1:]), 2):
        scene = Scene.open(pair)
        with detect(scene, choose_model(scene, None, None, workers=1), execution=ONE_THREAD) as findings:
            statuses = Counter(finding.values["status"] for finding in findings)
        counts["buildings"] += sum(statuses.values()) if step == 2 else statuses[NEW]
        if step != real_step:
            counts.update(flicker=statuses[NEW] + statuses[DEMOLISHED], modified=statuses[MODIFIED])
    return counts


def flicker(bench: Bench, series: str | None, scratch: Path) -> None:
    """The spans that begin or end where nothing can have changed, per building. `series` is "poor", or None."""
    script = importlib.import_module("history")
    make: Callable[[Path, Path], list[Path]] = _with_a_poor_image if series == "poor" else script.dates
    for name, method in (("history", _jointly), ("chained pairs", _chained)):
        total: Counter[str] = Counter()
        for pair in script.PAIRS:
            dates = [DateInput(RasterInput(str(path))) for path in make(bench.folder / "scenes" / pair, scratch)]
            total += method(dates, 2 if series == "poor" else 3)
        print(f"{name}: flicker {total['flicker'] / total['buildings']:.3f}  {dict(total)}", flush=True)
