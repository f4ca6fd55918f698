import pytest

from building_change.jobs.review.kind import unstated_kind
from building_change.jobs.review.reasons import status_reason


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"status": "new", "e_before": 0.9, "e_after": -0.9, "change": 0.8}, "none before, strong after; 80%"),
        ({"status": "demolished", "score": 0.04}, "no building under this footprint. Roof score: 4%"),
        (
            {"status": "modified", "e_before": -0.9, "e_after": -0.9, "change": 0.8, "gained_m2": 41.0, "lost_m2": 0.0},
            "It gained 41 m² and lost 0 m².",
        ),
    ],
)
def test_a_status_is_explained_from_the_fields_of_either_kind_of_result(values, words):
    assert words in status_reason(values, unstated_kind(list(values)))
    assert status_reason({"status": values["status"]}) == ""


@pytest.mark.parametrize("status", ["new", "demolished", "modified", "unchanged"])
@pytest.mark.parametrize("energies", [(-0.8, -0.8), (-0.8, 0.8), (0.8, -0.8), (0.8, 0.8)])
def test_an_explanation_claims_a_building_on_just_the_dates_that_have_evidence(status, energies):
    text = status_reason({"status": status, "e_before": energies[0], "e_after": energies[1], "change": 0.5})
    claims = {"Both images show": (True, True), "later image only": (False, True), "earlier image only": (True, False)}
    assert all(seen == (energies[0] < 0, energies[1] < 0) for words, seen in claims.items() if words in text)
