"""The options that several sub-commands have."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from ..api import InputError
from ..api.options import RANGES
from ..i18n import tr
from ..jobs.model import EVIDENCE, LEARNED
from ..jobs.typed_numbers import typed_number
from .progress import ProgressBar

Commands = Any  # what `add_subparsers` gives; argparse keeps its type private
SHARED = (
    "output",
    "compared",
    "bands",
    "area",
    "pixel_size",
    "resolution",
    "sensitivity",
    "min_area",
    "seed",
    "workers",
    "scheduler",
)


class UsageError(Exception):
    """Options that conflict. The usage is shown with its message."""


def within(name: str) -> Callable[[str], float]:
    """Reads a number in the range of the API's option of this name."""
    low, high, whole = RANGES[name]

    def number(text: str) -> float:
        try:
            return (int if whole else float)(typed_number(text, tr("This option"), low, high, whole))
        except InputError as error:
            raise ArgumentTypeError(str(error)) from error

    return number


def add_result_options(parser: ArgumentParser) -> None:
    """The options of every sub-command that looks for buildings."""
    add = parser.add_argument
    add("-o", "--output", required=True, help=tr("the file to write"))
    add("--sensitivity", type=within("sensitivity"), help=tr("from 0 (fewer, surer) to 1 (more)"))
    add("--min-area", type=within("min_area"), help=tr("smallest building in square metres"))
    add("--area", help=tr("polygons to work inside"))
    add("--workers", type=within("workers"), default=0, help=tr("threads; 0 for all cores"))


def add_reading_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--bands", action="append", default=[], help=tr("such as 3,2,1,4; once, or once for each image"))
    add("--pixel-size", type=within("pixel_size"), help=tr("in metres, for images without georeferencing"))


def add_run_options(parser: ArgumentParser) -> None:
    """The options of every sub-command that reads images."""
    add_result_options(parser)
    add_reading_options(parser)
    add = parser.add_argument
    add("--resolution", type=within("resolution"), help=tr("metres per working pixel; follows the imagery if not set"))
    add("--seed", type=within("seed"), default=0)


def add_terrain_option(parser: ArgumentParser) -> None:
    parser.add_argument("--dtm", help=tr("a terrain model; estimated if not given"))


def add_height_options(parser: ArgumentParser) -> None:
    text = tr("a surface model or height above ground; once for each image, with - for none")
    parser.add_argument("--heights", type=lambda path: None if path == "-" else path, action="append", help=text)
    add_terrain_option(parser)


def add_model_options(parser: ArgumentParser) -> None:
    """One image or two, and the evidence that a model is to use on them."""
    add = parser.add_argument
    add("images", nargs="+", metavar="IMAGE", help=tr("one image, or the earlier and the later"))
    add("--evidence", choices=EVIDENCE, default=LEARNED)
    add("--sun", type=within("sun"), action="append", default=[], help=tr("sun azimuth; once for each image"))


def add_training_or_model(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--training", help=tr("example roofs"))
    source.add_argument("--model", help=tr("a model file"))


def add_tile_options(parser: ArgumentParser) -> None:
    """The options of a sub-command that finds buildings tile by tile."""
    parser.add_argument("--compared", help=tr("a file for the area that was really compared"))
    parser.add_argument("--scheduler", default="", help=tr("Dask scheduler address"))


def add_parts_option(parser: ArgumentParser) -> None:
    parser.add_argument("--parts", help=tr("a file for the parts that buildings gained and lost"))


def check_one_or_two_images(args: Namespace) -> None:
    count = len(args.images)
    if count > 2 or len(args.sun) not in (0, count) or len(args.bands) not in (0, 1, count):
        raise UsageError(tr("Give one image or two, and --sun and --bands once for each."))


def shared_options(args: Namespace, bar: ProgressBar) -> dict[str, Any]:
    """The shared options, as keyword arguments for the API's functions."""
    return {name: value for name, value in vars(args).items() if name in SHARED} | {
        "progress": bar.show,
        "log": bar.write_line,
    }
