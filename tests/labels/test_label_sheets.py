"""Sheets of labels: which rows they speak of, what their answers mean, and damaged ids."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, RIGHT, RULE, estimates, quietly, review_cohort

import pyssl
from pyssl._cli.main import main

pytestmark = pytest.mark.filterwarnings("error::pyssl.PysslWarning")
SHEET = {"id": "mrn", **RULE}


@pytest.fixture
def apart():
    """The cohort without its outcome, and the 200 reviews."""
    cohort = review_cohort()
    return cohort.drop(columns="y"), cohort.dropna().astype({"y": int})


@pytest.fixture
def visits():
    """3,000 patients with 4 rows each, drawn by a row's rule. `y` is on the drawn rows."""
    rng = np.random.default_rng(0)
    truth = np.repeat(rng.random(3000) < 0.2, 4)
    cohort = pd.DataFrame({"mrn": np.repeat(range(3000), 4), "truth": truth * 1})
    cohort["rule"] = (rng.random(12000) < np.where(truth, 0.5, 0.05)) * 1
    drawn = pyssl.sample(cohort, {0: 600, 1: 300}, strata="rule", id="mrn", cluster="mrn")
    return cohort.assign(y=drawn.truth)


def test_a_sheet_of_patients_cannot_say_which_of_their_rows_were_drawn(visits):
    cohort, design = visits.drop(columns="y"), {"strata": "rule", "id": "mrn", "cluster": "mrn"}
    with pytest.warns(pyssl.PysslWarning, match="cannot be analysed alone. Draw with study"):
        sheet = pyssl.sample(cohort, {0: 600, 1: 300}, outcome="y", blinded=True, **design)
    sheet["y"] = sheet.mrn.map(cohort.groupby("mrn").truth.first())
    with pytest.raises(pyssl.InputError, match=r"Which rows were drawn cannot be known.*study"):
        pyssl.evaluate(cohort, labels=sheet, cluster="mrn", **SHEET)
    with pytest.raises(pyssl.InputError, match="study"):
        pyssl.evaluate(cohort, labels=sheet, **SHEET)


@pytest.mark.parametrize("known_by", ["strata", "mark"])
def test_only_the_drawn_rows_of_a_patient_count(visits, known_by):
    drawn, cohort = visits.dropna(), visits.drop(columns="y").assign(seen=visits.y.notna())
    sheet, more = drawn[["mrn", "rule", "y"]], {}
    if known_by == "mark":
        sheet, more = sheet.drop(columns="rule"), {"reviewed": "seen"}
    found = pyssl.evaluate(cohort, labels=sheet.drop_duplicates(), cluster="mrn", **more, **SHEET)
    missed, hit = drawn.groupby("rule").y.mean() * visits.groupby("rule").size()
    assert estimates(found)["sensitivity"] == pytest.approx(hit / (hit + missed))
    assert found.design.labeled.sum() == len(drawn)


def test_every_value_that_is_lumped_with_the_non_cases_is_named():
    cohort = review_cohort()
    cohort["y"] = cohort.y.map({1: "definite", 0: "absent"})
    cohort.loc[2400:2429, "y"], cohort.loc[2500:2519, "y"] = "probable", "UNK"
    cases = {"positive": ["definite", "probable"], **RULE}
    with pytest.warns(pyssl.PysslWarning, match="'absent', 'unk' all count as non-cases"):
        lumped = pyssl.evaluate(cohort, **cases)
    assert estimates(lumped)["ppv"] == pytest.approx(70 / 120)
    assert ["unk", "non-case", 20] in lumped.answers.to_numpy().tolist()
    assert estimates(pyssl.evaluate(cohort, unresolved="UNK", **cases)) == pytest.approx(RIGHT)


@pytest.mark.parametrize("code", [0, 1])
def test_a_digit_that_means_no_answer_is_neither_yes_nor_no(code):
    cohort = review_cohort()
    cohort["y"] = cohort.y.map({1: "Yes", 0: "No"}).astype(object)
    cohort.loc[2500:2519, "y"] = code
    for more in ({}, {"positive": "yes", "negative": "no"}):
        found = pyssl.evaluate(cohort, unresolved=code, **more, **RULE)
        assert estimates(found) == pytest.approx(RIGHT) and found.review.unresolved.sum() == 20


def cut(ids):
    """As a spreadsheet leaves them."""
    return ids.str[:15] + "0"


@pytest.mark.parametrize("step", [1, 1003])
@pytest.mark.parametrize("where", ["sheet", "a few of the sheet", "cohort"])
def test_long_ids_that_lost_their_last_digit_are_refused(apart, where, step):
    cohort, sheet = (
        own.assign(mrn=(4123456789012000 + step * own.index).astype(str)) for own in apart
    )
    assert estimates(pyssl.evaluate(cohort, labels=sheet, **SHEET)) == pytest.approx(RIGHT)
    if where == "cohort":
        cohort["mrn"] = cut(cohort.mrn)
    else:
        sheet = sheet.assign(mrn=cut(sheet.mrn))[:: 1 if where == "sheet" else 11]
    with pytest.raises(pyssl.InputError, match=r"lost their last digits.*spreadsheet"):
        pyssl.evaluate(cohort, labels=sheet, **SHEET)


@pytest.mark.parametrize("form", ["{:.2E}", "{:.5E}", "{:.2e}"])
def test_ids_in_scientific_form_are_refused(apart, tmp_path, form):
    cohort, sheet = (own.assign(mrn=126000000123 + 987654321 * own.index) for own in apart)
    sheet.assign(mrn=sheet.mrn.map(form.format)).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(pyssl.InputError, match=r"lost their last digits.*spreadsheet"):
        pyssl.evaluate(cohort, labels=path, **SHEET)


def test_a_round_id_as_r_writes_it_still_joins(apart):
    cohort, sheet = (own.assign(mrn=(100000 + own.index).astype(str)) for own in apart)
    sheet.loc[0, "mrn"] = "1e+05"
    assert estimates(pyssl.evaluate(cohort, labels=sheet, **SHEET)) == pytest.approx(RIGHT)


def test_several_sheets_count_together(apart, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cohort, sheet = apart
    cohort.to_csv("cohort.csv", index=False)
    sheet[::2][["mrn", "y"]].to_csv("a.csv", index=False)
    later = sheet[1::2].assign(y=sheet.y.map({0: "No", 1: "Yes"}))[["y", "mrn"]]
    later.rename(columns=str.upper).to_excel("b.xlsx", index=False)
    for labels in (["a.csv", "b.xlsx"], ("a.csv", later, sheet)):
        assert estimates(pyssl.evaluate(cohort, labels=labels, **SHEET)) == pytest.approx(RIGHT)
    line = "evaluate cohort.csv --outcome y --score rule --strata rule --id mrn --save a.json"
    assert main([*line.split(), "--labels", "a.csv", "--labels", "b.xlsx"]) == 0
    assert estimates(pyssl.load("a.json")) == pytest.approx(RIGHT)
    with pytest.raises(pyssl.InputError, match="disagree for 1 id: '00000'"):
        pyssl.evaluate(cohort, labels=["a.csv", sheet[:1].assign(y=0)], **SHEET)
    with pytest.raises(pyssl.InputError, match="sheet number 2 has no column 'y'"):
        pyssl.evaluate(cohort, labels=["a.csv", later.rename(columns={"y": "case"})], **SHEET)


@pytest.mark.parametrize("where", ["frame", "file", "marked"])
def test_a_blank_may_mean_a_non_case(apart, tmp_path, where):
    cohort, sheet = apart
    sheet = sheet.assign(y=sheet.y.map({1: "x"}))
    sheet.to_csv(path := tmp_path / "a.csv", index=False)
    more = {"labels": sheet if where == "frame" else path}
    if where == "marked":
        cohort, more = (
            cohort.assign(y=sheet.y, seen=cohort.mrn.isin(sheet.mrn)),
            {"reviewed": "seen"},
        )
        with pytest.raises(pyssl.InputError, match=r"nobody read are blank too.*reviewed"):
            pyssl.evaluate(cohort, negative="", **SHEET)
    for positive in (None, "x"):
        found = pyssl.evaluate(cohort, positive=positive, negative="", **more, **SHEET)
        assert estimates(found) == pytest.approx(RIGHT)


def test_probabilities_may_be_on_the_sheet(apart):
    cohort, sheet = apart
    sheet = sheet.assign(p=np.where(sheet.rule, 100 / 600, 100 / 2400))[["mrn", "y", "p"]]
    options = SHEET | {"strata": None, "probabilities": "p", "estimators": "supervised"}
    assert estimates(pyssl.evaluate(cohort, labels=sheet, **options)) == pytest.approx(RIGHT)
    with pytest.raises(pyssl.InputError, match="id '00000' several values of 'p'"):
        pyssl.evaluate(cohort, labels=[sheet, sheet[:1].assign(p=0.5)], **options)


def test_strata_may_be_on_the_sheet(apart):
    cohort, sheet = apart
    sheet = sheet.assign(arm=np.where(sheet.rule, "flagged", "rest"))[["mrn", "y", "arm"]]
    options, sizes = SHEET | {"strata": "arm", "labels": sheet}, {"flagged": 600, "rest": 2400}
    found = pyssl.evaluate(cohort.loc[sheet.index], sizes=sizes, **options)
    assert estimates(found) == pytest.approx(RIGHT)
    with pytest.warns(pyssl.PysslWarning, match="other 2,800 rows is not known, and they went"):
        assert estimates(pyssl.evaluate(cohort, sizes=sizes, **options)) == pytest.approx(RIGHT)
    with pytest.raises(pyssl.InputError, match="Add that column to the cohort, or give sizes"):
        pyssl.evaluate(cohort, **options)


def test_strata_that_changed_since_the_draw_get_a_warning(apart):
    cohort, sheet = apart
    for rule in (np.nan, sheet.rule[::2], sheet.rule.map({0: "rest", 1: "flagged"})):
        assert not pyssl.evaluate(cohort, labels=sheet.assign(rule=rule), **SHEET).warnings
    cohort.loc[:4, "rule"] = 1
    with pytest.warns(pyssl.PysslWarning, match="sheet and the cohort disagree on 'rule'"):
        pyssl.evaluate(cohort, labels=sheet, **SHEET)


def test_labels_that_the_last_release_adjudicated_still_work():
    path = DATA / "format-1-labels.csv"
    cohort, labels = review_cohort().drop(columns="y"), pd.read_csv(path, dtype=str)
    found = quietly(pyssl.evaluate, cohort, labels=path, **SHEET)
    answered = cohort.merge(labels[labels.y != "(unresolved)"].astype({"y": int}))
    missed, hit = answered.groupby("rule").y.mean() * [2400, 600]
    assert estimates(found)["sensitivity"] == pytest.approx(hit / (hit + missed))
    assert found.review.unresolved.sum() == 11
    assert found.agreement.estimate[0] == pytest.approx(68 / 71) and found.agreement.charts[0] == 71
