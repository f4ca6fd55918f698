"""The calibration report: each Q curve, with the examples and the background on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...engine.features import prototypes
from ...engine.features.q_function import Curve
from ...engine.features.registry import FEATURES
from ...i18n import tr
from .. import html
from ..model import DateModel, Model
from .calibrate import date_label
from .training import AFTER, BEFORE

WIDTH, HEIGHT = 290, 170  # of a plot, in pixels
PAD = 26  # pixels for the axis labels
EXAMPLE_COLOUR = "#0072b2"
BACKGROUND_COLOUR = "#e69f00"


def plot_range(curve: Curve, *samples: Sequence[float]) -> float:
    """The right-hand end of a plot that shows the curve's fall and every sample."""
    return 1.05 * max(curve.threshold + 2 * curve.spread, *(max(values, default=0) for values in samples), 1e-3)


def _plot(curve: Curve, examples: Sequence[float], background: Sequence[float]) -> str:
    right = plot_range(curve, examples, background)

    def places(values: Sequence[float] | np.ndarray) -> Iterator[tuple[float, float]]:
        measures = np.clip(values, 0, right)
        return zip(PAD + measures / right * (WIDTH - PAD - 6), 6 + (1 - curve(measures)) / 2 * (HEIGHT - PAD))

    line = " ".join(
        f"{x:.1f},{y:.1f}" for x, y in places(np.sort(np.append(np.linspace(0, right, 80), curve.threshold)))
    )
    zero = 6 + (HEIGHT - PAD) / 2
    marks = [
        f'<rect x="{x - 3:.1f}" y="{y - 3:.1f}" width="6" height="6" fill="{BACKGROUND_COLOUR}" opacity=".6"/>'
        for x, y in places(background)
    ]
    marks += [
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{EXAMPLE_COLOUR}" opacity=".8"/>' for x, y in places(examples)
    ]
    labels = [
        (4, 12, "1"),
        (4, zero + 4, "0"),
        (2, HEIGHT - PAD + 8, "-1"),
        (PAD, HEIGHT - 4, "0"),
        (WIDTH - 36, HEIGHT - 4, f"{right:.2g}"),
    ]
    return (
        f'<svg width="{WIDTH}" height="{HEIGHT}" font-size="11"><path d="M{PAD} 6V{HEIGHT - PAD + 6}M{PAD} '
        f'{zero}H{WIDTH}" stroke="#aaa"/>'
        f'<polyline points="{line}" fill="none" stroke="#222" stroke-width="1.5"/>{"".join(marks)}'
        + "".join(f'<text x="{x}" y="{y}">{text}</text>' for x, y, text in labels)
        + "</svg>"
    )


def _date_section(date: DateModel) -> Iterator[str]:
    calibrated = [
        name for name, kind in FEATURES.items() if kind.curve_names()[0] in (date.example_values or date.curves)
    ]
    yield html.table(
        [
            (tr("Examples"), date.example_count),
            (
                tr("Prototypes"),
                prototypes.to_text(prototypes.restricted(prototypes.parse(date.prototypes, FEATURES), calibrated)),
            ),
            (tr("Sun azimuth"), tr("unknown") if date.sun_azimuth is None else f"{date.sun_azimuth:.0f}°"),
            (tr("Shadow length"), tr("unknown") if date.shadow_threshold is None else f"{date.shadow_length_m:.1f} m"),
            (tr("Roof colours"), len(date.roof_colours)),
        ]
    )
    for key in (key for name in calibrated for key in FEATURES[name].curve_names()):
        curve = date.curves[key]
        plot = _plot(curve, date.example_values.get(key, ()), date.background_values.get(key, ()))
        yield html.figure(plot, f"{key}: d0 = {curve.threshold:.3g}, D = {curve.spread:.3g}")


def calibration_report(model: Model) -> str:
    sizes = [
        (f"{s.lengths[0]:.1f} - {s.lengths[1]:.1f}", f"{s.widths[0]:.1f} - {s.widths[1]:.1f}") for s in model.scales_m
    ]
    parts = [
        html.element(
            "p",
            tr(
                "Each curve turns a measure into an energy; below zero it indicates a building. "
                "Blue dots are your examples and orange squares are background. A useful measure keeps them apart."
            ),
        ),
        html.table(sizes, (tr("Lengths (m)"), tr("Widths (m)"))),
    ]
    for name, date in zip((BEFORE, AFTER), model.dates):
        parts += [html.element("h2", date_label(name) if len(model.dates) == 2 else tr("Image")), *_date_section(date)]
    return html.page(tr("Calibration"), parts)
