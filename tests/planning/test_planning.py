import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, rows_of, rule_cohort, small_cohort
from hypothesis import given, settings
from hypothesis import strategies as st

import pyssl

GUESSES = pd.DataFrame({"stratum": ["low", "high"], "size": [900, 100], "spread": [0.1, 0.5]})
STRATUM = st.tuples(st.integers(3, 11), st.integers(0, 3), st.floats(0.01, 1), st.floats(0.5, 4))


@settings(max_examples=150)
@given(st.lists(STRATUM, min_size=2, max_size=4), st.floats(0, 1), st.booleans())
def test_allocation_equals_brute_force(strata, share, costly):
    table = pd.DataFrame(strata, columns=["size", "labeled", "spread", "cost"])
    size, labeled, spread, cost = table.to_numpy().T
    cost = cost if costly else np.ones(len(cost))
    low = np.maximum(labeled, 2)
    budget = (low - labeled) @ cost + share * (size - low) @ cost
    budget = max(budget, 1e-10) if costly else round(budget)
    found = pyssl.allocate(
        table.reset_index(names="stratum"), budget, costs=cost if costly else None
    )
    plans = np.array(list(itertools.product(*map(np.arange, low, size + 1))))
    affordable = plans[(plans - labeled) @ cost <= budget + 1e-9]
    need, chosen = (size * spread) ** 2, found.additional + labeled
    assert need @ (1 / chosen) == pytest.approx((1 / affordable @ need).min(), rel=1e-9)
    assert (chosen >= low).all() and (chosen <= size).all()
    assert found.additional @ cost <= budget + 1e-9 if costly else found.additional.sum() == budget
    assert found.expected.std_error[0] <= found.expected.std_error.min() + 1e-9


def test_the_supplements_example():
    table = {"stratum": [1, 2], "size": [13_800, 6_200], "spread": np.sqrt([0.023, 0.142])}
    found = pyssl.allocate(table, 100)
    assert list(found) == ["stratum", "size", "labeled", "additional"]
    assert found.additional.tolist() == [47, 53]
    proportional = 0.69**2 * 0.023 * (1 / 69 - 1 / 13_800) + 0.31**2 * 0.142 * (1 / 31 - 1 / 6_200)
    assert found.expected.std_error[1] == pytest.approx(np.sqrt(proportional))
    assert "proportional" in repr(found) and "equal" in found._repr_html_()


@pytest.mark.parametrize(
    ("cases", "expected"), [(9, ["few cases"]), (10, []), (90, []), (91, ["few non-cases"])]
)
def test_a_forecast_from_a_handful_of_either_outcome_warns(cases, expected):
    cohort = pd.DataFrame({"score": np.random.default_rng(0).random(3000), "y": np.nan})
    cohort.loc[:99, "y"] = (np.arange(100) < cases) * 1.0
    pilot = quietly(pyssl.evaluate, cohort, outcome="y", score="score", metrics="brier")
    for forecast in (
        lambda: pyssl.allocate(pilot, 100),
        lambda: pyssl.labels_needed(pilot, half_width=0.04),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert forecast().additional.gt(0).all()
        assert len(caught) == len(expected)
        for warning, words in zip(caught, expected, strict=True):
            assert f"{words} for a reliable forecast: 9 in 100" in str(warning.message)


def test_a_pilot_stratum_without_cases_is_not_starved():
    cohort = small_cohort(size=6000, labeled=(30, 100))
    cohort.loc[cohort.stratum == "low", ["y", "score"]] *= 0
    pilot = quietly(pyssl.evaluate, cohort, outcome="y", score="score", **QUICK)
    assert pyssl.allocate(pilot, 300).set_index("stratum").additional["low"] > 50


def test_the_planning_loop_reaches_its_precision():
    cohort = small_cohort(size=20_000, labeled=(150, 150))
    pilot = pyssl.fit("y ~ a + b", cohort, auxiliary="score", **QUICK)
    for metric, table, wanted in (("brier", "accuracy", 0.01), ("b", "coefficients", 0.12)):
        needed = pyssl.labels_needed(pilot, metric=metric, half_width=wanted)
        assert needed.estimator.tolist() == ["ssl", "supervised"]
        assert needed.labels[0] < needed.labels[1]
        assert needed.curve.query("estimator == 'ssl'").half_width.is_monotonic_decreasing
        plan = pyssl.allocate(pilot, needed.additional[0], metric=metric)
        drawn = pyssl.sample(cohort, plan, strata="stratum", outcome="y")
        both = cohort.assign(y=cohort.y.fillna(drawn.truth))
        final = pyssl.fit("y ~ a + b", both, auxiliary="score", **QUICK)
        row = rows_of(getattr(final, table), "ssl").loc[metric]
        assert final.design.labeled.sum() == needed.labels[0]
        assert (row.conf_high - row.conf_low) / 2 == pytest.approx(wanted, rel=0.25)


def test_a_cohort_too_small_for_the_precision_says_so(cohort):
    with pytest.warns(pyssl.PysslWarning, match="too small.*labeling all 1,500 rows"):
        needed = pyssl.labels_needed(pyssl.fit("y ~ a", cohort, **QUICK), half_width=0.001)
    assert needed.labels.isna().all()


def test_sample_draws_unlabeled_rows_reproducibly_and_shuffled(cohort):
    cohort.index = [f"{k:05d}" for k in range(len(cohort))]
    first, again, other = (
        pyssl.sample(cohort, {"low": 60, "high": 40}, strata="stratum", outcome="y", seed=seed)
        for seed in (1, 1, 2)
    )
    assert first.stratum.value_counts().to_dict() == {"low": 60, "high": 40}
    assert first.y.isna().all() and first.index.is_unique
    pd.testing.assert_frame_equal(first, cohort.loc[again.index])
    assert not first.index.equals(other.index)
    assert (first.stratum != first.stratum.shift()).sum() > 25


def test_sample_gives_each_row_the_same_chance():
    frame = pd.DataFrame({"y": [1, *[np.nan] * 5]})
    drawn = [pyssl.sample(frame, {"all": 2}, outcome="y", seed=s).index for s in range(500)]
    np.testing.assert_allclose(np.bincount(np.ravel(drawn)), [0, *[200] * 5], atol=35)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: pyssl.allocate(GUESSES, 1001), "from 4,.* to 1,000"),
        (lambda c: pyssl.allocate(GUESSES, 30, minimum=20), "from 40,"),
        (lambda c: pyssl.allocate(GUESSES, 50, costs={"low": 1, "mid": 2}), "are 'low', 'high'"),
        (lambda c: pyssl.allocate(GUESSES.drop(columns="spread"), 50), "'spread' or 'prevalence'"),
        (lambda c: pyssl.allocate(pyssl.fit("y ~ a", c), 50, metric="mcc"), "'brier'.*'a'"),
        (lambda c: pyssl.sample(c, {"mid": 1}, strata="stratum"), "'mid', but the data has"),
        (lambda c: pyssl.sample(c, {"all": 1400}, outcome="y"), "1,260 unlabeled"),
        (lambda c: pyssl.sample(c, pyssl.allocate(pyssl.fit("y ~ a", c), 5)), "name outcome"),
        (lambda c: pyssl.stratify(c.y), "finite"),
    ],
)
def test_an_impossible_request_says_what_is_possible(cohort, call, message):
    with pytest.raises(pyssl.InputError, match=message):
        call(cohort)


def test_stratify_cuts_at_quantiles_and_keeps_ties_together():
    assert pyssl.stratify([4, 3, 2, 1], 2).tolist() == [2, 2, 1, 1]
    assert np.bincount(pyssl.stratify(np.arange(100), [0.8, 0.95])).tolist() == [0, 80, 15, 5]
    assert pyssl.stratify([0, 0, 0, 0, 0, 0, 1, 2], 4).tolist() == [1] * 6 + [2, 2]


def test_known_unequal_probabilities_remove_the_bias():
    cohort = small_cohort(size=40_000).assign(chance=lambda c: 0.01 + 0.1 * c.score)
    cohort["y"] = cohort.truth.where(np.random.default_rng(1).random(len(cohort)) < cohort.chance)
    right, wrong = (
        pyssl.fit("y ~ b", cohort, metrics="prevalence", probabilities=column, repeats=1).accuracy
        for column in ("chance", None)
    )
    assert (abs(right.estimate - cohort.truth.mean()) < 3 * right.std_error).all()
    assert (abs(wrong.estimate - cohort.truth.mean()) > 8 * wrong.std_error).all()
    with pytest.raises(pyssl.InputError, match="not a weight"):
        pyssl.fit("y ~ b", cohort.assign(chance=1 / cohort.chance), probabilities="chance")


def with_unresolved(count=450):
    """By default, 50 flagged rows are left to draw, and 2,300 others."""
    cohort = review_cohort().astype({"y": object})
    cohort.loc[cohort.index[cohort.y.isna() & (cohort.rule == 1)][:count], "y"] = "lost"
    return cohort, quietly(pyssl.evaluate, cohort, unresolved="lost", **RULE)


@pytest.mark.parametrize("options", [{}, {"minimum": 300}, {"costs": [2, 1]}])
def test_an_allocation_asks_only_for_rows_that_can_be_drawn(options):
    cohort, pilot = with_unresolved()
    found = pyssl.allocate(pilot, 400, metric="ppv", **options)
    assert found.additional[1] == 50 and found["size"].tolist() == [2400, 600]
    drawn = pyssl.sample(cohort, found, strata="rule", outcome="y", unresolved="lost")
    assert drawn.rule.sum() == 50


def test_customary_allocations_do_not_count_on_unresolved_charts():
    found = pyssl.allocate(with_unresolved()[1], 1000, metric="ppv")
    # Each would give the flagged more than the 50 that are left.
    np.testing.assert_allclose(found.expected.half_width, found.expected.half_width[0])
    with pytest.raises(pyssl.InputError, match="to 2,350, which labels every remaining row"):
        pyssl.allocate(with_unresolved()[1], 2351, metric="ppv")


def test_labels_needed_does_not_count_on_unresolved_charts():
    assert pyssl.labels_needed(with_unresolved(0)[1], metric="ppv", half_width=0.05).labels[0] < 500
    with pytest.warns(pyssl.PysslWarning, match="all 2,550 rows that are not unresolved"):
        found = pyssl.labels_needed(with_unresolved()[1], metric="ppv", half_width=0.05)
    assert found.labels.isna().all() and found.curve.labels.max() == 2550


def test_a_stratum_with_nothing_left_is_not_recommended():
    cohort = rule_cohort((2400, 30), (100, 6), (10, 3))
    options = RULE | {"metrics": "ppv"}
    assert "Review that stratum" in " ".join(repr(pyssl.evaluate(cohort, **options)).split())
    cohort.loc[cohort.y.isna() & (cohort.rule == 1), "y"] = 9
    assert "One unseen" not in repr(quietly(pyssl.evaluate, cohort, unresolved=9, **options))
