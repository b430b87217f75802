"""pyssl's statistics against R's own functions."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, rows_of, small_cohort

import pyssl
from pyssl._basis.terms import Splines
from pyssl._formula.design import learn_design
from pyssl._formula.terms import expand


@pytest.fixture
def cohort(r):
    frame = small_cohort(size=8000, labeled=(700, 700))
    frame["w"] = 1 / frame.y.notna().groupby(frame.stratum).transform("mean")
    frame["site"] = frame.site.str.lower()
    r.globalenv["d"] = pyssl.r.to_r(frame)
    r.r("known <- d[!is.na(d$y), ]")
    return frame


@pytest.mark.parametrize(("estimator", "weights"), [("supervised", "w"), ("unweighted", "NULL")])
def test_logit_coefficients_are_glms(r, cohort, estimator, weights):
    formula = "y ~ site * a + log1p(count) + I(b^2)"
    peer = r.r(f"coef(glm({formula}, quasibinomial, known, {weights}, epsilon = 1e-14))")
    found = pyssl.fit(formula, cohort, estimators=estimator, **QUICK).coefficients
    assert found.term.tolist() == list(peer.names)
    np.testing.assert_allclose(found.estimate, peer, atol=1e-8)


@pytest.mark.parametrize("link", ["probit", "cloglog"])
def test_other_links_solve_the_papers_equation_not_the_likelihoods(r, cohort, link):
    # A quasi-likelihood whose variance is g' has the score x (y - g).
    paper, likelihood = r.r(
        f"""family <- quasibinomial("{link}")
        usual <- glm(y ~ a + b, family, known, w)
        family$variance <- function(mu) family$mu.eta(family$linkfun(mu))
        list(coef(glm(y ~ a + b, family, known, w, epsilon = 1e-15, maxit = 99)), coef(usual))"""
    )
    fit = pyssl.fit("y ~ a + b", cohort, link=link, estimators="supervised", **QUICK)
    np.testing.assert_allclose(fit.coefficients.estimate, paper, atol=1e-8)
    assert np.abs(fit.coefficients.estimate - np.array(likelihood)).max() > 1e-3


def test_supervised_errors_are_the_survey_packages(r, cohort):
    r.r("design <- survey::svydesign(~1, strata = ~stratum, weights = ~w, data = known)")
    r.r("peer <- survey::svyglm(y ~ a + b, design, family = quasibinomial, epsilon = 1e-14)")
    found = pyssl.fit("y ~ a + b", cohort, estimators="supervised", **QUICK).coefficients
    np.testing.assert_allclose(found.estimate, r.r("coef(peer)"), atol=1e-8)
    # Ours use held-out residuals, and the cohort's information rather than the labels'.
    np.testing.assert_allclose(found.std_error, r.r("survey::SE(peer)"), rtol=0.06)
    sensitivity = r.r("survey::svyratio(~ I(y * (score > 0.5)), ~y, design)")
    scored = pyssl.evaluate(cohort, outcome="y", score="score", **QUICK).accuracy
    row = rows_of(scored, "supervised").loc["sensitivity"]
    assert row.estimate == pytest.approx(r.r["coef"](sensitivity)[0])
    assert row.std_error == pytest.approx(r.r("survey::SE")(sensitivity)[0], rel=0.02)


def test_the_ridge_imputation_is_glmnets(r, cohort):
    peer = r.r(
        """basis <- function(rows) model.matrix(~ a + b + a:b + I(a^2), rows)[, -1]
        ridge <- glmnet::glmnet(basis(known), known$y, "binomial", known$w, alpha = 0,
                                lambda = 0.02, thresh = 1e-20)
        imputed <- predict(ridge, basis(d), type = "response")
        coef(glm(imputed ~ a + b, quasibinomial, d, epsilon = 1e-14))"""
    )
    options = {"basis": "~ a:b + I(a^2)", "penalty": 0.02, "estimators": "ssl_plain"}
    fit = pyssl.fit("y ~ a + b", cohort, **options, **QUICK)
    np.testing.assert_allclose(fit.coefficients.estimate, peer, atol=1e-7)


@pytest.mark.parametrize("knots", [3, 5])
def test_the_spline_spans_what_ns_spans(r, cohort, knots):
    x = cohort.a.to_numpy()[None]
    ours = np.r_[x**0, x, Splines.learn(x, x.min(1), x.max(1), np.arange(1), knots)(x)].T
    peer = np.array(r.r(f"cbind(1, splines::ns(d$a, df = {knots - 1}))"))
    assert ours.shape == peer.shape
    np.testing.assert_allclose(ours @ np.linalg.lstsq(ours, peer, rcond=None)[0], peer, atol=1e-9)


@pytest.mark.parametrize(
    "terms",
    [
        "ns(a, df = 4) + poly(b, 3) + scale(score)",
        "ns(a, knots = c(0, 1), Boundary.knots = c(-1, 2)) + poly(b, 2, raw = TRUE)",
        "a:site + stratum * site + (a + b + count)^2",
        "site/a + factor(count > 1) + log(score + 1, base = 2) + pmin(count, 2)",
        'site:stratum + I(site %in% c("east", "west") & !a > 0) + relevel(factor(site), "west")',
    ],
)
def test_formulas_give_rs_model_matrix(r, cohort, terms):
    peer = r.r(f"library(splines); model.matrix(~ {terms}, d)[, -1]")
    design = learn_design(expand(f"~ {terms}", []), cohort, cohort)
    assert design.names == list(peer.colnames)
    np.testing.assert_allclose(design.matrix(cohort).T, np.array(peer), atol=1e-10)


def survey_errors(r, design):
    """Of the sensitivity, the prevalence, and the coefficients of y ~ a + b."""
    r.r(f"design <- survey::svydesign({design}, weights = ~w, data = d[!is.na(d$y), ])")
    return np.array(
        r.r(
            """c(survey::SE(survey::svyratio(~ I(y * (score > 0.5)), ~y, design)),
            survey::SE(survey::svymean(~y, design)),
            survey::SE(survey::svyglm(y ~ a + b, design, family = quasibinomial)))"""
        )
    )


def our_errors(data, **options):
    options = {"estimators": "supervised", "repeats": 2, **options}
    metrics = ["sensitivity", "prevalence"]
    scored = pyssl.evaluate(data, outcome="y", score="score", metrics=metrics, **options)
    fit = pyssl.fit("y ~ a + b", data, metrics="brier", **options)
    return np.r_[scored.accuracy.std_error, fit.coefficients.std_error]


@pytest.mark.parametrize("strata", [None, "stratum"])
def test_errors_from_the_reviews_alone_are_the_survey_packages(r, cohort, strata):
    reviews = cohort.dropna().eval("chance = 1 / w")
    found = our_errors(reviews, strata=strata, probabilities="chance")
    peer = survey_errors(r, "~1" + ", strata = ~stratum" * bool(strata))
    np.testing.assert_allclose(found, peer, rtol=0.03)


def test_errors_of_clusters_are_the_survey_packages(r):
    rng, patients = np.random.default_rng(0), small_cohort(size=6000, labeled=(250, 250))
    rows = pd.concat([patients] * 3).reset_index(names="patient")
    # A patient's rows are alike, but not the same.
    changed = rng.random(len(rows)) < 0.1
    rows = rows.assign(y=abs(rows.y - changed), a=rows.a + rng.normal(0, 0.3, len(rows)))
    rows["w"] = 1 / rows.y.notna().groupby(rows.stratum).transform("mean")
    r.globalenv["d"] = pyssl.r.to_r(rows)
    found = our_errors(rows, strata="stratum", cluster="patient")
    np.testing.assert_allclose(found[:2], survey_errors(r, "~patient, strata = ~stratum")[:2], 0.02)
    np.testing.assert_allclose(found, survey_errors(r, "~patient, strata = ~stratum"), rtol=0.08)
    assert (found > 1.2 * survey_errors(r, "~1, strata = ~stratum")).all()
