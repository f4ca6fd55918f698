"""A synthetic town on two dates, with examples and truth, for trying the plugin out and for testing it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import Polygon, box

from ...engine.buildings.status import UNCHANGED
from ...engine.errors import InputError
from ...engine.geometry.rectangles import Rectangles
from ...geodata import crs
from ...geodata.databases import tables_in
from ...geodata.grid import Grid
from ...geodata.overwriting import check_outputs
from ...geodata.raster import Raster, RasterInput
from ...geodata.raster_output import raster_writer
from ...geodata.vectors import Fields, Row, read_layer, write_layer
from ...i18n import tr
from ..calibration.training import BOTH, BUILDING
from ..monitor import SILENT, Monitor
from .painting import AFTER_DAY, BEFORE_DAY, PIXEL_SIZE, paint_date
from .plan import BLOCK, House, Plot, plan_town
from .series import SampleSeries, write_series

CRS = "EPSG:32634"
CORNER = (360_000.0, 5_270_000.0)
STOREY_M = 3.0
SURVEY_OFFSET_M = 0.2  # by which the earlier surface model lies too low
EXAMPLE_COUNT = 8  # roofs in the layer of examples
LARGEST_SIDE_M = 2000  # a layer that reaches further from the corner is the user's own, and is not overwritten


@dataclass(frozen=True)
class SampleTown:
    before: Path
    after: Path
    after_nir: Path  # the later image with a fourth, near-infrared band
    surface: Path  # on the later date
    terrain: Path
    examples: Path
    truth: Path
    database: Path  # the buildings of the earlier date
    surface_before: Path

    @classmethod
    def inside(cls, folder: Path) -> SampleTown:
        layers = ("examples", "truth", "database")
        return cls(*(folder / (field.name + (".gpkg" if field.name in layers else ".tif")) for field in fields(cls)))


def _raised_house(plots: list[Plot]) -> House:
    """The house that gained a storey, which only the heights show: the tallest that was kept."""
    return max((plot.after for plot in plots if plot.after and plot.status == UNCHANGED), key=lambda house: house.eaves)


def _write_layers(town: SampleTown, plots: list[Plot], grid: Grid) -> None:
    def write(path: Path, kinds: Fields, rows: list[tuple[Polygon, dict[str, Any]]]) -> None:
        write_layer(path, grid.crs, kinds, (Row(grid.to_map(outline, grid.crs), values) for outline, values in rows))

    plain = [plot.after for plot in plots if plot.after and plot.status == UNCHANGED and len(plot.after.wings) == 1]
    # Taking each colour in turn shows every kind of roof.
    plain = [
        house
        for _, house in sorted(
            (sum(h.colour == house.colour for h in plain[:k]) * 1000 + k, house) for k, house in enumerate(plain)
        )
    ]
    write(
        town.examples,
        {"image": str, "kind": str},
        [(h.outline, {"image": BOTH, "kind": BUILDING}) for h in plain[:EXAMPLE_COUNT]],
    )
    raised = _raised_house(plots)
    truth = [(p.house.outline, {"status": p.status, "storeys": int(p.house is raised)}) for p in plots if p.house]
    write(town.truth, {"status": str, "storeys": int}, truth)
    known = [(plot.before.outline, {"ref": f"B{number:04}"}) for number, plot in enumerate(plots, 1) if plot.before]
    write(town.database, {"ref": str}, known)


def _is_of_a_sample_town(path: Path) -> bool:
    """Whether a file lies at the town's corner, on a sample town's few square kilometres."""
    with suppress(InputError):
        if path.suffix == ".tif":
            return Raster.open(RasterInput(str(path))).geotransform[::3] == CORNER
        extent = box(CORNER[0], CORNER[1] - LARGEST_SIDE_M, CORNER[0] + LARGEST_SIDE_M, CORNER[1])
        return set(tables_in(path)) <= {path.stem} and all(extent.contains(row.shape) for row in read_layer(path).rows)
    return False


def _check_files(paths: Sequence[Path]) -> None:
    """A user's own images may well be called before.tif and after.tif."""
    check_outputs(paths)
    for path in paths:
        if path.exists() and not _is_of_a_sample_town(path):
            message = tr("{path} is not part of a sample town, and would be overwritten. Choose another folder.")
            raise InputError(message.format(path=path))


def create_sample_town(
    folder: Path | str, blocks: int = 5, seed: int = 0, monitor: Monitor = SILENT, history: bool = False
) -> SampleTown:
    """A square of `blocks` x `blocks` blocks, each 80 m wide with four plots. `history` adds its `SampleSeries`."""
    town = SampleTown.inside(Path(folder))
    series = SampleSeries.inside(Path(folder))
    size = blocks * BLOCK
    _check_files([*astuple(town), *((*series.images, series.truth) if history else ())])
    grid = Grid(crs.as_wkt(crs.reference(CRS)), *CORNER, PIXEL_SIZE, PIXEL_SIZE, size, size)
    plots = plan_town(blocks, np.random.default_rng(seed))
    if history:
        write_series(series, plots, grid, seed, monitor.part(0, 0.6))
        monitor = monitor.part(0.6, 1)
    earlier, later = [plot.before for plot in plots if plot.before], [plot.after for plot in plots if plot.after]
    wings = Rectangles.join([house.wings for house in earlier + later])
    before, height_before = paint_date(earlier, wings, size, BEFORE_DAY, seed)
    monitor.progress(0.4)
    after, height = paint_date(later, wings, size, AFTER_DAY, seed)
    monitor.progress(0.8)
    rows, columns = np.mgrid[:size, :size] * PIXEL_SIZE
    terrain = 120 + 0.015 * columns + 1.5 * np.sin(rows / 70)
    surface = terrain + height + np.random.default_rng(seed).normal(0, 0.15, height.shape)
    height_before -= STOREY_M * _raised_house(plots).wings.mask(height.shape) * (height_before > STOREY_M)
    surface_before = terrain + np.roll(height_before, np.rint(BEFORE_DAY.shift).astype(int), (0, 1)) - SURVEY_OFFSET_M
    surface_before += np.random.default_rng([seed, 1]).normal(0, 0.15, height.shape)
    colours = ("red", "green", "blue")
    for path, bands, values in (
        (town.before, colours, before[:3]),
        (town.after, colours, after[:3]),
        (town.after_nir, (*colours, "nir"), after),
        (town.surface, ("surface",), surface[None]),
        (town.surface_before, ("surface",), surface_before[None]),
        (town.terrain, ("terrain",), terrain[None]),
    ):
        with raster_writer(path, grid, grid.window, bands, byte=values.dtype == np.uint8) as write:
            write(grid.window, values)
    _write_layers(town, plots, grid)
    return town
