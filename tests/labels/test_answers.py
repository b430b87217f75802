"""What reviewers write: several grades of answer, no answer, and charts not yet read."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RIGHT, RULE, estimates, quietly, review_cohort, rows_of
from sklearn import metrics as sk

import pyssl
from pyssl._cli.main import main

SHEET = {"id": "mrn", **RULE}


@pytest.fixture
def exported():
    """The cohort without outcomes, and a sheet that also has 100 unread charts, as 0."""
    cohort = review_cohort()
    unread = cohort[cohort.y.isna()].groupby("rule").head(50).assign(y=0, seen=0)
    return cohort.drop(columns="y"), pd.concat([cohort.dropna().assign(seen=1), unread])


@pytest.mark.parametrize("where", ["sheet", "cohort", "both"])
@pytest.mark.parametrize("codes", [{0: 0, 1: 1}, {0: 0, 1: 2}, {0: "Incomplete", 1: "Complete"}])
def test_the_mark_of_a_review_counts_wherever_it_is(exported, where, codes):
    cohort, sheet = exported
    sheet["seen"] = sheet.seen.map(codes)
    if where != "sheet":
        cohort["seen"] = sheet.seen
    sheet = sheet[["mrn", "y"] if where == "cohort" else ["mrn", "y", "seen"]]
    found = pyssl.evaluate(cohort, labels=sheet, reviewed="seen", **SHEET)
    assert estimates(found) == pytest.approx(RIGHT) and not found.warnings


def test_an_unverified_form_is_not_a_review(exported):
    cohort, sheet = exported
    cohort = cohort.assign(y=sheet.y, seen=2 * sheet.seen)
    cohort.loc[sheet.index[-3:], ["y", "seen"]] = 1
    with pytest.warns(pyssl.PysslWarning, match="only 2 is complete. 3 unverified forms"):
        assert estimates(pyssl.evaluate(cohort, reviewed="seen", **RULE)) == pytest.approx(RIGHT)


def test_a_later_wave_in_a_sheet_needs_no_mark_in_the_cohort():
    cohort = review_cohort()
    later = cohort.query("y == 0")[:40]
    cohort.loc[later.index, "y"] = np.nan
    cohort = cohort.assign(seen=cohort.y.notna(), y=cohort.y.fillna(0))
    found = pyssl.evaluate(cohort, labels=later[["mrn", "y"]], reviewed="seen", **SHEET)
    assert estimates(found) == pytest.approx(RIGHT)


@pytest.fixture
def graded():
    cohort = review_cohort()
    grades = np.array([["possible", "absent"], ["Definite", "probable"]])
    return cohort.assign(
        y=pd.Series(grades[cohort.y.eq(1) * 1, cohort.index % 2]).where(cohort.y >= 0)
    )


def test_several_values_may_mean_a_case(graded):
    cases = {"positive": ["definite", "probable"], **RULE}
    with pytest.warns(pyssl.PysslWarning, match="'absent', 'possible' all count as non-cases"):
        assert estimates(pyssl.evaluate(graded, **cases)) == pytest.approx(RIGHT)
    found = pyssl.evaluate(graded, negative=("possible", "absent"), **cases)
    assert estimates(found) == pytest.approx(RIGHT) and not found.warnings
    for positive in ("definite", ["definite", "probabel"]):
        with pytest.warns(pyssl.PysslWarning, match="'probable' all count as non-cases"):
            assert estimates(pyssl.evaluate(graded, positive=positive, **RULE))[
                "ppv"
            ] == pytest.approx(0.35)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positive": "definite", "negative": "absent"}, "Say what each value means"),
        ({"positive": ["definite", "probable"], "unresolved": "Probable"}, "more than one of"),
        ({"negative": "absent"}, "Say what each value means"),
        ({"positive": ["definite", "probable"], "y": "unclear"}, r"'unclear' \(1\).*unresolved"),
    ],
)
def test_no_value_gets_a_meaning_by_guess(graded, options, message):
    graded.loc[0, "y"] = options.get("y", "absent")
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.evaluate(graded, **{k: v for k, v in options.items() if k != "y"}, **RULE)


def with_unresolved(word):
    """Besides the 200 answers, 5 unflagged and 20 flagged charts had none."""
    cohort = review_cohort().astype({"y": object})
    cohort.loc[[*range(100, 105), *range(2500, 2520)], "y"] = word
    return cohort


def test_unresolved_charts_are_counted_and_bounded():
    found = pyssl.evaluate(with_unresolved("Unclear"), unresolved=["unclear", "lost"], **RULE)
    assert estimates(found) == pytest.approx(RIGHT) and not found.warnings
    assert found.review.to_numpy().tolist() == [[0, 105, 100, 5], [1, 120, 100, 20]]
    assert "25 had no answer. Estimates take them as missing at random" in repr(found)
    bounds = found.bounds.set_index("metric")
    assert list(bounds.index) == [
        "omr",
        "sensitivity",
        "specificity",
        "ppv",
        "npv",
        "f1",
        "prevalence",
    ]
    # Every way that the 25 could have turned out, analysed as a complete review.
    every = pd.DataFrame(
        {
            "sensitivity": hits / (hits + misses),
            "ppv": hits / 600,
            "prevalence": (hits + misses) / 3000,
            "specificity": (2400 - misses) / (3000 - hits - misses),
        }
        for missed, hit in itertools.product(range(10, 16), range(70, 91))
        for hits, misses in [(600 * hit / 120, 2400 * missed / 105)]
    )
    np.testing.assert_allclose(
        bounds.loc[every.columns, ["lowest", "highest"]].T, every.agg(["min", "max"])
    )
    worst = pyssl.evaluate(review_cohort((105, 120), (15, 70)), **RULE).accuracy
    assert bounds.conf_low["sensitivity"] == pytest.approx(
        rows_of(worst, "ssl").conf_low["sensitivity"], abs=0.01
    )


def test_bounds_surround_the_estimates_of_a_model_and_close_without_unresolved_charts(cohort):
    closed = quietly(pyssl.fit, "y ~ a + b", cohort, **QUICK)
    cohort.loc[cohort.index[cohort.y.isna()][:30], "y"] = 9
    found = quietly(pyssl.fit, "y ~ a + b", cohort, unresolved=9, **QUICK)
    pd.testing.assert_frame_equal(found.accuracy, closed.accuracy)
    rows = rows_of(found.accuracy, "ssl").loc[found.bounds.metric].reset_index()
    assert (found.bounds.lowest < rows.estimate).all() and (
        rows.estimate < found.bounds.highest
    ).all()
    for column in ("lowest", "highest"):
        np.testing.assert_array_equal(closed.bounds[column], rows.estimate)


@pytest.mark.parametrize("in_sheet", [True, False])
def test_not_available_in_a_file_can_be_an_answer(tmp_path, capsys, in_sheet):
    cohort, files = (
        with_unresolved("N/A"),
        [tmp_path / name for name in ("cohort.csv", "sheet.csv")],
    )
    cohort.drop(columns=["y"] * in_sheet).to_csv(files[0], index=False)
    cohort.dropna().to_csv(files[1], index=False)
    options = SHEET | ({"labels": files[1]} if in_sheet else {})
    assert pyssl.evaluate(files[0], unresolved="N/A", **options).review.unresolved.sum() == 25
    flags = [str(word) for name, value in options.items() for word in (f"--{name}", value)]
    main(
        [
            "evaluate",
            *flags,
            "--unresolved",
            "N/A",
            "--format",
            "json",
            "--positive",
            "1",
            str(files[0]),
        ]
    )
    assert [row["unresolved"] for row in json.loads(capsys.readouterr().out)["review"]] == [5, 20]
    if in_sheet:
        with pytest.warns(pyssl.PysslWarning, match="25 rows with no answer.*add 'n/a' to unres"):
            pyssl.evaluate(files[0], **options)
        blanked = options | {"labels": pd.read_csv(files[1], dtype={"mrn": str})}
        with pytest.warns(pyssl.PysslWarning, match="25 rows with no answer.*add '' to unres"):
            pyssl.evaluate(files[0], unresolved="N/A", **blanked)
        assert pyssl.evaluate(files[0], unresolved="", **blanked).review.unresolved.sum() == 25


def test_an_unresolved_chart_is_never_drawn_again():
    options = {"strata": "rule", "outcome": "y", "unresolved": "N/A"}
    assert pyssl.sample(with_unresolved("N/A"), {1: 480}, **options).y.isna().all()
    with pytest.raises(pyssl.InputError, match="480 unlabeled"):
        pyssl.sample(with_unresolved("N/A"), {1: 481}, **options)


COLUMNS = {"id": "mrn", "outcome": "y", "reviewer": "by"}


def readings(**by):
    rows = [(f"{k:05d}", name, y) for name, own in by.items() for k, y in enumerate(own)]
    return pd.DataFrame(rows, columns=["mrn", "by", "y"])


def test_the_adjudicator_then_the_majority_decide_and_a_tie_is_listed():
    sheet = readings(A=[1, 1, 1, 0, 1], B=["yes", 0, 0, 1], C=[0, None, None, 1], judge=[None, 0])
    with pytest.warns(pyssl.PysslWarning, match="tied on 1 chart, left unresolved: '00002'"):
        labels = pyssl.adjudicate(sheet, adjudicator="Judge", **COLUMNS)
    assert labels.y.tolist() == [1, 0, "(unresolved)", 1, 1] and labels.ties == ["00002"]
    assert labels.decided_by.tolist() == [
        "majority",
        "adjudicator",
        "tie",
        "majority",
        "one reading",
    ]
    assert labels.agreement.estimate[0] == pytest.approx((1 / 3 + 0 + 0 + 1 / 3) / 4)
    overruled = pyssl.adjudicate(readings(A=[1], B=[1], J=[0]), adjudicator="J", **COLUMNS)
    assert overruled.y.tolist() == [0]


def test_kappa_is_cohens_and_its_intervals_cover():
    rng, covered = np.random.default_rng(0), []
    # Each reviewer errs on a tenth of the charts, of which 30% are cases.
    chance = 0.34**2 + 0.66**2
    true = np.array([0.82, (0.82 - chance) / (1 - chance)])
    for _ in range(150):
        first, second = ((rng.random(60) < 0.3) ^ (rng.random((2, 60)) < 0.1)) * 1
        found = quietly(pyssl.adjudicate, readings(A=first, B=[*second, 1]), **COLUMNS).agreement
        assert found.estimate[1] == pytest.approx(sk.cohen_kappa_score(first, second))
        covered.append((found.conf_low <= true) & (true <= found.conf_high))
    assert 0.92 < np.mean(covered) < 0.995
    perfect = pyssl.adjudicate(readings(A=[0, 1] * 20, B=[0, 1] * 20), **COLUMNS).agreement
    np.testing.assert_allclose(perfect.conf_low, [0.05 ** (1 / 40), 0.855], atol=0.01)


def test_answers_can_be_grouped_before_they_are_compared():
    sheet = readings(A=["definite", "no", "unclear"], B=["probable", "no", "unclear"])
    labels = pyssl.adjudicate(
        sheet, positive=["definite", "probable"], unresolved="unclear", **COLUMNS
    )
    assert labels.y.tolist() == [1, 0, "(unresolved)"] and labels.agreement.estimate[
        0
    ] == pytest.approx(1)


@pytest.mark.parametrize(
    ("sheet", "options", "message"),
    [
        (readings(A=[1], B=[0]), {"adjudicator": "C"}, "adjudicator is 'c', but 'by' has 'a', 'b'"),
        (readings(A=[1], a=[0]), {}, "One reviewer gives different answers for id '00000'"),
        (readings(A=[1]).assign(by=None), {}, "1 answer with no 'by'"),
        (readings(A=[None]), {}, "no answer in it"),
    ],
)
def test_a_faulty_sheet_of_readings_is_explained(sheet, options, message):
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.adjudicate(sheet, **COLUMNS, **options)


def test_an_analysis_keeps_the_agreement_through_files_and_the_command_line(tmp_path):
    cohort = review_cohort((101, 100))
    first = cohort.dropna()[["mrn", "y"]].assign(by="A")
    second = first[100:160].assign(by="B")
    second.loc[100, "y"] = 1
    pd.concat([first, second]).to_csv(sheet := tmp_path / "sheet.csv", index=False)
    labels = quietly(pyssl.adjudicate, sheet, **COLUMNS)
    flags = [word for name, value in COLUMNS.items() for word in (f"--{name}", value)]
    assert main(["adjudicate", str(sheet), *flags, "--output", str(tmp_path / "labels.csv")]) == 0
    for given in (labels, tmp_path / "labels.csv"):
        pyssl.evaluate(cohort.drop(columns="y"), labels=given, **SHEET).save(tmp_path / "kept.json")
        found = pyssl.load(tmp_path / "kept.json")
        assert estimates(found) == pytest.approx(RIGHT) and found.review.unresolved.sum() == 1
        pd.testing.assert_frame_equal(found.agreement, labels.agreement)
        assert "agreement was 0.983" in " ".join(repr(found).split())
