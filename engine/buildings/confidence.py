"""How likely a finding is to be right, from its own evidence alone. Its neighbours have no influence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import logistic
from .constants import HOUSE_AREA

Regressions = Mapping[str, Mapping[str, float]]  # by name, the weight of each piece of evidence and the bias


class Evidence(NamedTuple):
    """What the logistic regression reads of one finding. `roof` and `rim` are NaN without roof maps."""

    strength: float  # minus the energy per date of the segments behind its status
    change: float  # their change term
    smallness: float  # the logarithm of the share of `HOUSE_AREA` that it fills; at most 0
    roof: float  # its mean roof probability
    rim: float  # the mean edge probability on its outline
    other_roof: float  # the mean roof probability of the other date, or if unchanged of the fainter; 0 without one


def smallness(area: float) -> float:
    """`Evidence.smallness` for an area in pixels."""
    return float(np.log(np.clip(area / HOUSE_AREA, 0.01, 1)))


def regression_name(kind: str, evidence: Evidence) -> str:
    """Each kind of finding has one regression for runs with roof maps, and one for runs without."""
    return kind if np.isfinite(evidence.roof) else f"{kind}, without roof maps"


def confidence(regressions: Regressions, kind: str, evidence: Evidence) -> float:
    """From 0 to 1. `kind` is "changed", "unchanged" or, from one image, "building"."""
    weights = regressions[regression_name(kind, evidence)]
    values = evidence._asdict() | {"bias": 1.0}
    return float(logistic(np.array(sum(weight * values[name] for name, weight in weights.items()))))
