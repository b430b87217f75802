"""Data as researchers have it: its types, its codings and its faults."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import QUICK, assert_same_numbers, quietly, rows_of, small_cohort
from hypothesis import given, settings
from hypothesis import strategies as st

import pyssl
from pyssl._metrics import definitions
from pyssl._options import ESTIMATORS

FORMULA = "y ~ a + count + site"


def fit(data, formula=FORMULA, **options):
    return pyssl.fit(formula, data, **QUICK | options)


@pytest.fixture(scope="module")
def clean():
    return fit(small_cohort())


@pytest.mark.parametrize(
    ("recode", "options"),
    [
        (lambda y: y.astype("boolean"), {}),
        (lambda y: y.map({1: True, 0: False}), {}),
        (lambda y: y.map({1: " yes", 0: "No"}).fillna(""), {}),
        (lambda y: y.map({1: "1.0", 0: "FALSE"}).fillna("NULL"), {}),
        (lambda y: pd.Categorical(y.map({1: "yes", 0: "no"}), ["yes", "no", "unused"]), {}),
        (lambda y: y.map({1: "DN", 0: "control"}), {"positive": "DN"}),
        (lambda y: 2 - y, {"positive": 1}),
        (lambda y: 1 - y, {"positive": "no"}),
    ],
)
def test_codings_of_the_outcome_give_the_same_fit(cohort, clean, recode, options):
    assert_same_numbers(fit(cohort.assign(y=recode(cohort.y)), **options), clean, 0)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
        lambda frame: frame.set_axis([7] * len(frame)),
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).cast({"site": pl.Categorical, "y": pl.Boolean}).lazy(),
    ],
)
def test_other_kinds_of_frame_give_the_same_fit(cohort, clean, convert):
    found = fit(convert(cohort))
    assert_same_numbers(found, clean, 0)
    np.testing.assert_array_equal(found.predict(convert(cohort)), clean.predict(cohort))


def test_other_words_are_never_guessed(cohort):
    words = cohort.assign(y=cohort.y.map({1: "DN", 0: "control"}))
    with pytest.raises(pyssl.InputError, match="Name that value with positive"):
        fit(words)
    with pytest.raises(pyssl.InputError, match="positive is 'case'"):
        fit(words, positive="case")


@pytest.mark.parametrize("third", ["possible", 9, -99])
@pytest.mark.parametrize("positive", [None, 1])
def test_a_third_value_is_listed_with_the_counts(cohort, third, positive):
    cases = int(cohort.y.sum())
    cohort["y"] = cohort.y.astype(object)
    cohort.loc[cohort.index[cohort.y.isna()][:3], "y"] = third
    with pytest.raises(pyssl.InputError, match=rf"'1' \({cases}\), '{third}' \(3\)"):
        fit(cohort, positive=positive)


def test_unreviewed_rows_exported_as_zero(cohort, clean):
    exported = cohort.assign(seen=cohort.y.notna(), y=cohort.y.fillna(0))
    with pytest.warns(pyssl.PysslWarning, match="No outcome is missing.*reviewed"):
        fit(exported)
    assert_same_numbers(fit(exported, reviewed="seen"), clean, 0)
    with pytest.raises(pyssl.InputError, match="look like labels"):
        fit(exported.assign(y=exported.truth), reviewed="seen")
    with pytest.raises(pyssl.InputError, match="marked in 'seen' but have no 'y'"):
        fit(cohort.assign(seen=1), reviewed="seen")


@pytest.fixture
def joined(cohort):
    cohort["mrn"] = [f"{k:05d}" for k in cohort.index]
    return cohort.drop(columns="y"), cohort.dropna()[["mrn", "y"]][::-1]


def test_a_sheet_of_labels_is_joined_by_id(joined, clean, tmp_path):
    features, sheet = joined
    agreeing = sheet[:5].assign(y=sheet.y.map({1: "Yes", 0: "no"}))
    assert_same_numbers(fit(features, labels=pd.concat([sheet, agreeing]), id="mrn"), clean, 0)
    sheet.to_csv(tmp_path / "reviews.csv", index=False)
    assert_same_numbers(fit(features, labels=tmp_path / "reviews.csv", id="mrn"), clean, 0)
    first_wave = features.assign(y=sheet.y[:100])
    assert_same_numbers(fit(first_wave, labels=sheet[90:], id="mrn"), clean, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f, s: (f, s.assign(mrn=s.mrn.astype(int))), "240 ids that the cohort lacks.*zeros"),
        (lambda f, s: (f, pd.concat([s, s[:2].assign(y=1 - s.y)])), "disagree for 2 ids: '01"),
        (lambda f, s: (pd.concat([f, f]), s), "several rows for id"),
        (lambda f, s: (f.assign(y=1 - s.y), s), "disagree on 'y' for id '0"),
        (lambda f, s: (f, s.assign(mrn=s.mrn[1:])), "1 label with no 'mrn'"),
        (lambda f, s: (f, s.rename(columns={"y": "dn"})), "labels sheet has no column 'y'"),
    ],
)
def test_a_bad_join_lists_ids(joined, change, message):
    features, sheet = change(*joined)
    with pytest.raises(pyssl.InputError, match=message):
        fit(features, labels=sheet, id="mrn")


def test_an_unseen_category_is_named(cohort, clean):
    cohort.loc[cohort.y.isna().idxmax(), "site"] = "south"
    for call in (fit, clean.predict):
        with pytest.raises(pyssl.InputError, match="'site' has the level 'south'"):
            call(cohort)
    with pytest.raises(pyssl.InputError, match="missing: 'a' in 1,500 rows"):
        clean.predict(cohort.assign(a=np.nan))


def test_stray_text_does_not_turn_a_count_into_categories(cohort):
    with pytest.raises(pyssl.InputError, match=r"'count' holds numbers, but also '<1' in row \d"):
        fit(cohort.assign(count=cohort["count"].astype(str).replace("0", "<1")))


@pytest.mark.parametrize("zeros", [0.8, 0.999])
@pytest.mark.parametrize("penalty", ["auto", "paper"])
def test_counts_that_are_mostly_zero_and_a_constant_auxiliary_fit(zeros, penalty):
    cohort = small_cohort(size=10_000)
    rng = np.random.default_rng(1)
    cohort["rare"] = rng.poisson(3, len(cohort)) * (rng.random(len(cohort)) > zeros)
    cohort["idle"] = cohort.rare.where(cohort.y.isna(), 0)
    cohort.loc[cohort.dropna().index[:2], "rare"] = [1, 4]
    options = {"auxiliary": ["one", "idle"], "penalty": penalty}
    found = quietly(fit, cohort.assign(one=1), "y ~ a + log1p(rare)", **options)
    assert np.isfinite(found.accuracy.select_dtypes("number")).all(axis=None)
    assert 0.1 < found.accuracy.estimate[0] < 0.25


def test_a_count_that_no_labeled_row_has_still_fits(cohort):
    cohort["rare"] = 0
    cohort.loc[cohort.index[cohort.y.isna()][:2], "rare"] = 3
    with pytest.warns(pyssl.PysslWarning, match="'rare' never varies among the labeled rows"):
        found = fit(cohort, "y ~ rare + a")
    assert found.coefficients.estimate.isna().tolist() == [False, False, True, True, False, False]
    assert_same_numbers(found, fit(cohort, "y ~ a"), 1e-12, ["accuracy"])
    np.testing.assert_allclose(found.predict(cohort), fit(cohort, "y ~ a").predict(cohort))


def test_five_labeled_positives_that_are_all_cases(cohort, clean):
    cohort["biopsy"] = 0
    cohort.loc[cohort.index[cohort.y == 1][:5], "biopsy"] = 1
    cohort.loc[cohort.index[cohort.y.isna() & (cohort.truth == 1)][:25], "biopsy"] = 1
    with pytest.warns(pyssl.PysslWarning, match="Separation by 'biopsy'"):
        found = fit(cohort, FORMULA + " + biopsy")
    np.testing.assert_allclose(found.accuracy.estimate, clean.accuracy.estimate, atol=0.05)
    np.testing.assert_allclose(found.accuracy.std_error, clean.accuracy.std_error, rtol=0.35)


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_two_cases_or_a_lone_label_never_give_a_quiet_result(cohort, variance):
    kept = [*cohort.index[cohort.y == 1][:2], *cohort.index[cohort.y == 0][:64]]
    with pytest.warns(pyssl.PysslWarning) as caught:
        fit(cohort.assign(y=cohort.y[kept]), "y ~ a", variance=variance)
    assert any("effective number of labels" in str(w.message) for w in caught)
    limit = cohort.site.map({"east": 50, "North": 50, "west": 1})
    cohort["y"] = cohort.truth.where(cohort.groupby("site").cumcount() < limit)
    with pytest.warns(pyssl.PysslWarning) as caught:
        found = fit(cohort, "y ~ a", strata="site", variance=variance)
    assert any("'west' has fewer than 5 labels" in str(w.message) for w in caught)
    assert rows_of(found.accuracy, "supervised").std_error["prevalence"] > 0.08


def test_odd_names_work_and_are_never_run(cohort, clean, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    names = {"a": "ICD:250.6", "count": "class", "site": "größe", "stratum": "a b", "b": code}
    renamed = cohort.rename(columns=names)
    assert_same_numbers(fit(renamed, "y ~ `ICD:250.6` + I(class) + größe", strata="a b"), clean, 0)
    found = fit(renamed[["y", code, "a b", "class"]], "y ~ .", strata="a b", auxiliary="class")
    assert found.coefficients.term.unique().tolist() == ["(Intercept)", f"`{code}`", "`a b`low"]
    with pytest.raises(pyssl.InputError):
        fit(renamed, f"y ~ {code}", strata="a b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ids", [np.arange(1500) * 7, [f"P{k}" for k in range(1500)]])
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ patient_id", {}),
        ("y ~ a", {"strata": "patient_id"}),
        ("y ~ a", {"auxiliary": "patient_id"}),
    ],
)
def test_an_id_is_refused(cohort, ids, formula, options):
    with pytest.raises(pyssl.InputError, match=r"patient_id.*\bid\b"):
        fit(cohort.assign(patient_id=ids), formula, **options)


def test_too_many_columns_are_refused():
    x = np.random.default_rng(0).normal(size=(800, 301))
    with pytest.raises(pyssl.InputError, match="at most 300 columns"):
        pyssl.fit_arrays(x, x[:, 0] > 0)
    with pytest.raises(pyssl.InputError, match="the limit is 1,000"):
        pyssl.fit_arrays(x[:, :50], x[:, 0] > 0, basis="interactions")


NUMBERS = st.sampled_from([0, 0, 1, 2, -1.5, 1e-9, 1e9]) | st.floats(-5, 5)
ROW = st.tuples(st.sampled_from([0, 1, 0, 1, None]), st.sampled_from("aab"), NUMBERS, NUMBERS)
OPTIONS = st.fixed_dictionaries(
    {
        "estimators": st.lists(st.sampled_from(ESTIMATORS), min_size=1, max_size=2),
        "penalty": st.sampled_from(["auto", "paper", 0]),
        "variance": st.sampled_from(["influence", "perturbation"]),
        "link": st.sampled_from(["logit", "probit", "cloglog"]),
        "strata": st.sampled_from([None, "s"]),
        "auxiliary": st.sampled_from([None, "v"]),
    }
)


@settings(max_examples=150)
@given(st.lists(ROW, min_size=6, max_size=30), OPTIONS, st.sampled_from(["u", "u * s", "1", ""]))
def test_any_small_frame_gives_a_sound_result_or_an_input_error(rows, options, terms):
    frame = pd.DataFrame(rows, columns=["y", "s", "u", "v"]).eval("p = abs(u) / (1 + abs(u))")
    options |= {"metrics": tuple(definitions()), "folds": 3, "repeats": 1, "resamples": 5}
    try:
        if terms:
            found = quietly(pyssl.fit, f"y ~ {terms}", frame, **options)
        else:
            found = quietly(pyssl.evaluate, frame, outcome="y", score="p", by="s", **options)
    except pyssl.InputError:
        return
    table = found.accuracy
    for metric in table.metric[table.estimate.isna()]:
        reason = re.compile(rf"^{metric} is undefined|these are NaN: .*\b{metric}\b")
        assert any(map(reason.search, found.warnings))
    table = table[table.estimate.notna()]
    lowest, highest = np.array([definitions()[name].range for name in table.metric]).T
    bounded = np.isfinite(highest)
    assert np.isfinite(table.std_error[bounded]).all() and table.std_error.notna().all()
    assert (table.conf_low >= lowest).all() and (table.conf_low <= table.estimate).all()
    assert (table.estimate <= table.conf_high).all() and (table.conf_high <= highest).all()
    assert (table.conf_low < table.conf_high).all()
    if terms:
        finite = np.isfinite(found.coefficients[["estimate", "std_error"]]).all(axis=None)
        assert finite or any("never varies" in message for message in found.warnings)
    assert repr(found)


def test_a_table_that_is_all_marked_as_reviewed_is_not_told_to_mark_it(cohort):
    with pytest.warns(
        pyssl.PysslWarning, match="^'seen' marks every row as reviewed. If the table"
    ):
        fit(cohort.assign(seen=True, y=cohort.y.fillna(0)), reviewed="seen")
