"""Several classes through files, `adjudicate` and a study folder."""

import openpyxl
import pandas as pd
import pytest
from helpers import assert_same_numbers, quietly
from reviewers import fill, rows_in, save_rows
from several import CLASSES, OPTIONS, diabetes_cohort, of_class

import pyssl

TABLES = ("accuracy", "by_class", "confusion")


def renamed(cohort, names):
    spelled = dict(zip(CLASSES, names, strict=True))
    return cohort.assign(rule=cohort.rule.map(spelled), type=cohort.type.map(spelled))


@pytest.mark.parametrize(
    "names", [CLASSES, [0, 1, 2], ["no", "yes", "unknown"], ["N", "F", "NA"], ["01", "02", "10"]]
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_classes_may_have_any_names(tmp_path, names, suffix):
    cohort, path = diabetes_cohort(size=900)[["rule", "type"]], tmp_path / f"cohort.{suffix}"
    write = pd.DataFrame.to_csv if suffix == "csv" else pd.DataFrame.to_excel
    write(renamed(cohort, names), path, index=False)
    result = pyssl.evaluate(path, **OPTIONS | {"classes": names})
    assert of_class(result, "ppv").outcome.tolist() == names
    expected = pyssl.evaluate(cohort, **OPTIONS)
    assert result.by_class.estimate.tolist() == pytest.approx(expected.by_class.estimate.tolist())


def test_a_yes_is_not_taken_for_class_1_of_three():
    cohort = renamed(diabetes_cohort(), [0, 1, 2]).astype({"type": object})
    cohort.loc[cohort.type.first_valid_index(), "type"] = "yes"
    with pytest.raises(pyssl.InputError, match="holds 'yes'"):
        pyssl.evaluate(cohort, **OPTIONS | {"classes": [0, 1, 2]})


@pytest.mark.parametrize("names", [CLASSES, ["No", "Yes", "Possible"]])
@pytest.mark.parametrize("told", [True, False])
def test_adjudicated_readings_give_the_settled_labels_numbers(names, told):
    cohort = renamed(diabetes_cohort(), names)
    read = cohort.dropna(subset="type")
    slips = read.type.mask(read.index % 7 == 0, names[2])
    sheet = pd.DataFrame({"mrn": read.mrn, "A": read.type.str.upper(), "B": slips, "C": read.type})
    labels = pyssl.adjudicate(
        sheet, id="mrn", outcome="type", reviewer=list("ABC"), classes=names if told else None
    )
    if told:
        assert labels["type"].tolist() == read.type.tolist()
    options = OPTIONS | {"classes": names}
    result = pyssl.evaluate(cohort.drop(columns="type"), labels=labels, id="mrn", **options)
    assert_same_numbers(result, pyssl.evaluate(cohort, **options), tables=TABLES)
    assert 0.8 < result.agreement.estimate[1] < 1


def test_adjudicate_refuses_an_answer_outside_the_classes():
    sheet = pd.DataFrame({"mrn": [1, 2], "A": ["none", "type 1"], "B": ["none", "tpye 1"]})
    with pytest.raises(pyssl.InputError, match="holds 'tpye 1'"):
        pyssl.adjudicate(sheet, id="mrn", outcome="type", reviewer=["A", "B"], classes=CLASSES)


@pytest.fixture
def study(tmp_path):
    """A cohort without labels, the folder of its finished review, and the cohort with them."""
    cohort, folder = diabetes_cohort().drop(columns="type"), tmp_path / "diabetes"
    new = {"id": "mrn", "outcome": "type", "strata": "rule", "classes": CLASSES, "read_twice": 0.2}
    drawn = pyssl.sample(cohort, dict.fromkeys(CLASSES, 60), study=folder, **new)
    for path in (folder / "sheets").iterdir():
        fill(path, cohort)
    return cohort, folder, cohort.assign(type=drawn.truth)


def test_a_study_offers_its_classes_and_supplies_them(study):
    cohort, folder, labeled = study
    sheet = openpyxl.load_workbook(folder / "sheets" / "wave-1-A.xlsx").worksheets[0]
    [drop_down] = sheet.data_validations.dataValidation
    assert drop_down.formula1 == '"None,Type 1,Type 2,unclear,not found"'
    expected = pyssl.evaluate(labeled, **OPTIONS)
    for classes in (None, CLASSES):
        result = pyssl.evaluate(cohort, score="rule", study=folder, repeats=1, classes=classes)
        assert_same_numbers(result, expected, tables=TABLES)
    counts = labeled.type.value_counts()
    printed = " ".join(repr(pyssl.status(folder)).split())
    assert f"give {counts['None']} 'None', {counts['Type 1']} 'Type 1'" in printed


def test_a_later_wave_keeps_the_classes(study):
    cohort, folder, _ = study
    with pytest.raises(pyssl.InputError, match="Leave positive out"):
        pyssl.sample(cohort, {"None": 10}, study=folder, positive="yes")
    pyssl.sample(cohort, {"east": 20, "north": 20, "west": 20}, strata="site", study=folder)
    fill(folder / "sheets" / "wave-2-A.xlsx", cohort)
    result = quietly(pyssl.evaluate, cohort, score="rule", study=folder, repeats=1)
    assert result.design.labeled.sum() == 240
    assert of_class(result, "prevalence").estimate.tolist() == pytest.approx(
        [0.65, 0.1, 0.25], abs=0.06
    )


def test_a_study_of_classes_serves_a_binary_analysis(study):
    cohort, folder, labeled = study
    with pytest.raises(pyssl.InputError, match="Name the classes that count as a case"):
        pyssl.fit("type ~ insulin", cohort, study=folder)
    with pytest.raises(pyssl.InputError, match="'type 3' is none of the study's classes"):
        pyssl.evaluate(cohort, score="rule", study=folder, positive="Type 3")
    options = {"score": "rule", "positive": CLASSES[1:], "repeats": 1}
    expected = pyssl.evaluate(labeled, outcome="type", strata="rule", negative="None", **options)
    result = pyssl.evaluate(cohort, study=folder, **options)
    assert_same_numbers(result, expected, tables=("accuracy",))


def test_a_mistyped_class_names_its_workbook(study):
    cohort, folder, _ = study
    rows = rows_in(path := folder / "sheets" / "wave-1-A.xlsx")
    rows[1][1] = "Type 3"
    save_rows(path, rows)
    with pytest.raises(pyssl.InputError, match=r"wave-1-A.xlsx' has the answer 'type 3'"):
        pyssl.evaluate(cohort, score="rule", study=folder)


def test_reread_finds_the_charts_on_which_a_class_rests(study):
    cohort, folder, labeled = study
    twice = {row[0] for row in rows_in(folder / "sheets" / "wave-1-B.xlsx")}
    missed = set(labeled.query("rule == 'None' and type == 'Type 2'").mrn) - twice
    path = pyssl.reread(cohort, study=folder, score="rule", reviewer="C")
    assert missed and missed <= set(fill(path, cohort))
    result = pyssl.evaluate(cohort, score="rule", study=folder, repeats=1)
    pd.testing.assert_frame_equal(result.first_readings, result.accuracy)
