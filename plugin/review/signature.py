"""Who gave a verdict, and when."""

from __future__ import annotations

from datetime import datetime, timezone

from qgis.core import QgsApplication, QgsSettings

from ...jobs.review.verdicts import IN_BULK, REVIEWER, TIME
from ..project.saved_edits import Values

REVIEWER_SETTING = "building_change/reviewer"


def reviewer() -> str:
    return str(
        QgsSettings().value(REVIEWER_SETTING, "") or QgsApplication.userFullName() or QgsApplication.userLoginName()
    )


def signature(in_bulk: bool = False) -> Values:
    return {REVIEWER: reviewer(), TIME: f"{datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%SZ}", IN_BULK: int(in_bulk)}
