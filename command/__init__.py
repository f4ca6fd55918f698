"""The `building-change` command: calibration and detection without QGIS."""

from __future__ import annotations

import argparse
import locale
import sys
from collections.abc import Callable, Sequence
from typing import TextIO

from ..engine.errors import InputError
from ..engine.optional import package_problems
from ..i18n import tr, use_language
from ..jobs.typed_numbers import typed_number

BAR_WIDTH = 30
INTERRUPTED = 130


class ProgressBar:
    """Redraws one line on a terminal. In a log it writes a line for each tenth."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._live, self._shown = stream, stream.isatty(), -1

    def show(self, done: float) -> None:
        percent = int(100 * done) if self._live else int(10 * done) * 10
        if percent != self._shown:
            bar = ("#" * int(BAR_WIDTH * done)).ljust(BAR_WIDTH, ".")
            print(f"[{bar}] {percent:3}%", end="\r" if self._live else "\n", file=self._stream, flush=True)
            self._shown = percent

    def say(self, text: str) -> None:
        print(text.ljust(BAR_WIDTH + 8 if self._live else 0), file=self._stream, flush=True)


def _within(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            return kind(typed_number(text, tr("This option"), low, high, whole=kind is int))
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return number


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    add = shared.add_argument
    add("images", nargs="+", metavar="IMAGE", help=tr("one image, or the earlier and the later"))
    add("-o", "--output", required=True, help=tr("the file to write"))
    add("--evidence", choices=("learned", "classic"), default="learned")
    add("--sun", type=_within(0, 360), action="append", default=[], help=tr("sun azimuth; once for each image"))
    add("--bands", action="append", default=[], help=tr("such as 3,2,1,4; once, or once for each image"))
    add("--sensitivity", type=_within(0, 1), help=tr("from 0 (fewer, surer) to 1 (more)"))
    add("--min-area", type=_within(0, 100_000), help=tr("smallest building in square metres"))
    add("--area", help=tr("polygons to work inside"))
    add("--pixel-size", type=_within(0.01, 100), help=tr("in metres, for images without georeferencing"))
    add("--seed", type=_within(0, 2**31 - 1, int), default=0)
    add("--workers", type=_within(0, 256, int), default=0, help=tr("threads; 0 for all cores"))

    parser = argparse.ArgumentParser(
        prog="building-change", description=tr("Finds buildings and their changes in overhead images.")
    )
    commands = parser.add_subparsers(dest="command", required=True)
    calibrate = commands.add_parser("calibrate", parents=[shared], help=tr("learn a model from example roofs"))
    calibrate.add_argument("--training", required=True, help=tr("example roofs"))
    calibrate.add_argument("--report", help=tr("an HTML report to write"))
    calibrate.set_defaults(model=None)
    detect = commands.add_parser(
        "detect", parents=[shared], help=tr("find buildings, and from two images their changes")
    )
    source = detect.add_mutually_exclusive_group()
    source.add_argument("--training", help=tr("example roofs"))
    source.add_argument("--model", help=tr("a model file"))
    detect.add_argument("--compared", help=tr("a file for the area that was really compared"))
    detect.add_argument("--scheduler", default="", help=tr("Dask scheduler address"))
    town = commands.add_parser("sample-town", help=tr("draw a town to try the command on"))
    town.add_argument("folder")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    use_language(locale.getlocale()[0] or "en")
    parser, bar = _parser(), ProgressBar(sys.stderr)
    args = parser.parse_args(arguments)
    if args.command != "sample-town":
        count = len(args.images)
        if count > 2 or len(args.sun) not in (0, count) or len(args.bands) not in (0, 1, count):
            parser.error(tr("Give one image or two, and --sun and --bands once for each."))
    try:
        if problems := package_problems():
            raise InputError(" ".join(problems))
        from ..jobs.monitor import Monitor
        from .run import run

        run(args, Monitor(bar.show, bar.say, bar.say))
    except InputError as error:
        bar.say(str(error))
        return 1
    except KeyboardInterrupt:
        bar.say(tr("Stopped. Run the same command again to resume."))
        return INTERRUPTED
    return 0
