"""The sub-commands around a review: `split`, `merge`, `parcels`, `hand-over` and `update-register`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

from .. import api
from ..i18n import tr
from .options import Commands, add_reading_options, within
from .progress import ProgressBar


def _calling(function: Callable[..., object], **renamed: str) -> Callable[[Namespace, ProgressBar], None]:
    """Each option has the name of the function's argument, unless that is `renamed`."""

    def run(args: Namespace, bar: ProgressBar) -> None:
        given = vars(args) | {"progress": bar.show, "log": bar.write_line}
        written = function(**{name: given[renamed.get(name, name)] for name in signature(function).parameters})
        for path in written if isinstance(written, list) else []:
            if path != Path(args.output):
                bar.write_line(tr("Wrote {path}").format(path=path))

    return run


def _parser(commands: Commands, name: str, about: str, run: Any, output: str = "") -> ArgumentParser:
    parser: ArgumentParser = commands.add_parser(name, help=about, description=about)
    parser.add_argument("-o", "--output", required=True, help=output or tr("the file to write"))
    parser.set_defaults(run=run)
    return parser


def _declare_hand_over(commands: Commands) -> None:
    about = tr("write a review's GeoPackage, report, spreadsheet and sheets")
    parser = _parser(commands, "hand-over", about, _calling(api.hand_over))
    add = parser.add_argument
    add("review")
    add("images", nargs="+", metavar="IMAGE", help=tr("those that the review was made from, the earliest first"))
    add("--dates", default="", help=tr("such as 2012,2016-05; read from the names if not given"))
    add("--parcels")
    add("--key", default="", help=tr("the field that names a parcel"))
    add("--label", default="", help=tr("a field of the parcels to show, such as the address"))
    add("--permits", help=tr("points, or a table with the parcels' key"))
    add("--permit-key", default="", help=tr("the field of the permits that holds the parcel's key"))
    add("--register", help=tr("the register, for the change log"))
    add("--register-key", default="", help=tr("the field that names a row of the register"))
    add("--destroyed", action="store_true", help=tr("say destroyed in place of demolished"))
    add("--sheets", action="store_true", help=tr("print a PDF with a sheet for each parcel; this needs QGIS"))
    add("--template", help=tr("a layout template (.qpt) for the sheets"))
    add("--author", default="", help=tr("who hands it over"))
    add_reading_options(parser)


def declare(commands: Commands) -> None:
    run = _calling(api.split_review, folder="output")
    split = _parser(commands, "split", tr("split a review into packages"), run, tr("the folder to write to"))
    split.add_argument("review")
    way = split.add_mutually_exclusive_group()
    way.add_argument("--count", type=within("count"), default=2, help=tr("the number of equal shares"))
    way.add_argument("--areas", help=tr("polygons, each of which makes a package"))
    split.add_argument("--name-field", default="", help=tr("the field that names those"))

    add = _parser(
        commands, "merge", tr("merge packages and copies of a review"), _calling(api.merge_reviews)
    ).add_argument
    add("reviews", nargs="+", metavar="REVIEW")
    add("--conflicts", help=tr("a file for what the reviewers disagree on"))

    add = _parser(
        commands, "parcels", tr("sum up the changes by parcel"), _calling(api.summarise_by_parcel)
    ).add_argument
    add("result")
    add("--parcels", required=True)
    add("--key", required=True, help=tr("the field that names a parcel"))
    add("--parts", help=tr("the parts that the detection wrote"))

    _declare_hand_over(commands)

    about = tr("write a copy of the register with the accepted changes, and their log")
    add = _parser(commands, "update-register", about, _calling(api.update_register)).add_argument
    add("review")
    add("--register", required=True)
    add("--key", default="", help=tr("the field that names a row of the register"))
