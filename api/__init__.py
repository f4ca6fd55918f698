"""Building Change from a notebook or a script, without QGIS. `docs/api.md` is the reference.

The names in `__all__` keep working in every later release. All other modules are internal.
"""

from ..engine.errors import InputError
from ..engine.optional import package_problems

if _problems := package_problems():  # before the imports that would fail with a less helpful message
    raise InputError(" ".join(_problems))

from .changes import calibrate, detect_buildings, detect_changes
from .database import check_database
from .delivery import hand_over, summarise_by_parcel, update_register
from .heights import detect_height_changes
from .history import detect_history
from .mosaic import mosaic_tiles
from .results import Buildings, Features, Model
from .reviews import merge_reviews, split_review
from .sample import create_sample_town

__all__ = [
    "Buildings",
    "Features",
    "InputError",
    "Model",
    "calibrate",
    "check_database",
    "create_sample_town",
    "detect_buildings",
    "detect_changes",
    "detect_height_changes",
    "detect_history",
    "hand_over",
    "merge_reviews",
    "mosaic_tiles",
    "split_review",
    "summarise_by_parcel",
    "update_register",
]
