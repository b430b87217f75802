"""What a given precision costs in labels."""

from __future__ import annotations

import warnings
from bisect import bisect_left
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._errors import PysslWarning
from .._options import between
from .._results.plots import draw_precision, new_axes
from .optimum import best_labels
from .variance import Strata

_CURVE_POINTS = 40


class LabelsNeeded(pd.DataFrame):
    """A table of `estimator, labels, additional, half_width`, for optimally allocated labels.

    `curve` holds the half-width at other totals, and `plot()` draws it.
    """

    _metadata: ClassVar[list[str]] = ["curve", "target"]
    curve: pd.DataFrame
    target: dict[str, Any]

    def plot(self, ax: Any = None) -> Any:
        ax = ax or new_axes()
        draw_precision(ax, self.curve, **self.target)
        return ax


def _half_width(strata: Strata, additional: int, level: float) -> float:
    cost = np.ones(len(strata.size))
    labels = best_labels(strata.need, strata.labeled, strata.size, cost, additional)
    return float(ndtri((1 + level) / 2)) * strata.std_error(labels)


def labels_needed(result: Any, *, metric: str = "brier", half_width: float) -> LabelsNeeded:
    """The labels that bring one interval to `half_width`, with and without the unlabeled rows.

    Parameters
    ----------
    result : Fit or Evaluation
        A pilot; the interval has its level.
    metric : str
        A metric, or a term's name.
    half_width : float
        The wanted half-width.

    Returns
    -------
    LabelsNeeded
        Pass a row's `additional` to `allocate` as its budget.

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> pilot = pyssl.evaluate(
    ...     cohort, outcome="neuropathy", score="note_score", strata="neuro_exam", metrics="brier"
    ... )
    >>> pyssl.labels_needed(pilot, half_width=0.01).estimator.tolist()
    ['ssl', 'supervised']
    """
    half_width = between("half_width", half_width, 0)
    first = Strata.of_result(result, metric, None)
    level, spent, size = result.settings["level"], int(first.labeled.sum()), int(first.size.sum())
    estimators = dict.fromkeys([result.settings["estimators"][0], "supervised"])
    by_estimator = {name: Strata.of_result(result, metric, name) for name in estimators}

    def cheapest(strata: Strata) -> tuple[float, float, float]:
        budgets = range(size - spent + 1)
        more = bisect_left(budgets, True, key=lambda n: _half_width(strata, n, level) <= half_width)
        if more in budgets:
            return spent + more, more, _half_width(strata, more, level)
        return np.nan, np.nan, _half_width(strata, budgets[-1], level)

    rows = [(name, *cheapest(strata)) for name, strata in by_estimator.items()]
    table = LabelsNeeded(rows, columns=["estimator", "labels", "additional", "half_width"])
    if table["labels"].isna().any():
        best = table.loc[table["labels"].isna(), "half_width"].min()
        warnings.warn(
            f"The cohort is too small for a half-width of {half_width:g} in {metric}: labeling "
            f"all {size:,} rows gives {best:.2g}. Accept a wider interval, or enlarge the cohort.",
            PysslWarning,
            stacklevel=2,
        )
    last = min(size, 2 * max(table["labels"].fillna(size).max(), 2 * spent))
    totals = np.unique(np.geomspace(spent, last, _CURVE_POINTS).round().astype(int))
    table.curve = pd.DataFrame(
        [
            (name, total, _half_width(strata, total - spent, level))
            for name, strata in by_estimator.items()
            for total in totals
        ],
        columns=["estimator", "labels", "half_width"],
    )
    table.target = {"metric": metric, "half_width": half_width, "level": level}
    return table
