"""Which band of a raster shows what, and the stretch that makes any bit depth look alike."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..engine.errors import InputError
from ..i18n import tr

STRETCH_PERCENTILES = (0.5, 99.7)  # become black and white, so that a few extreme pixels do not set the range
MEDIAN_RANGE = (0.33, 0.6)  # brightness from 0 to 1; a median outside it is moved to its nearer end by the gamma
GAMMA_RANGE = (0.5, 1.5)  # limits that correction


@dataclass(frozen=True)
class BandRoles:
    """Band numbers, from 1."""

    visible: tuple[int, ...]  # red, green and blue, or one grey band; green replaces a missing blue
    near_infrared: int | None = None

    @property
    def numbers(self) -> list[int]:
        return [*self.visible, *([self.near_infrared] if self.near_infrared else [])]

    @property
    def lacks_blue(self) -> bool:
        return len(set(self.visible)) == 2 and self.visible[1] == self.visible[2]

    def as_typed(self) -> str:
        return ",".join(map(str, self.numbers))

    def described(self) -> str:
        if len(self.visible) == 1:
            return tr("grey {grey}").format(grey=self.visible[0])
        red, green, blue = self.visible
        text = (
            tr("red {red}, green {green}, no blue") if self.lacks_blue else tr("red {red}, green {green}, blue {blue}")
        )
        infrared = [tr("near infrared {band}").format(band=self.near_infrared)] if self.near_infrared else []
        return ", ".join([text.format(red=red, green=green, blue=blue), *infrared])


def typed_roles(text: str, count: int, name: str) -> BandRoles:
    words = re.split(r"[\s,;]+", text.strip())
    if len(words) not in (1, 3, 4) or not all(word.isdecimal() and 1 <= int(word) <= count for word in words):
        raise InputError(
            tr(
                'The bands "{text}" do not fit {name}, which has {count}. Give one number for grey, or those of '
                "red, green, blue and, if present, near infrared, such as 3,2,1,4."
            ).format(text=text, name=name, count=count)
        )
    numbers = [int(word) for word in words]
    return BandRoles(tuple(numbers[:3]), numbers[3] if len(numbers) == 4 else None)


@dataclass(frozen=True)
class Stretch:
    """Maps each visible band to 0..1, which removes haze, and brightens a dark image by a gamma."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    gamma: float

    @classmethod
    def fit(cls, samples: np.ndarray) -> Stretch:
        """From (pixels, bands) values."""
        low, high = np.percentile(samples, STRETCH_PERCENTILES, axis=0)
        # A separate range per band would turn a scene of one colour grey. So each is averaged with the widest.
        span = np.maximum(np.sqrt((high - low) * (high - low).max()), 1e-12)
        median = float(np.clip(np.median((samples - low) / span), 0.05, 0.95))
        gamma = np.log(np.clip(median, *MEDIAN_RANGE)) / np.log(median)
        return cls(tuple(low.tolist()), tuple((low + span).tolist()), float(np.clip(gamma, *GAMMA_RANGE)))

    def apply(self, bands: np.ndarray) -> np.ndarray:
        """(rows, columns, 3) float32 from (1 or 3, rows, columns)."""
        rgb = np.empty((*bands.shape[1:], 3), np.float32)
        for index, (band, low, high) in enumerate(zip(bands, self.low, self.high)):
            scaled = np.clip((band - np.float32(low)) * np.float32(1 / (high - low)), 0, 1)
            target = rgb[..., index : index + 1] if len(bands) == 3 else rgb
            target[...] = (scaled if self.gamma == 1 else scaled ** np.float32(self.gamma))[..., None]
        return rgb
