"""What a `Regression` says, draws and saves."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from exposure_study import MODELS, regressed, study_cohort
from helpers import rows_of
from matplotlib.figure import Figure

import pyssl

WITH = "for patients with case against those without"


@pytest.fixture(scope="module")
def cohort():
    return study_cohort()


@pytest.fixture(scope="module")
def result(cohort):
    return regressed("stroke ~ case + age", cohort)


@pytest.fixture(scope="module")
def separated(cohort):
    cases = cohort.case.mask(cohort.case.notna() & (cohort.drug == 0), 0)
    return regressed("case ~ drug + age", cohort.assign(case=cases))


def said(result):
    return " ".join(repr(result).split())


def test_the_summary_leads_with_the_ratio_and_what_the_rule_would_say(result):
    ends = ["estimate", "conf_low", "conf_high"]
    corrected, by_rule = (
        np.exp(rows_of(result.coefficients, name).loc["case", ends].astype(float))
        for name in ("ssl", "uncorrected")
    )
    assert (
        "The odds ratio of stroke {} is {:.2f} (95% interval {:.2f} to {:.2f}). By the rule alone, "
        "it would be {:.2f} ({:.2f} to {:.2f}).".format(WITH, *corrected, *by_rule)
    ) in said(result)
    assert "adjusts for age" in said(result) and len(repr(result).splitlines()) <= 30


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("case ~ sex", {}, "odds ratio of case for sex = male against female is"),
        ("case ~ age + sex", {}, "The reference level is female for sex."),
        ("case ~ drug", {}, "odds ratio of case for drug = 1 against 0 is"),
        ("case ~ age", {"link": "log"}, "risk ratio of case for each added unit of age is"),
        ("visits ~ case", {"link": "log", "offset": "log_years"}, "rate ratio of visits for"),
        ("cost ~ case", {"link": "log"}, "ratio of means of cost for"),
        ("stroke ~ case", {"link": "identity"}, "risk difference of stroke for"),
        ("log(cost) ~ case", {"link": "identity"}, "difference in means of log(cost) for"),
        ("case ~ 1", {"link": "identity"}, "The risk of case is 0.196"),
        ("stroke ~ case * age", {}, f"{WITH}, where age is 0, is"),
        ("stroke ~ sex * case", {}, f"{WITH}, where sex is female, is"),
        ("stroke ~ sex * case", {}, "sexmale:case is a ratio of odds ratios"),
        ("cost ~ case * age", {"link": "identity"}, "a difference between differences in means"),
        ("stroke ~ sex + sex:case", {}, f"{WITH}, where sex is female, is"),
        ("stroke ~ case:age", {}, "coefficient of case:age, which must be read with"),
        ("stroke ~ case + I(case * age)", {}, "coefficient of case, which must be read with"),
        ("stroke ~ case * drug * sex", {}, "coefficient of case:drug, which must be read with"),
        ("case ~ age + I(age^2)", {}, "coefficient of age, which must be read with"),
        ("case ~ ns(age, 2)", {}, "coefficient of ns(age, 2)1, which must be read with"),
        ("case ~ I(age > 60)", {}, "for I(age > 60) = TRUE against FALSE is"),
    ],
)
def test_each_term_is_called_what_it_is(cohort, formula, options, words):
    assert words in said(regressed(formula, cohort, **options))


def test_odd_names_and_a_dot_are_not_misread(cohort):
    odd = cohort.assign(
        **{"a:b": np.where(cohort.drug, "1:2", "0:1"), "age_band": cohort.age // 10}
    )
    assert "for `a:b` = 1:2 against" in said(regressed("case ~ `a:b`", odd))
    few = odd[["stroke", "case", "rule", "age", "age_band"]]
    assert "adjusts for age and age_band" in said(regressed("stroke ~ age + .", few))


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("case ~ stage", "stage.L"),
        ("case ~ splines::bs(age, 3)", "splines::bs(age, 3)1"),
        ("case ~ x$y + age[1:2]", "age[1:2]"),
    ],
)
def test_columns_that_r_built_get_no_false_meaning(cohort, formula, term):
    record = regressed("case ~ age", cohort)._record
    renamed = {"coefficients": record.tables["coefficients"].replace({"term": {"age": term}})}
    settings = record.settings | {"formula": formula}
    result = pyssl.Regression(replace(record, tables=record.tables | renamed, settings=settings))
    assert f"coefficient of {term}, which must be read with" in said(result)


def test_supervised_is_shown_only_where_it_differs(result, cohort):
    assert "reviews alone (supervised)" in repr(result)
    small = cohort[:600]
    assert "supervised" not in repr(regressed("stroke ~ case", small.assign(case=small.truth)))


def test_an_open_interval_is_put_in_words(separated):
    text = said(separated)
    assert "= 1 against 0 is not settled by the data (its" in text and "to no limit)" in text
    assert "drug not settled (" in text and "no finite semi-supervised" in str(separated._report())
    assert "inf" not in text.split() and "nan" not in text.lower()


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_result_comes_back_whole_and_reports(name, cohort, tmp_path):
    formula, options, _ = MODELS[name]
    result = regressed(formula, cohort, **options)
    result.save(tmp_path / "saved.json")
    loaded = pyssl.load(tmp_path / "saved.json")
    assert isinstance(loaded, pyssl.Regression) and repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.coefficients, result.coefficients)
    loaded.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "was imputed by" in page and page.count("<img") == 1 and "taken as the truth" in page
    assert ("modified Poisson" in page) == (name == "risk ratio")


def test_open_intervals_are_saved_and_damage_is_noticed(separated, tmp_path):
    separated.save(path := tmp_path / "saved.json")
    pd.testing.assert_frame_equal(pyssl.load(path).coefficients, separated.coefficients)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"model": {"covariance": {}}}))
    with pytest.raises(pyssl.InputError, match="damaged"):
        pyssl.load(path)


def test_the_covariance_has_the_standard_errors(result):
    for name in ("ssl", "supervised", "uncorrected"):
        rows, matrix = rows_of(result.coefficients, name), result.covariance(name)
        assert list(matrix) == list(rows.index)
        np.testing.assert_allclose(np.diag(matrix), rows.std_error**2)
    assert result.covariance().equals(result.covariance("ssl"))
    with pytest.raises(pyssl.InputError, match="uncorrected"):
        result.covariance("naive")


@pytest.mark.parametrize(("link", "axis"), [("logit", "log"), ("identity", "linear")])
def test_the_forest_plot_draws_the_estimates(cohort, link, axis):
    result = regressed("stroke ~ case + age", cohort, link=link)
    ax = result.plot(ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["case", "age"]
    drawn = {line.get_label(): line.get_xdata() for line in ax.lines}["corrected (ssl)"]
    expected = rows_of(result.coefficients, "ssl").estimate[1:]
    np.testing.assert_allclose(drawn, np.exp(expected) if axis == "log" else expected)
    assert ax.get_xscale() == axis


def test_an_open_interval_ends_in_an_arrow(separated):
    ax = separated.plot(ax=Figure().subplots())
    [arrow] = [line for line in ax.lines if line.get_marker() == ">"]
    assert arrow.get_xdata() == pytest.approx([ax.get_xlim()[1]])


@pytest.mark.parametrize("table", ["accuracy", "confusion", "bounds", "subgroups", "gaps"])
def test_a_rules_tables_say_where_to_look(result, table):
    with pytest.raises(pyssl.InputError, match=r"evaluate gives|product term"):
        getattr(result, table)
