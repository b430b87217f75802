"""The density-ratio, intrinsic and unweighted estimators, and principal components."""

import numpy as np
import pytest
from helpers import QUICK, quietly, rows_of
from scipy.optimize import minimize
from sklearn.decomposition import PCA
from sklearn.preprocessing import PolynomialFeatures, scale

import pyssl
from pyssl._estimators.intrinsic import loss_gradient
from pyssl._numerics import constrained
from pyssl._numerics.links import LINKS
from pyssl._numerics.regression import regress, slopes_only

EVERY = ["ssl", "ssl_plain", "supervised", "density_ratio", "intrinsic", "unweighted"]


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_every_estimator_has_cross_validation_and_intervals(cohort, variance):
    fit = pyssl.fit("y ~ a + b", cohort, estimators=EVERY, variance=variance, resamples=40, **QUICK)
    brier = fit.accuracy.query("metric == 'brier'")
    assert brier.estimator.tolist() == EVERY
    assert (brier.cross_validated > brier.apparent).all()
    assert rows_of(fit.accuracy, "intrinsic").index.tolist() == ["brier", "omr"]
    for table in (fit.accuracy, fit.coefficients):
        assert ((table.conf_low < table.estimate) & (table.estimate < table.conf_high)).all()
    assert brier.std_error.max() < 1.5 * brier.std_error.min()


def test_density_ratio_accuracy_carries_the_ratio_weights(cohort):
    options = {"basis": "~ 1", "penalty": 0, "estimators": "density_ratio"}
    fit = pyssl.fit("y ~ a + b", cohort, **options, **QUICK)
    known, basis = cohort.y.notna(), np.c_[np.ones(len(cohort)), cohort[["a", "b"]]]
    weight = (1 / known.groupby(cohort.stratum).transform("mean"))[known] / len(cohort)
    alpha = minimize(
        lambda a: weight @ np.exp(basis[known] @ a) - a @ basis.mean(axis=0), np.zeros(3), tol=1e-12
    ).x
    loss = (cohort.y - fit.predict(cohort))[known] ** 2
    assert fit.accuracy.apparent[0] == pytest.approx(weight * np.exp(basis[known] @ alpha) @ loss)


@pytest.mark.parametrize("penalty", [0, "paper", "auto"])
def test_density_ratio_says_when_the_labels_cannot_match_the_cohort(cohort, penalty):
    cohort["far"] = cohort.b + 10 * cohort.y.isna()
    with pytest.warns(pyssl.PysslWarning, match="cannot be reweighted"):
        fit = pyssl.fit(
            "y ~ a", cohort, auxiliary="far", estimators="density_ratio", penalty=penalty, **QUICK
        )
    assert np.isfinite(fit.coefficients.estimate).all()


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_intrinsic_solver_matches_slsqp_and_holds_its_constraints(link):
    cohort = pyssl.datasets.simulate("a", size=300, labeled=300, sampling="uniform")
    columns = np.array([np.ones(300), cohort.x1, cohort.x2, cohort.x1 * cohort.x2, cohort.x1**2])
    y, ridge = cohort.y.to_numpy(), slopes_only(1e-3, 5)
    weights = np.random.default_rng(0).uniform(0.5, 1.5, (1, 300)) / 300
    costs = weights * (1 + columns[1] ** 2)
    start = regress(columns, y, weights, link).coef
    problem = constrained.ConstrainedProblem(columns[None], costs, weights, y, 3, ridge, link)
    found = problem.solve(start)

    def moments(coef):
        return columns[:3] @ (weights[0] * (y - link.mean(coef @ columns)))

    peer = minimize(
        lambda coef: costs[0] @ (y - link.mean(coef @ columns)) ** 2 + ridge @ coef**2,
        start[0],
        method="SLSQP",
        constraints={"type": "eq", "fun": moments},
        tol=1e-14,
    )
    assert found.converged.all()
    assert np.abs(moments(found.coef[0])).max() < 1e-10
    np.testing.assert_allclose(found.coef[0], peer.x, atol=1e-4)
    assert np.abs(found.coef - start).max() > 0.01


def test_intrinsic_warns_when_it_does_not_converge(cohort, monkeypatch):
    monkeypatch.setattr(constrained, "_ITERATIONS", 1)
    with pytest.warns(pyssl.PysslWarning, match="intrinsic estimator did not converge"):
        pyssl.fit("y ~ a + b", cohort, estimators="intrinsic", **QUICK)


@pytest.mark.parametrize("metric", ["brier", "omr"])
def test_the_intrinsic_gradient_matches_the_slope_of_the_true_loss(metric):
    rng, link = np.random.default_rng(0), LINKS["logit"]
    columns = np.array([np.ones(400_000), rng.normal(size=400_000)])
    y = (columns[1] + 1 + rng.logistic(size=400_000) > 0) * 1.0

    def loss(coef):
        score = link.mean(coef @ columns)
        return np.mean((y - (score if metric == "brier" else score > 0.5)) ** 2)

    coef = np.array([0.3, 1.0])
    slopes = [(loss(coef + step) - loss(coef - step)) / 0.2 for step in 0.1 * np.eye(2)]
    found = loss_gradient(
        metric == "omr", (coef @ columns)[None], columns, y, np.ones((1, len(y))), link, 0.5
    )
    np.testing.assert_allclose(found[0], slopes, atol=0.01)
    assert found[0, 0] < -0.03


def test_components_are_scikit_learns_and_predict_on_new_rows():
    cohort = pyssl.datasets.simulate("mixture", size=3000, labeled=300)
    x = [f"x{k}" for k in range(1, 11)]
    options = {**QUICK, "estimators": "supervised"}
    fit = pyssl.fit("y ~ " + " + ".join(x), cohort, components=(3, 2), **options)
    standard = scale(cohort[x])
    squares = PolynomialFeatures((2, 2), include_bias=False).fit_transform(standard)
    scores = np.c_[PCA(3).fit_transform(standard), PCA(2, svd_solver="full").fit_transform(squares)]
    peer = pyssl.fit_arrays(scores, cohort.y, **options | {"strata": cohort.stratum})
    assert fit.coefficients.term.tolist()[3:5] == ["PC3", "quadratic_PC1"]
    np.testing.assert_allclose(fit.predict(cohort[:7]), peer.predict(scores[:7]), atol=1e-9)
    with pytest.raises(pyssl.InputError, match="11 linear components"):
        quietly(pyssl.fit, "y ~ " + " + ".join(x), cohort, components=11)


def test_intrinsic_alone_needs_a_metric_that_it_measures(cohort):
    with pytest.raises(pyssl.InputError, match="only 'brier', 'omr'"):
        pyssl.fit("y ~ a", cohort, estimators="intrinsic", metrics="auc")
