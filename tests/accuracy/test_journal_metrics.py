"""Likelihood ratios, net benefit, average precision, calibration, and the 2 x 2 table."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, rows_of, small_cohort
from scipy.special import expit, logit

import pyssl
from benchmarks import truth

FURTHER = list(truth.FURTHER)
SCORED = {"outcome": "y", "score": "score", "threshold": 0.3, "metrics": FURTHER}


def true_values(rows):
    return truth.further_accuracy(rows.truth.to_numpy(), rows.score.to_numpy(), 0.3)


@pytest.mark.parametrize("estimator", ["ssl", "supervised", "density_ratio", "unweighted"])
def test_with_every_label_they_equal_scikit_learns(cohort, estimator):
    cohort = cohort.assign(y=cohort.truth, score=expit(logit(cohort.score) + cohort.b))
    found = quietly(pyssl.evaluate, cohort, by="site", estimators=estimator, repeats=1, **SCORED)
    assert found.accuracy.set_index("metric").estimate.to_dict() == pytest.approx(
        true_values(cohort), abs=1e-6
    )
    for site, rows in found.subgroups.groupby("group"):
        expected = true_values(cohort[cohort.site == site])
        assert rows.set_index("metric").estimate.to_dict() == pytest.approx(expected, abs=1e-6)


def test_they_are_consistent_under_a_wrong_imputation_model():
    cohort = small_cohort(size=60_000, labeled=(4000, 4000))
    # Risk is U-shaped in this score, and the model is a straight line.
    cohort["score"] = expit(np.where(cohort.a < -1, 2, cohort.a + cohort.truth - 1))
    options = {"basis": "linear", "auxiliary": "count", "strata": "stratum", "repeats": 1}
    rows = rows_of(pyssl.evaluate(cohort, **options, **SCORED).accuracy, "ssl")
    assert (abs(rows.estimate - pd.Series(true_values(cohort))) < 3 * rows.std_error).all()
    assert rows.relative_efficiency.median() > 1.05


def test_standard_errors_match_a_plain_bootstrap():
    cohort = small_cohort(size=1500).assign(y=lambda rows: rows.truth)
    rows = rows_of(quietly(pyssl.evaluate, cohort, repeats=1, **SCORED).accuracy, "ssl")
    draws = pd.DataFrame(
        true_values(cohort.sample(frac=1, replace=True, random_state=k)) for k in range(300)
    )
    np.testing.assert_allclose(rows.std_error, draws.std()[rows.index], rtol=0.15)
    width = (rows.conf_high - rows.conf_low) / 3.92
    np.testing.assert_allclose(width, draws.std()[rows.index], rtol=0.2)


def test_a_separating_score_has_no_calibration_slope(cohort):
    cohort["score"] = 0.2 + 0.5 * cohort.truth + cohort.score / 10
    with pytest.warns(pyssl.PysslWarning, match="calibration_slope is undefined.*overlap"):
        rows = rows_of(pyssl.evaluate(cohort, **QUICK, **SCORED).accuracy, "ssl").estimate
    assert rows.isna().to_dict() == {name: name == "calibration_slope" for name in FURTHER}


def test_an_overfitted_model_has_a_slope_under_one():
    cohort = small_cohort(labeled=(75, 75))
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(cohort), 12))).add_prefix("z")
    formula, options = f"y ~ a + {' + '.join(noise)}", {"target": "fitted", "metrics": FURTHER}
    fit = quietly(pyssl.fit, formula, cohort.join(noise), **QUICK, **options)
    row = rows_of(fit.accuracy, "supervised").loc["calibration_slope"]
    new = small_cohort(1, 30_000).join(
        pd.DataFrame(np.random.default_rng(1).normal(size=(30_000, 12))).add_prefix("z")
    )
    actual = true_values(new.assign(score=fit.predict(new, estimator="supervised")))
    assert row.apparent == pytest.approx(1, abs=0.01) and row.estimate < 0.8
    assert row.conf_low < actual["calibration_slope"] < row.conf_high


def test_the_decision_curve_is_net_benefit_at_each_threshold(cohort):
    found = quietly(pyssl.evaluate, cohort, outcome="truth", score="score", inclusive=True)
    curve = found.decision
    odds = curve.threshold / (1 - curve.threshold)
    flagged = cohort.score.to_numpy() >= curve.threshold.to_numpy()[:, None]
    expected = (flagged @ cohort.truth - odds * (flagged @ (1 - cohort.truth))) / len(cohort)
    np.testing.assert_allclose(curve.estimate, expected, atol=1e-9)
    np.testing.assert_allclose(curve.flag_all, cohort.truth.mean() * (1 + odds) - odds)
    assert (curve.conf_low < curve.estimate).all() and len(curve) > 200


def test_the_two_by_two_table():
    table = pyssl.evaluate(review_cohort(), **RULE).confusion
    assert " ".join(table) == "estimator call outcome labeled estimate conf_low conf_high"
    for _, rows in table.groupby("estimator"):
        assert rows[["call", "outcome", "labeled"]].to_numpy().tolist() == [
            [1, 1, 70], [1, 0, 30], [0, 1, 10], [0, 0, 90]
        ]  # fmt: skip
        np.testing.assert_allclose(rows.estimate, [420, 180, 240, 2160])
        # The 70 that were read, and the mid-p limits of 70 in 100 for a sixth fewer than 600.
        assert rows.iloc[0].conf_low == pytest.approx(420 - 600 * 0.095 * (5 / 6) ** 0.5, abs=6)
        assert rows.iloc[0].conf_high == pytest.approx(420 + 600 * 0.084 * (5 / 6) ** 0.5, abs=6)


def test_counts_are_exact_where_every_flagged_chart_was_read():
    table = quietly(pyssl.evaluate, review_cohort((100, 600)), **RULE).confusion.query("call == 1")
    for column in ("estimate", "conf_low", "conf_high"):
        np.testing.assert_allclose(table[column], table.labeled)


def test_the_table_keeps_to_what_is_possible():
    flagged_only = quietly(pyssl.evaluate, review_cohort((0, 100), (0, 100)), **RULE).confusion
    assert flagged_only.estimate.isna().tolist() == [False, False, True, True] * 2
    assert flagged_only.conf_high[0] == pytest.approx(600) and flagged_only.conf_low[0] < 590
    whole = quietly(pyssl.evaluate, review_cohort((2400, 600)), **RULE).confusion
    for column in ("estimate", "conf_low", "conf_high"):
        np.testing.assert_allclose(whole[column], whole.labeled)


def test_subgroups_of_a_model_are_those_of_its_scores(cohort):
    fit = pyssl.fit("y ~ a + b", cohort, by="site", **QUICK)
    scores = cohort.assign(score=fit.predict(cohort, estimator="supervised"))
    fixed = pyssl.evaluate(scores, outcome="y", score="score", by="site", **QUICK)
    ours, theirs = (one.subgroups.query("estimator == 'supervised'") for one in (fit, fixed))
    np.testing.assert_allclose(ours.apparent, theirs.estimate)
    assert list(fit.gaps) == list(fixed.gaps) and fit.gaps.p_value.between(0, 1).all()


def test_subgroups_of_a_comparison(cohort):
    cohort["other"] = expit(cohort.a - 1)
    options = {
        "outcome": "y",
        "by": "site",
        "estimators": "supervised",
        "metrics": FURTHER,
        **QUICK,
    }
    both = pyssl.compare({"one": "score", "two": "other"}, cohort, **options)
    alone = pyssl.evaluate(cohort, score="other", **options)
    for name in ("subgroups", "gaps"):
        own = getattr(both, name).query("model == 'two'").drop(columns="model")
        np.testing.assert_allclose(own.estimate, getattr(alone, name).estimate)
        assert list(own) == list(getattr(alone, name))
    by_model = both.subgroups.set_index(["model", "group", "metric"]).estimate
    found = both.subgroup_differences.set_index(["group", "metric"]).estimate
    pd.testing.assert_series_equal(found, by_model["two"] - by_model["one"])
    plain = pyssl.compare({"one": "score", "two": "other"}, cohort, **options | {"by": None})
    np.testing.assert_allclose(both.differences.estimate, plain.differences.estimate)


def test_one_false_positive_against_none_is_no_finding():
    cohort = pd.DataFrame(
        {"site": np.repeat(["a", "b"], 2000), "rule": np.tile(np.arange(2000) < 40, 2)}
    )
    cohort["y"] = cohort.rule.astype(float).where(cohort.index % 8 == 0)
    cohort.loc[[0, 80, 2080], "y"] = 0, 1, 1
    options = {"outcome": "y", "score": "rule", "estimators": "supervised", "by": "site"}
    gap = pyssl.evaluate(cohort, metrics="lr_positive", **options).gaps.iloc[0]
    assert gap.estimate == np.inf and gap.conf_low < 0 and gap.p_value > 0.3
