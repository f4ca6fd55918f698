"""Coordinate systems as WKT, where "" means none. Coordinates are always east first."""

from __future__ import annotations

import threading
from functools import lru_cache

import numpy as np
from osgeo import gdal, osr

from ..engine.errors import InputError
from ..i18n import tr
from .gdal_calls import reporting

WGS84 = "EPSG:4326"
EQUATORIAL_RADIUS = 6378137.0  # metres, of WGS 84
ECCENTRICITY_SQUARED = 0.00669438  # of WGS 84
MAX_SCALE_ERROR = 0.005  # share of a length; a CRS that distorts more is replaced by a local projection
_per_thread = threading.local()  # a PROJ transformation is slow to make, and must stay on its thread


def reference(crs: str) -> osr.SpatialReference:
    system = osr.SpatialReference()
    with reporting(tr("A coordinate system cannot be read. Assign the layer's CRS again.")):
        system.SetFromUserInput(crs)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def as_wkt(system: osr.SpatialReference | None) -> str:
    """A local grid counts as no CRS, unless its unit is not the metre."""
    if system is None or "undefined" in (system.GetName() or "").lower():
        return ""
    if not (system.IsProjected() or system.IsGeographic() or (system.IsLocal() and system.GetLinearUnits() != 1)):
        return ""
    return str(system.ExportToWkt(["FORMAT=WKT2_2018"]))


@lru_cache(maxsize=64)
def is_on_earth(crs: str) -> bool:
    """False for a local grid, and for no system."""
    return bool(crs) and not reference(crs).IsLocal()


def unit_m(crs: str) -> float:
    """Metres per unit of length of the CRS; 1 if it has no such unit."""
    return float(reference(crs).GetLinearUnits()) if crs and not reference(crs).IsGeographic() else 1.0


def vertical_unit_m(crs: str) -> float | None:
    """Metres per unit of height, if the system has a vertical part."""
    return float(reference(crs).GetTargetLinearUnits("VERT_CS")) if crs and reference(crs).IsCompound() else None


def transform(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """(n, 2) points in another CRS; infinite where that fails. Unchanged if either CRS is local or missing."""
    points = np.asarray(points, float).reshape(-1, 2)
    if source == target or not is_on_earth(source) or not is_on_earth(target) or not len(points):
        return points
    made = _per_thread.__dict__.setdefault("transformations", {})
    if (source, target) not in made:
        message = tr("Two of the layers' coordinate systems cannot be converted. Reproject one of the layers.")
        with reporting(message):
            transformation = osr.CreateCoordinateTransformation(reference(source), reference(target))
        if transformation is None:
            raise InputError(message)
        made[source, target] = transformation
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return np.array(made[source, target].TransformPoints(points.tolist()))[:, :2]
    except RuntimeError:
        return np.full(points.shape, np.inf)
    finally:
        gdal.PopErrorHandler()


def to_degrees(points: np.ndarray, crs: str) -> np.ndarray:
    """Longitude and latitude."""
    if crs and not is_on_earth(crs):
        raise InputError(tr("A local grid does not say where on Earth it lies. Assign a map projection to the image."))
    return transform(points, crs, WGS84)


def steps_in_metres(crs: str, point: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(n, 2) metres east and north for (n, 2) short map steps from a point. Without a CRS, units are metres."""
    if not is_on_earth(crs):
        return np.asarray(steps, float) * unit_m(crs)
    degrees = to_degrees(np.vstack([point, point + steps]), crs)
    if not np.isfinite(degrees).all() or abs(degrees[0, 1]) > 90:
        raise InputError(tr("An image's coordinates do not fit its coordinate system. Assign the right CRS to it."))
    latitude = np.radians(degrees[0, 1])
    east, north = np.radians((degrees[1:] - degrees[0] + 180) % 360 - 180).T
    bulge = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    scale = EQUATORIAL_RADIUS / np.sqrt(bulge)
    return np.column_stack([east * scale * np.cos(latitude), north * scale * (1 - ECCENTRICITY_SQUARED) / bulge])


def true_scale_system(crs: str, point: np.ndarray) -> tuple[str, float]:
    """A CRS without distortion near a point, and its metres per unit. It is `crs` itself if that is accurate."""
    if not is_on_earth(crs):
        return crs, unit_m(crs)
    system = reference(crs)
    if system.IsProjected():
        steps = steps_in_metres(crs, point, np.eye(2)) / system.GetLinearUnits()
        if np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max() < MAX_SCALE_ERROR and np.linalg.det(steps) > 0:
            return crs, float(system.GetLinearUnits())
    longitude, latitude = to_degrees(point, crs)[0]
    return as_wkt(reference(f"+proj=tmerc +lat_0={latitude:.3f} +lon_0={longitude:.3f} +datum=WGS84 +units=m")), 1.0
