"""The estimators. Each turns a `Problem` into an `Estimate`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from .._estimates import Estimate
from .density_ratio import density_ratio
from .intrinsic import intrinsic
from .problem import Problem
from .semisupervised import semisupervised
from .weighted import supervised, unweighted

_ESTIMATORS: dict[str, Callable[[Problem], Estimate]] = {
    "ssl": partial(semisupervised, mix=True),
    "ssl_plain": partial(semisupervised, mix=False),
    "supervised": supervised,
    "density_ratio": density_ratio,
    "intrinsic": intrinsic,
    "unweighted": unweighted,
}


def estimate(name: str, problem: Problem) -> Estimate:
    """Without the cohort's unlabeled rows, every estimator that would use them is supervised."""
    alone = problem.study.reviews.table is None and name != "unweighted"
    return _ESTIMATORS["supervised" if alone else name](problem)
