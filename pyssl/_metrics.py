"""The accuracy metrics. Each is one definition: a fraction of means that are linear in y."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

# The command line lists the metrics, and its help must not wait for numpy.
if TYPE_CHECKING:
    from ._numerics.arrays import Array


class Loss(NamedTuple):
    """The mean of `y if_case(p) + (1 - y) if_non_case(p)`, for a score p."""

    if_case: Callable[[Array], Array]
    if_non_case: Callable[[Array], Array]


# Shares of the cohort: the four cells of the 2 x 2 table, the cases, and everyone.
TP, FP, FN, TN, CASES, SIZE = "tp", "fp", "fn", "tn", "cases", "size"
CELLS = (TP, FP, FN, TN)
# Shares of all pairs of patients: a case and a non-case, and those in which the case scores higher.
PAIRS, CONCORDANT = "pairs", "concordant"
Mean = str | Loss


class Patients(NamedTuple):
    description: str
    cells: tuple[str, ...]


_EVERYONE = Patients("labeled rows", CELLS)
_CASES, _NON_CASES = Patients("cases", (TP, FN)), Patients("non-cases", (FP, TN))
_FLAGGED = Patients("rows scored above the threshold", (TP, FP))
_UNFLAGGED = Patients("rows scored at or below the threshold", (FN, TN))


@dataclass(frozen=True)
class Metric:
    """`fraction` takes the `means`, in order, and gives a numerator and a denominator.

    It must be plain arithmetic, since its derivative is taken with complex numbers. The metric is
    undefined unless some labeled row is in each group of `needs`. A `usual` metric is a default,
    and `curve` is its place among those reported over a grid of thresholds. The intrinsic
    estimator serves a mean squared error, of the score or of the call.
    """

    name: str
    label: str
    means: tuple[Mean, ...]
    fraction: Callable[..., tuple[Any, Any]]
    needs: tuple[Patients, ...] = (_EVERYONE,)
    range: tuple[float, float] = (0.0, 1.0)
    usual: bool = True
    curve: int = 0
    is_squared_error: bool = False

    @property
    def uses_ranks(self) -> bool:
        return CONCORDANT in self.means

    @property
    def uses_calls(self) -> bool:
        return any(mean in CELLS for mean in self.means)

    @property
    def of_counts(self) -> bool:
        """Whether the 2 x 2 table is enough for it."""
        return all(mean in (*CELLS, CASES, SIZE) for mean in self.means)


def _over(top: Array, bottom: Array) -> tuple[Array, Array]:
    return top, bottom


def _share(part: Array, rest: Array) -> tuple[Array, Array]:
    return part, part + rest


def _surprise(chance: Array) -> Array:
    """`-log(chance)`. Like scikit-learn's, it stops at the precision of the numbers."""
    import numpy as np

    return -np.log(np.maximum(chance, np.finfo(chance.dtype).eps))


_SQUARED_ERROR = Loss(lambda p: (1 - p) ** 2, lambda p: p**2)
_LOG_LOSS = Loss(_surprise, lambda p: _surprise(1 - p))


def definitions(
    false_positive_cost: float = 1.0, false_negative_cost: float = 1.0
) -> dict[str, Metric]:
    """Every metric, by name, in the order in which tables show them."""
    metrics = [
        Metric("brier", "Brier score", (_SQUARED_ERROR, SIZE), _over, is_squared_error=True),
        Metric(
            "omr",
            "Misclassification",
            CELLS,
            lambda tp, fp, fn, tn: _share(fp + fn, tp + tn),
            curve=6,
            is_squared_error=True,
        ),
        Metric("auc", "AUC", (CONCORDANT, PAIRS), _over, (_CASES, _NON_CASES)),
        Metric("sensitivity", "Sensitivity", (TP, FN), _share, (_CASES,), curve=1),
        Metric("specificity", "Specificity", (TN, FP), _share, (_NON_CASES,), curve=2),
        Metric("ppv", "PPV", (TP, FP), _share, (_FLAGGED,), curve=3),
        Metric("npv", "NPV", (TN, FN), _share, (_UNFLAGGED,), curve=4),
        Metric(
            "f1",
            "F1",
            (TP, FP, FN),
            lambda tp, fp, fn: _share(2 * tp, fp + fn),
            (Patients("cases or rows above the threshold", (TP, FP, FN)),),
            curve=5,
        ),
        Metric("prevalence", "Prevalence", (CASES, SIZE), _over),
        Metric(
            "weighted_omr",
            "Weighted misclassification",
            CELLS,
            lambda tp, fp, fn, tn: (
                false_positive_cost * fp + false_negative_cost * fn,
                tp + fp + fn + tn,
            ),
            range=(0.0, max(false_positive_cost, false_negative_cost)),
            usual=False,
        ),
        Metric("log_loss", "Log loss", (_LOG_LOSS, SIZE), _over, range=(0.0, inf), usual=False),
        Metric(
            "lr_positive",
            "Positive likelihood ratio",
            CELLS,
            lambda tp, fp, fn, tn: (tp * (fp + tn), fp * (tp + fn)),
            (_CASES, _NON_CASES, _FLAGGED),
            range=(0.0, inf),
            usual=False,
        ),
    ]
    return {metric.name: metric for metric in metrics}
