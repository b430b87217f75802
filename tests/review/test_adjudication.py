"""Sheets of readings as teams keep them."""

import numpy as np
import pandas as pd
import pytest
from helpers import RIGHT, RULE, estimates, quietly, review_cohort
from sklearn.metrics import cohen_kappa_score

import pyssl
from pyssl._cli.main import main

pytestmark = pytest.mark.filterwarnings("error::pyssl.PysslWarning")
LONG = {"id": "mrn", "outcome": "y", "reviewer": "by"}


@pytest.fixture
def wide():
    """A is right. B errs on 18 of the 200 charts, and the judge reads only those."""
    first = review_cohort().dropna().reset_index(drop=True)
    wrong = (first.index % 11 == 0) & (first.index > 0)
    sheet = pd.DataFrame({"A": first.y, "B": (first.y - wrong).abs(), "judge": first.y[wrong]})
    return sheet.apply(lambda own: own.map({0: "no", 1: "yes"})).assign(mrn=first.mrn)


def long(wide):
    return wide.melt("mrn", var_name="by", value_name="y")


def evaluate(labels, **options):
    cohort = review_cohort().drop(columns="y")
    return pyssl.evaluate(cohort, labels=labels, id="mrn", **RULE | options)


def assert_right(labels, wide, **options):
    found = evaluate(labels, **options)
    assert estimates(found) == pytest.approx(RIGHT) and not found.review.unresolved.any()
    expected = [182 / 200, cohen_kappa_score(wide.A, wide.B)]
    assert found.agreement.estimate.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("unresolved", [None, ""])
def test_an_adjudicators_blank_leaves_the_agreed_answer(wide, unresolved):
    labels = pyssl.adjudicate(long(wide), adjudicator="judge", unresolved=unresolved, **LONG)
    assert labels.decided_by.value_counts().to_dict() == {"majority": 182, "adjudicator": 18}
    assert_right(labels, wide)


def test_a_chart_that_everyone_left_blank_is_unresolved(wide):
    wide.loc[1, ["A", "B"]] = wide.loc[2, "B"] = None
    labels = pyssl.adjudicate(long(wide), adjudicator="judge", unresolved="", **LONG)
    assert labels.y[1:3].tolist() == ["(unresolved)", 1] and labels.agreement.charts[0] == 198


def test_an_adjudicators_blank_is_no_non_case(wide):
    ticks = wide.replace({"A": {"no": None}, "B": {"no": None}})
    labels = pyssl.adjudicate(long(ticks), adjudicator="judge", negative=["", "no"], **LONG)
    assert_right(labels, wide)


@pytest.mark.parametrize(
    "spelled", [("Y", "N"), ("yes\u00a0", "\u200bNo"), (True, False), ("1.0", 0)], ids=repr
)
def test_spellings_of_an_answer_are_one_answer(wide, spelled):
    sheet = wide.assign(B=wide.B.map(dict(zip(["yes", "no"], spelled, strict=True))))
    assert_right(pyssl.adjudicate(long(sheet), adjudicator="judge", **LONG), wide)


@pytest.mark.parametrize("unresolved", [None, "not found"])
def test_kappa_is_on_the_charts_that_were_read(wide, unresolved):
    lost = pd.DataFrame({"mrn": [f"0{k}" for k in range(1000, 1050)], "A": "not found"})
    sheet = long(pd.concat([wide, lost.assign(B="Not\u00a0found")]))
    labels = pyssl.adjudicate(sheet, adjudicator="judge", unresolved=unresolved, **LONG)
    found = evaluate(labels, unresolved="not found")
    for table in (labels.agreement, found.agreement):
        assert table.estimate[1] == pytest.approx(cohen_kappa_score(wide.A, wide.B))
        assert table.charts.tolist() == [200, 200]
    assert found.review.unresolved.sum() == 50


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"outcome": "y", "reviewer": ["A", "B"]}, "y"),
        ({"outcome": "y", "reviewer": ["A", "B", "judge"]}, "y"),
        ({"outcome": ["A", "B"]}, "outcome"),
        ({"outcome": ["A", "B", "judge"], "reviewer": ["Lee", "Kim", "judge"]}, "outcome"),
    ],
)
def test_each_reviewer_may_have_a_column(wide, tmp_path, columns, name):
    wide.to_csv(path := tmp_path / "a.csv", index=False)
    for sheet in (wide, path):
        labels = pyssl.adjudicate(sheet, id="mrn", adjudicator="judge", **columns)
        assert_right(labels, wide, outcome=name)


def test_a_column_of_final_answers_is_never_passed_over_in_silence(wide):
    sheet, columns = wide.rename(columns={"judge": "y"}), LONG | {"reviewer": ["A", "B"]}
    assert_right(pyssl.adjudicate(sheet, adjudicator="Y", **columns), wide)
    with pytest.warns(pyssl.PysslWarning, match="column 'y' was not read"):
        pyssl.adjudicate(sheet.assign(B=sheet.A), **columns)
    with pytest.raises(pyssl.InputError, match="must differ"):
        pyssl.adjudicate(sheet, **columns | {"outcome": "readings"})


def test_columns_may_name_who_gave_each_answer(wide):
    sheet = wide.assign(first="Lee", second="Kim", third="Ito")
    columns = {"outcome": ["A", "B", "judge"], "reviewer": ["first", "second", "third"]}
    labels = pyssl.adjudicate(sheet, id="mrn", adjudicator="Ito", **columns)
    with pytest.raises(pyssl.InputError, match="no column 'third'"):
        pyssl.adjudicate(sheet.drop(columns="third"), id="mrn", **columns)
    assert_right(labels, wide, outcome="outcome")


@pytest.mark.parametrize(
    ("written", "coding"),
    [
        ((False, True), {"positive": False}),
        ((0, 1), {"positive": 0, "negative": 1}),
        ((0, 1), {"negative": 1}),
        ((2, 1), {"positive": 2}),
        (("fail", "pass"), {"positive": "fail", "negative": "pass"}),
    ],
)
def test_the_meaning_of_answers_may_be_given_twice(wide, tmp_path, written, coding):
    sheet = long(wide).dropna()
    sheet["y"] = sheet.y.map(dict(zip(["yes", "no"], written, strict=True)))
    labels = pyssl.adjudicate(sheet, adjudicator="judge", **coding, **LONG)
    labels.to_csv(path := tmp_path / "a.csv", index=False)
    assert_right(labels, wide)
    assert_right(labels, wide, **coding)
    assert_right(path, wide, **coding)


def test_a_later_wave_in_the_reviewers_own_words_can_be_appended(wide):
    sheet = long(wide).dropna()
    sheet["y"] = sheet.y == "no"
    labels = pyssl.adjudicate(sheet, adjudicator="judge", positive=False, **LONG)
    later = sheet.query("by == 'A'")[150:][["mrn", "y"]]
    for given in ([labels[:150], later], pd.concat([labels[:150], later])):
        assert estimates(evaluate(given, positive=False)) == pytest.approx(RIGHT)


@pytest.mark.parametrize("in_file", [False, True])
def test_agreement_survives_a_wave_that_was_read_once(wide, tmp_path, in_file):
    labels = pyssl.adjudicate(long(wide[:150]), adjudicator="judge", **LONG)
    both = pd.concat([labels, wide[150:][["mrn"]].assign(y=wide.A)])
    both.to_csv(path := tmp_path / "a.csv", index=False)
    found = evaluate(path if in_file else both)
    assert estimates(found) == pytest.approx(RIGHT)
    pd.testing.assert_frame_equal(found.agreement, labels.agreement)


@pytest.mark.parametrize(("option", "limit"), [("outcome", 50), ("reviewer", 200)])
def test_a_column_of_free_text_is_refused(option, limit):
    rows = np.arange(40000)
    sheet = pd.DataFrame({"mrn": rows // 2, "by": rows % 2, "y": 1, "notes": rows.astype(str)})
    with pytest.raises(pyssl.InputError, match=f"40,000 different .* limit is {limit}.*{option}"):
        pyssl.adjudicate(sheet, **LONG | {option: "notes"})


def test_a_column_for_each_reviewer_on_the_command_line(wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide.to_excel("a.xlsx", index=False)
    line = "adjudicate a.xlsx --id mrn --outcome y --reviewer A B --adjudicator judge"
    for more in (["--positive", "yes"], []):
        assert main([*line.split(), *more, "--output", "b.csv"]) == 0
        assert_right("b.csv", wide)
    assert len(quietly(pyssl.adjudicate, wide, id="mrn", outcome=["A", "B"]).ties) == 18
