"""The HTML report of a history: buildings and their area, by period."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ...geodata.vectors import Row
from ...i18n import tr
from .. import html
from ..findings import SPAN_FIELDS
from .timeline import Timeline

STANDING_COLOUR = "#777777"
BUILT_COLOUR = "#0072b2"
REMOVED_COLOUR = "#d55e00"
# The layout of a chart, in pixels.
WIDTH = 450
LABEL_WIDTH = 165
VALUE_WIDTH = 70
BAR_HEIGHT = 16
GAP = 10


class Tally:
    """(2, images) arrays: the number of buildings, and their area in square metres."""

    def __init__(self, count: int) -> None:
        self.standing, self.built, self.removed = np.zeros((3, 2, count))
        self.loosely_dated = 0

    def counting(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yields the rows unchanged, and counts them."""
        for row in rows:
            self.add(row.values)
            yield row

    def add(self, values: Mapping[str, Any]) -> None:
        first, last, previous, following = (values[name] for name in SPAN_FIELDS)
        if not first:
            return
        amount = np.array([1, values["area_m2"]])
        self.standing[:, first - 1 if previous else 0 : following - 1 if following else None] += amount[:, None]
        if previous:
            self.built[:, first - 1] += amount
        if following:
            self.removed[:, following - 1] += amount
        self.loosely_dated += previous not in (None, first - 1) or following not in (None, last + 1)


def _number(value: float) -> str:
    return f"{value:,.0f}".replace(",", "\N{NARROW NO-BREAK SPACE}")


def _chart(title: str, labels: Sequence[str], series: dict[str, np.ndarray]) -> str:
    """Horizontal bars, since twenty dates do not fit side by side. `series` holds the values of each colour."""
    scale = (WIDTH - LABEL_WIDTH - VALUE_WIDTH) / max(1, *(values.max() for values in series.values()))
    step = BAR_HEIGHT * len(series) + GAP
    left = min(LABEL_WIDTH, 20 + 7 * max(map(len, labels)))
    marks = []
    for index, label in enumerate(labels):
        middle = index * step + BAR_HEIGHT * len(series) / 2
        marks.append(f'<text x="{left - 8}" y="{middle + 4}" text-anchor="end">{escape(label)}</text>')
        for place, (colour, values) in enumerate(series.items()):
            top = index * step + place * BAR_HEIGHT
            length = values[index] * scale
            marks.append(f'<rect x="{left}" y="{top}" width="{length:.1f}" height="{BAR_HEIGHT - 2}" fill="{colour}"/>')
            marks.append(f'<text x="{left + length + 5:.1f}" y="{top + 11}">{_number(values[index])}</text>')
    size = f'width="{WIDTH}" height="{len(labels) * step}"'
    picture = f'<svg {size} font-size="12" role="img" aria-label="{escape(title)}">{"".join(marks)}</svg>'
    return f"<figure>{html.element('h3', title)}{picture}</figure>"


def _titles() -> tuple[str, str]:
    return tr("Buildings"), tr("Area in m²")


def by_period(tally: Tally, timeline: Timeline) -> list[str]:
    """The section on what was built and removed."""
    titles = _titles()
    periods = [timeline.period(number, number + 1) for number in range(1, len(timeline.labels))]
    built, removed = tally.built[:, 1:], tally.removed[:, 1:]
    legend = [html.with_swatch(BUILT_COLOUR, tr("Built")), html.with_swatch(REMOVED_COLOUR, tr("Removed"))]
    parts = [
        html.element("h2", tr("Built and removed in each period")),
        html.element("p", html.Markup(" &emsp; ".join(legend))),
        *(_chart(titles[k], periods, {BUILT_COLOUR: built[k], REMOVED_COLOUR: removed[k]}) for k in (0, 1)),
        html.table(
            zip(periods, *(map(_number, values) for values in (built[0], removed[0], built[1], removed[1]))),
            [tr("Period"), tr("Built"), tr("Removed"), tr("Built, m²"), tr("Removed, m²")],
        ),
        html.element("p", tr("A building that replaced another counts as built, and the other as removed.")),
    ]
    if tally.loosely_dated:
        text = tr("Buildings that changed where an image has no data: {count}. They count when the change first shows.")
        parts.append(html.element("p", text.format(count=tally.loosely_dated)))
    return parts


def history_report(tally: Tally, timeline: Timeline, names: Sequence[str]) -> str:
    """`names` are those of the images."""
    titles = _titles()
    numbers = range(1, len(names) + 1)
    dates = timeline.labels if timeline.dates else ["\N{EN DASH}"] * len(names)
    parts = [
        *by_period(tally, timeline),
        html.element("h2", tr("Standing at each image")),
        *(_chart(titles[k], timeline.labels, {STANDING_COLOUR: tally.standing[k]}) for k in (0, 1)),
        html.table(
            zip(numbers, names, dates, *(map(_number, values) for values in tally.standing)),
            ["", tr("Image"), tr("Date"), *titles],
        ),
        html.element(
            "p",
            tr(
                "Where an image has no data, a building counts as in the nearest earlier image that has, or else the "
                "nearest later one. Areas are those of the last outlines. Nobody has reviewed these figures."
            ),
        ),
    ]
    return html.page(tr("Building history"), parts)
