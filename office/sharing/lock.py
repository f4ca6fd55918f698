"""Lets one person at a time write to a review, also across computers that share a folder."""

from __future__ import annotations

import json
import platform
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...engine.errors import InputError
from ...geodata.claims import Claim, claims_on, is_live
from ...i18n import tr

VERSION = 1


@dataclass(frozen=True)
class Holder:
    name: str = "?"
    computer: str = "?"
    since: str = "?"
    claim: str = ""  # the name of a file that stays locked for as long as the holder's program runs

    def in_words(self) -> str:
        text = tr("{name} has had this review open on {computer} since {since}.")
        return text.format(name=self.name, computer=self.computer, since=self.since)


def _file(review: Path) -> Path:
    return review.with_name(f".{review.name}.lock")


def _written_holder(review: Path) -> Holder | None:
    try:
        stored = json.loads(_file(review).read_text(encoding="utf-8"))
        return Holder(*(str(stored[name]) for name in vars(Holder())))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError):  # it is being written, or a crash has cut it short
        return Holder()


def holder_of(review: Path) -> Holder | None:
    """None also after a crash on this computer. Of a program on another, nobody can tell whether it still runs."""
    holder = _written_holder(review)
    has_crashed = holder and holder.computer == platform.node() and not is_live(review.parent / Path(holder.claim).name)
    return None if has_crashed else holder


def check_not_open(review: Path) -> None:
    if holder := holder_of(review):
        raise InputError(f"{holder.in_words()} " + tr("Choose another output file."))


class Lock:
    def __init__(self, review: Path, name: str, by_force: bool = False) -> None:
        """It may fail: ask `is_held`."""
        self.review = review
        self._claim = Claim(review.parent)
        holder = Holder(name, platform.node(), f"{datetime.now():%Y-%m-%d %H:%M}", self._claim.file.name)
        with suppress(OSError):  # someone has it, or the folder cannot be written to
            former = _written_holder(review)
            if former and (by_force or not holder_of(review)):
                _file(review).unlink()
                for claim in claims_on(review.parent):
                    if claim.name == former.claim and not is_live(claim):
                        claim.unlink()
            with _file(review).open("x", encoding="utf-8") as file:
                json.dump({"version": VERSION, **vars(holder)}, file)

    @property
    def is_held(self) -> bool:
        """It is read each time, since someone may have taken the review over."""
        holder = _written_holder(self.review)
        return holder is not None and holder.claim == self._claim.file.name

    def release(self) -> None:
        with suppress(OSError):
            if self.is_held:
                _file(self.review).unlink()
        self._claim.release()
