"""How likely a finding is to be right, from 0 to 1."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .arrays import logistic

# Log odds for each unit of attraction and of clarity, for each e-fold of area short of a house, and of company.
STRENGTH, CLARITY, SIZE, COMPANY = 4.0, 12.0, 1.0, 0.9
STANDING_ODDS, CHANGE_ODDS = 0.0, -2.9
USUAL_CLARITY = 1.05
HOUSE_AREA = 500.0  # pixels
NEIGHBOURHOOD = 220.0  # pixels
STRONG = 0.5


def confidences(
    strength: np.ndarray, clarity: np.ndarray, area: np.ndarray, centres: np.ndarray, is_change: np.ndarray
) -> np.ndarray:
    """`strength` is minus the energy, a date, of the segments behind each finding; `clarity` is its footprint's.

    Buildings go up and come down in groups, while the network's slips are scattered. So a change starts
    with longer odds than a standing building, and strong changes near it shorten them.
    """
    strong = is_change & (strength > STRONG)
    company = np.zeros(len(strength))
    if strong.any():
        company = cKDTree(centres[strong]).query_ball_point(centres, NEIGHBOURHOOD, return_length=True) - strong
    prior = np.where(is_change, CHANGE_ODDS + COMPANY * np.log1p(company), STANDING_ODDS)
    return logistic(
        prior
        + STRENGTH * strength
        + CLARITY * np.nan_to_num(clarity - USUAL_CLARITY)
        + SIZE * np.log(np.clip(area / HOUSE_AREA, 0.01, 1))
    )
