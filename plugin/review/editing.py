"""What the analyst does to a review: verdicts, and outlines that are added, redrawn, split or merged."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timezone

from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsSettings
from shapely.geometry import JOIN_STYLE, LineString, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import split, unary_union

from ...engine.buildings.status import ABSENT, DEMOLISHED
from ...engine.errors import InputError
from ...geodata.vectors import polygons_in, valid_area
from ...i18n import tr
from ...jobs.findings import REGISTERED
from ...jobs.review.verdicts import (
    ACCEPTED,
    CORRECTION,
    DRAWN,
    FOOTPRINTS,
    IN_BULK,
    NOT_BUILDING,
    NOTE,
    ORIGIN,
    RESHAPED,
    REVIEWER,
    TIME,
    VERDICT,
)
from ..canvas.coordinates import geometry_of, shape_of
from ..project.saved_edits import OUTLINE, Values, values_of
from .entries import Entry
from .store import ReviewStore

REVIEWER_SETTING = "building_change/reviewer"
MAX_GAP = 0.5  # that merging closes, as a share of the side of the smallest piece


def reviewer() -> str:
    return str(
        QgsSettings().value(REVIEWER_SETTING, "") or QgsApplication.userFullName() or QgsApplication.userLoginName()
    )


def _signature(in_bulk: bool = False) -> Values:
    return {REVIEWER: reviewer(), TIME: f"{datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%SZ}", IN_BULK: int(in_bulk)}


def judge(store: ReviewStore, entries: Sequence[Entry], verdict: str, status: str = "") -> None:
    """A verdict of "" withdraws one. `status` corrects what was detected; accepting keeps a correction."""
    signature = _signature(len(entries) > 1) if verdict else dict.fromkeys((REVIEWER, TIME, IN_BULK))
    gone = DEMOLISHED if store.is_database_check else ABSENT

    def values(entry: Entry) -> Values:
        # "No building" on the user's own footprint reports an error in the database, not in the run.
        given, final = (ACCEPTED, gone) if verdict == NOT_BUILDING and entry.is_footprint else (verdict, status)
        final = final or (entry.status if given == ACCEPTED else entry.detected)
        return {VERDICT: given or None, CORRECTION: None if final == entry.detected else final, **signature}

    store.apply({entry.id: values(entry) for entry in entries})


def signed_by(store: ReviewStore, name: str) -> list[Entry]:
    return [entry for entry in store.entries.values() if entry.reviewer == name]


def sign_again(store: ReviewStore, entries: Sequence[Entry]) -> None:
    store.apply({entry.id: {REVIEWER: reviewer()} for entry in entries})


def _stored(store: ReviewStore, entry: Entry) -> QgsFeature:
    feature = store.feature(entry.id)
    if feature is None:
        raise InputError(tr("That building is no longer in the result. Choose another."))
    return feature


def _outlined(store: ReviewStore, shape: BaseGeometry, origin: str) -> Values:
    if not isinstance(shape, Polygon) or shape.is_empty:
        raise InputError(tr("That outline crosses itself or encloses nothing. Click its corners in their order."))
    outline = store.edits().fitted(geometry_of(shape))
    return {OUTLINE: outline, ORIGIN: origin, **store.measured(outline)}


def _origin_after_editing(entry: Entry) -> str:
    return DRAWN if entry.origin == DRAWN else RESHAPED


def add_missed(store: ReviewStore, shape: BaseGeometry, status: str) -> int:
    """Returns the new feature's id. Like every shape in this module, `shape` is in the layer's CRS."""
    values = _outlined(store, shape, DRAWN) | store.new_id() | {"status": status, VERDICT: ACCEPTED, **_signature()}
    values |= {REGISTERED: 0} if store.has_known_footprints else {}
    return store.apply({}, new=[store.edits().new_feature(values[OUTLINE], values)])[0]


def redraw(store: ReviewStore, entry: Entry, shape: BaseGeometry, origin: str = "") -> None:
    store.apply({entry.id: _outlined(store, shape, origin or _origin_after_editing(entry))})


def split_along(store: ReviewStore, entry: Entry, line: QgsGeometry) -> None:
    """The largest piece keeps the id, and every piece the verdict."""
    feature = _stored(store, entry)
    cut = LineString([(point.x(), point.y()) for point in line.vertices()])
    shape = shape_of(feature.geometry())
    pieces = sorted(polygons_in(split(shape, cut)), key=lambda piece: -piece.area) if shape.area else []
    if len(pieces) <= len(list(polygons_in(shape))):
        raise InputError(tr("That line does not cut the building. Start and end it outside the outline."))
    first, *others = (_outlined(store, piece, _origin_after_editing(entry)) for piece in pieces)
    added = [store.edits().new_feature(one[OUTLINE], values_of(feature) | one | store.new_id()) for one in others]
    store.apply({entry.id: first}, new=added)


def _joined(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    """Detected neighbours seldom touch, so this tries ever larger closings until they join."""
    union = unary_union(shapes)
    side = min(shape.area for shape in shapes) ** 0.5
    for share in (0.15, 0.3, MAX_GAP):
        reach = share * side / 2
        square = JOIN_STYLE.mitre
        closed = union.buffer(reach, join_style=square).buffer(-reach, join_style=square).union(union)
        if isinstance(joined := valid_area(closed.simplify(side / 500)), Polygon):
            return joined
    raise InputError(tr("These buildings are too far apart to merge. Redraw one, and reject the other."))


def merge(store: ReviewStore, entries: Sequence[Entry]) -> Entry:
    """Merges into the first footprint, or else the first entry. It keeps its id and verdict, and gains the notes."""
    entries = sorted(entries, key=lambda entry: not entry.is_footprint)
    features = [_stored(store, entry) for entry in entries]
    shape = _joined([shape_of(feature.geometry()) for feature in features])
    values = _outlined(store, shape, _origin_after_editing(entries[0]))
    for name, joint in ((NOTE, "; "), (FOOTPRINTS, "\n")):
        texts = (line for feature in features for line in str(values_of(feature)[name] or "").splitlines())
        values[name] = joint.join(dict.fromkeys(texts)) or None
    store.apply({entries[0].id: values}, old=features[1:])
    return entries[0]
