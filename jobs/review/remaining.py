"""How many real changes the unjudged rows of a list still hold. What no list holds is left to the sweep."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...engine.numerics.arrays import logistic, logit
from ...i18n import tr

# On any one scene, the true log odds are the stated ones times a slope, plus an offset. Both are normal a priori.
OFFSET_DEVIATION = 1.0
LOG_SLOPE_DEVIATION = 0.3
BANDS = 100  # of confidence, in which rows are counted so that a long list takes no longer
NORMAL_TAIL = 1.645  # standard deviations on each side of a 90% interval


class Remaining(NamedTuple):
    found: int  # real changes among the judged rows
    expected: float  # among the unjudged rows
    low: float  # this and the next bound a 90% interval
    high: float

    @property
    def share_found(self) -> float:
        """Of the real changes in the list."""
        return self.found / (self.found + self.expected) if self.expected else 1.0

    def text(self) -> str:
        text = tr(
            "Real changes left in the list: about {expected:.0f} ({low:.0f} to {high:.0f}); {share:.0%} are found."
        )
        return text.format(**self._asdict(), share=np.floor(100 * self.share_found) / 100)


@lru_cache(maxsize=1)
def _hypotheses() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each offset and slope: its surprise a priori, and by band the chance of a change and each verdict's surprise.

    They are kept, because the dock estimates anew after every verdict.
    """
    offsets, log_slopes = (one.reshape(-1, 1) for one in np.mgrid[-4:4:81j, -3:3:25j])
    log_odds = logit((np.arange(BANDS) + 0.5) / BANDS) * np.exp(LOG_SLOPE_DEVIATION * log_slopes)
    log_odds += OFFSET_DEVIATION * offsets
    prior = (offsets**2 + log_slopes**2).ravel() / 2
    return prior, logistic(log_odds), np.logaddexp(0, -log_odds), np.logaddexp(0, log_odds)


def remaining_changes(accepted: Sequence[float], rejected: Sequence[float], unjudged: Sequence[float]) -> Remaining:
    """From the confidences of the rows of each kind. The verdicts correct the confidences by Bayes's rule."""
    right, wrong, left = (np.histogram(some, BANDS, (0, 1))[0] for some in (accepted, rejected, unjudged))
    prior, chances, if_right, if_wrong = _hypotheses()
    surprise = (right * if_right + wrong * if_wrong).sum(axis=1) + prior
    posterior = np.exp(surprise.min() - surprise)
    counts = (left * chances).sum(axis=1)
    mean = float(np.average(counts, weights=posterior))
    variance = np.average((counts - mean) ** 2 + (left * chances * (1 - chances)).sum(axis=1), weights=posterior)
    margin = NORMAL_TAIL * float(np.sqrt(variance))
    return Remaining(len(accepted), mean, max(mean - margin, 0), min(mean + margin, len(unjudged)))
