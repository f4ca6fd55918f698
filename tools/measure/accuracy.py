"""What each part adds to accuracy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.buildings.scoring import match
from ...engine.buildings.status import DEMOLISHED, NEW, UNCHANGED
from ...engine.errors import never_cancel
from ...engine.rectangles.change import CORRELATION, LEARNED_CHANGE
from ...geodata.grid import Grid
from ...geodata.heights import read_band
from ...geodata.raster import Raster, RasterInput
from ...geodata.vectors import Row, read_layer
from ...jobs.calibration.calibrate import calibrate
from ...jobs.detect import PointProcessFinder
from ...jobs.elevation.stereo import StereoOptions, write_disparity
from ...jobs.findings import building_rows
from ...jobs.model import Model
from ...jobs.scene import Scene
from ...jobs.tiles.tiling import with_halo
from ...jobs.view import View
from .bench import Bench, open_scene
from .greedy import taking_the_best

PAIRS = ("growth", "loss", "stable")


def _view(scene: Scene, model: Model) -> View:
    return scene.view(with_halo(scene.extent, scene.grid), model.weights, never_cancel)


def with_examples(bench: Bench, count: int) -> None:
    """Accuracy with only the first few of each scene's examples."""
    for kind in (*PAIRS, "single"):
        total: Counter[str] = Counter()
        for folder in bench.scenes(kind):
            scene = open_scene(folder)
            examples = read_layer(folder / "training.geojson")
            model = calibrate(scene, replace(examples, rows=examples.rows[:count]))
            found = PointProcessFinder(scene, model).in_view(_view(scene, model))
            total += bench.count(folder, scene.crs, building_rows(found, scene))
        print(f"{kind}, {count} examples: {bench.describe(kind, total)}", flush=True)


def _compared(before: list[Row], after: list[Row]) -> list[Row]:
    """Post-detection comparison: a building that overlaps one of the other date at all is unchanged."""
    pairs = match([row.shape for row in before], [row.shape for row in after], 0.1)
    rows = [Row(row.shape, {"status": UNCHANGED if index in pairs else DEMOLISHED}) for index, row in enumerate(before)]
    return rows + [Row(row.shape, {"status": NEW}) for index, row in enumerate(after) if index not in pairs.values()]


def _ways(scene: Scene, view: View) -> dict[str, list[Row]]:
    def rows(dates: slice = slice(None), method: str = LEARNED_CHANGE) -> list[Row]:
        finder = PointProcessFinder(replace(scene, dates=scene.dates[dates]), Model(change_method=method))
        seen = view if dates == slice(None) else replace(view, images=view.images[dates], steps=())
        return list(building_rows(finder.in_view(seen), scene))

    ways = {"births and deaths": rows()}
    with taking_the_best():
        ways["greedy"] = rows()
    if len(view.images) == 2:
        ways["correlation"] = rows(method=CORRELATION)
        ways["separate"] = _compared(rows(slice(1)), rows(slice(1, 2)))
    return ways


def parts(bench: Bench, kinds: Sequence[str]) -> None:
    """The default against simpler ways, all on the same aligned maps of the shipped network, which is not adapted."""
    for kind in kinds:
        totals: dict[str, Counter[str]] = {}
        for folder in bench.scenes(kind):
            scene = open_scene(folder)
            for name, rows in _ways(scene, _view(scene, Model())).items():
                totals.setdefault(name, Counter()).update(bench.count(folder, scene.crs, rows))
        for name, total in totals.items():
            print(f"{kind}, {name}: {bench.describe(kind, total)}", flush=True)


def stereo(bench: Bench, scratch: Path) -> None:
    folder = bench.folder / "stereo/dublin"
    write_disparity(
        RasterInput(str(folder / "left.png")),
        RasterInput(str(folder / "right.png")),
        StereoOptions(),
        scratch / "d.tif",
    )
    rasters = [Raster.open(RasterInput(str(path))) for path in (scratch / "d.tif", folder / "disp_left_x256.png")]
    grid = Grid("", 0, 0, 1, 1, *rasters[0].size)
    found, true = (read_band(raster, grid, grid.window) for raster in rasters)
    errors = np.abs(found - true / 256)[true > 0]
    matched = errors[np.isfinite(errors)]
    print(
        f"matched {len(matched) / len(errors):.1%} of the known pixels; of those, "
        f"median error {np.median(matched):.2f} px, "
        f"mean {matched.mean():.2f} px, within 1 px {(matched <= 1).mean():.1%}, "
        f"within 3 px {(matched <= 3).mean():.1%}"
    )
