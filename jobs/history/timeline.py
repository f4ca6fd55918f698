"""When each image of a series was taken."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from ...engine.errors import InputError
from ...i18n import tr
from ..monitor import SILENT, Monitor
from ..name_dates import dates_in_names

TYPED_DATE = re.compile(r"([12]\d{3})(?:[-/.](\d\d?)(?:[-/.](\d\d?))?)?")


@dataclass(frozen=True)
class Timeline:
    labels: tuple[str, ...]  # each image's date as exactly as it is known, or else its number
    dates: tuple[date, ...] = ()  # none, if they are not known

    @classmethod
    def of_dates(cls, dates: Sequence[Sequence[int]]) -> Timeline:
        """Each is a year, and perhaps a month and a day. It raises ValueError for one that does not exist."""
        labels = tuple("-".join(f"{part:02}" for part in parts) for parts in dates)
        return cls(labels, tuple(date(*(*parts, 1, 1)[:3]) for parts in dates))

    @classmethod
    def of_labels(cls, labels: Sequence[str]) -> Timeline:
        """The timeline that has these `labels`."""
        is_dated = all(map(TYPED_DATE.fullmatch, labels))
        return cls.of_dates(list(map(_typed_date, labels))) if is_dated else cls(tuple(labels))

    @property
    def is_in_order(self) -> bool:
        return all(earlier < later for earlier, later in zip(self.dates, self.dates[1:]))

    def date_of(self, image: int | None) -> date | None:
        """Images are counted from 1."""
        return self.dates[image - 1] if image and self.dates else None

    def period(self, previous: int | None, first: int) -> str:
        """The name of the time between two images, or up to one. It reads the same in any language."""
        end = self.labels[first - 1]
        return f"{self.labels[previous - 1]} \N{EN DASH} {end}" if previous else f"≤ {end}"


def _typed_date(word: str) -> list[int]:
    if match := TYPED_DATE.fullmatch(word):
        parts = [int(part) for part in match.groups() if part]
        with suppress(ValueError):
            Timeline.of_dates([parts])
            return parts
    message = tr('"{text}" is not a date. Write the year first, as in 2019, 2019-06 or 2019-06-30.')
    raise InputError(message.format(text=word[:40]))


def _typed(text: str, count: int) -> Timeline:
    timeline = Timeline.of_dates([_typed_date(word) for word in re.findall(r"[^\s,;]+", text)])
    if len(timeline.dates) != count:
        message = tr("Images: {images}; dates: {dates}. Give one date for each image, or none.")
        raise InputError(message.format(images=count, dates=len(timeline.dates)))
    if not timeline.is_in_order:
        raise InputError(
            tr(
                "Each date must be later than the one before it. Put the images and their dates in order, the earliest "
                "first, and give the month where two are of one year."
            )
        )
    return timeline


def timeline_of(names: Sequence[str], typed: str = "", monitor: Monitor = SILENT) -> Timeline:
    """From the dates that the user typed, or else from the images' names."""
    if typed.strip():
        return _typed(typed, len(names))
    with suppress(ValueError):
        named = Timeline.of_dates(dates_in_names([PurePath(name).name for name in names]))
        dates = ", ".join(named.labels)
        if named.dates and named.is_in_order:
            monitor.info(tr("Dates, from the names of the images: {dates}.").format(dates=dates))
            return named
        if named.dates:
            text = tr("By their names, the images are not in order: {dates}. Check that the earliest comes first.")
            monitor.warn(text.format(dates=dates))
    monitor.info(
        tr("The images have no dates. In the temporal controller, image 1 is 1 January 2000, and each lasts a day.")
    )
    return Timeline(tuple(str(number) for number in range(1, len(names) + 1)))
