"""The options that several sub-commands have."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from typing import Any

from ..engine.errors import InputError
from ..i18n import tr
from ..jobs.model import EVIDENCE, LEARNED
from ..jobs.typed_numbers import typed_number

Commands = Any  # what `add_subparsers` gives; argparse keeps its type private


class UsageError(Exception):
    """Options that do not fit each other. The usage is shown with its message."""


def within(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            return kind(typed_number(text, tr("This option"), low, high, whole=kind is int))
        except InputError as error:
            raise ArgumentTypeError(str(error)) from error

    return number


def add_run_options(parser: ArgumentParser) -> None:
    """Those of every sub-command that reads images."""
    add = parser.add_argument
    add("-o", "--output", required=True, help=tr("the file to write"))
    add("--bands", action="append", default=[], help=tr("such as 3,2,1,4; once, or once for each image"))
    add("--sensitivity", type=within(0, 1), help=tr("from 0 (fewer, surer) to 1 (more)"))
    add("--min-area", type=within(0, 100_000), help=tr("smallest building in square metres"))
    add("--area", help=tr("polygons to work inside"))
    add("--pixel-size", type=within(0.01, 100), help=tr("in metres, for images without georeferencing"))
    add("--seed", type=within(0, 2**31 - 1, int), default=0)
    add("--workers", type=within(0, 256, int), default=0, help=tr("threads; 0 for all cores"))


def add_model_options(parser: ArgumentParser) -> None:
    """One image or two, and the evidence that a model is to use on them."""
    add = parser.add_argument
    add("images", nargs="+", metavar="IMAGE", help=tr("one image, or the earlier and the later"))
    add("--evidence", choices=EVIDENCE, default=LEARNED)
    add("--sun", type=within(0, 360), action="append", default=[], help=tr("sun azimuth; once for each image"))


def add_tile_options(parser: ArgumentParser) -> None:
    """Those of a sub-command that finds buildings tile by tile."""
    parser.add_argument("--compared", help=tr("a file for the area that was really compared"))
    parser.add_argument("--scheduler", default="", help=tr("Dask scheduler address"))
