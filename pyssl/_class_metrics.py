"""The metrics of a rule that calls one of several classes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._arrays import Array

# Binary metrics that are reported for each class against the rest: by default, and on request.
USUAL_BY_CLASS = ("sensitivity", "specificity", "ppv", "f1", "prevalence")
BY_CLASS = (*USUAL_BY_CLASS, "npv")


@dataclass(frozen=True)
class OverallMetric:
    """A metric of all the classes together: `numerator / denominator`.

    `fraction(tp, fp, fn)` gives the two from each class's shares of the cohort, with the classes
    on the first axis. It must be plain arithmetic, since it is differentiated with complex numbers.
    If it is the `mean_of` a binary metric over the classes, the two are each class's own.
    """

    name: str
    label: str
    meaning: str
    fraction: Callable[[Array, Array, Array], tuple[Array, Array]]
    range: tuple[float, float] = (0.0, 1.0)
    mean_of: str | None = None

    @property
    def is_average(self) -> bool:
        return self.mean_of is not None


def _kappa(tp: Array, fp: Array, fn: Array) -> tuple[Array, Array]:
    """Cohen's `(observed - chance) / (1 - chance)`, with both multiplied by the squared size."""
    size, chance = (tp + fp).sum(axis=0), ((tp + fp) * (tp + fn)).sum(axis=0)
    return size * tp.sum(axis=0) - chance, size**2 - chance


OVERALL = {
    metric.name: metric
    for metric in (
        OverallMetric(
            "omr",
            "Misclassification",
            "the share of patients who are called the wrong class",
            lambda tp, fp, fn: (fp.sum(axis=0), (tp + fp).sum(axis=0)),
        ),
        OverallMetric(
            "kappa",
            "Kappa",
            "the agreement of calls and reviews beyond chance",
            _kappa,
            range=(-1.0, 1.0),
        ),
        OverallMetric(
            "macro_f1",
            "Macro F1",
            "the mean of the classes' F1 scores",
            lambda tp, fp, fn: (2 * tp, 2 * tp + fp + fn),
            mean_of="f1",
        ),
        OverallMetric(
            "balanced_accuracy",
            "Balanced accuracy",
            "the mean of the classes' sensitivities",
            lambda tp, fp, fn: (tp, tp + fn),
            mean_of="sensitivity",
        ),
    )
}
