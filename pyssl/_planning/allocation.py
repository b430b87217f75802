"""Splits further labels among the strata (the paper's section 5.4, for the reported interval)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError
from .._io.sources import as_frame
from .._io.wanted import Wanted
from .._options import Names, between, whole
from .._results.result import Result
from . import pilot
from .aim import aim_of, html_with, note_on, text_with
from .forecast import Strata
from .optimum import best_labels
from .search import whole_labels


class Allocation(pd.DataFrame):
    """A table of `stratum, size, labeled, additional`.

    `expected` holds each metric's standard error and half-width under this allocation, and under
    proportional and equal allocation of the same budget. `note` says which metric was chosen
    for you, and on what scale a regression's half-widths are.
    """

    _metadata: ClassVar[list[str]] = ["expected", "note"]
    expected: pd.DataFrame
    note: str = ""

    def __repr__(self) -> str:
        plain = pd.DataFrame(self).to_string(index=False)
        return text_with(f"{plain}\n\nExpected\n{self.expected.to_string(index=False)}", self.note)

    def _repr_html_(self) -> str:
        plain = pd.DataFrame(self).to_html(index=False)
        return html_with(f"{plain}<p>Expected</p>{self.expected.to_html(index=False)}", self.note)


def allocate(
    result_or_table: Any,
    budget: float,
    *,
    metric: Names = "brier",
    metrics: Names | None = None,
    half_width: Any = None,
    estimator: str | None = None,
    minimum: int = 2,
    costs: Any = None,
) -> Allocation:
    """Split a budget of further labels among the strata, to make the intervals narrowest.

    Parameters
    ----------
    result_or_table : Result or table
        A pilot's result. Before any labels exist, a table of `stratum`, `size`, a guessed `spread`
        or `prevalence`, and optionally `labeled`.
    budget : float
        The number of further labels or, with `costs`, their total cost.
    metric : str
        A metric, or a term's name. Of a comparison, its difference is meant. A regression's default
        is the phenotype's terms or, if that is the response, every term but the intercept.
    metrics : list of str, optional
        Several, in the place of `metric`.
    half_width : list or dict, optional
        Each one's goal, as given to `labels_needed`. Without it, all count equally.
    estimator : str, optional
        By default, the pilot's first.
    minimum : int
        The fewest labels that any stratum ends with.
    costs : dict or list, optional
        The cost of one label in each stratum.

    Returns
    -------
    Allocation

    Examples
    --------
    >>> guesses = {"stratum": ["low", "high"], "size": [9000, 1000], "prevalence": [0.02, 0.5]}
    >>> pyssl.allocate(guesses, 200).additional.tolist()
    [143, 57]
    """
    metric_names, goals, _ = aim = aim_of(result_or_table, metric, metrics, half_width)
    if isinstance(result_or_table, Result):
        strata = pilot.of_result(result_or_table, metric_names, estimator)
        pilot.warn_if_thin(result_or_table, strata)
    elif metrics is not None or goals is not None:
        raise InputError("A table of guesses is for one estimate. For several metrics, use plan.")
    elif isinstance(result_or_table, Mapping):
        columns = {name: pd.Series(values) for name, values in result_or_table.items()}
        strata = pilot.of_guesses(pd.DataFrame(columns))
    else:
        guesses = as_frame(result_or_table, "result_or_table", Wanted(codes=["stratum"]))
        strata = pilot.of_guesses(guesses)
    budget = whole("budget", budget, 0) if costs is None else between("budget", budget, 0)
    cost = np.ones(len(strata.names)) if costs is None else strata.by_name(costs, "costs")
    low = strata.least(whole("minimum", minimum, 1))
    least, most = (low - strata.labeled) @ cost, (strata.most - strata.labeled) @ cost
    ceiling = "labels every remaining row"
    if strata.areas:
        most = (strata.most_in_all - strata.labeled.sum()) * cost.min()
        ceiling = "buys the most labels that can be analysed"
    if not least - 1e-9 <= budget <= most + 1e-9:
        raise InputError(
            f"budget is {budget:,.15g}, but must be from {least:,.15g}, which brings every stratum "
            f"to the minimum of {minimum}, to {most:,.15g}, which {ceiling}."
        )
    if isinstance(result_or_table, Result):
        labels = whole_labels(strata, low, cost, budget - least, goals)
    else:
        labels = best_labels(strata.need(strata.targets[0]), low, strata.most, cost, budget - least)
    table = tabulated(strata, labels, cost, minimum, budget)
    table.note = note_on(result_or_table, aim)
    return table


def tabulated(
    strata: Strata, labels: Array, cost: Array, minimum: int, budget: float | None = None
) -> Allocation:
    """The table for these total `labels`, with proportional and equal allocation to compare."""
    low = strata.least(minimum)
    spare = (labels - low) @ cost if budget is None else budget - (low - strata.labeled) @ cost
    plans = {"optimal": labels} | {
        name: best_labels(need, low, strata.most, cost, spare)
        for name, need in (("proportional", cost * strata.size.astype(float) ** 2), ("equal", cost))
    }
    counts = {"size": strata.size, "labeled": strata.labeled, "additional": labels - strata.labeled}
    table = Allocation({"stratum": strata.names, **counts})
    rows = [
        (name, float(strata.std_error(target, totals)), target.name, strata.half_widths(totals)[k])
        for k, target in enumerate(strata.targets)
        for name, totals in plans.items()
    ]
    table.expected = pd.DataFrame(rows, columns=["allocation", "std_error", "metric", "half_width"])
    return table
