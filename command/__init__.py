"""The `building-change` command: `building_change.api` from a shell."""

from __future__ import annotations

import argparse
import locale
import sys
from collections.abc import Sequence

from ..engine.errors import InputError
from ..engine.optional import package_problems
from ..i18n import tr, use_language
from .progress import ProgressBar

INTERRUPTED = 130  # the shell's exit status for Ctrl+C


def _run(arguments: Sequence[str] | None, bar: ProgressBar) -> None:
    """A sub-command is a module whose `declare` adds its parser, with the function to `run` as a default."""
    # Imported late, because they need the packages that `main` checks first.
    from . import calibrate, detect, heights, history, mosaic, office, sample_town, verify
    from .options import UsageError

    parser = argparse.ArgumentParser(
        prog="building-change", description=tr("Finds buildings and their changes in overhead images.")
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for module in (calibrate, detect, heights, history, verify, mosaic, office, sample_town):
        module.declare(commands)
    args = parser.parse_args(arguments)
    try:
        args.run(args, bar)
    except UsageError as error:
        parser.error(str(error))
    bar.write_line(tr("Wrote {path}").format(path=args.output))


def main(arguments: Sequence[str] | None = None) -> int:
    use_language(locale.getlocale()[0] or "en")
    bar = ProgressBar(sys.stderr)
    try:
        if problems := package_problems():
            raise InputError(" ".join(problems))
        _run(arguments, bar)
    except InputError as error:
        bar.write_line(str(error))
        return 1
    except KeyboardInterrupt:
        bar.write_line(tr("Stopped. Run the same command again to resume."))
        return INTERRUPTED
    return 0
