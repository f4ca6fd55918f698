"""The span of an object: the run of images in which it stands. A change ends one span, and may begin the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

NO_IMAGE = -1


class Spans(NamedTuple):
    """(spans,) indices. `previous` and `following` are the images beside the span that show the region."""

    region: np.ndarray
    first: np.ndarray
    last: np.ndarray
    previous: np.ndarray  # `NO_IMAGE` if there is none
    following: np.ndarray  # likewise

    def holds(self, count: int) -> np.ndarray:
        """(count, spans) mask of the images from the first to the last."""
        images = np.arange(count)[:, None]
        return (images >= self.first) & (images <= self.last)

    def flags(self, count: int) -> np.ndarray:
        """(spans,) one bit for each image. A span reaches the series' end if no image shows the site without it."""
        lowest = np.where(self.previous == NO_IMAGE, 0, self.first)
        return (2 << np.where(self.following == NO_IMAGE, count - 1, self.last)) - (1 << lowest)


def next_seen(seen: np.ndarray) -> np.ndarray:
    """For an (images, n) mask, the index of the next image that shows each region, or `NO_IMAGE`."""
    following = np.full(seen.shape, NO_IMAGE)
    for index in range(len(seen) - 1, 0, -1):
        following[index - 1] = np.where(seen[index], index, following[index])
    return following


def last_seen(seen: np.ndarray) -> np.ndarray:
    """As `next_seen`, for the image before."""
    mirrored = next_seen(seen[::-1])[::-1]
    return np.where(mirrored == NO_IMAGE, NO_IMAGE, len(seen) - 1 - mirrored)


def spans_between(cuts: np.ndarray, seen: np.ndarray) -> Spans:
    """The spans into which changes cut the images that show each region. In a series, two images must show it.

    Both are (images, n) masks. `cuts` marks a change between an image and the next one that shows the region.
    """
    seen = seen & (seen.sum(axis=0) >= min(len(seen), 2))
    previous, following = last_seen(seen), next_seen(seen)
    region, first = np.nonzero((seen & ((previous == NO_IMAGE) | np.take_along_axis(cuts, previous, 0))).T)
    _, last = np.nonzero((seen & ((following == NO_IMAGE) | cuts)).T)
    return Spans(region, first, last, previous[first, region], following[last, region])
