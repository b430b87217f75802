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
    """The mean of `y if_case(p) + (1 - y) if_non_case(p)` for a score p.

    It is `signed` if it can be negative.
    """

    if_case: Callable[[Array], Array]
    if_non_case: Callable[[Array], Array]
    signed: bool = False


# Shares of the cohort: the four cells of the 2 x 2 table, the cases, and everyone.
TP, FP, FN, TN, CASES, SIZE = "tp", "fp", "fn", "tn", "cases", "size"
CELLS = (TP, FP, FN, TN)
# Shares of all pairs of patients: a case and a non-case, and those in which the case scores higher.
PAIRS, CONCORDANT = "pairs", "concordant"
# For average precision: the share of cases, and the same with each case weighted by the PPV at its
# own score.
RANKED, PRECISION = "ranked", "precision"
# The mean change in those PPVs when a draw reweights the rows. It is 0 at the estimate.
DRIFT = "drift"
OF_RANKS = (PAIRS, CONCORDANT, RANKED, PRECISION, DRIFT)
Mean = str | Loss


def is_signed(mean: Mean) -> bool:
    return mean.signed if isinstance(mean, Loss) else mean == DRIFT


class Patients(NamedTuple):
    """A group of patients, as the cells of the 2 x 2 table that it covers."""

    description: str
    cells: tuple[str, ...]


_EVERYONE = Patients("labeled rows", CELLS)
_CASES, _NON_CASES = Patients("cases", (TP, FN)), Patients("non-cases", (FP, TN))
_OVERLAPPING = Patients("non-cases whose scores overlap theirs", (FP, TN))
_FLAGGED = Patients("positive calls", (TP, FP))
_UNFLAGGED = Patients("negative calls", (FN, TN))
_EITHER_POSITIVE = Patients("cases or positive calls", (TP, FP, FN))
_EITHER_NEGATIVE = Patients("non-cases or negative calls", (FP, FN, TN))


@dataclass(frozen=True)
class Metric:
    """A metric: `numerator / denominator`, where `fraction(*means)` returns the two.

    `fraction` must be plain arithmetic, since it is differentiated with complex numbers. If the
    metric `weighs_by_threshold`, `fraction` takes the threshold first. If `recalibration_terms` is
    k > 0, the metric is instead the last of k coefficients in a logistic regression on the score's
    logit, and that regression supplies the means and the fraction.

    The metric is undefined unless each group in `needs` has a labeled row. The intrinsic estimator
    applies only if it `is_squared_error`, of the score or of the call. `chance` is the value for a
    useless score; a lower one suggests that the score is reversed.

    For display: a `usual` metric is reported by default. `curve` is its position among the metrics
    reported over a grid of thresholds, or 0. Summaries start with the highest `prominence`. A
    report explains the metric with `meaning`, and adds `method`, filled in from the settings, to
    its methods paragraph.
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
        """Whether the metric is a function of the 2 x 2 table alone."""
        counts = all(mean in (*CELLS, CASES, SIZE) for mean in self.means)
        return counts and not self.recalibration_terms


def _over(numerator: Array, denominator: Array) -> tuple[Array, Array]:
    return numerator, denominator


def _share(part: Array, rest: Array) -> tuple[Array, Array]:
    return part, part + rest


def _kappa(tp: Array, fp: Array, fn: Array, tn: Array) -> tuple[Array, Array]:
    """Cohen's `(agreement - chance) / (1 - chance)`, where chance multiplies the margins."""
    return 2 * (tp * tn - fp * fn), (tp + fp) * (fp + tn) + (tp + fn) * (fn + tn)


def _balanced_accuracy(tp: Array, fp: Array, fn: Array, tn: Array) -> tuple[Array, Array]:
    """`(sensitivity + specificity) / 2`, over a common denominator."""
    cases, others = tp + fn, fp + tn
    return tp * others + tn * cases, 2 * cases * others


def _matthews(tp: Array, fp: Array, fn: Array, tn: Array) -> tuple[Array, Array]:
    """Pearson's correlation between the call and the outcome."""
    return tp * tn - fp * fn, ((tp + fp) * (fn + tn) * (tp + fn) * (fp + tn)) ** 0.5


def _negative_log(p: Array) -> Array:
    """`-log(p)`, with p raised to at least the machine epsilon, as in scikit-learn."""
    import numpy as np

    return -np.log(np.maximum(p, np.finfo(p.dtype).eps))


_SQUARED_ERROR = Loss(lambda p: (1 - p) ** 2, lambda p: p**2)
_LOG_LOSS = Loss(_negative_log, lambda p: _negative_log(1 - p))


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
            (_EITHER_POSITIVE,),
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
            "kappa",
            "Kappa",
            CELLS,
            _kappa,
            (_EITHER_POSITIVE, _EITHER_NEGATIVE),
            range=(-1.0, 1.0),
            usual=False,
            meaning="the agreement between the call and the outcome beyond chance",
            method="Kappa is Cohen's, between the call and the outcome.",
        ),
        Metric(
            "balanced_accuracy",
            "Balanced accuracy",
            CELLS,
            _balanced_accuracy,
            (_CASES, _NON_CASES),
            usual=False,
            chance=0.5,
            meaning="the average of sensitivity and specificity",
        ),
        Metric(
            "mcc",
            "MCC",
            CELLS,
            _matthews,
            (_CASES, _NON_CASES, _FLAGGED, _UNFLAGGED),
            range=(-1.0, 1.0),
            usual=False,
            meaning="the correlation between the call and the outcome",
            method="MCC is the Matthews correlation coefficient.",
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
                f"on the score's logit{', with the slope fixed at 1' if terms == 1 else ''}.",
            )
            for name, terms, others in (("slope", 2, _OVERLAPPING), ("intercept", 1, _NON_CASES))
        ),
    ]
    return {metric.name: metric for metric in metrics}
