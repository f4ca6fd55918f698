"""The batches and learning rates of the four kinds of training run."""

from __future__ import annotations

from typing import Any, NamedTuple

from .sources import FINE_PIXEL_SIZE, PIXEL_SIZE

WARM_UP = 150  # steps


def ramp(step: int, steps: int, warm_up: int, decay_share: float) -> float:
    """From 0 to 1: it rises over `warm_up` steps, and falls to zero over the last `decay_share` of all steps."""
    return min((step + 1) / warm_up, 1, (1 - step / steps) / decay_share)


class Schedule(NamedTuple):
    batches: tuple[tuple[Any, ...], ...]  # pairs, singles, side and perhaps whether there is a twin, in turn
    peak_share: float  # of the optimiser's rates
    decay_share: float  # of the steps, over which the rates fall to zero
    # Of trained starting weights in the result. It keeps what they knew of other imagery (Wortsman and others 2022).
    starting_share: float = 0
    with_muon: bool = False
    pixel_sizes: tuple[float, ...] = (PIXEL_SIZE,)  # in turn

    def rate_share(self, step: int, steps: int) -> float:
        return self.peak_share * ramp(step, steps, WARM_UP, self.decay_share)


FROM_IMAGENET = Schedule(((5, 6, 128), (5, 6, 128), (3, 2, 192), (5, 6, 128), (2, 1, 256)), 1, 0.45)
CONTINUED = FROM_IMAGENET._replace(peak_share=0.5, starting_share=0.3)  # trained weights have no batch norm
# The teacher's maps go with single crops. With fewer pairs than these, the change head forgets extensions.
TAUGHT = Schedule(((5, 7, 128), (5, 7, 128), (2, 4, 192), (5, 7, 128), (1, 2, 256)), 0.3, 0.8, with_muon=True)
SELF_TAUGHT = TAUGHT._replace(
    batches=((4, 5, 128, True), (3, 2, 160, True), (2, 2, 192, True), (2, 1, 192, True), (1, 2, 256), (2, 1, 224)),
    pixel_sizes=(PIXEL_SIZE, FINE_PIXEL_SIZE),
)
