"""The default intervals where events are rare, against exact results and known truth."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RULE, quietly, rows_of, rule_cohort, small_cohort
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import expit

import pyssl
from benchmarks import truth

CALLS = ["omr", "sensitivity", "specificity", "ppv", "npv", "f1", "prevalence"]
NO_MISS = rule_cohort((48_930, 1_070), (100, 100), (0, 71))
ESTIMATORS = pytest.mark.parametrize("estimator", ["ssl", "supervised"])


def mid_p(events, count):
    def tail(share, wanted):
        return (
            stats.binom.cdf(events, count, share)
            - stats.binom.pmf(events, count, share) / 2
            - wanted
        )

    return [
        optimize.brentq(tail, 1e-12, 1 - 1e-12, args=wanted) if events != edge else edge / count
        for wanted, edge in ((0.975, 0), (0.025, count))
    ]


def one_line(result):
    return " ".join(str(result).split())


@ESTIMATORS
def test_a_stratum_without_a_missed_case_leaves_sensitivity_open(estimator):
    found = pyssl.evaluate(NO_MISS, estimators=estimator, **RULE)
    rows = found.accuracy.set_index("metric")
    most_missed = 48_930 * mid_p(0, 100)[1]
    assert rows.estimate["sensitivity"] == pytest.approx(1, abs=1e-3)
    assert rows.conf_low["sensitivity"] == pytest.approx(760 / (760 + most_missed), abs=0.015)
    assert rows.conf_low["npv"] == pytest.approx(1 - mid_p(0, 100)[1], abs=0.001)
    assert rows.conf_low["auc"] == pytest.approx((0.34 + 0.994) / 2, abs=0.015)
    assert rows.loc["ppv", ["conf_low", "conf_high"]].tolist() == pytest.approx(
        mid_p(71, 100), abs=0.01
    )
    band = found.roc.query("threshold == 0.3")
    assert band.sensitivity_low.item() == pytest.approx(rows.conf_low["sensitivity"])
    assert (
        "One unseen case in the stratum with rule = 0 would move the sensitivity from 1.000 to "
        "0.608. Review that stratum next."
    ) in one_line(found)
    assert not found.warnings


def test_a_well_supported_study_gets_no_such_sentence_and_no_warning():
    cohort = rule_cohort((2400, 600), (300, 100), (40, 70))
    for variance in ("influence", "perturbation"):
        found = pyssl.evaluate(cohort, variance=variance, **RULE)
        assert "unseen" not in str(found) and not found.warnings


@given(st.integers(60, 400), st.floats(0, 1))
def test_one_proportion_gets_about_the_mid_p_interval(count, share):
    events = round(share**3 * count)
    cohort = rule_cohort((20_000, 50), (count, 50), (events, 25))
    row = pyssl.evaluate(cohort, metrics="npv", estimators="supervised", **RULE).accuracy.iloc[0]
    low, high = mid_p(count - events, count)
    assert [row.conf_low, row.conf_high] == pytest.approx([low, high], abs=0.07 * (high - low))


def test_a_rule_is_covered_exactly_over_every_possible_review():
    sizes, reviewed = (4850, 150), (100, 25)
    reviews = list(itertools.product(range(12), range(8, 26)))
    tables = [
        pyssl.evaluate(rule_cohort(sizes, reviewed, cases), metrics=CALLS, **RULE).accuracy
        for cases in reviews
    ]
    low, high = (np.array([table[end] for table in tables]) for end in ("conf_low", "conf_high"))
    rule, coverages = np.repeat([0, 1], sizes), []
    for risks in itertools.product([0.001, 0.004, 0.01, 0.02, 0.03, 0.045], [0.65, 0.8, 0.95]):
        true = tables[0].metric.map(truth.expected_accuracy(np.take(risks, rule), rule, 0.5))
        chance = stats.binom.pmf(reviews, reviewed, risks).prod(axis=1)
        # A review too unlikely to be listed counts as a miss.
        coverages.append(chance @ ((low <= true.to_numpy()) & (true.to_numpy() <= high)))
    assert np.min(coverages) > 0.92
    assert 0.95 < np.mean(coverages) < 0.985


def disagreeing(seed=0):
    """Two rules that differ on 30 of 3,000 patients, none of whom was reviewed."""
    rng = np.random.default_rng(seed)
    old = (rng.random(3000) < 0.2) * 1
    y = np.where(np.arange(3000) < 2800, np.nan, rng.random(3000) < 0.05 + 0.7 * old)
    return pd.DataFrame({"old": old, "new": np.r_[1 - old[:30], old[30:]], "y": y})


@ESTIMATORS
def test_rules_that_differ_only_on_unreviewed_rows_may_differ_by_all_of_them(estimator):
    found = pyssl.compare({"old": "old", "new": "new"}, disagreeing(), outcome="y", repeats=2)
    rows = found.differences.query("estimator == @estimator").set_index("metric")
    limits = rows.loc["omr", ["conf_low", "conf_high"]].tolist()
    assert limits == pytest.approx([-0.01, 0.01], abs=1e-4)
    tested = rows.drop("prevalence")
    assert (tested.p_value > 0.2).all() and (tested.std_error > 0).all()


def test_a_subgroup_of_three_labels_shows_no_gap():
    cohort = small_cohort(size=3000).assign(site="large")
    right = cohort.index[cohort.y == (cohort.score > 0.5)][:3]
    cohort.loc[[*right, *cohort.index[cohort.y.isna()][:40]], "site"] = "small"
    found = pyssl.evaluate(cohort, outcome="y", score="score", by="site", metrics="omr", **QUICK)
    assert (found.gaps.p_value > 0.1).all()
    assert (found.subgroups.query("group == 'small'").conf_high > 0.4).all()


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from(["score", "y ~ a + count"]))
def test_an_interval_touches_zero_at_the_level_of_its_p_value(seed, rule):
    cohort = small_cohort(seed, 800, (50, 50)).assign(other=lambda c: expit(c.a + c.b - 1))

    def difference(level):
        options = {"metrics": "brier", "estimators": "ssl", "level": level, **QUICK}
        models = {"a": "other", "b": rule}
        return quietly(pyssl.compare, models, cohort, outcome="y", **options).differences.iloc[0]

    row = difference(0.95)
    assert (row.p_value < 0.05) == (row.conf_low > 0 or row.conf_high < 0)
    if 1e-9 < row.p_value < 1:
        row = difference(1 - row.p_value)
        assert min(abs(row.conf_low), abs(row.conf_high)) < 1e-7


def test_the_papers_procedure_says_where_it_cannot_be_trusted():
    paper = {"penalty": "paper", "variance": "perturbation", "resamples": 50}
    with pytest.warns(pyssl.PysslWarning, match="interval of .*sensitivity.* cannot be trusted"):
        pyssl.evaluate(NO_MISS, **paper, **RULE)
    with pytest.warns(pyssl.PysslWarning, match="omr.* between 'b' and 'a' cannot be trusted"):
        pyssl.compare({"a": "old", "b": "new"}, disagreeing(), outcome="y", **paper)


@pytest.mark.parametrize("penalty", ["auto", "paper"])
@pytest.mark.parametrize(
    "analyse",
    [
        lambda **more: pyssl.evaluate(small_cohort(), outcome="y", score="score", **more),
        lambda **more: pyssl.fit("y ~ a + b", small_cohort(), **more),
        lambda **more: pyssl.fit("y ~ a + b", small_cohort(), target="fitted", **more),
    ],
)
def test_bands_along_curves_are_the_defaults_under_either_variance(analyse, penalty):
    default = quietly(analyse, penalty=penalty, **QUICK)
    paper = quietly(analyse, penalty=penalty, variance="perturbation", resamples=20, **QUICK)
    for title in ("thresholds", "roc", "precision_recall", "decision", "calibration"):
        pd.testing.assert_frame_equal(getattr(paper, title), getattr(default, title), atol=1e-9)
    assert not paper.accuracy.conf_low.equals(default.accuracy.conf_low)
    assert "resamples, and the bands along curves from a Bayesian" in paper._methods()


def test_an_unseen_label_weighs_what_labels_like_it_do():
    cohort = rule_cohort((9_500, 500), (50, 100), (2, 70))
    cohort["chance"] = cohort.y.notna().groupby(cohort.rule).transform("mean").where(cohort.y >= 0)
    options = RULE | {"metrics": "ppv", "estimators": "supervised"}
    stratified, weighted = (
        pyssl.evaluate(cohort, **options | more).accuracy[["conf_low", "conf_high"]]
        for more in ({}, {"strata": None, "probabilities": "chance"})
    )
    np.testing.assert_allclose(weighted, stratified, atol=0.015)


def test_labels_that_share_multipliers_keep_their_variance():
    cohort = rule_cohort((40_000, 10_000), (30, 6000), (9, 4000))
    rows = pyssl.evaluate(cohort, metrics=["ppv", "npv"], **RULE).accuracy
    np.testing.assert_allclose(rows.conf_high - rows.conf_low, 3.92 * rows.std_error, rtol=0.1)


def weak_cohort(seed, size):
    rng = np.random.default_rng(seed)
    cohort = pd.DataFrame(rng.normal(size=(size, 5)), columns=list("abcde"))
    cohort["risk"] = expit(-2.3 + 0.3 * cohort.a)
    return cohort.assign(y=np.where(cohort.index < 300, rng.random(size) < cohort.risk, np.nan))


def test_each_target_of_a_weak_model_is_covered_or_comes_with_a_warning():
    population, formula = weak_cohort(0, 100_000), "y ~ a + b + c + d + e"
    options = {"threshold": 0.15, "metrics": ["sensitivity", "specificity", "brier"], "repeats": 2}
    best = truth.expected_accuracy(population.risk, population.risk, 0.15)
    errors, covered, excused = [], [], []
    for seed in range(1, 41):
        cohort = weak_cohort(seed, 3000)
        fit = quietly(pyssl.fit, formula, cohort, target="fitted", **options)
        true = truth.expected_accuracy(population.risk, fit.predict(population), 0.15)
        rows = rows_of(fit.accuracy, "ssl").assign(true=pd.Series(true))
        covered += rows.true.between(rows.conf_low, rows.conf_high).tolist()
        errors.append((rows.estimate - rows.true)["sensitivity"])
        assert "of the model in hand, with its fitted" in one_line(fit)
        fit = quietly(pyssl.fit, formula, cohort, **options)
        rows = rows_of(fit.accuracy, "ssl").assign(true=pd.Series(best))
        warned = any("target='fitted'" in message for message in fit.warnings)
        excused += (rows.true.between(rows.conf_low, rows.conf_high) | warned).tolist()
    assert "of the best-fitting coefficients" in one_line(fit)
    # Of 120 intervals, 0.89 is three Monte Carlo errors below 0.95.
    assert np.mean(covered) > 0.89 and np.mean(excused) > 0.89
    assert abs(np.mean(errors)) < 3 * stats.sem(errors)


def test_the_model_in_hand_is_known_more_precisely_under_either_procedure(cohort):
    for procedure in ({}, {"penalty": "paper", "variance": "perturbation", "resamples": 100}):
        best, fitted = (
            quietly(pyssl.fit, "y ~ a + b", cohort, target=target, **procedure, **QUICK)
            for target in ("best", "fitted")
        )
        pd.testing.assert_frame_equal(best.coefficients, fitted.coefficients)
        best, fitted = (rows_of(fit.accuracy, "ssl") for fit in (best, fitted))
        assert fitted.std_error["sensitivity"] < 0.8 * best.std_error["sensitivity"]
        assert fitted.estimate["brier"] > best.estimate["brier"]


def test_a_best_model_allows_for_one_missed_case_that_would_flatten_it():
    rng = np.random.default_rng(0)
    cohort = pd.DataFrame({"a": rng.normal(size=15_000)})
    cohort["truth"] = (rng.random(len(cohort)) < 1 / (1 + np.exp(8 - 4 * cohort.a))) * 1
    cohort["high"] = cohort.a > 1.2
    reviewed = cohort.assign(y=pyssl.sample(cohort, {False: 30, True: 500}, strata="high").truth)
    options = {"strata": "high", "metrics": "specificity", "repeats": 1}
    found = quietly(pyssl.fit, "y ~ a", reviewed, **options)
    reviewed.loc[reviewed.dropna().a.idxmin(), "y"] = 1
    other = quietly(pyssl.fit, "y ~ a", reviewed, **options)
    assert (other.predict(cohort) > 0.5).mean() < (found.predict(cohort) > 0.5).mean() / 2
    assert (found.accuracy.conf_high >= other.accuracy.estimate).all()
