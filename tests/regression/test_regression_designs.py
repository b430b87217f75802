"""`regress` takes every design and source that `evaluate` takes."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from exposure_study import design_weights, estimates, plain_fit, regressed, study_cohort
from helpers import assert_same_numbers, quietly, rows_of
from reviewers import fill, reviewed_study

import pyssl

FORMULA = "stroke ~ case + age"


def assert_same(first, second, tolerance=1e-6):
    assert_same_numbers(first, second, tolerance, ["coefficients"])


def assert_weighted(result, rows, weight):
    expected = plain_fit("exposure", rows, rows.case, weight)[0]
    np.testing.assert_allclose(estimates(result, "supervised"), expected, atol=1e-6)


def test_files_and_dask_agree_with_a_frame(tmp_path):
    cohort = study_cohort()
    cohort.to_parquet(tmp_path / "cohort.parquet", row_group_size=700)
    cohort.to_csv(tmp_path / "cohort.csv", index=False)
    expected = regressed("stroke ~ case * sex + age", cohort)
    for source in (*tmp_path.iterdir(), dd.from_pandas(cohort, npartitions=4)):
        assert_same(regressed("stroke ~ case * sex + age", source), expected)


def test_crossed_strata_weight_each_cell():
    cohort = study_cohort().assign(cell=lambda rows: 2 * rows.rule + rows.stroke)
    result = regressed(FORMULA, cohort, strata=["rule", "stroke"])
    assert_weighted(result, *design_weights(cohort, "cell"))


def test_probabilities_are_the_weights():
    cohort = study_cohort(labeled=(0, 0))
    cohort["chance"] = 0.05 + 0.3 * cohort.rule + 0.15 * cohort.stroke
    drawn = np.random.default_rng(1).random(len(cohort)) < cohort.chance
    cohort["case"] = cohort.truth.where(drawn)
    result = regressed(FORMULA, cohort, strata=None, probabilities="chance")
    assert_weighted(result, cohort[drawn], 1 / cohort.chance[drawn])


def test_a_sheet_of_labels_in_words_with_unresolved_charts():
    cohort = study_cohort()
    sheet = cohort.dropna()[["mrn", "case"]].replace({"case": {0.0: "no", 1.0: "yes"}})
    lost = sheet.index[::10]
    sheet.loc[lost, "case"] = "not found"
    result = regressed(
        FORMULA, cohort.drop(columns="case"), labels=sheet, id="mrn", unresolved="not found"
    )
    cohort.loc[lost, "case"] = np.nan
    assert_same(result, regressed(FORMULA, cohort))
    assert result.review.unresolved.sum() == 40 and "40 had no answer" in " ".join(
        repr(result).split()
    )


def test_copies_in_a_cluster_add_no_information():
    cohort = study_cohort()
    copied = pd.concat([cohort] * 3, ignore_index=True)
    single, clustered = regressed(FORMULA, cohort), regressed(FORMULA, copied, cluster="mrn")
    for estimator in ("supervised", "uncorrected", "ssl"):
        first, second = (rows_of(one.coefficients, estimator) for one in (single, clustered))
        assert ((first.estimate - second.estimate).abs() < 0.25 * first.std_error).all()
        np.testing.assert_allclose(first.std_error, second.std_error, rtol=0.1)
    assert "patients" not in repr(clustered)


def test_a_table_of_only_the_reviews_gives_the_supervised_fit():
    cohort = study_cohort()
    rows, weight = design_weights(cohort)
    result = regressed(FORMULA, rows, sizes=cohort.rule.value_counts().to_dict())
    assert_weighted(result, rows, weight)
    np.testing.assert_allclose(estimates(result), estimates(result, "supervised"))
    by_rule = plain_fit("exposure", rows, rows.rule, weight)[0]
    np.testing.assert_allclose(estimates(result, "uncorrected"), by_rule, atol=1e-6)
    assert "supervised" not in repr(result) and "imputed by" not in str(result._report())


def test_a_study_folder_supplies_the_phenotype_and_takes_a_planned_wave(tmp_path):
    cohort = study_cohort(labeled=(0, 0)).drop(columns="case")
    answers, folder = cohort.assign(truth=np.where(cohort.truth, "yes", "no")), tmp_path / "gout"
    drawn = reviewed_study(folder, answers)
    pilot = quietly(pyssl.regress, FORMULA, cohort, score="rule", study=folder, repeats=2)
    by_hand = cohort.assign(case=cohort.truth.where(cohort.index.isin(drawn.index)))
    assert_same(pilot, regressed(FORMULA, by_hand))

    more = pyssl.allocate(pilot, 300)
    pyssl.sample(cohort, more, study=folder)
    fill(folder / "sheets" / "wave-2-A.xlsx", answers)
    final = quietly(pyssl.regress, FORMULA, cohort, score="rule", study=folder, repeats=2)
    assert final.design.labeled.tolist() == (more.labeled + more.additional).tolist()
    assert "in 2 waves" in str(final._report())


def test_the_first_readings_are_kept_after_charts_are_read_again(tmp_path):
    cohort = study_cohort(size=6000, labeled=(0, 0)).drop(columns="case")
    answers, folder = cohort.assign(truth=np.where(cohort.truth, "yes", "no")), tmp_path / "gout"
    reviewed_study(folder, answers)
    before = quietly(pyssl.regress, FORMULA, cohort, score="rule", study=folder, repeats=2)
    fill(pyssl.reread(cohort, study=folder, score="rule", reviewer="B"), answers)
    after = quietly(pyssl.regress, FORMULA, cohort, score="rule", study=folder, repeats=2)
    pd.testing.assert_frame_equal(after.first_readings, before.coefficients)
    assert "Odds ratios before and after charts were read again" in repr(after)


@pytest.mark.parametrize("score", [None, "visits"])
def test_without_a_rule_there_is_no_uncorrected_estimate(score):
    result = regressed(FORMULA, study_cohort(), score=score)
    assert set(result.coefficients.estimator) == {"ssl", "supervised"}
    assert "By the rule alone" not in repr(result)
