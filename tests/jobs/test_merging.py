"""Any reviewers do anything to their copies or packages, and the merge loses none of it."""

from hypothesis import given, settings, strategies as st
from shapely.geometry import box

from building_change.geodata.vectors import Row
from building_change.jobs.review.merging import Copy, merged, package_of
from building_change.jobs.review.verdicts import REVIEW_FIELDS
from building_change.jobs.review.work import dispute_of, edited

COUNT = 4
ACTIONS = ("accepted", "rejected", "withdraw", "note", "reshape", "draw", "absorb")
WORK = st.lists(st.tuples(st.sampled_from(ACTIONS), st.integers(0, 20)), max_size=6)
MORE = settings(max_examples=150)


def house(number, uid=None, **values):
    given = {"rv_id": number, "rv_uid": uid or str(number), "status": "new"} | values
    return Row(box(30 * number, 0, 30 * number + 10, 10), dict.fromkeys(REVIEW_FIELDS) | given)


def work_on(copy, name, actions):
    rows, last = list(copy.rows), copy.last_id
    for step, (action, pick) in enumerate(actions):
        index, token = pick % len(rows), f"{name}{step}"
        row, shape, absorbed = rows[index], rows[index].shape, []
        if action == "draw":  # far from the others, but with an id that a colleague gives too
            last += 1
            drawn = house(last, token, rv_origin="drawn", rv_crc=token, rv_verdict="accepted", rv_by=name)
            rows.append(
                Row(box(0, 100 * ord(name[0]) + 12 * step, 10, 100 * ord(name[0]) + 12 * step + 10), drawn.values)
            )
            continue
        if action == "note":
            changes = {"rv_note": token, "rv_note_by": name}
        elif action in ("reshape", "absorb"):
            shape = shape.buffer(-0.01 * (ord(name[0]) % 8 + 1))
            changes = {"rv_origin": row.values["rv_origin"] or "reshaped", "rv_crc": token, "rv_geom_by": name}
            absorbed = [rows[index - 1]] if action == "absorb" and rows[1:] else []
        else:
            signed = {"rv_verdict": action, "rv_by": name, "rv_time": token}
            changes = dict.fromkeys(signed) if action == "withdraw" else signed
        rows[index] = Row(shape, row.values | edited(row.values, changes, [one.values for one in absorbed]))
        rows = [one for one in rows if all(one is not gone for gone in absorbed)]
    return Copy(rows, last, copy.known, copy.is_package)


def whole():
    return Copy([house(number) for number in range(1, COUNT + 1)], COUNT)


@st.composite
def offices(draw):
    """The review that stayed at home, and what colleagues return: whole copies, or packages that may overlap."""
    copies = [work_on(whole(), "A", draw(WORK))]
    for name in "BCD"[: draw(st.integers(1, 3))]:
        part = draw(st.sampled_from([None, slice(0, 2), slice(2, 4), slice(1, 3)]))
        copies.append(work_on(package_of(whole().rows[part], COUNT) if part else whole(), name, draw(WORK)))
    return copies


def by_uid(copy):
    return {row.values["rv_uid"]: row for row in copy.rows}


def options(row, aspect):
    return dispute_of(row.values).get(aspect, [row.values])


def table(copy, **masked):
    return [(row.shape.wkb, row.values | masked) for row in copy.rows]


@MORE
@given(offices())
def test_all_work_arrives_with_its_author_or_is_listed_and_ids_are_unique(copies):
    together = merged(copies)
    rows = by_uid(together)
    numbers = [row.values["rv_id"] for row in together.rows]
    assert len(set(numbers)) == len(numbers) and max(numbers, default=0) <= together.last_id
    assert all(
        rows[uid].values["rv_id"] == row.values["rv_id"] for uid, row in by_uid(copies[0]).items() if uid in rows
    )
    for uid, row in (item for copy in copies for item in by_uid(copy).items()):
        own = row.values
        if own["rv_verdict"]:
            assert own["rv_verdict"] in [one["rv_verdict"] for one in options(rows[uid], "verdict")]
        if own["rv_note"]:
            assert own["rv_note"] in rows[uid].values["rv_note"] and own["rv_note_by"] in rows[uid].values["rv_note_by"]
        if own["rv_origin"]:
            assert (own["rv_crc"], own["rv_geom_by"]) in [
                (o["rv_crc"], o["rv_geom_by"]) for o in options(rows[uid], "outline")
            ]
    for uid, row in rows.items():
        versions = [by_uid(copy)[uid] for copy in copies if uid in by_uid(copy)]
        signed = {(one.values["rv_verdict"], one.values["rv_by"]) for one in versions if one.values["rv_verdict"]}
        assert ("verdict" in dispute_of(row.values)) == (len({said for said, _ in signed}) > 1)
        assert (row.values["rv_verdict"], row.values["rv_by"]) in signed | {(None, None)}
        assert any(row.shape.equals(one.shape) and row.values["rv_crc"] == one.values["rv_crc"] for one in versions)


@MORE
@given(offices())
def test_merging_twice_changes_nothing(copies):
    once = merged(copies)
    for again in ([once, *copies], [once, copies[-1]], [once, once]):
        assert table(merged(again)) == table(once)


@MORE
@given(offices())
def test_merging_one_by_one_or_in_another_order_finds_the_same_disputes(copies):
    def outcome(copy):
        return {
            uid: (
                {one["rv_verdict"] for one in options(row, "verdict")},
                {one["rv_crc"] for one in options(row, "outline")},
            )
            for uid, row in by_uid(copy).items()
            if row.values["rv_origin"] or row.values["rv_verdict"] or "verdict" in dispute_of(row.values)
        }

    in_steps = copies[0]
    for copy in copies[1:]:
        in_steps = merged([in_steps, copy])
    assert outcome(in_steps) == outcome(merged(copies)) == outcome(merged([copies[0], *copies[:0:-1]]))


@MORE
@given(offices(), WORK)
def test_what_is_decided_after_a_merge_stands_when_the_same_files_come_again(copies, later):
    once = merged(copies)
    decided = work_on(once, "E", later) if once.rows else once
    assert table(merged([decided, *copies]), rv_seen=None) == table(decided, rv_seen=None)


def test_a_later_edit_replaces_the_verdict_that_it_saw_but_not_one_that_it_did_not():
    judged = work_on(whole(), "A", [("accepted", 0)])
    package = work_on(package_of(judged.rows, COUNT), "B", [("rejected", 0)])
    assert merged([judged, package]).rows[0].values["rv_verdict"] == "rejected"
    withdrawn = work_on(package_of(judged.rows, COUNT), "B", [("withdraw", 0)])
    assert [merged([judged, withdrawn]).rows[0].values[name] for name in ("rv_verdict", "rv_dispute")] == [None, None]
    changed_mind = work_on(whole(), "B", [("accepted", 0), ("rejected", 0)])
    assert [one["rv_by"] for one in options(merged([judged, changed_mind]).rows[0], "verdict")] == ["A", "B"]


def test_a_building_that_two_people_drew_and_a_removed_row_with_a_verdict_are_listed():
    first, second = (work_on(whole(), name, [("draw", 0)]) for name in ("A1", "A2"))
    assert [list(dispute_of(row.values)) for row in merged([first, second]).rows[COUNT:]] == [[], ["twin"]]
    absorbing, judging = work_on(whole(), "A", [("absorb", 1)]), work_on(whole(), "B", [("accepted", 0)])
    assert "1" not in by_uid(merged([whole(), absorbing]))
    assert list(dispute_of(by_uid(merged([absorbing, judging]))["1"].values)) == ["removal"]
