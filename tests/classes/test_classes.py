"""`evaluate` with `classes`, against scikit-learn, the binary analysis and counts by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly, review_cohort, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from several import CLASSES, OPTIONS, diabetes_cohort, of_class, weighted_matrix
from sklearn import metrics as sk

import pyssl

LIMITS = ["estimate", "std_error", "conf_low", "conf_high"]


def evaluate(cohort, **options):
    return pyssl.evaluate(cohort, **OPTIONS | options)


def by_sklearn(truth, call, weight=None):
    ppv, sensitivity, f1, met = sk.precision_recall_fscore_support(
        truth, call, labels=CLASSES, sample_weight=weight
    )
    tables = sk.multilabel_confusion_matrix(truth, call, labels=CLASSES, sample_weight=weight)
    overall = {
        "omr": 1 - sk.accuracy_score(truth, call, sample_weight=weight),
        "kappa": sk.cohen_kappa_score(truth, call, sample_weight=weight),
        "macro_f1": sk.f1_score(truth, call, average="macro", sample_weight=weight),
        "balanced_accuracy": sk.balanced_accuracy_score(truth, call, sample_weight=weight),
    }
    by_class = {"sensitivity": sensitivity, "ppv": ppv, "f1": f1, "prevalence": met / met.sum()}
    return overall, by_class | {"specificity": tables[:, 0, 0] / tables[:, 0].sum(axis=1)}


def assert_estimates(result, estimator, overall, by_class):
    assert rows_of(result.accuracy, estimator).estimate.to_dict() == pytest.approx(overall)
    for metric, values in by_class.items():
        assert of_class(result, metric, estimator).estimate.tolist() == pytest.approx(values)


@pytest.mark.parametrize("estimator", ["ssl", "supervised"])
def test_with_every_label_each_metric_is_scikit_learns(estimator):
    cohort = diabetes_cohort(size=600)
    result = quietly(evaluate, cohort, outcome="truth", auxiliary=["insulin", "age"])
    assert_estimates(result, estimator, *by_sklearn(cohort.truth, cohort.rule))
    matrix = result.confusion.query("estimator == @estimator")
    counts = sk.confusion_matrix(cohort.rule, cohort.truth, labels=CLASSES).ravel().tolist()
    for column in ("labeled", "estimate", "conf_low", "conf_high"):
        assert matrix[column].tolist() == counts


def test_supervised_weights_each_review_by_its_stratum():
    cohort = diabetes_cohort(strata="site")
    read = cohort.dropna(subset="type")
    weight = read.site.map(cohort.site.value_counts() / read.site.value_counts())
    result = evaluate(cohort, strata="site")
    assert_estimates(result, "supervised", *by_sklearn(read.type, read.rule, weight))
    assert list(result.by_class) == ["outcome", *result.accuracy]


def test_standard_errors_are_those_of_a_stratified_sample():
    """Olofsson et al. (2014), equations 5 to 7 and 10. Areas make the population infinite."""
    cohort = diabetes_cohort()
    read, shares = cohort.dropna(subset="type"), cohort.rule.value_counts(normalize=True)[CLASSES]
    result = evaluate(read, sizes=shares.to_dict())
    within = pd.crosstab(read.rule, read.type, normalize="index").loc[CLASSES, CLASSES].to_numpy()
    variance = within * (1 - within) / (read.rule.value_counts()[CLASSES].to_numpy()[:, None] - 1)
    area = shares.to_numpy()
    accuracy = rows_of(result.accuracy, "ssl")
    assert accuracy.std_error["omr"] == pytest.approx(np.sqrt(area**2 @ np.diag(variance)))
    assert of_class(result, "ppv").std_error.tolist() == pytest.approx(np.sqrt(np.diag(variance)))
    prevalence = of_class(result, "prevalence")
    assert prevalence.std_error.tolist() == pytest.approx(np.sqrt(area**2 @ variance))
    matrix = result.confusion.query("estimator == 'ssl'")
    assert matrix.estimate.tolist() == pytest.approx((area[:, None] * within).ravel())


@pytest.mark.parametrize("cases", [(10, 70), (0, 100)])
@pytest.mark.parametrize("design", [{}, {"cluster": "family"}, {"unresolved": 9}])
def test_with_two_classes_supervised_is_the_binary_result(cases, design):
    cohort = review_cohort(cases=cases).assign(family=lambda rows: rows.index // 2)
    if "unresolved" in design:
        cohort.loc[[150, 151, 2600], "y"] = 9
    options = {"outcome": "y", "score": "rule", "strata": "rule", "estimators": "supervised"}
    names = ["sensitivity", "specificity", "ppv", "npv", "f1", "prevalence"]
    overall = ["omr", "kappa", "balanced_accuracy"]
    options |= design | {"metrics": overall + names}
    binary = quietly(pyssl.evaluate, cohort, **options)
    result = quietly(pyssl.evaluate, cohort, classes=[0, 1], **options)
    both = pd.concat([result.accuracy, result.by_class.query("outcome == 1")])
    np.testing.assert_allclose(both[LIMITS], binary.accuracy[LIMITS], atol=1e-9)
    pd.testing.assert_frame_equal(result.confusion[::-1].reset_index(drop=True), binary.confusion)
    if "unresolved" in design:
        bounds = pd.concat([result.bounds, result.bounds_by_class.query("outcome == 1")])
        expected = binary.bounds.set_index("metric").loc[bounds.metric]
        np.testing.assert_allclose(bounds[expected.columns], expected, atol=1e-9)


def test_without_auxiliary_columns_ssl_weights_the_reviews_up_to_each_call():
    cohort = diabetes_cohort(strata="everyone", each=900)
    result = evaluate(cohort, strata=None)
    matrix = result.confusion.query("estimator == 'ssl'")
    totals = matrix.groupby("call", sort=False).estimate.sum()
    assert totals.tolist() == pytest.approx(cohort.rule.value_counts()[CLASSES].tolist())
    assert matrix.estimate.tolist() == pytest.approx(weighted_matrix(cohort).ravel(), abs=4)


def test_an_informative_auxiliary_column_brings_the_estimates_nearer_the_truth():
    errors = {"ssl": [], "supervised": []}
    for seed in range(10):
        cohort = diabetes_cohort(seed=seed, size=5000, each=200)
        result = evaluate(cohort, auxiliary="insulin", metrics=["omr", "prevalence"], seed=seed)
        truth = cohort.truth.value_counts(normalize=True)[CLASSES].to_numpy()
        for name, found in errors.items():
            found.append(of_class(result, "prevalence", name).estimate - truth)
    assert np.square(errors["ssl"]).sum() < 0.6 * np.square(errors["supervised"]).sum()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(2, 7), st.integers(12, 80))
def test_any_small_study_gets_coherent_answers(seed, classes, labels):
    rng = np.random.default_rng(seed)
    truth = rng.choice(classes, 400, p=rng.dirichlet(np.full(classes, 0.5)))
    call = np.where(rng.random(400) < 0.7, truth, rng.integers(classes - 1, size=400))
    cohort = pd.DataFrame({"y": truth[:labels]}).reindex(range(400))
    cohort = cohort.assign(call=call, hint=truth + rng.normal(size=400))
    options = {"outcome": "y", "score": "call", "auxiliary": "hint", "repeats": 1}
    result = quietly(pyssl.evaluate, cohort, classes=range(classes), **options)
    shares = result.by_class.query("metric == 'prevalence'").groupby("estimator").estimate.sum()
    assert shares.tolist() == pytest.approx([1, 1])
    for table in (result.accuracy, result.by_class, result.confusion):
        known = table.dropna(subset="estimate")
        assert known.estimate.between(known.conf_low - 1e-12, known.conf_high + 1e-12).all()
    reordered = quietly(pyssl.evaluate, cohort, classes=range(classes)[::-1], **options)
    np.testing.assert_allclose(reordered.accuracy.estimate, result.accuracy.estimate, atol=1e-9)


def test_a_class_that_no_review_met_has_no_sensitivity_and_widens_the_averages():
    cohort, plain = diabetes_cohort(), evaluate(diabetes_cohort())
    with pytest.warns(pyssl.PysslWarning) as warned:
        result = evaluate(cohort, classes=[*CLASSES, "MODY"])
    assert "No review met the class 'MODY'" in str(warned[0].message)
    assert "Nobody is called the class 'MODY', so its PPV is NaN" in str(warned[1].message)
    own = result.by_class.query("outcome == 'MODY' and estimator == 'ssl'").set_index("metric")
    assert own.estimate[["sensitivity", "ppv", "f1"]].isna().all()
    assert own.estimate["prevalence"] == 0
    # One of the 80 reviews in the largest stratum would stand for about 1% of the cohort.
    assert 0.015 < own.conf_high["prevalence"] < 0.04
    before, after = (rows_of(one.accuracy, "supervised") for one in (plain, result))
    assert after.estimate.tolist() == pytest.approx(before.estimate.tolist())
    name = "balanced_accuracy"
    assert after.conf_low[name] == pytest.approx(0.75 * before.conf_low[name])
    assert after.conf_high[name] == pytest.approx(0.75 * before.conf_high[name] + 0.25)


def test_a_class_that_nobody_is_called_has_a_sensitivity_of_zero():
    cohort = diabetes_cohort().replace({"rule": {"Type 1": "Type 2"}})
    with pytest.warns(pyssl.PysslWarning, match="Nobody is called the class 'Type 1'"):
        result = evaluate(cohort, strata="first_rule")
    own = result.by_class.query("outcome == 'Type 1' and estimator == 'ssl'").set_index("metric")
    assert own.estimate["sensitivity"] == 0 < own.conf_high["sensitivity"] < 0.05
    assert np.isnan(own.estimate["ppv"])


def test_reviewing_only_some_calls_gives_only_their_ppv():
    cohort = diabetes_cohort()
    cohort.loc[cohort.rule == "None", "type"] = None
    with pytest.warns(pyssl.PysslWarning, match="No row is labeled in stratum 'None'"):
        result = evaluate(cohort)
    known = result.by_class.dropna(subset="estimate")
    assert set(zip(known.outcome, known.metric, strict=True)) == {(k, "ppv") for k in CLASSES[1:]}
    expected = of_class(evaluate(diabetes_cohort()), "ppv", "supervised").estimate[1:]
    assert of_class(result, "ppv", "supervised").estimate[1:].tolist() == pytest.approx(expected)
    assert result.accuracy.estimate.isna().all()
    assert result.confusion.estimate.isna().tolist() == (result.confusion.call == "None").tolist()


def test_subgroups_are_the_weighted_reviews_within_each():
    cohort = diabetes_cohort(each=200)
    result = evaluate(cohort, by="site", reference="west")
    read = cohort.dropna(subset="type")
    weight = read.rule.map(cohort.rule.value_counts() / read.rule.value_counts())
    expected = {
        site: by_sklearn(rows.type, rows.rule, weight[rows.index])
        for site, rows in read.groupby("site")
    }
    for row in result.subgroups.query("estimator == 'supervised'").itertuples():
        assert row.estimate == pytest.approx(expected[row.group][0][row.metric])
    for row in result.subgroups_by_class.query("estimator == 'supervised'").itertuples():
        by_class = expected[row.group][1][row.metric]
        assert row.estimate == pytest.approx(by_class[CLASSES.index(row.outcome)])
    gaps = result.gaps.query("estimator == 'supervised'")
    assert set(gaps.reference) == {"west"} and len(gaps) == 2 * 4
    for row in gaps.itertuples():
        mine, theirs = (expected[site][0][row.metric] for site in (row.group, "west"))
        assert row.estimate == pytest.approx(mine - theirs)
        assert (row.p_value < 0.05) == (not row.conf_low <= 0 <= row.conf_high)


def test_unresolved_charts_bound_misclassification():
    cohort = diabetes_cohort()
    lost = cohort.dropna(subset="type").index[::10]
    right, wrong = cohort.copy(), cohort.copy()
    right.loc[lost, "type"] = cohort.rule[lost]
    wrong.loc[lost, "type"] = np.where(cohort.rule[lost] == "None", "Type 1", "None")
    cohort.loc[lost, "type"] = "unclear"
    options = {"estimators": "supervised", "metrics": "omr"}
    result = evaluate(cohort, unresolved="unclear", **options)
    ends = [evaluate(rows, **options).accuracy.estimate[0] for rows in (right, wrong)]
    assert result.bounds[["lowest", "highest"]].to_numpy()[0] == pytest.approx(ends)
    assert result.review.unresolved.sum() == len(lost)


def test_a_file_too_large_to_hold_gives_the_frames_numbers(tmp_path):
    cohort = diabetes_cohort(size=70_000)
    cohort.to_parquet(tmp_path / "cohort.parquet")
    frame, file = (
        evaluate(one, auxiliary="insulin") for one in (cohort, tmp_path / "cohort.parquet")
    )
    pd.testing.assert_frame_equal(frame.by_class, file.by_class)
    totals = file.confusion.query("estimator == 'ssl'").groupby("call").estimate.sum()
    assert totals.to_dict() == pytest.approx(cohort.rule.value_counts().to_dict())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": None}, "must hold numbers.*with classes in evaluate"),
        ({"classes": None, "score": "age", "metrics": "auc"}, "must be binary.*with classes"),
        ({"classes": CLASSES[:2]}, "The score 'rule' holds 'type 2', but the classes are"),
        ({"outcome": "site"}, "The outcome 'site' holds .*'west'.*add it to classes"),
        ({"score": "age"}, "The score 'age' holds"),
        ({"classes": "None"}, "from 2 to 20 classes"),
        ({"classes": range(21)}, "from 2 to 20 classes"),
        ({"classes": [*CLASSES, "type 1"]}, "names a class twice"),
        ({"classes": [*CLASSES, None]}, "a word or a number"),
        ({"unresolved": "none"}, "in both classes and unresolved"),
        ({"positive": "Type 1"}, "one or the other"),
        ({"threshold": 0.5}, "'threshold' does not apply"),
        ({"variance": "perturbation"}, "'variance' does not apply"),
        ({"estimators": "intrinsic"}, "'intrinsic' does not apply"),
        ({"metrics": "auc"}, "'auc' is not defined for several classes"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(pyssl.InputError, match=message):
        evaluate(diabetes_cohort(), **options)


def test_macro_f1_needs_classes():
    with pytest.raises(pyssl.InputError, match="'macro_f1' is for an outcome with several"):
        pyssl.evaluate(review_cohort(), outcome="y", score="rule", metrics="macro_f1")


def test_an_average_allows_each_rare_class_an_unseen_label():
    """Four rare classes are never missed in the reviews, and each could hide in the common one."""
    calls = np.repeat(range(5), [20_000, 50, 50, 50, 50])
    cohort = pd.DataFrame({"call": calls, "y": calls * 1.0})
    cohort.loc[100:19_999, "y"] = np.nan
    options = {"outcome": "y", "score": "call", "strata": "call", "classes": list(range(5))}
    found = quietly(pyssl.evaluate, cohort, estimators="supervised", **options)
    low = found.accuracy.set_index("metric").conf_low["balanced_accuracy"]
    margins = 1 - found.by_class.query("metric == 'sensitivity'").conf_low
    # Losing one class altogether would only reach 0.8.
    assert low == pytest.approx(1 - np.sqrt((margins**2).sum()) / 5) and low < 0.7
