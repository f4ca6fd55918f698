"""Corrections of a building's first and last image in a history, and the fields that follow from them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...engine.buildings.status import ABSENT, DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ...i18n import tr
from ..findings import SPAN_FIELDS
from ..history.rows import DATE_OF, dates_of
from ..history.timeline import Timeline
from .verdicts import FOUND_SPAN

DATING_FIELDS = (*SPAN_FIELDS, "period", *DATE_OF, FOUND_SPAN)


class Span(NamedTuple):
    """A row's `SPAN_FIELDS`. Images are counted from 1, and 0 is none."""

    first: int = 0
    last: int = 0
    previous: int = 0
    following: int = 0

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Span:
        return cls(*(int(values.get(name) or 0) for name in SPAN_FIELDS))

    @classmethod
    def as_found(cls, values: Mapping[str, Any]) -> Span:
        return cls(*json.loads(values[FOUND_SPAN])) if values.get(FOUND_SPAN) else cls.of(values)

    def from_image(self, image: int, count: int) -> Span:
        """An end that would come before this start is dropped."""
        end = (self.last, self.following) if self.last >= image else (count, 0)
        return Span(image, end[0], self.previous if image == self.first else image - 1, end[1])

    def to_image(self, image: int, count: int) -> Span:
        start = (self.first, self.previous) if 0 < self.first <= image else (1, 0)
        return Span(start[0], image, start[1], self.following if image == self.last else (image + 1) % (count + 1))

    def with_status(self, status: str, count: int) -> Span:
        """The nearest span that has this status. What is not known is put into the last period."""
        if status in (ABSENT, ""):
            return Span()
        if status == DEMOLISHED:
            return self if self.following else self.to_image(count - 1, count)._replace(following=count)
        standing = self.to_image(count, count) if self.following or not self.first else self
        if status == NEW:
            return standing if standing.previous else Span(count, count, count - 1, 0)
        return standing.from_image(1, count) if standing.previous else standing

    def status(self, former: str) -> str:
        return DEMOLISHED if self.following else NEW if self.previous else MODIFIED if former == MODIFIED else UNCHANGED

    def values(self, timeline: Timeline) -> dict[str, Any]:
        """Its fields, with the dates as ISO text."""
        images = {name: number or None for name, number in zip(SPAN_FIELDS, self)}
        return images | {name: value and str(value) for name, value in dates_of(images, timeline).items()}

    def built(self, timeline: Timeline) -> str:
        return timeline.period(self.previous, self.first) if self.first else ""

    def removed(self, timeline: Timeline) -> str:
        return timeline.period(self.last, self.following) if self.following else ""

    def in_words(self, timeline: Timeline) -> str:
        texts = (tr("Built: {period}."), self.built(timeline)), (tr("Gone: {period}."), self.removed(timeline))
        return " ".join(text.format(period=period) for text, period in texts if period)


def redated(former: Mapping[str, Any], span: Span, timeline: Timeline) -> dict[str, Any]:
    """The fields of a row that gets this span. It remembers the one that was detected."""
    found = Span.as_found(former)
    return span.values(timeline) | {FOUND_SPAN: None if span == found else json.dumps(found)}
