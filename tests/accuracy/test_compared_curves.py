"""The curves of a comparison's rules: their tables, their overlay and their place in a report."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, quietly, small_cohort
from matplotlib.figure import Figure
from sklearn import metrics as sk

import pyssl
from pyssl._results import curve_plots

CURVES = ["thresholds", "roc", "precision_recall", "calibration", "decision"]
RULES = {"own": "y ~ a + b", "_vendor $a^$": "score", "codes": "count", "rule": "rule"}
THRESHOLDS = {"codes": 1.5}


@pytest.fixture(scope="module")
def rows():
    return small_cohort().eval("rule = (score > 0.6) * 1")


@pytest.fixture(scope="module")
def compared(rows):
    return quietly(pyssl.compare, RULES, rows, threshold=THRESHOLDS, **QUICK)


def of_rule(table, name):
    return table[table.model == name].drop(columns="model").reset_index(drop=True)


@pytest.mark.parametrize("name", list(RULES)[1:])
def test_each_rule_has_the_curves_that_it_has_alone(rows, compared, name):
    threshold = {"threshold": THRESHOLDS[name]} if name in THRESHOLDS else {}
    alone = pyssl.evaluate(rows, outcome="y", score=RULES[name], **threshold, **QUICK)
    for title in CURVES:
        table = getattr(compared, title)
        assert table.columns[0] == "model"
        if name == "codes" and title in ("calibration", "decision"):
            assert name not in set(table.model)
            continue
        # Only ssl depends on the imputation, which the rules share.
        ours, theirs = of_rule(table, name), getattr(alone, title)
        supervised = theirs.estimator == "supervised"
        pd.testing.assert_frame_equal(ours[supervised], theirs[supervised], atol=1e-9)
    ours, theirs = of_rule(compared.thresholds, name), alone.thresholds
    assert ((ours.estimate - theirs.estimate).abs() / theirs.std_error).mean() < 1


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_with_every_label_they_are_scikit_learns(rows, variance):
    rules, options = {"one": "score", "two": "count"}, {"variance": variance, "resamples": 20}
    found = quietly(pyssl.compare, rules, rows, outcome="truth", metrics="auc", **options, **QUICK)
    for row in found.roc[::23].itertuples():
        call = rows[rules[row.model]] > row.threshold
        assert row.sensitivity == pytest.approx(sk.recall_score(rows.truth, call))
        assert row.specificity == pytest.approx(sk.recall_score(rows.truth, call, pos_label=0))
    assert set(found.roc.model) == set(rules)


def test_a_models_curve_passes_through_its_accuracy(compared):
    keys = ["estimator", "metric"]
    curve = of_rule(compared.thresholds, "own").query("threshold == 0.5").set_index(keys).estimate
    np.testing.assert_allclose(
        curve, of_rule(compared.accuracy, "own").set_index(keys).estimate[curve.index]
    )


@pytest.mark.parametrize("kind", ["roc", "precision_recall", "decision", "calibration"])
def test_a_plot_overlays_the_rules(compared, kind):
    ax = compared.plot(kind, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    names = list(getattr(compared, kind).model.unique())
    assert [text.get_text() for text in ax.get_legend().get_texts()][: len(names)] == names
    lines = {line.get_label(): line for line in ax.lines}
    assert len({lines[name].get_color() for name in names}) == len(names)


def test_a_rule_keeps_its_colour_where_an_earlier_one_has_no_curve(compared):
    curve_plots.decision(ax := Figure().subplots(), compared.decision, "95%", list(RULES))
    in_roc = compared.plot("roc", ax=Figure().subplots()).lines[3]
    assert ax.lines[2].get_label() == in_roc.get_label() == "rule"
    assert ax.lines[2].get_color() == in_roc.get_color()


def test_a_yes_or_no_rule_is_one_point(compared):
    line = compared.plot("roc", ax=Figure().subplots()).lines[3]
    own = (
        of_rule(compared.accuracy, "rule").query("estimator == 'ssl'").set_index("metric").estimate
    )
    np.testing.assert_allclose(line.get_xydata(), [[1 - own.specificity, own.sensitivity]])


def test_the_curves_are_saved_and_reported(compared, rows, tmp_path):
    compared.save(tmp_path / "saved.json")
    pd.testing.assert_frame_equal(pyssl.load(tmp_path / "saved.json").roc, compared.roc)
    compared.report(tmp_path / "page.html")
    # The four curves, and the differences.
    assert (tmp_path / "page.html").read_text().count("data:image/png") == 5


def test_without_the_auc_there_are_no_curves(rows):
    found = pyssl.compare({"one": "score", "two": "rule"}, rows, outcome="y", metrics="f1", **QUICK)
    with pytest.raises(pyssl.InputError, match=r"no roc table.*auc"):
        _ = found.roc
