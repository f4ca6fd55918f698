"""Where the sun stood: from the time and the place, or from the shadows in an image."""

from __future__ import annotations

from datetime import datetime, timezone

import numpy as np

from ...engine.calibration.appearance import likely_roofs
from ...engine.calibration.shadows import shadow_angle
from ...engine.errors import InputError
from ...engine.network.unet import with_roofs
from ...i18n import tr
from ..model import USUAL_SCALES, rescaled, shipped_network
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.threads import single_threaded_blas

J2000 = datetime(2000, 1, 1, 12, tzinfo=timezone.utc)
# The sample in which shadows are measured. It is small, since the network must run on it.
WINDOW_SIDE = 512  # pixels
WINDOW_COUNT = 4


def sun_position(moment: datetime, longitude: float, latitude: float) -> tuple[float, float]:
    """Azimuth from true north and elevation, in degrees, by the Astronomical Almanac's short formulas.

    `moment` must have a time zone.
    """
    days = (moment - J2000).total_seconds() / 86400
    anomaly = np.radians(357.529 + 0.98560028 * days)
    ecliptic = np.radians(280.459 + 0.98564736 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 0.00000036 * days)
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(280.46061837 + 360.98564736629 * days + longitude) - ascension
    place = np.radians(latitude)
    east = -np.cos(declination) * np.sin(hour_angle)
    north = np.sin(declination) * np.cos(place) - np.cos(declination) * np.sin(place) * np.cos(hour_angle)
    up = np.sin(declination) * np.sin(place) + np.cos(declination) * np.cos(place) * np.cos(hour_angle)
    return float(np.degrees(np.arctan2(east, north)) % 360), float(np.degrees(np.arctan2(up, np.hypot(east, north))))


def estimate_sun(scene: Scene, date: int, monitor: Monitor = SILENT) -> float:
    """The sun's azimuth on one of the scene's dates, from the dark side of the roofs that the network finds."""
    scales = rescaled(USUAL_SCALES, scene.grid.pixels(1))
    rng = np.random.default_rng(0)
    windows = scene.sample_windows(WINDOW_SIDE, WINDOW_COUNT)
    roofs = []
    with single_threaded_blas():
        for done, window in enumerate(windows):
            monitor.progress(done / len(windows))
            image = with_roofs(scene.dates[date].read(window), shipped_network(), monitor.checkpoint)
            roofs.append((image, likely_roofs(image, scales, rng)))
    angle = shadow_angle(roofs)
    if angle is None:
        raise InputError(tr("No shadows were found beside the roofs. Trace one on the map, or give the date and time."))
    return scene.grid.azimuth(angle + np.pi)
