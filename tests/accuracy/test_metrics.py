"""The metrics, curves, `evaluate` and `compare`, against known truth and scikit-learn."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, quietly, rows_of, rule_cohort, small_cohort
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, logit
from sklearn import metrics as sk
from sklearn.linear_model import LogisticRegression

import pyssl
from benchmarks import truth
from pyssl._cli.main import main
from pyssl._metrics import definitions

SCORE = {"outcome": "y", "score": "score", **QUICK}


def test_supervised_metrics_are_scikit_learns_with_design_weights(cohort):
    costs = {"false_negative_cost": 5, "false_positive_cost": 2}
    found = pyssl.evaluate(cohort, metrics=tuple(definitions()), threshold=0.4, **costs, **SCORE)
    cohort["weight"] = 1 / cohort.y.notna().groupby(cohort.stratum).transform("mean")
    y, score, weight = cohort.dropna()[["y", "score", "weight"]].to_numpy().T
    call, w = score > 0.4, {"sample_weight": weight}
    line = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10)
    expected = {
        "brier": sk.brier_score_loss(y, score, **w),
        "omr": sk.zero_one_loss(y, call, **w),
        "auc": sk.roc_auc_score(y, score, **w),
        "sensitivity": sk.recall_score(y, call, **w),
        "specificity": sk.recall_score(y, call, pos_label=0, **w),
        "ppv": sk.precision_score(y, call, **w),
        "npv": sk.precision_score(y, call, pos_label=0, **w),
        "f1": sk.f1_score(y, call, **w),
        "prevalence": np.average(y, weights=weight),
        "weighted_omr": np.average(5 * y * ~call + 2 * (1 - y) * call, weights=weight),
        "log_loss": sk.log_loss(y, score, **w),
        "lr_positive": sk.class_likelihood_ratios(y, call, **w)[0],
        "lr_negative": sk.class_likelihood_ratios(y, call, **w)[1],
        "kappa": sk.cohen_kappa_score(y, call, **w),
        "balanced_accuracy": sk.balanced_accuracy_score(y, call, **w),
        "mcc": sk.matthews_corrcoef(y, call, **w),
        "net_benefit": np.average(call * (y - (1 - y) * 0.4 / 0.6), weights=weight),
        "average_precision": sk.average_precision_score(y, score, **w),
        "calibration_slope": line.fit(logit(score)[:, None], y, **w).coef_[0, 0],
        "calibration_intercept": brentq(lambda a: weight @ (y - expit(a + logit(score))), -5, 5),
    }
    assert rows_of(found.accuracy, "supervised").estimate.to_dict() == pytest.approx(expected)


def test_with_every_label_ssl_is_exact(cohort):
    cohort["y"] = cohort.truth
    found = rows_of(quietly(pyssl.evaluate, cohort, **SCORE).accuracy, "ssl")
    assert found.apparent.to_dict() == pytest.approx(truth.accuracy(cohort.y, cohort.score))
    fit = quietly(pyssl.fit, "y ~ a + b", cohort, **QUICK)
    expected = truth.accuracy(cohort.y, fit.predict(cohort))
    assert rows_of(fit.accuracy, "ssl").apparent.to_dict() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("penalty", ["auto", "paper"])
def test_every_metric_is_consistent_when_the_imputation_model_is_wrong(penalty):
    rng = np.random.default_rng(0)
    x = rng.normal(size=60_000)
    case = (rng.random(len(x)) < expit(x / 2 - 1 + 3 * np.sin(3 * x))) * 1
    stratum = x > 0.5
    known = rng.random(len(x)) < np.where(stratum, 0.5, 0.2)
    cohort = pd.DataFrame({"y": np.where(known, case, np.nan), "x": x, "stratum": stratum})
    cohort["score"] = expit(x)
    options = {"basis": "~ 1", "penalty": penalty, "threshold": 0.45, "repeats": 1}
    fit = pyssl.fit("y ~ x", cohort, strata="stratum", **options)
    evaluation = pyssl.evaluate(cohort, **SCORE | options)
    for result, score in ((fit, fit.predict(cohort)), (evaluation, cohort.score)):
        found, expected = rows_of(result.accuracy, "ssl"), truth.accuracy(case, score, 0.45)
        assert (abs(found.estimate - pd.Series(expected)) < 3 * found.std_error).all()
    # Trusting the imputations would have been far off.
    trusting = fit.predict(cohort)[fit.predict(cohort) > 0.45].mean()
    assert abs(trusting - rows_of(fit.accuracy, "ssl").estimate["ppv"]) > 0.05


def test_intervals_of_a_score_cover_in_subgroups_and_gaps():
    population = small_cohort(size=300_000)
    wanted = ["auc", "sensitivity", "ppv"]
    true = pd.DataFrame(
        {site: truth.accuracy(rows.truth, rows.score) for site, rows in population.groupby("site")}
    )
    covered = []
    for seed in range(1, 61):
        cohort = small_cohort(seed, 3000, (200, 200))
        found = pyssl.evaluate(cohort, by="site", metrics=wanted, **SCORE)
        for row in found.subgroups.itertuples():
            covered.append(row.conf_low <= true.loc[row.metric, row.group] <= row.conf_high)
        for row in found.gaps.itertuples():
            gap = true.loc[row.metric, row.group] - true.loc[row.metric, row.reference]
            covered.append(row.conf_low <= gap <= row.conf_high)
    assert 0.93 < np.mean(covered) < 0.99


def test_a_subgroup_is_evaluated_on_its_own_rows(cohort):
    cohort["y"] = cohort.truth
    cohort["score"] = cohort.score.where(cohort.site != "west", 1 - cohort.score)
    found = quietly(pyssl.evaluate, cohort, by="site", **SCORE)
    west = cohort[cohort.site == "west"]
    rows = found.subgroups.query("group == 'west' and estimator == 'ssl'").set_index("metric")
    assert rows.apparent.to_dict() == pytest.approx(truth.accuracy(west.y, west.score))
    gap = found.gaps.query("group == 'west' and metric == 'auc'")
    assert (gap.estimate < -0.5).all() and (gap.p_value < 1e-6).all()


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_a_rule_that_made_no_error_still_has_an_interval(cohort, variance):
    found = quietly(pyssl.evaluate, cohort, **SCORE | {"score": "truth"}, variance=variance)
    rows = found.accuracy.query("metric != 'prevalence'")
    assert (rows.conf_low >= 0).all() and (rows.conf_high <= 1).all()
    assert (rows.conf_high - rows.conf_low > 0.01).all() and (rows.std_error > 0).all()


def test_an_undefined_metric_is_nan_with_its_reason(cohort):
    with pytest.warns(pyssl.PysslWarning, match="ppv is undefined.*positive calls"):
        found = pyssl.evaluate(cohort.assign(score=cohort.score / 3), **SCORE)
    undefined = found.accuracy[found.accuracy.estimate.isna()]
    assert set(undefined.metric) == {"ppv"}
    assert undefined[["std_error", "conf_low", "conf_high"]].isna().all(axis=None)


def test_few_effective_labels_give_a_warning():
    with pytest.warns(pyssl.PysslWarning, match="effective number of labels"):
        pyssl.fit("y ~ a", small_cohort(labeled=(12, 300)), **QUICK)


def test_calls_may_be_words_and_a_percentage_is_no_probability(cohort):
    calls = cohort.assign(score=cohort.score > 0.5)
    words = calls.assign(score=calls.score.map({True: "Yes", False: " no"}))
    first, second = (pyssl.evaluate(data, **SCORE).accuracy for data in (calls, words))
    pd.testing.assert_frame_equal(first, second)
    with pytest.raises(pyssl.InputError, match="not a probability"):
        pyssl.evaluate(cohort.assign(score=100 * cohort.score), **SCORE)


def test_curves_agree_with_the_accuracy_table(cohort):
    fit, at_30 = (pyssl.fit("y ~ a + b", cohort, threshold=cut, **QUICK) for cut in (0.5, 0.3))
    columns = ["estimate", "std_error", "conf_low", "conf_high"]
    from_curve = fit.thresholds.query("threshold == 0.3").set_index(["metric", "estimator"])
    direct = at_30.accuracy.set_index(["metric", "estimator"]).loc[from_curve.index]
    pd.testing.assert_frame_equal(from_curve[columns], direct[columns], atol=1e-9)
    for name, roc in fit.roc.groupby("estimator"):
        assert roc.sensitivity.is_monotonic_decreasing and roc.specificity.is_monotonic_increasing
        assert (roc.sensitivity_low <= roc.sensitivity).all()
        area = sk.auc(np.r_[0, roc.specificity, 1], np.r_[1, roc.sensitivity, 0])
        assert area == pytest.approx(rows_of(fit.accuracy, name).estimate["auc"], abs=0.01)


def test_calibration_and_thresholds_recover_the_truth():
    cohort = small_cohort(size=30_000, labeled=(2000, 2000))
    found = pyssl.evaluate(cohort, **SCORE)
    rows = found.calibration.query("estimator == 'ssl'")
    true = cohort.truth.groupby(np.searchsorted(rows.score_high, cohort.score)).mean().to_numpy()
    assert len(rows) == 10 and (abs(rows.estimate - true) < 3 * rows.std_error).all()
    for metric, target in (("specificity", 0.95), ("ppv", 0.8), ("sensitivity", 0.9)):
        cut = found.threshold_for(**{metric: target}).threshold[0]
        reached = truth.accuracy(cohort.truth, cohort.score, cut)[metric]
        assert reached == pytest.approx(target, abs=0.025)
    safe = found.threshold_for(ppv=0.8, confident=True).query("metric == 'ppv'")
    assert safe.conf_low.item() >= 0.8
    with pytest.raises(pyssl.InputError, match="the best is"):
        found.threshold_for(ppv=0.9999, confident=True)


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_every_interval_follows_the_level(cohort, variance):
    options = {**QUICK, "variance": variance, "resamples": 30}
    narrow, wide = (pyssl.fit("y ~ a", cohort, level=level, **options) for level in (0.8, 0.99))
    for name in ("accuracy", "coefficients", "thresholds", "calibration"):
        inner, outer = ((t := getattr(f, name)).conf_high - t.conf_low for f in (narrow, wide))
        assert (outer > inner)[inner.notna() & (inner < 1)].all()
    assert (wide.roc.sensitivity_low <= narrow.roc.sensitivity_low).all()
    if variance == "perturbation":
        rows = narrow.coefficients
        np.testing.assert_allclose(
            rows.conf_high - rows.estimate, stats.norm.ppf(0.9) * rows.std_error
        )


def test_a_paired_difference_of_scores_has_the_survey_variance(cohort):
    cohort["other"] = expit(cohort.a - 1)
    found = pyssl.compare(
        {"old": "other", "new": "score"}, cohort, outcome="y", metrics="brier", **QUICK
    )
    cohort["change"] = (cohort.y - cohort.score) ** 2 - (cohort.y - cohort.other) ** 2
    strata = cohort.groupby("stratum").change.agg(["mean", "var", "count", "size"])
    share = strata["size"] / len(cohort)
    row = found.differences.query("estimator == 'supervised'").iloc[0]
    assert (row.model, row.reference) == ("new", "old")
    assert row.estimate == pytest.approx(share @ strata["mean"])
    expected = np.sqrt(share**2 @ (strata["var"] / strata["count"]))
    assert row.std_error == pytest.approx(expected, rel=0.05)
    assert row.p_value < 0.01


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_compare_shares_its_folds(cohort, variance):
    models = {"one": "y ~ a + b", "same": "y ~ b + a", "fixed": "score"}
    found = pyssl.compare(models, cohort, variance=variance, resamples=20, **QUICK)
    twins = found.differences.query("model == 'same'")
    assert twins.estimate.abs().max() < 1e-9 and twins.std_error.max() < 1e-9
    assert twins.p_value.isna().all()
    alone = pyssl.fit("y ~ a + b", cohort, **QUICK).accuracy
    shared = found.accuracy.query("model == 'one'").drop(columns="model")
    np.testing.assert_allclose(*(rows_of(t, "supervised").estimate for t in (alone, shared)))
    with pytest.raises(pyssl.InputError, match="share one outcome"):
        pyssl.compare({"a": "y ~ a", "b": "truth ~ a"}, cohort)


def test_plots_draw_the_tables(cohort):
    from matplotlib.figure import Figure

    fit = pyssl.fit("y ~ a + `$b^$`", cohort.rename(columns={"b": "$b^$"}), level=0.8, **QUICK)
    for kind in ("accuracy", "coefficients", "roc", "calibration"):
        ax = fit.plot(kind, ax=Figure().subplots())
        ax.figure.draw_without_rendering()
        assert "80%" in ax.get_xlabel() + ax.get_title()
        if kind in ("accuracy", "coefficients"):
            drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
            expected = rows_of(getattr(fit, kind), "ssl")[["conf_low", "conf_high"]]
            np.testing.assert_allclose(drawn, expected)
    with pytest.raises(pyssl.InputError, match="Choose from"):
        fit.plot("gaps")


def test_an_auc_that_no_fold_can_measure_says_so(cohort):
    with pytest.warns(pyssl.PysslWarning, match="auc is not corrected for overfitting"):
        pyssl.fit("y ~ a", cohort, strata="stratum", folds=240, repeats=1)


@pytest.mark.parametrize("procedure", [{}, {"penalty": "paper", "variance": "perturbation"}])
def test_unbounded_metrics_are_consistent_and_have_the_usual_widths(procedure):
    cohort = small_cohort(size=30_000, labeled=(1500, 1500))
    options = {"metrics": ["log_loss", "lr_positive"], "resamples": 200, **procedure, **QUICK}
    fit = pyssl.fit("y ~ a", cohort, target="fitted", **options)
    score = fit.predict(cohort)
    true = (
        sk.log_loss(cohort.truth, score),
        sk.class_likelihood_ratios(cohort.truth, score > 0.5)[0],
    )
    rows = rows_of(fit.accuracy, "ssl")
    assert (abs(rows.estimate - list(true)) < 3 * rows.std_error).all()
    np.testing.assert_allclose(rows.conf_high - rows.conf_low, 3.92 * rows.std_error, rtol=0.15)


def test_a_likelihood_ratio_without_false_positives_is_infinite_with_a_lower_limit(
    tmp_path, capsys
):
    from matplotlib.figure import Figure

    cohort = rule_cohort((2400, 600), (100, 100), (10, 100))
    options = {"outcome": "y", "score": "rule", "strata": "rule", "estimators": "supervised"}
    found = pyssl.evaluate(cohort, metrics=["lr_positive", "log_loss"], **options)
    row = found.accuracy.iloc[0]
    assert row.estimate == row.conf_high == np.inf
    # At the mid-p limit, 3% of the 600 are false positives.
    assert row.conf_low == pytest.approx(582 / 822 / (18 / 2178), rel=0.1)
    found.save(tmp_path / "result.json")
    pd.testing.assert_frame_equal(pyssl.load(tmp_path / "result.json").accuracy, found.accuracy)
    assert np.isfinite(found.plot(ax=Figure().subplots()).collections[0].get_segments()).all()
    cohort.to_csv(file := tmp_path / "cohort.csv")
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    main(["evaluate", str(file), *flags, "--metrics", "lr_positive", "--format", "json"])
    [printed] = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["accuracy"]
    assert (printed["conf_low"], printed["conf_high"]) == (pytest.approx(row.conf_low), "Infinity")
