"""The page that goes with a manuscript, and the order of the terminal's summary."""

import html
import re
from itertools import product

import pytest
from helpers import QUICK, RULE, quietly, review_cohort
from matplotlib.figure import Figure

import pyssl


@pytest.fixture
def page(tmp_path):
    def written(result):
        result.report(tmp_path / "report.html")
        return html.unescape((tmp_path / "report.html").read_text())

    return written


def in_order(text, *parts):
    places = [" ".join(text.split()).index(part) for part in parts]
    return places == sorted(places)


def test_a_rule_leads_with_ppv_and_has_no_curves(page):
    cohort = review_cohort()
    cohort.loc[100:104, "y"] = -1
    found = quietly(
        pyssl.evaluate, cohort.assign(y=cohort.y.mask(cohort.age > 85)), unresolved=-1, **RULE
    )
    text = page(found)
    assert in_order(
        text,
        "The PPV, the share",
        "The sensitivity, the",
        "<svg",
        "The 2 x 2 table:",
        "Methods</h2>",
        "STARD",
    )
    assert "<img" not in text and "<td" in text and ">AUC<" not in text
    diagram = re.findall(r">([^<]+)</text>", text)
    drawn, resolved = found.review.iloc[0][["drawn", "resolved"]]
    assert diagram[:7] == [
        "Cohort", "3,000 patients", "rule = 0", "2,400 patients", f"{drawn} charts drawn",
        f"{drawn - resolved} unresolved", f"{resolved} resolved",
    ]  # fmt: skip


def test_findings_and_warnings_come_first(page):
    found = quietly(pyssl.evaluate, review_cohort((0, 100), (0, 70)), **RULE)
    assert in_order(page(found), "is 0.700", "Warning: No row", "<svg", "None drawn", "<table")
    assert in_order(
        repr(found), "PPV is 0.700", "Warning: No row", "Accuracy: est", "unknown", "Design"
    )


def test_a_probability_gets_its_curves_and_subgroups_their_panels(cohort, page):
    found = pyssl.fit("y ~ a + b", cohort, by="site", metrics=["ppv", "auc"], **QUICK)
    images = re.findall(r'<img id="(\w+)"', page(found))
    assert images == ["roc", "precision_recall", "calibration", "decision", "subgroups", "gaps"]
    figure = found.plot("subgroups", ax=Figure().subplots()).figure
    assert [ax.get_title() for ax in figure.axes[1:]] == ["AUC", "PPV"]
    drawn = figure.axes[2].lines[0].get_xdata()
    assert (
        list(drawn)
        == found.subgroups.query("metric == 'ppv' & estimator == 'ssl'").estimate.tolist()
    )


def test_names_are_never_markup(cohort, tmp_path):
    cohort = cohort.assign(stratum="<b>" + cohort.stratum, site="<i>$" + cohort.site)
    models = {"<u>a": "y ~ a", "b": "score"}
    quietly(pyssl.compare, models, cohort, by="site", metrics="ppv", **QUICK).report(tmp_path / "r")
    assert not re.search("<[biu]>", (tmp_path / "r").read_text())


@pytest.mark.parametrize(
    ("estimator", "is_model", "variance"),
    list(
        product(["ssl", "supervised", "unweighted"], [False, True], ["influence", "perturbation"])
    ),
)
def test_the_methods_claim_only_what_was_done(cohort, estimator, is_model, variance):
    options = {
        "estimators": estimator,
        "variance": variance,
        "resamples": 9,
        "metrics": "ppv",
        **QUICK,
    }
    if is_model:
        found = quietly(pyssl.fit, "y ~ a", cohort, **options)
    else:
        found = quietly(pyssl.evaluate, cohort, outcome="y", score="score", **options)
    claims = {
        "weighted by": estimator != "unweighted",
        "cross-validation": is_model or estimator == "ssl",
        "imputed": estimator == "ssl",
        "overfitting": is_model,
        "Bayesian bootstrap": variance == "influence",
        "9 perturbation": variance == "perturbation",
        "is above 0.5": True,
        "P-values": False,
        f"pyssl {pyssl.__version__}": True,
    }
    assert {text: text in found._methods() for text in claims} == claims


def test_the_methods_follow_the_design_and_the_metrics(cohort):
    def methods(rows, **options):
        return quietly(pyssl.evaluate, rows, **RULE | options)._methods()

    alone = methods(review_cohort().dropna(), sizes={0: 2400, 1: 600})
    assert "nothing was imputed" in alone and "cross-validation" not in alone
    assert "All 3,000 patients were labeled" in methods(review_cohort((2400, 600)))
    assert "weighted by" not in methods(review_cohort(), strata=None)
    assert "flagged" not in methods(review_cohort(), metrics="prevalence")
    costly = methods(review_cohort(), metrics="weighted_omr", false_negative_cost=4)
    assert "a false positive cost 1 and a false negative 4" in costly
