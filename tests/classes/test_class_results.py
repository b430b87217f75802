"""What an evaluation of several classes prints, draws, reports and saves."""

import io
import re
from functools import cache

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import RULE, quietly, review_cohort
from matplotlib.figure import Figure
from several import CLASSES, OPTIONS, diabetes_cohort, of_class, weighted_matrix

import pyssl
from pyssl._cli.main import main
from pyssl._results import report
from pyssl._results.blocks import Display

QUICK = OPTIONS | {"estimators": "supervised"}


def evaluate(cohort, **options):
    return quietly(pyssl.evaluate, cohort, **QUICK | options)


@cache
def usual():
    return evaluate(diabetes_cohort())


@cache
def with_twenty_classes():
    rng, names = np.random.default_rng(0), np.array([f"cause {k}" for k in range(20)])
    truth = rng.choice(20, 4000, p=np.r_[61, np.ones(19)] / 80)
    call = np.where(rng.random(4000) < 0.8, truth, rng.choice(20, 4000))
    cohort = pd.DataFrame({"truth": names[truth], "rule": names[call]})
    return evaluate(cohort.assign(type=cohort.groupby("rule").head(10).truth), classes=list(names))


def words(result):
    return " ".join(repr(result).split())


def drawn(result, kind=None):
    return result.plot(kind, ax=Figure(layout="constrained").subplots())


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr(report, "draw_images", lambda record, plots: {})


def test_the_summary_names_the_weakest_class_and_the_commonest_error():
    matrix, text = weighted_matrix(diabetes_cohort()), words(usual())
    ppv = np.diag(matrix) / matrix.sum(axis=1)
    assert f"lowest estimated PPV is that of '{CLASSES[ppv.argmin()]}', {ppv.min():.3f}" in text
    errors = matrix * (1 - np.eye(3))
    call, found = (CLASSES[k] for k in np.unravel_index(errors.argmax(), (3, 3)))
    assert (
        f"'{call}' where the review would find '{found}': an estimated {errors.max():.0f}" in text
    )
    assert f"The misclassification is {errors.sum() / 3000:.3f}" in text


def test_a_rule_without_errors_has_no_weakest_class():
    text = words(evaluate(diabetes_cohort(), score="truth"))
    assert "The rule agreed with every review." in text and "lowest" not in text


def test_twenty_classes_fit_a_screen_and_the_report_says_what_it_leaves_out(without_figures):
    result = with_twenty_classes()
    lines = repr(result).splitlines()
    assert len(lines) <= 50 and max(map(len, lines)) <= 88
    assert sum(bool(re.match(r"cause \d+ ", line)) for line in lines) == 20
    blocks = result._report()
    parts = [b.cells for b in blocks if isinstance(b, Display) and "of the reviews" in b.title]
    counts = pd.concat([part.set_index("") for part in parts], axis=1).astype(int)
    assert counts.to_numpy().ravel().tolist() == result.confusion.labeled.tolist()
    assert any("no room for each cell's interval" in b for b in blocks if isinstance(b, str))


def test_word_has_the_matrix_with_calls_in_rows(tmp_path):
    cohort = diabetes_cohort()
    cohort.loc[cohort.dropna().index[:5], "type"] = "unclear"
    evaluate(cohort, unresolved="unclear", by="site").report(tmp_path / "report.docx")
    document = docx.Document(tmp_path / "report.docx")
    tables = [[[cell.text for cell in row.cells] for row in one.rows] for one in document.tables]
    counts = pd.crosstab(cohort.rule, cohort.type).loc[CLASSES, CLASSES].astype(str)
    assert [["", *CLASSES], *counts.reset_index().to_numpy().tolist()] in tables
    text = str(tables) + " ".join(paragraph.text for paragraph in document.paragraphs)
    assert "Type 1: Sensitivity" in text and "site = east: Type 2" in text
    assert not re.search(r"\bcases?\b|2 x 2|flagged|imputed", text)
    assert len(document.inline_shapes) == 4


def test_areas_give_each_class_its_own():
    cohort = diabetes_cohort()
    sizes = (cohort.rule.value_counts() / 8).to_dict()
    text = words(evaluate(cohort.dropna(), sizes=sizes))
    area = weighted_matrix(cohort).sum(axis=0)[1] / 8
    assert re.search(rf"part of the total size of 375: .* Type 1 {area:.2f} \(", text)
    assert "patient" not in text


def test_so_do_areas_that_are_whole_numbers():
    cohort = diabetes_cohort()
    text = words(evaluate(cohort.dropna(), sizes=cohort.rule.value_counts().to_dict()))
    area = weighted_matrix(cohort).sum(axis=0)[1]
    assert re.search(rf"part of the total size of 3,000: .* Type 1 {area:.0f} \(", text)


def test_a_total_that_is_only_estimated_is_not_shared_out():
    text = words(evaluate(diabetes_cohort().dropna().assign(chance=0.1), probabilities="chance"))
    assert "2,400 patients" in text and "part of the total" not in text


def test_the_heat_map_is_the_default_and_shows_each_calls_shares():
    matrix, ax = weighted_matrix(diabetes_cohort()), drawn(usual())
    shares = 100 * matrix / matrix.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(ax.images[0].get_array(), shares)
    assert [label.get_text() for label in ax.get_yticklabels()] == CLASSES
    assert ax.get_ylabel() == "Rule's call"


def test_the_panels_have_each_classes_estimate():
    panel = drawn(usual(), "by_class").figure.axes[1]
    assert [label.get_text() for label in panel.get_yticklabels()] == CLASSES
    expected = of_class(usual(), panel.get_title().lower(), "supervised").estimate
    np.testing.assert_allclose(panel.lines[0].get_xdata(), expected)
    assert drawn(usual(), "accuracy").get_yticklabels()[2].get_text() == "Macro F1"


def test_a_call_without_reviews_is_shown_as_unknown(tmp_path):
    cohort = diabetes_cohort()
    result = evaluate(cohort.assign(type=cohort.type.mask(cohort.rule == "None")))
    assert "None unknown unknown unknown" in words(result) and "commonest" not in words(result)
    assert [text.get_text() for text in drawn(result).texts[:3]] == ["?"] * 3
    result.report(tmp_path / "report.html")
    assert "None drawn" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("classes", "printed"),
    [([2, 0, 1], "'2', '0' and '1'"), ([0, 0.5, 1], "'0', '0.5' and '1'"),
     ([False, True], "'FALSE' and 'TRUE'"), ([1, "b", 3], "'1', 'b' and '3'")],
)  # fmt: skip
def test_any_names_of_classes_survive_saving(classes, printed, tmp_path):
    cohort, names = diabetes_cohort(size=600), dict(zip(CLASSES, classes * 2, strict=False))
    cohort = cohort.assign(type=cohort.type.map(names), rule=cohort.rule.map(names))
    result = evaluate(cohort, classes=classes, strata="first_rule")
    result.save(tmp_path / "saved.json")
    loaded = pyssl.load(tmp_path / "saved.json")
    assert isinstance(loaded, pyssl.Evaluation) and repr(loaded) == repr(result)
    assert printed in words(loaded) and loaded.by_class.outcome.unique().tolist() == classes
    for name in ("accuracy", "by_class", "confusion"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))


@pytest.mark.parametrize(
    "ask",
    [
        lambda result: result.roc,
        lambda result: result.gain,
        lambda result: result.threshold_for(ppv=0.8),
        lambda result: pyssl.allocate(result, 100),
        lambda result: pyssl.allocate(result, 100, metrics="macro_f1"),
        lambda result: pyssl.labels_needed(result, half_width=0.05, metrics="sensitivity"),
    ],
)
def test_what_only_a_binary_result_can_do_names_the_way_out(ask):
    with pytest.raises(pyssl.InputError, match="with positive in the place of classes"):
        ask(usual())


def test_a_binary_result_says_how_to_get_classes():
    with pytest.raises(pyssl.InputError, match="list them with classes"):
        _ = pyssl.evaluate(review_cohort(), **RULE).by_class


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, *classes):
        assert main([*line.split(), *classes]) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("classes", [["no", "type 1", "type 2"], [0, 1, 2]])
def test_the_command_line_gives_the_same_numbers(run, classes):
    cohort, names = diabetes_cohort(), dict(zip(CLASSES, classes, strict=True))
    cohort = cohort.assign(type=cohort.type.map(names), rule=cohort.rule.map(names))
    cohort[["type", "rule"]].to_csv("cohort.csv", index=False)
    line = "evaluate cohort.csv --outcome type --score rule --strata rule --repeats 1"
    printed = run(f"{line} --table by_class --format csv --classes", *map(str, classes))
    expected = pyssl.evaluate(cohort, **OPTIONS | {"classes": classes}).by_class
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), expected, check_dtype=False)


def test_the_command_line_draws_and_adjudicates_classes(run):
    diabetes_cohort(size=300)[["mrn", "site"]].to_csv("cohort.csv", index=False)
    pd.DataFrame({"stratum": ["east"], "additional": 5}).to_csv("plan.csv", index=False)
    line = "sample cohort.csv --allocation plan.csv --strata site --id mrn --outcome y --study s"
    run(f"{line} --classes a b c")
    with open("s/study.json") as file:
        assert re.search(r'"classes": \[\s*"a",\s*"b",\s*"c"\s*\]', file.read())
    readings = pd.DataFrame({"mrn": [1, 2, 3], "A": ["a", "B", "c"], "B": ["a", "b", "c"]})
    readings.to_csv("readings.csv", index=False)
    printed = run("adjudicate readings.csv --id mrn --outcome A B --format csv --classes a b c")
    assert [row.split(",")[1] for row in printed.splitlines()[1:]] == ["a", "b", "c"]
