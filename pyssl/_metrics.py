"""The accuracy metrics. Each is one definition: a fraction of means that are linear in y."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

# The command line lists the metrics, and its help must not wait for numpy.
if TYPE_CHECKING:
    from ._arrays import Array


class Loss(NamedTuple):
    """The mean of `y if_case(p) + (1 - y) if_non_case(p)`, for a score p. It may be `signed`."""

    if_case: Callable[[Array], Array]
    if_non_case: Callable[[Array], Array]
    signed: bool = False


# Shares of the cohort: the four cells of the 2 x 2 table, the cases, and everyone.
TP, FP, FN, TN, CASES, SIZE = "tp", "fp", "fn", "tn", "cases", "size"
CELLS = (TP, FP, FN, TN)
# Shares of all pairs of patients: a case and a non-case, and those in which the case scores higher.
PAIRS, CONCORDANT = "pairs", "concordant"
# The cases again, as ranking counts them; and each times the PPV of flagging from its own score up.
RANKED, PRECISION = "ranked", "precision"
# What other rows change in those PPVs, for the average case. It is 0 until a draw reweights them.
DRIFT = "drift"
OF_RANKS = (PAIRS, CONCORDANT, RANKED, PRECISION, DRIFT)
Mean = str | Loss


def is_signed(mean: Mean) -> bool:
    return mean.signed if isinstance(mean, Loss) else mean == DRIFT


class Patients(NamedTuple):
    description: str
    cells: tuple[str, ...]


_EVERYONE = Patients("labeled rows", CELLS)
_CASES, _NON_CASES = Patients("cases", (TP, FN)), Patients("non-cases", (FP, TN))
_OVERLAPPING = Patients("non-cases whose scores overlap theirs", (FP, TN))
_FLAGGED = Patients("positive calls", (TP, FP))
_UNFLAGGED = Patients("negative calls", (FN, TN))


@dataclass(frozen=True)
class Metric:
    """`fraction` takes the `means`, in order, and gives a numerator and a denominator.

    It must be plain arithmetic, since its derivative is taken with complex numbers. The metric is
    undefined unless some labeled row is in each group of `needs`. A `usual` metric is a default,
    and `curve` is its place among those reported over a grid of thresholds. The intrinsic
    estimator serves a mean squared error, of the score or of the call.

    If it `weighs_by_threshold`, the fraction takes the threshold first. With `recalibration_terms`
    it is the last of that many coefficients of a regression on the score's logit, which supplies
    the means and fraction. `chance` is what a useless score gets, if less hints at a reversed one.

    Summaries lead with the highest `prominence`. A report explains a metric by its `meaning`, and
    its methods paragraph adds `method`, filled in from the settings.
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
    weighs_by_threshold: bool = False
    recalibration_terms: int = 0
    chance: float | None = None
    prominence: int = 0
    meaning: str = ""
    method: str = ""

    @property
    def uses_ranks(self) -> bool:
        return any(mean in OF_RANKS for mean in self.means)

    @property
    def needs_probability(self) -> bool:
        of_losses = any(isinstance(mean, Loss) for mean in self.means)
        return of_losses or self.weighs_by_threshold or self.recalibration_terms > 0

    @property
    def uses_calls(self) -> bool:
        return any(mean in CELLS for mean in self.means)

    @property
    def of_counts(self) -> bool:
        """Whether the 2 x 2 table is enough for it."""
        counts = all(mean in (*CELLS, CASES, SIZE) for mean in self.means)
        return counts and not self.recalibration_terms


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
        Metric(
            "brier",
            "Brier score",
            (_SQUARED_ERROR, SIZE),
            _over,
            is_squared_error=True,
            prominence=6,
            meaning="the mean squared error of the probabilities",
        ),
        Metric(
            "omr",
            "Misclassification",
            CELLS,
            lambda tp, fp, fn, tn: _share(fp + fn, tp + tn),
            curve=6,
            is_squared_error=True,
        ),
        Metric(
            "auc",
            "AUC",
            (CONCORDANT, PAIRS),
            _over,
            (_CASES, _NON_CASES),
            chance=0.5,
            prominence=7,
            meaning="the chance that a case scores higher than a non-case",
        ),
        Metric(
            "sensitivity",
            "Sensitivity",
            (TP, FN),
            _share,
            (_CASES,),
            curve=1,
            prominence=4,
            meaning="the share of cases that are flagged",
        ),
        Metric(
            "specificity",
            "Specificity",
            (TN, FP),
            _share,
            (_NON_CASES,),
            curve=2,
            prominence=3,
            meaning="the share of non-cases that are not flagged",
        ),
        Metric(
            "ppv",
            "PPV",
            (TP, FP),
            _share,
            (_FLAGGED,),
            curve=3,
            prominence=5,
            meaning="the share of flagged patients who are cases",
        ),
        Metric(
            "npv",
            "NPV",
            (TN, FN),
            _share,
            (_UNFLAGGED,),
            curve=4,
            prominence=2,
            meaning="the share of unflagged patients who are non-cases",
        ),
        Metric(
            "f1",
            "F1",
            (TP, FP, FN),
            lambda tp, fp, fn: _share(2 * tp, fp + fn),
            (Patients("cases or positive calls", (TP, FP, FN)),),
            curve=5,
        ),
        Metric("prevalence", "Prevalence", (CASES, SIZE), _over, prominence=1),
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
            method="In weighted misclassification, a false positive cost {false_positive_cost:g} "
            "and a false negative {false_negative_cost:g}.",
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
        Metric(
            "lr_negative",
            "Negative likelihood ratio",
            CELLS,
            lambda tp, fp, fn, tn: (fn * (fp + tn), tn * (tp + fn)),
            (_CASES, _NON_CASES, _UNFLAGGED),
            range=(0.0, inf),
            usual=False,
        ),
        Metric(
            "net_benefit",
            "Net benefit",
            (TP, FP, SIZE),
            lambda threshold, tp, fp, size: (tp - fp * threshold / (1 - threshold), size),
            range=(-inf, 1.0),
            usual=False,
            weighs_by_threshold=True,
            method="Net benefit weighed a false positive by the odds of the threshold.",
        ),
        Metric(
            "average_precision",
            "Average precision",
            (PRECISION, DRIFT, RANKED),
            lambda precision, drift, cases: (precision + drift * cases, cases),
            (_CASES,),
            usual=False,
        ),
        *(
            Metric(
                f"calibration_{name}",
                f"Calibration {name}",
                (SIZE,),
                _over,
                (_CASES, others),
                range=(-inf, inf),
                usual=False,
                recalibration_terms=terms,
                method=f"The calibration {name} is that of a logistic regression of the outcome "
                f"on the score's logit{', with the slope fixed at 1' * (terms == 1)}.",
            )
            for name, terms, others in (("slope", 2, _OVERLAPPING), ("intercept", 1, _NON_CASES))
        ),
    ]
    return {metric.name: metric for metric in metrics}
