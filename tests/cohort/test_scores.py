"""Scores on any scale, and thresholds that include their own value."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    QUICK,
    RIGHT,
    RULE,
    assert_same_numbers,
    estimates,
    quietly,
    review_cohort,
    rows_of,
    small_cohort,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logit
from sklearn import metrics as reference

import pyssl
from pyssl._cli.main import main

COUNT = {"outcome": "y", "score": "count", **QUICK}


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize(("score", "threshold"), [("count", 2), ("logit", 0), ("rating", -3)])
def test_with_every_label_any_score_has_its_plain_accuracy(cohort, score, threshold, inclusive):
    cohort = cohort.assign(
        logit=logit(cohort.score).round(1), rating=cohort["count"].clip(0, 4) - 5
    )
    options = {"threshold": threshold, "inclusive": inclusive, "repeats": 1}
    found = quietly(pyssl.evaluate, cohort, outcome="truth", score=score, **options)

    def flagged(at):
        return cohort[score] >= at if inclusive else cohort[score] > at

    for estimator in ("ssl", "supervised"):
        rows = rows_of(found.accuracy, estimator).estimate
        assert "brier" not in rows
        assert rows["auc"] == pytest.approx(reference.roc_auc_score(cohort.truth, cohort[score]))
        assert rows["f1"] == pytest.approx(reference.f1_score(cohort.truth, flagged(threshold)))
    curve = found.precision_recall
    assert curve.threshold.nunique() >= 4
    np.testing.assert_allclose(
        curve.ppv, [cohort.truth[flagged(t)].mean() for t in curve.threshold]
    )


@settings(max_examples=10)
@given(st.floats(0.5, 1e6), st.floats(-1e6, 1e6))
def test_a_scores_units_change_nothing(scale, shift):
    cohort = small_cohort()
    first = pyssl.evaluate(cohort, threshold=1.5, **COUNT)
    moved = cohort.assign(count=cohort["count"] * scale + shift)
    second = pyssl.evaluate(moved, threshold=1.5 * scale + shift, **COUNT)
    assert_same_numbers(first, second, 1e-6, ["accuracy", "confusion"])


def test_two_or_more_is_more_than_one(cohort):
    inclusive = pyssl.evaluate(cohort, threshold=2, inclusive=True, **COUNT)
    assert_same_numbers(inclusive, pyssl.evaluate(cohort, threshold=1, **COUNT), 1e-9, ["accuracy"])
    assert "count is 2 or more" in " ".join(repr(inclusive).split())


def test_no_threshold_is_needed_for_ranks(cohort, tmp_path):
    found = pyssl.evaluate(cohort, metrics=["auc", "average_precision", "prevalence"], **COUNT)
    assert found.settings["threshold"] is None and found.accuracy.estimate.notna().all()
    assert found.threshold_for(specificity=0.9).threshold[0] in (2, 3)
    for table, remedy in (("confusion", "threshold"), ("calibration", "probability")):
        with pytest.raises(pyssl.InputError, match=remedy):
            getattr(found, table)
    found.save(tmp_path / "found.json")
    assert repr(pyssl.load(tmp_path / "found.json")) == repr(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "runs from 0 to 8.*without a threshold"),
        (
            {"threshold": 2, "metrics": ["auc", "brier"]},
            "probability is needed for 'brier'.*0 to 8",
        ),
        ({"threshold": 0.5, "metrics": "net_benefit"}, "probability is needed"),
        ({"metrics": "calibration_slope"}, "probability is needed"),
        ({"metrics": "ppv", "score": "a"}, "without a threshold"),
        ({"threshold": 8}, "nobody would be flagged"),
        ({"threshold": 0, "inclusive": True}, "everybody would be flagged"),
        ({"threshold": 50, "score": "score"}, "nobody would be flagged"),
        ({"threshold": 1, "inclusive": "yes"}, "inclusive must be"),
        ({"threshold": np.nan}, "finite"),
        ({"score": "site"}, "must hold numbers"),
    ],
)
def test_what_a_score_cannot_give_is_explained(cohort, options, message):
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.evaluate(cohort.assign(count=cohort["count"].clip(0, 7) * 8 // 7), **COUNT | options)


def test_each_rule_has_its_own_threshold(cohort, tmp_path, capsys):
    models, options = {"codes": "count", "risk": "score"}, {"outcome": "y", **QUICK}
    both = pyssl.compare(models, cohort, threshold={"codes": 2}, inclusive=True, **options)
    assert both.settings["threshold"] == {"codes": 2, "risk": 0.5}
    for name, threshold in both.settings["threshold"].items():
        alone = pyssl.evaluate(
            cohort, score=models[name], threshold=threshold, inclusive=True, **options
        )
        own = both.accuracy.query("model == @name").drop(columns="model")
        ours, theirs = (rows_of(rows, "supervised").estimate for rows in (own, alone.accuracy))
        pd.testing.assert_series_equal(ours, theirs[ours.index])
    with pytest.raises(pyssl.InputError, match="names 'code', but the rules are"):
        pyssl.compare(models, cohort, threshold={"code": 2}, **options)
    cohort.to_csv(file := tmp_path / "cohort.csv")
    flags = "--model codes=count --model risk=score --outcome y --strata stratum --repeats 2"
    assert not main(["compare", str(file), *flags.split(), "--threshold=codes=2", "--inclusive"])
    assert capsys.readouterr().out == f"{both!r}\n"


def test_a_score_that_never_varies_has_an_auc_and_no_curve(cohort, tmp_path):
    found = quietly(pyssl.evaluate, cohort.assign(count=7), metrics="auc", **COUNT)
    assert found.accuracy.estimate.tolist() == pytest.approx([0.5, 0.5])
    found.report(tmp_path / "report.html")
    assert "<img" not in (tmp_path / "report.html").read_text()


def test_a_reversed_score_gets_a_hint(cohort):
    with pytest.warns(pyssl.PysslWarning, match="AUC is 0.1.*may be reversed"):
        pyssl.evaluate(cohort.assign(count=-cohort.score), metrics="auc", **COUNT)
    assert not pyssl.evaluate(cohort, metrics="auc", **COUNT).warnings


@pytest.mark.parametrize(
    "coding", [{"positive": "Pass"}, {"negative": "fail"}, {"positive": "pass", "negative": "fail"}]
)
def test_a_score_may_be_in_the_outcomes_own_words(coding):
    cohort, words = review_cohort(), {1: "pass", 0: "FAIL"}
    cohort = cohort.assign(y=cohort.y.map(words), rule=cohort.rule.map(words))
    result = pyssl.evaluate(cohort, **RULE, **coding)
    assert estimates(result) == pytest.approx(RIGHT)
    assert "rule is 'pass'" in " ".join(repr(result).split())
    sizes = {"pass": 600, "FAIL": 2400}
    alone = pyssl.evaluate(cohort.dropna(), sizes=sizes, **RULE, **coding)
    assert estimates(alone) == pytest.approx(RIGHT)
    cohort["typed"] = cohort.rule.mask(cohort.index == 5, "fial")
    with pytest.raises(pyssl.InputError, match="'fial'"):
        pyssl.evaluate(cohort, **RULE | {"score": "typed"}, **coding)
