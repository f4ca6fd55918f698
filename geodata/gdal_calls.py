"""Turns GDAL's failures into messages, without switching its exceptions on for all of QGIS."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal, ogr, osr

from ..engine.errors import InputError

# GDAL 3.7 and later warn until a program has said which way it wants errors; this keeps the way it has.
if not any(module.GetUseExceptions() for module in (gdal, ogr, osr)):
    for _module in (gdal, ogr, osr):
        _module.DontUseExceptions()


@contextmanager
def reporting(message: str) -> Iterator[None]:
    """Raises `InputError` with `message` and GDAL's own words if GDAL fails inside the block."""
    failures: list[str] = []

    def collect(level: int, _number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    except (AttributeError, TypeError, ValueError):
        if not failures:  # otherwise they come from the None that a failed call returned
            raise
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise InputError(f"{message} ({failures[0].strip()})")
