"""Which of a register's own fields follow from a row's shape, and so may be wrong once that has changed."""

from __future__ import annotations

import re

import numpy as np

from ...jobs.review.measures import measures
from .table import Register

SIZE_NAME = re.compile(
    r"area|surf|fl(ä|ae|a)che|superf|opperv|perim|umfang|leng|longueur|volum|centroid|m2|sq_?(m|ft)|^(x|y|lat|lon)$",
    re.IGNORECASE,
)
SAMPLE = 200  # rows
MIN_SAMPLE = 5
TOLERANCE = 0.03
AGREEING_SHARE = 0.8


def _follows_area(register: Register, index: int, areas: dict[int, float]) -> bool:
    """Whether the field is the area, in any unit."""
    pairs = [
        (value, area) for k, area in areas.items() if isinstance(value := register.rows[k][1][index], (int, float))
    ]
    if len({value for value, _ in pairs}) < MIN_SAMPLE:
        return False
    ratios = np.divide(*np.transpose(pairs))
    return bool(np.isclose(ratios, np.median(ratios), rtol=TOLERANCE, atol=0).mean() >= AGREEING_SHARE)


def stale_fields(register: Register) -> list[str]:
    sample = range(0, len(register.rows), len(register.rows) // SAMPLE + 1)
    areas = {k: area for k in sample if (area := measures(register.shapes[k], register.crs)["area_m2"])}
    return [
        name
        for index, name in enumerate(register.names)
        if index not in register.primary and (SIZE_NAME.search(name) or _follows_area(register, index, areas))
    ]
