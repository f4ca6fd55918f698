import pytest
from hypothesis import given, strategies as st

from building_change.jobs.history.timeline import Timeline
from building_change.jobs.review.dating import Span

TIMELINE = Timeline.of_labels(["2012", "2016-05", "2020", "2024"])
STEPS = st.lists(
    st.one_of(st.tuples(st.booleans(), st.integers(1, 4)), st.sampled_from(["new", "demolished", "unchanged"]))
)


@given(st.sampled_from([Span(), Span(1, 4), Span(2, 3), Span(1, 1), Span(3, 3, 1, 4), Span(1, 2, 0, 4)]), STEPS)
def test_any_corrections_leave_a_possible_span_with_the_status_that_was_asked_for(span, steps):
    for step in steps:
        if isinstance(step, str):
            span = span.with_status(step, 4)
            assert span.status("") == step
        else:
            span = (span.from_image if step[0] else span.to_image)(step[1], 4)
            assert span[0 if step[0] else 1] == step[1]
        assert 0 <= span.previous < span.first <= span.last < (span.following or 5)


@pytest.mark.parametrize(("last", "gone"), [(4, (None, None, None)), (2, (3, "2016-05-01", "2020-01-01"))])
def test_the_dates_follow_the_images(last, gone):
    values = Span(1, 3, 0, 4).from_image(2, 4).to_image(last, 4).values(TIMELINE)
    assert (values["period"], values["built_from"], values["built_by"]) == (
        "2012 – 2016-05",
        "2012-01-01",
        "2016-05-01",
    )
    assert (values["next_image"], values["gone_from"], values["gone_by"]) == gone
