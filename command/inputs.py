"""From the options to a scene and a model."""

from __future__ import annotations

from argparse import Namespace

from ..geodata.imagery import DateInput
from ..geodata.own_table import OwnTable
from ..geodata.raster import RasterInput
from ..geodata.vectors import Fields, Layer, read_layer
from ..i18n import tr
from ..jobs.choose_model import Adjustments, choose_model
from ..jobs.database.footprints import Footprints
from ..jobs.model import Model
from ..jobs.model_file import load_model
from ..jobs.monitor import Monitor
from ..jobs.scene import Scene
from .options import UsageError


def check_one_or_two_images(args: Namespace) -> None:
    count = len(args.images)
    if count > 2 or len(args.sun) not in (0, count) or len(args.bands) not in (0, 1, count):
        raise UsageError(tr("Give one image or two, and --sun and --bands once for each."))


def optional_layer(path: str | None) -> Layer | None:
    return read_layer(path) if path else None


def own_table(path: str, output: str, fields: Fields) -> OwnTable:
    """A table that `output` is to repeat, with `fields` after its own."""
    table = OwnTable.read(path)
    table.check_fit(output, fields)
    return table


def rasters_of(args: Namespace) -> list[RasterInput]:
    """Bands that are given once serve every image."""
    bands = (args.bands or [""]) * len(args.images)
    return [RasterInput(path, roles) for path, roles in zip(args.images, bands)]


def areas_of(args: Namespace) -> list[Layer]:
    return [read_layer(args.area)] if args.area else []


def open_scene(args: Namespace, monitor: Monitor) -> Scene:
    return Scene.open(list(map(DateInput, rasters_of(args))), areas_of(args), args.pixel_size, monitor=monitor)


def model_of(args: Namespace, scene: Scene, monitor: Monitor, footprints: Footprints | None = None) -> Model:
    return choose_model(
        scene,
        load_model(args.model) if args.model else None,
        optional_layer(args.training),
        Adjustments(args.evidence, tuple(args.sun) or (None, None), args.sensitivity, args.min_area),
        seed=args.seed,
        workers=args.workers,
        monitor=monitor,
        footprints=footprints,
    )
