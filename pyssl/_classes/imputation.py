"""Each patient's chance of being in each class, and the cohort's sums of those chances."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _progress
from .._arrays import Array
from .._engine.blocks import Block
from .._engine.threads import ordered_map
from .._estimates import rounded_off
from .._estimators.shrinkage import adaptive_imputation
from .._numerics.links import Link
from .._study import Study

# A model of fewer reviews than this in a cell of the matrix adds more noise than it removes.
_FEWEST_TO_MODEL = 3
# Keeps a row's risks from summing to 0.
_TINY = 1e-100


def calls_of(block: Block) -> Array:
    return block.inputs[0].astype(np.intp)


@dataclass(frozen=True)
class Imputed:
    """`held_out` (n, classes) are the labeled rows' chances, from the fits that left them out.

    `matrices` (subgroups, calls, classes) are the cohort's shares by those chances alone.
    """

    held_out: Array
    matrices: Array
    warnings: list[str]


def impute(study: Study, classes: int) -> Imputed:
    """The default imputation model for each class against the rest, rescaled to sum to 1.

    An unlabeled row gets the mean of the folds' chances, and a labeled row its held-out ones, so a
    cohort that is fully labeled is simply counted.
    """
    _progress.stage("Imputing outcomes")
    reviews = np.zeros((classes, classes))
    np.add.at(reviews, (study.outcome.astype(np.intp), calls_of(study.rows)), 1)
    met = np.unique(study.outcome).astype(np.intp)
    binary = [replace(study, outcome=1.0 * (study.outcome == k)) for k in met]
    models = list(ordered_map(lambda one: adaptive_imputation(one, 0.0), binary))
    coef = np.array([model.fits[1:] for model in models])
    chances = _Chances(coef, met, reviews, study.link)
    by_fold, rows = chances.of(study.rows), np.arange(len(study.outcome))
    held_out = by_fold[:, study.design.folds.held_out_by - 1, rows].mean(axis=1)
    groups = len(study.reviews.groups.keys)
    _progress.stage("Summing over the cohort")
    [matrices] = study.cohort.mean(partial(_summed, chances, groups))
    swapped = _by_call(study.rows, held_out - by_fold.mean(axis=1), groups)
    warnings = list(dict.fromkeys(text for model in models for text in model.warnings))
    return Imputed(held_out.T, matrices + swapped / study.design.cohort_size, warnings)


@dataclass(frozen=True)
class _Chances:
    """`coef` is (classes `met`, folds, basis columns). `reviews` are counts, (classes, calls).

    A cell of the matrix that has few reviews is not modelled. Its chance goes to the call's
    commonest outcome, so it is estimated from its reviews' weights alone. A call that no review met
    is taken to be right, and the unseen label allows for its being wrong.
    """

    coef: Array
    met: Array
    reviews: Array
    link: Link

    def of(self, block: Block) -> Array:
        """(classes, folds, rows). They are rounded off, as a binary outcome's risks are."""
        calls, classes = calls_of(block), len(self.reviews)
        risks = np.zeros((classes, self.coef.shape[1], len(block)))
        risks[self.met] = self.link.mean_of_negated(-self.coef @ block.basis) + _TINY
        risks = rounded_off(risks / risks.sum(axis=0))
        risks *= (self.reviews >= _FEWEST_TO_MODEL)[:, None, calls] / risks.sum(axis=0)
        is_commonest = self.reviews == self.reviews.max(axis=0)
        is_commonest = np.where(self.reviews.any(axis=0), is_commonest, np.eye(classes))
        shares = is_commonest / is_commonest.sum(axis=0)
        return risks + shares[:, None, calls] * (1 - risks.sum(axis=0))


def _by_call(block: Block, values: Array, groups: int) -> Array:
    """The sums of `values` (classes, rows), as (subgroups, calls, classes)."""
    classes = len(values)
    cell = block.group * classes + calls_of(block)
    sums = [np.bincount(cell, of_class, groups * classes) for of_class in values]
    return np.transpose(sums).reshape(groups, classes, classes)


def _summed(chances: _Chances, groups: int, block: Block) -> list[Array]:
    parts = (
        _by_call(part, part.counted(chances.of(part).mean(axis=1)), groups)
        for part in block.split()
    )
    return [sum(parts, np.zeros(()))]
