"""A study planned from a score, its forecasts, and the sheet that goes to reviewers."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, rows_of, rule_cohort, small_cohort
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.special import expit, logit

import pyssl
from pyssl._cli.main import main
from pyssl._metrics import definitions
from pyssl._planning import pilot
from pyssl._planning.search import shortfall

GUESSES = {"score": "rule", "sensitivity": 420 / 660, "ppv": 0.7}


def half_widths(result):
    rows = rows_of(result.accuracy, "ssl")
    return (rows.conf_high - rows.conf_low) / 2


def calibrated(size=8000):
    rng = np.random.default_rng(0)
    score = expit(rng.normal(-1.5, 1.2, size))
    return pd.DataFrame({"score": score, "truth": (rng.random(size) < score) * 1})


def test_a_rules_forecast_is_the_interval_of_the_expected_counts():
    metrics = ["sensitivity", "ppv", "npv", "prevalence", "f1", "lr_positive"]
    plan = pyssl.plan(review_cohort(), budget=400, metrics=metrics, **GUESSES)
    assert list(plan.allocation) == ["stratum", "size", "labeled", "additional"]
    assert (plan.strata == review_cohort().rule + 1).all()
    halves = plan.expected.query("design == 'half flagged'").set_index("metric")
    found = pyssl.evaluate(review_cohort((200, 200), (20, 140)), metrics=metrics, **RULE)
    np.testing.assert_allclose(halves.estimate, rows_of(found.accuracy, "ssl").estimate)
    np.testing.assert_allclose(halves.half_width, half_widths(found), rtol=0.08)


def test_the_forecast_allows_for_a_case_that_no_review_meets():
    cohort = rule_cohort((48_930, 1_070), (100, 100), (0, 71))
    plan = quietly(pyssl.plan, cohort, score="rule", sensitivity=0.999, ppv=0.71, budget=200)
    forecast = plan.expected.query("design == 'half flagged'").half_width.iloc[0]
    assert forecast == pytest.approx(half_widths(pyssl.evaluate(cohort, **RULE)).sensitivity, 0.05)


@pytest.mark.parametrize(("slope", "intercept"), [(0.5, -1.5), (1, 0), (3, 1)])
def test_right_guesses_recover_a_miscalibrated_scores_forecast(slope, intercept):
    cohort, given = calibrated(), {"budget": 400, "metrics": ["auc", "sensitivity"]}
    cohort["risk"] = expit(intercept + slope * logit(cohort.score))
    hits = cohort.risk[cohort.score > 0.5]
    guesses = {"sensitivity": hits.sum() / cohort.risk.sum(), "ppv": hits.mean()}
    guessed = pyssl.plan(cohort, score="score", **given, **guesses).expected
    known = pyssl.plan(cohort, score="risk", threshold=expit(intercept), **given).expected
    columns = ["estimate", "half_width"]
    np.testing.assert_allclose(guessed[columns], known[columns], rtol=0.02)


def test_guesses_that_no_rising_curve_fits_are_still_met():
    plan = quietly(pyssl.plan, calibrated(), score="score", sensitivity=0.05, ppv=0.1, budget=200)
    np.testing.assert_allclose(plan.expected.estimate[:2], [0.05, 0.1], rtol=0.01)


def test_every_metric_is_forecast_for_a_calibrated_score():
    cohort = calibrated()
    plan = pyssl.plan(cohort, score="score", budget=1200, metrics=tuple(definitions()))
    cohort["stratum"], widths = plan.strata, []
    for seed in range(7):
        drawn = pyssl.sample(cohort, plan, strata="stratum", seed=seed)
        options = {
            "outcome": "y",
            "score": "score",
            "metrics": tuple(definitions()),
            "estimators": "ssl",
            **QUICK,
        }
        widths.append(half_widths(pyssl.evaluate(cohort.assign(y=drawn.truth), **options)))
    forecast = plan.expected.query("design == 'plan'").half_width
    np.testing.assert_allclose(forecast, np.median(widths, axis=0), rtol=0.15)


@settings(max_examples=15)
@given(
    st.floats(0.3, 0.95),
    st.floats(0.3, 0.95),
    st.integers(40, 1500),
    st.sampled_from(["sensitivity", "ppv", "omr", "auc"]),
)
def test_a_plan_spends_its_budget_starves_nobody_and_beats_custom(sensitivity, ppv, budget, metric):
    guesses = {"sensitivity": sensitivity, "ppv": ppv, "budget": budget, "metrics": metric}
    plan = quietly(pyssl.plan, calibrated(), score="score", **guesses)
    assert plan.allocation.additional.sum() == budget
    assert plan.allocation["size"].tolist() == np.bincount(plan.strata)[1:].tolist()
    assert (plan.allocation.additional >= max(5, budget // 40)).all()
    assert (plan.expected.labels_to_match.fillna(np.inf) * 1.05 >= budget).all()


def test_a_goal_gets_the_fewest_reviews_that_reach_it():
    goals = {"sensitivity": 0.06, "ppv": 0.08}
    plan = pyssl.plan(review_cohort(), half_width=goals, **GUESSES)
    rows = plan.expected.query("design == 'plan'")
    assert (rows.half_width <= list(goals.values())).all() and plan.goals == goals
    with pytest.warns(pyssl.PysslWarning, match=f"out of reach: it needs {rows.labels[0]} reviews"):
        pyssl.plan(review_cohort(), half_width=goals, budget=rows.labels[0] - 3, **GUESSES)
    assert len(plan.plot(Figure().subplots()).lines) == 3 * 2 + 2
    assert "half flagged" in repr(plan) and "half flagged" in plan._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"half_width": 0.05}, r"needs [\d,]+ reviews, which is out of reach.*1,000 reviews give"),
        ({"half_width": 0.001}, "every chart falls short. Within reach"),
        ({"budget": 200}, "useful interval for sensitivity is out of reach"),
        ({"budget": 5000, "sensitivity": None, "ppv": None}, "0.75 were supposed"),
    ],
)
def test_a_plan_says_what_it_cannot_promise(options, message):
    cohort = rule_cohort((48_930, 1_070), (0, 0), (0, 0))
    with pytest.warns(pyssl.PysslWarning, match=message):
        assert "Warning: " in repr(pyssl.plan(cohort, **GUESSES | options))


def test_ranks_are_planned_without_a_threshold(cohort):
    with pytest.warns(pyssl.PysslWarning, match="were supposed"):
        plan = pyssl.plan(cohort, score="count", budget=200, metrics="auc")
    assert plan.allocation.additional.sum() == 200
    assert plan.expected.design.tolist() == ["plan", "simple random"]


def test_two_rules_are_reviewed_where_they_disagree():
    cohort = pd.DataFrame({"a": np.repeat([0, 1, 0, 1], [8900, 100, 100, 900])})
    cohort["b"] = np.repeat([0, 0, 1, 1], [8900, 100, 100, 900])
    plan = pyssl.plan(cohort, score=["a", "b"], budget=150, metrics="omr", sensitivity=0.8, ppv=0.8)
    assert plan.allocation.additional.tolist() == [5, 70, 70, 5]
    assert plan.expected.set_index("design").labels_to_match["half flagged"] > 5 * 150
    counts = pd.DataFrame({"codes": np.repeat([0, 1, 2], [9000, 200, 800])})
    stricter = quietly(
        pyssl.plan,
        counts,
        score={"one": "codes", "two": "codes"},
        threshold={"one": 0, "two": 1},
        budget=150,
        metrics="omr",
    )
    assert stricter.allocation.additional.tolist() == [5, 140, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": None}, "Give a budget"),
        ({"budget": 3001}, "from 5 to 3,000"),
        ({"ppv": None}, "both sensitivity and ppv"),
        ({"sensitivity": 0.1}, "would need 3,780 cases"),
        ({"score": "age"}, "without a threshold"),
        ({"score": ["rule", "age", "y"]}, "one column, or two"),
        ({"score": "y"}, "Values are missing"),
        ({"half_width": {"ppv": 0.1}, "metrics": ["ppv", "npv"]}, "one for each of 'ppv', 'npv'"),
    ],
)
def test_a_plan_that_cannot_be_made_is_explained(options, message):
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.plan(review_cohort(), **GUESSES | {"budget": 200} | options)


def test_with_no_further_label_the_forecast_is_the_pilots_own_interval(cohort):
    found = pyssl.fit("y ~ a + b", cohort, **QUICK)
    expected = pyssl.allocate(found, 0, metrics=found.settings["metrics"]).expected
    np.testing.assert_allclose(expected.half_width[::3], half_widths(found))
    both = pyssl.compare({"a": "y ~ a", "b": "score"}, cohort, metrics="auc", **QUICK)
    row, forecast = both.differences.iloc[0], pyssl.allocate(both, 0, metric="auc").expected
    assert forecast.half_width[0] == pytest.approx((row.conf_high - row.conf_low) / 2)


@pytest.mark.parametrize("goals", [None, [0.1, 0.05]])
def test_the_search_finds_what_brute_force_does(goals):
    cohort = small_cohort(size=6000, labeled=(40, 40))
    metrics, options = ["sensitivity", "npv"], {"outcome": "y", "score": "score", "repeats": 1}
    cohort["stratum"] = cohort.stratum.mask((cohort.stratum == "low") & (cohort.b > 0), "middle")
    found = quietly(pyssl.evaluate, cohort, strata="stratum", **options)
    strata = pilot.of_result(found, metrics, None)
    splits = [
        (a, b, 200 - a - b) for a, b in itertools.product(range(201), repeat=2) if a + b <= 200
    ]
    chosen = pyssl.allocate(found, 200, metrics=metrics, half_width=goals).additional.to_numpy()
    best, ours = (
        shortfall(strata, strata.labeled + np.array(n), goals).min() for n in (splits, chosen)
    )
    assert ours - best < 0.005


def test_several_goals_are_all_met(cohort):
    found, goals = (
        pyssl.evaluate(cohort, outcome="y", score="score", **QUICK),
        {"ppv": 0.06, "auc": 0.04},
    )
    needed = pyssl.labels_needed(found, half_width=goals).query("estimator == 'ssl'")
    expected = pyssl.allocate(found, needed.additional[0], half_width=goals).expected
    np.testing.assert_allclose(expected.half_width[::3], needed.half_width)
    assert 0.99 < max(needed.half_width / list(goals.values())) <= 1


def test_a_blinded_sheet_comes_back_without_editing(tmp_path):
    cohort, path = review_cohort().rename(columns={"y": "old"}), tmp_path / "sheet.csv"
    options = {"strata": "rule", "outcome": "y", "id": "mrn"}
    sheet = pyssl.sample(cohort, {0: 60, 1: 40}, blinded=path, read_twice=0.2, **options)
    assert path.read_text().splitlines()[:2] == ["mrn,reviewer,y", f"{sheet.mrn[0]},A,"]
    assert (
        sheet.reviewer.value_counts().to_dict() == {"A": 100, "B": 20}
        and sheet.mrn.nunique() == 100
    )
    assert abs(np.corrcoef(sheet.mrn.astype(int), sheet.index)[0, 1]) < 0.3
    sheet.assign(y=np.where(sheet.mrn.astype(int) % 3, "no", "yes")).to_csv(path, index=False)
    settled = pyssl.adjudicate(path, id="mrn", outcome="y", reviewer="reviewer")
    direct, through = (
        pyssl.evaluate(cohort, labels=one, id="mrn", **RULE) for one in (path, settled)
    )
    pd.testing.assert_frame_equal(direct.accuracy, through.accuracy)
    with pytest.raises(pyssl.InputError, match="may hold answers"):
        pyssl.sample(cohort, {0: 60, 1: 40}, blinded=path, read_twice=0.2, **options)
    second = pyssl.sample(cohort, {0: 2340, 1: 0}, labels=path, blinded=True, **options)
    assert not set(second.mrn) & set(sheet.mrn)
    for more, message in (
        ({"read_twice": 0.1}, "blinded"),
        ({"blinded": True, "id": None}, "needs id"),
    ):
        with pytest.raises(pyssl.InputError, match=message):
            pyssl.sample(cohort, {0: 5}, **options | more)


def test_the_loop_runs_on_the_command_line(tmp_path, monkeypatch, capsys):
    def run(line):
        assert not main(line.split())
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    cohort = calibrated(3000).round(4).assign(mrn=lambda rows: [f"{k:05d}" for k in rows.index])
    cohort.assign(change=-cohort.score, code="250.10").to_csv("cohort.csv", index=False)
    run(
        "plan cohort.csv --score score --budget 200 --output plan.csv "
        "--cohort-output with.csv --plot plan.png"
    )
    plan = pyssl.plan(cohort, score="score", budget=200)
    written = pd.read_csv("with.csv", dtype=str)
    pd.testing.assert_frame_equal(
        written.drop(columns="stratum"), pd.read_csv("cohort.csv", dtype=str)
    )
    assert (written.stratum.astype(int) == plan.strata).all() and (tmp_path / "plan.png").exists()
    shared = "with.csv --strata stratum --id mrn --outcome y"
    run(f"sample {shared} --allocation plan.csv --blinded --read-twice 0.1 --output sheet.csv")
    sheet = pd.read_csv("sheet.csv", dtype=str)
    sheet.assign(y=sheet.mrn.map(cohort.set_index("mrn").truth)).to_csv("sheet.csv", index=False)
    run(f"evaluate {shared} --score score --labels sheet.csv --save pilot.json")
    goals = "--half-width ppv=0.07 --half-width npv=0.04 --format json"
    needed = json.loads(run(f"labels-needed pilot.json {goals}"))["needed"][0]
    found = json.loads(run(f"allocate pilot.json --budget {needed['additional']} {goals}"))
    expected = pyssl.labels_needed(pyssl.load("pilot.json"), half_width={"ppv": 0.07, "npv": 0.04})
    assert found["expected"][0]["half_width"] == needed["half_width"] == expected.half_width[0]
