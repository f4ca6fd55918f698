"""What the analyst does to a review: verdicts, and outlines that are added, redrawn, split or merged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsFeature, QgsGeometry
from shapely.geometry import JOIN_STYLE, LineString, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import split, unary_union

from ...engine.buildings.status import NEW
from ...engine.errors import InputError
from ...geodata.vectors import polygons_in, valid_area
from ...i18n import tr
from ...jobs.findings import AREA_CHANGE_FIELDS, REGISTERED
from ...jobs.review.dating import Span, redated
from ...jobs.review.entries import Entry
from ...jobs.review.proposals import with_other_parts
from ...jobs.review.verdicts import (
    ACCEPTED,
    CORRECTION,
    DRAWN,
    FOOTPRINTS,
    IN_BULK,
    JOINT,
    NOT_BUILDING,
    NOTE,
    NOTE_AUTHOR,
    ORIGIN,
    OUTLINE_AUTHOR,
    RESHAPED,
    REVIEWER,
    TIME,
    VERDICT,
)
from ...processing_provider.layers import geometry_of, shape_of
from ..project.saved_edits import OUTLINE, Values, values_of
from .signature import reviewer, signature

if TYPE_CHECKING:
    from .store import ReviewStore

MAX_GAP = 0.5  # that merging closes, as a share of the side of the smallest piece


def judgement(store: ReviewStore, former: Values, verdict: str, status: str = "", span: Span | None = None) -> Values:
    """The fields of a verdict. In a history, the dates follow the status, unless a `span` gives them."""
    detected = former["status"] or ""
    if verdict == NOT_BUILDING and former[FOOTPRINTS]:  # an error of the register, not of the run
        verdict, status = ACCEPTED, store.kind.gone
    current = former[CORRECTION] or detected
    final = status or (current if verdict == ACCEPTED else detected)
    values = {VERDICT: verdict or None, CORRECTION: None if final == detected else final}
    if not store.kind.is_history:
        return values
    if span is None:
        span = Span.of(former) if verdict == ACCEPTED else Span.as_found(former)
        span = span.with_status(final, len(store.header.dates)) if status and status != current else span
    return values | redated(former, span, store.header.timeline)


def judge(store: ReviewStore, entries: Sequence[Entry], verdict: str, status: str = "", in_bulk: bool = False) -> None:
    """A verdict of "" withdraws one. `status` corrects what was detected; accepting keeps a correction."""
    signed = signature(in_bulk) if verdict else dict.fromkeys((REVIEWER, TIME, IN_BULK))
    features = store.features([entry.id for entry in entries])
    store.apply({one.id(): judgement(store, values_of(one), verdict, status) | signed for one in features})


def accept_span(store: ReviewStore, entry: Entry, span: Span) -> None:
    values = judgement(store, values_of(_stored(store, entry)), ACCEPTED, span.status(entry.detected), span)
    store.apply({entry.id: values | signature()})


def signed_by(store: ReviewStore, name: str) -> list[Entry]:
    return [
        entry for entry in store.entries.values() if name in (entry.reviewer, entry.note_author, entry.outline_author)
    ]


def sign_again(store: ReviewStore, entries: Sequence[Entry], former: str) -> None:
    def renamed(entry: Entry) -> Values:
        names = {REVIEWER: entry.reviewer, NOTE_AUTHOR: entry.note_author, OUTLINE_AUTHOR: entry.outline_author}
        return {field: reviewer() for field, name in names.items() if name == former}

    store.apply({entry.id: renamed(entry) for entry in entries})


def _stored(store: ReviewStore, entry: Entry) -> QgsFeature:
    feature = store.feature(entry.id)
    if feature is None:
        raise InputError(tr("That building is no longer in the result. Choose another."))
    return feature


def _outlined(store: ReviewStore, shape: BaseGeometry, origin: str, former: Values, is_piece: bool = False) -> Values:
    outline = store.edits().fitted(geometry_of(shape))
    return {OUTLINE: outline, ORIGIN: origin, OUTLINE_AUTHOR: reviewer(), **store.measured(outline, former, is_piece)}


def _check_drawn(shape: BaseGeometry) -> None:
    if not isinstance(shape, Polygon) or shape.is_empty:
        raise InputError(tr("That outline crosses itself or encloses nothing. Click its corners in their order."))


def _origin_after_editing(entry: Entry) -> str:
    return DRAWN if entry.origin == DRAWN else RESHAPED


def add_missed(store: ReviewStore, shape: BaseGeometry, status: str, image: int = 0) -> int:
    """Returns the new feature's id. Like every shape in this module, `shape` is in the layer's CRS.

    In a history, a new building first stands in the `image` that it was drawn on.
    """
    _check_drawn(shape)
    values = {"status": status, VERDICT: ACCEPTED, **signature()}
    values |= _outlined(store, shape, DRAWN, values) | store.new_id()
    values |= {REGISTERED: 0} if store.kind.finds_register_errors else {}
    if store.kind.is_history:
        count = len(store.header.dates)
        span = Span().from_image(image or count, count) if status == NEW else Span().to_image(1, count)
        values |= span.values(store.header.timeline)
    return store.apply({}, new=[store.edits().new_feature(values[OUTLINE], values)])[0]


def redraw(store: ReviewStore, entry: Entry, shape: BaseGeometry, origin: str = "") -> None:
    """A drawn outline replaces only the house that it lies on, if the row has several. A proposed one has them all."""
    feature = _stored(store, entry)
    if not origin:
        _check_drawn(shape)
        shape = with_other_parts(shape, shape_of(feature.geometry()))
    store.apply({entry.id: _outlined(store, shape, origin or _origin_after_editing(entry), values_of(feature))})


def split_along(store: ReviewStore, entry: Entry, line: QgsGeometry) -> None:
    """The largest piece keeps the id and the row's other houses, and every piece the verdict."""
    feature = _stored(store, entry)
    cut = LineString([(point.x(), point.y()) for point in line.vertices()])
    shape = shape_of(feature.geometry())
    pieces = sorted(polygons_in(split(shape, cut)), key=lambda piece: -piece.area) if shape.area else []
    if len(pieces) <= len(list(polygons_in(shape))):
        raise InputError(tr("That line does not cut the building. Start and end it outside the outline."))
    uncut = [piece for piece in pieces if any(map(piece.equals, polygons_in(shape)))]
    largest, *rest = (piece for piece in pieces if piece not in uncut)
    first, *others = (
        _outlined(store, piece, _origin_after_editing(entry), values_of(feature), is_piece=True)
        for piece in (unary_union([largest, *uncut]), *rest)
    )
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
    rows = list(map(values_of, features))
    values: Values = {}
    for name, joint in ((NOTE, JOINT), (NOTE_AUTHOR, JOINT), (FOOTPRINTS, "\n")):
        texts = (line for row in rows for line in str(row[name] or "").splitlines())
        values[name] = joint.join(dict.fromkeys(texts)) or None
    sizes: Values = {name: [row.get(name) for row in rows] for name in ("area_m2", *AREA_CHANGE_FIELDS)}
    totals = {name: sum(each) if all(isinstance(one, float) for one in each) else None for name, each in sizes.items()}
    values |= _outlined(store, shape, _origin_after_editing(entries[0]), rows[0] | totals | values)
    store.apply({entries[0].id: values}, old=features[1:])
    return entries[0]
