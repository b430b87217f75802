"""Reviews as they happen: of flagged charts only, without the cohort, or not at random."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RIGHT, RULE, estimates, quietly, review_cohort, rows_of, small_cohort

import pyssl
from benchmarks.designs import random_design
from pyssl._data import scan

ONLY_FLAGGED = {"reviewed": (0, 100), "cases": (0, 70)}


def test_flagged_charts_alone_give_the_ppv_and_nothing_else():
    with pytest.warns(
        pyssl.PysslWarning, match=r"stratum '0' \(2,400 rows\).*NaN: brier"
    ) as caught:
        found = pyssl.evaluate(review_cohort(**ONLY_FLAGGED), **RULE)
    assert len(caught) == 1 and len(found.accuracy) == 18
    known = found.accuracy.dropna(
        how="all", subset=["estimate", "std_error", "conf_low", "conf_high"]
    )
    assert set(known.metric) == set(found.thresholds.dropna().metric) == {"ppv"}
    limits = known[["estimate", "conf_low", "conf_high"]]
    np.testing.assert_allclose(limits, [[0.7, 0.605, 0.784]] * 2, atol=0.012)
    assert found.design[["size", "labeled"]].to_numpy().tolist() == [[2400, 0], [600, 100]]
    assert found.calibration.estimate.isna().all()
    assert pyssl.allocate(found, 50, metric="ppv").additional.tolist() == [50]
    assert "3,000 patients" in repr(found)
    with pytest.raises(pyssl.InputError, match=r"in stratum '0'.*no model"):
        pyssl.fit("y ~ age", review_cohort(**ONLY_FLAGGED), strata="rule")


def test_flagged_charts_that_were_all_confirmed():
    found = quietly(pyssl.evaluate, review_cohort((0, 100), (0, 100)), **RULE)
    rows = found.accuracy.query("metric == 'ppv'")[["estimate", "conf_low", "conf_high"]]
    np.testing.assert_allclose(rows, [[1, 0.97, 1]] * 2, atol=0.001)


def test_reviews_without_a_case_still_bound_the_prevalence():
    found = quietly(pyssl.evaluate, review_cohort(cases=(0, 0)), **RULE)
    rows = rows_of(found.accuracy, "supervised")
    assert np.isnan(rows.estimate["sensitivity"])
    assert rows.conf_high["prevalence"] == pytest.approx(0.8 * 0.03, abs=0.001)
    with pytest.raises(pyssl.InputError, match="positive is 'dn'"):
        pyssl.evaluate(review_cohort(), positive="DN", **RULE)


def test_a_stricter_rule_has_a_ppv_from_flagged_charts_and_a_looser_one_has_none():
    cohort = review_cohort(**ONLY_FLAGGED).eval("strict = rule * (age > 50)")
    cohort["loose"] = cohort.rule | (cohort.age > 80)
    models = {name: name for name in ("rule", "strict", "loose")}
    found = quietly(pyssl.compare, models, cohort, outcome="y", strata="rule", metrics="ppv")
    ppv = rows_of(found.accuracy, "supervised").estimate
    assert ppv["strict"] == pytest.approx(cohort.y[cohort.strict == 1].mean())
    assert np.isnan(ppv["loose"])
    assert found.differences.p_value.notna().tolist() == [True] * 2 + [False] * 4


@pytest.mark.parametrize("strata", [None, "rule"])
def test_rows_that_could_not_be_drawn_are_an_unreviewed_stratum(strata):
    cohort = review_cohort(**ONLY_FLAGGED).eval("chance = rule / 6")
    with pytest.warns(pyssl.PysslWarning, match=r"No row is labeled in stratum .* \(2,400 rows"):
        found = pyssl.evaluate(cohort, probabilities="chance", **RULE | {"strata": strata})
    assert estimates(found) == pytest.approx({"ppv": 0.7})
    assert sorted(found.design["size"]) == [600, 2400]


@pytest.mark.parametrize(
    "options",
    [
        {"probabilities": "chance"},
        {"probabilities": "chance", "strata": None},
        {"sizes": {0: 2400, 1: 600}},
        {"sizes": pd.Series({"1": 600, "0": 2400})},
    ],
)
def test_a_table_of_the_reviews_alone(options):
    cohort = review_cohort()
    reviews = cohort.assign(chance=np.where(cohort.rule, 1 / 6, 1 / 24)).dropna()
    found, whole = pyssl.evaluate(reviews, **RULE | options), pyssl.evaluate(cohort, **RULE)
    assert estimates(found) == pytest.approx(RIGHT) and not found.warnings
    assert found.design["size"].sum() == 3000 and "nothing was imputed" in repr(found)
    if "strata" not in options:
        mine, theirs = (rows_of(one.accuracy, "supervised") for one in (found, whole))
        pd.testing.assert_frame_equal(mine, theirs, atol=1e-9)


def test_a_model_from_the_reviews_alone_is_the_supervised_one(cohort):
    sizes = cohort.stratum.value_counts()
    alone, whole = (
        quietly(pyssl.fit, "y ~ a + b", data, sizes=sizes, **QUICK)
        for data in (cohort.dropna(), cohort)
    )
    mine, theirs = rows_of(alone.coefficients, "ssl"), rows_of(whole.coefficients, "supervised")
    np.testing.assert_allclose(mine.estimate, theirs.estimate)
    np.testing.assert_allclose(mine.std_error, theirs.std_error, rtol=0.15)


def test_sizes_may_name_a_stratum_that_was_not_reviewed_but_not_leave_one_out():
    reviews = review_cohort(**ONLY_FLAGGED).dropna()
    found = quietly(pyssl.evaluate, reviews, sizes={0: 2400, 1: 600}, **RULE)
    assert estimates(found) == pytest.approx({"ppv": 0.7})
    for sizes, message in (
        ({0: 5}, "not the stratum '1'"),
        ({1: 99}, "fewer rows"),
        ([9], "by the"),
    ):
        with pytest.raises(pyssl.InputError, match=message):
            pyssl.evaluate(reviews, sizes=sizes, **RULE)


def test_without_the_cohort_rules_that_rarely_differ_get_a_warning():
    reviews = review_cohort().dropna().eval("same = rule")
    with pytest.warns(pyssl.PysslWarning, match="on 0 reviewed charts.*too narrow"):
        options = {"outcome": "y", "strata": "rule", "sizes": {0: 2400, 1: 600}}
        pyssl.compare({"a": "rule", "b": "same"}, reviews, **options)


def test_a_subgroup_without_a_label_is_nan():
    cohort = review_cohort()
    cohort["site"] = np.where(cohort.y.isna() & (cohort.age > 70), "new", "old")
    with pytest.warns(
        pyssl.PysslWarning, match="No row is labeled in subgroup 'site = new'"
    ) as caught:
        found = pyssl.evaluate(cohort, by="site", **RULE)
    assert len(caught) == 1 and estimates(found) == pytest.approx(RIGHT, abs=1e-3)
    assert (found.subgroups.estimate.isna() == (found.subgroups.group == "new")).all()
    assert found.gaps[["estimate", "conf_low", "p_value"]].isna().all(axis=None)


@pytest.mark.parametrize("design", [{}, ONLY_FLAGGED])
def test_forgotten_strata_are_noticed(design):
    with pytest.warns(pyssl.PysslWarning) as caught:
        pyssl.evaluate(review_cohort(**design), outcome="y", score="rule", metrics="prevalence")
    assert "not look like a random sample" in str(caught[0].message)
    assert "in 'rule'," in str(caught[0].message)


def test_the_first_rows_of_a_sorted_file_are_noticed():
    cohort = small_cohort(size=3000).rename(columns={"b": "age"}).sort_values("age")
    cohort["y"] = cohort.truth.iloc[:200]
    for found in (
        quietly(pyssl.fit, "y ~ site + age", cohort, repeats=1),
        quietly(pyssl.evaluate, cohort, outcome="y", score="score", auxiliary="age", repeats=1),
    ):
        assert any("their strata in 'age'" in message for message in found.warnings)


def test_random_samples_rarely_raise_that_alarm():
    alarms = []
    for seed in range(10):
        design = random_design(seed, "score")
        for draw in range(12):
            cohort = design.draw(draw).eval("rare = 1 * (x0 > 2.5)\nskewed = exp(3 * x1)")
            options = design.options | {"auxiliary": ["rare", "skewed"], "basis": "linear"}
            options |= {"metrics": "prevalence", "estimators": "supervised", "repeats": 1}
            found = quietly(pyssl.evaluate, cohort, outcome="y", score="score", **options)
            alarms.append(any("random sample" in message for message in found.warnings))
    assert sum(alarms) <= 1


@pytest.mark.parametrize("sampled", [65_536, 400])
def test_parquet_dask_and_saved_results_agree_with_a_frame(tmp_path, monkeypatch, sampled):
    cohort = small_cohort(size=3000).assign(patient=lambda c: c.index // 2)
    cohort["y"] = cohort.y.where(cohort.score > 0.3).mask(cohort.y.notna() & (cohort.b > 1), 9)
    cohort["stratum"] = np.digitize(cohort.score, [0.3, 0.6], right=True)
    cohort = cohort.sort_values("stratum")
    cohort.to_parquet(tmp_path / "cohort.parquet", row_group_size=500)
    options = {"outcome": "y", "score": "score", "by": "site", "unresolved": 9, **QUICK}
    held = quietly(pyssl.evaluate, cohort, cluster="patient", **options)
    monkeypatch.setattr(scan, "SAMPLE_ROWS", sampled)
    frame, *others = (
        quietly(pyssl.evaluate, data, cluster="patient", **options)
        for data in (cohort, tmp_path / "cohort.parquet", dd.from_pandas(cohort, 7, sort=False))
    )
    frame.save(tmp_path / "result.json")
    assert (
        estimates(frame) == pytest.approx(estimates(held), abs=2e-3) and len(estimates(held)) == 1
    )
    for other in (*others, pyssl.load(tmp_path / "result.json")):
        assert repr(other) == repr(frame)
        for name in ("accuracy", "subgroups", "design", "review", "bounds"):
            pd.testing.assert_frame_equal(getattr(other, name), getattr(frame, name), atol=1e-6)
