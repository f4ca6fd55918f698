"""Turns GDAL's failures into messages, without switching its exceptions on for all of QGIS."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from osgeo import gdal, ogr, osr

from ..engine.errors import InputError

# GDAL 3.7 and later warn until a program chooses for or against exceptions. This confirms the current setting.
if not any(module.GetUseExceptions() for module in (gdal, ogr, osr)):
    for _module in (gdal, ogr, osr):
        _module.DontUseExceptions()


def without_secrets(text: str) -> str:
    """QGIS puts stored credentials into an address or a connection string, and they must not reach the log."""
    return re.sub(r"(?<=://)[^/@\s]+@|\b(user|password)=('[^']*'|[^\s&]+)", "", text)


@contextmanager
def reporting(message: str | Callable[[str], str]) -> Iterator[None]:
    """Raises `InputError` if GDAL fails inside the block.

    Its text is `message` followed by GDAL's error. If `message` is a function, it builds the text from that error.
    """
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
        words = without_secrets(failures[0].strip())
        raise InputError(message(words) if callable(message) else f"{message} ({words})")
