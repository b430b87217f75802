"""A regression's three estimators.

The phenotype y is 0 or 1, so the estimating function is linear in it, wherever it stands:
`U(y) = U(0) + y (U(1) - U(0))`. An imputed risk m can therefore take its place.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _progress
from .._arrays import Array
from .._design.clusters import cluster_codes
from .._design.influence import Influence
from .._engine.blocks import Block, Cohort
from .._estimates import Batch
from .._estimators.separation import weak_ridge
from .._estimators.shrinkage import adaptive_imputation
from .._intervals.default import terms
from .._numerics.links import Link
from .._study import Study
from .equations import Root, Weights, over_cohort, residuals, solve, sums
from .model import Model, Versions


@dataclass(frozen=True)
class Fitted:
    """An estimator's `root`, on the standardised columns. If it imputes, `risk` is each labeled
    row's held-out imputed risk, and `sampled_risk` that of each row of the cohort's sample.
    """

    study: Study
    model: Model
    root: Root
    risk: Array | None = None
    sampled_risk: Array | None = None

    @property
    def estimate(self) -> Array:
        return self.root.coef @ self.model.to_original

    def effects(self, rows: Block, which: slice = slice(None)) -> Array:
        """`A^-1 U(y)`: how each row would move the coefficients as a non-case and as a case;
        (2, rows, coefficients), in the user's units.
        """
        versions = Versions.of(rows.inputs[-1])
        unit = np.linalg.solve(self.root.information, self.model.to_original[:, which])
        residual = residuals(self.model.formula.link, versions, self.root.coef)
        return residual[..., None] * (versions.columns.transpose(0, 2, 1) @ unit)

    def influence(self, outcome: Array, effects: Array | None = None) -> Influence:
        """The labeled rows', through all their `effects` or the part that is given.

        With imputations, only `(y - m) (U(1) - U(0))` is left to chance.
        """
        other, case = self.effects(self.study.rows) if effects is None else effects
        total = other + outcome[:, None] * (case - other)
        residual = total if self.risk is None else (outcome - self.risk)[:, None] * (case - other)
        return Influence(total[None], residual[None], (case - other)[None])


def _as_weights(share: Array, total: Array | float = 1.0) -> Array:
    """A row that counts `total` in all, and `share` as a case."""
    return np.array([total - share, share])


def _held_finite(study: Study, model: Model, equations: partial[list[Array]]) -> Root:
    """The root; or if there is none, that under a weak prior, with where the fit was heading."""
    start = np.zeros(len(model.terms))
    versions = Versions.of(study.sample.inputs[-1])
    if model.formula.link == "log":
        start[0] = np.log(max(versions.response.mean(), 1e-9) / np.exp(versions.offset).mean())
    elif model.formula.link == "identity":
        start[0] = versions.response.mean() - versions.offset.mean()
    root = solve(equations, start)
    if root.heading is None:
        return root
    ridge = weak_ridge(study, study.design.weight, len(start))
    return replace(solve(equations, start, ridge), heading=root.heading, is_flat=root.is_flat)


def _weighted(study: Study, model: Model, outcome: Array) -> Fitted:
    weights = study.design.weight * _as_weights(outcome)
    equations = partial(sums, model.formula.link, lambda _: weights, block=study.rows)
    return Fitted(study, model, _held_finite(study, model, equations))


def supervised(study: Study, model: Model) -> Fitted:
    """The labeled rows alone: `sum w U(y) = 0`."""
    return _weighted(study, model, study.outcome)


def _imputed_weights(imputation: Batch, link: Link, block: Block) -> Array:
    return _as_weights(imputation.risks(block, link, slice(1))[0])


def semisupervised(study: Study, model: Model, start: Array) -> tuple[Fitted, list[str]]:
    """`mean over the cohort of U(m) + sum over the labels of w (y - m) (U(1) - U(0)) = 0`.

    A labeled row's m is held out, in both sums. This is consistent whatever m is.
    """
    _progress.stage("Imputing outcomes")
    design, link, imputation = study.design, model.formula.link, adaptive_imputation(study, 0.0)
    batch = Batch(0, None, design.folds.testing, imputation.fits, rounded=True)
    risks = batch.risks(study.rows, study.link)
    risk = design.folds.held_out(risks).mean(axis=0)
    repair = design.weight * (study.outcome - risk) + (risk - risks[0]) / design.cohort_size
    imputed: Weights = partial(_imputed_weights, batch.first(), study.link)

    def equations(rows: Cohort, coef: Array) -> list[Array]:
        cohort = over_cohort(rows, link, imputed, coef)
        labeled = sums(link, lambda _: _as_weights(repair, 0.0), coef, study.rows)
        return [part + repaired for part, repaired in zip(cohort, labeled, strict=True)]

    _progress.stage("Fitting to the cohort")
    near = solve(partial(equations, study.cohort.preview), start)
    root = solve(partial(equations, study.cohort), near.coef if near.heading is None else start)
    return Fitted(study, model, root, risk, imputed(study.sample)[1]), imputation.warnings


def _called_weights(bound: float, block: Block) -> Array:
    return _as_weights(1.0 * (block.inputs[0] > bound))


def uncorrected(study: Study, model: Model) -> tuple[Fitted, Array]:
    """The fit that takes the rule's call for the phenotype, and its robust covariance."""
    calls = partial(_called_weights, study.cutoffs[0].bound)
    if study.reviews.table is None:
        called = calls(study.rows)[1]
        fitted = _weighted(study, model, called)
        return fitted, terms(study.design, fitted.influence(called)).covariance
    equations = partial(over_cohort, study.cohort, model.formula.link, calls)
    fitted = Fitted(study, model, _held_finite(study, model, equations))
    rows = np.einsum("yn,ynk->nk", calls(study.sample), fitted.effects(study.sample))
    share, covariance = len(rows) / study.design.cohort_size, rows.T @ rows
    if study.reviews.cluster is not None:
        codes = cluster_codes(study.reviews.sample[study.reviews.cluster], False)
        totals = np.array([np.bincount(codes, column) for column in rows.T])
        # A sample of the rows holds a smaller share of their pairs.
        covariance += (totals @ totals.T - covariance) / share
    return fitted, covariance / share / study.design.cohort_size**2
