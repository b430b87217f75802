"""The number of labels needed for a given precision."""

from __future__ import annotations

from functools import cache, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import warn
from .._options import Names, between
from .._results.phrases import joined
from .._results.precision_plots import draw_widths
from . import pilot
from .aim import aim_of, html_with, note_on, text_with
from .forecast import Strata
from .search import fewest, whole_labels

_CURVE_POINTS = 20
# The fewest labels in a stratum; the same as `allocate`'s default.
_MINIMUM = 2


class LabelsNeeded(pd.DataFrame):
    """A table of `estimator, labels, additional, half_width, metric`, for the best allocation.

    `curve` holds the half-width at other totals, and `plot()` draws it. `note` says which metric
    was chosen for you, and on what scale a regression's half-widths are.
    """

    _metadata: ClassVar[list[str]] = ["curve", "target", "note"]
    curve: pd.DataFrame
    target: dict[str, Any]
    note: str = ""

    def __repr__(self) -> str:
        return text_with(super().__repr__(), self.note)

    def _repr_html_(self) -> str:
        return html_with(pd.DataFrame(self).to_html(), self.note)

    def plot(self, ax: Any = None) -> Any:
        goals = np.broadcast_to(self.target["half_width"], self["metric"].nunique())
        wanted = dict(zip(self["metric"].unique(), goals, strict=True))
        return draw_widths(ax, self.curve, "estimator", wanted, self.target["level"])


def _half_widths(strata: Strata, goals: Array, total: int) -> Array:
    """Each metric's expected half-width when `total` labels are allocated optimally."""
    low = strata.least(_MINIMUM)
    low = low if total >= low.sum() else strata.labeled
    return strata.half_widths(
        whole_labels(strata, low, np.ones(len(low)), total - low.sum(), goals)
    )


def _out_of_reach(strata: Strata, most: int, wanted: str, narrowest: str) -> str:
    if strata.areas:
        return (
            f"A half-width of {wanted} is out of reach: {most:,} labels, the most that can be "
            f"analysed, give {narrowest}. Accept a wider interval."
        )
    rows = "rows that are not unresolved" if np.any(strata.unresolved) else "rows"
    return (
        f"The cohort is too small for a half-width of {wanted}: labeling all {most:,} {rows} "
        f"gives {narrowest}. Accept a wider interval, or enlarge the cohort."
    )


def labels_needed(
    result: Any, *, metric: Names = "brier", metrics: Names | None = None, half_width: Any
) -> LabelsNeeded:
    """The labels that bring intervals to `half_width`, with and without the unlabeled rows.

    Parameters
    ----------
    result : Result
        A pilot; the intervals have its level.
    metric : str
        A metric, or a term's name. Of a comparison, its difference is meant. A regression's default
        is the phenotype's terms or, if that is the response, every term but the intercept.
    metrics : list of str, optional
        Several, in the place of `metric`.
    half_width : float, list or dict
        The wanted half-width, for all the metrics or for each. A coefficient's is on the scale of
        the link, such as the log of an odds ratio.

    Returns
    -------
    LabelsNeeded
        Pass a row's `additional` to `allocate` as its budget, with the same metrics and goals.

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> pilot = pyssl.evaluate(
    ...     cohort, outcome="neuropathy", score="note_score", strata="neuro_exam", metrics="brier"
    ... )
    >>> pyssl.labels_needed(pilot, half_width=0.01).estimator.tolist()
    ['ssl', 'supervised']
    """
    names, goals, _ = aim = aim_of(result, metric, metrics, half_width)
    goals = between("half_width", half_width, 0) + np.zeros(1) if goals is None else goals
    strata = pilot.of_result(result, names, None)
    pilot.warn_if_thin(result, strata)
    labeled, size = int(strata.labeled.sum()), strata.most_in_all
    widths = {
        name: cache(partial(_half_widths, pilot.of_result(result, names, name), goals))
        for name in dict.fromkeys([result.settings["estimators"][0], "supervised"])
    }
    rows = []
    for name, widths_at in widths.items():
        total = fewest(widths_at, goals, labeled, size)
        counts = (np.nan, np.nan) if total is None else (total, total - labeled)
        for metric_name, width in zip(names, widths_at(total or size), strict=True):
            rows.append((name, *counts, width, metric_name))
    table = LabelsNeeded(
        rows, columns=["estimator", "labels", "additional", "half_width", "metric"]
    )
    if table["labels"].isna().any():
        best = table[table["labels"].isna()].groupby("metric", sort=False)["half_width"].min()
        wanted = joined([f"{goal:g} in {name}" for name, goal in zip(names, goals, strict=True)])
        narrowest = joined([f"{width:.2g}" for width in best])
        warn(_out_of_reach(strata, size, wanted, narrowest))
    last = min(size, 2 * max(table["labels"].fillna(size).max(), 2 * labeled))
    totals = np.unique(np.geomspace(labeled, last, _CURVE_POINTS).round().astype(int))
    curve = [
        (name, total, *pair)
        for name, widths_at in widths.items()
        for total in totals
        for pair in zip(widths_at(total), names, strict=True)
    ]
    table.curve = pd.DataFrame(curve, columns=["estimator", "labels", "half_width", "metric"])
    target = (names[0], float(goals[0])) if len(names) == 1 else (list(names), goals.tolist())
    table.target = {"metric": target[0], "half_width": target[1], "level": strata.level}
    table.note = note_on(result, aim)
    return table
