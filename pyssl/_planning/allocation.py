"""Neyman allocation of further labels (the paper's section 5.4)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._errors import InputError
from .._io.sources import as_frame
from .._io.wanted import Wanted
from .._options import between, whole
from .._results.result import Result
from .optimum import best_labels
from .variance import Strata


class Allocation(pd.DataFrame):
    """A table of `stratum, size, labeled, additional`.

    `expected` holds the standard error under this allocation, and under proportional and equal
    allocation of the same budget.
    """

    _metadata: ClassVar[list[str]] = ["expected"]
    expected: pd.DataFrame

    def __repr__(self) -> str:
        plain = pd.DataFrame(self).to_string(index=False)
        return f"{plain}\n\nExpected standard error\n{self.expected.to_string(index=False)}"

    def _repr_html_(self) -> str:
        plain, expected = (
            pd.DataFrame(self).to_html(index=False),
            self.expected.to_html(index=False),
        )
        return f"{plain}<p>Expected standard error</p>{expected}"


def allocate(
    result_or_table: Any,
    budget: float,
    *,
    metric: str = "brier",
    estimator: str | None = None,
    minimum: int = 2,
    costs: Any = None,
) -> Allocation:
    """Split a budget of further labels among the strata, to minimise one estimate's variance.

    Parameters
    ----------
    result_or_table : Fit, Evaluation or table
        A pilot's result. Before any labels exist, a table of `stratum`, `size`, a guessed `spread`
        or `prevalence`, and optionally `labeled`.
    budget : float
        The number of further labels or, with `costs`, their total cost.
    metric : str
        A metric, or a term's name.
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
    if isinstance(result_or_table, Result):
        strata = Strata.of_result(result_or_table, metric, estimator)
    elif isinstance(result_or_table, Mapping):
        strata = Strata.of_guesses(
            pd.DataFrame({name: pd.Series(v) for name, v in result_or_table.items()})
        )
    else:
        strata = Strata.of_guesses(
            as_frame(result_or_table, "result_or_table", Wanted(codes=["stratum"]))
        )
    budget = whole("budget", budget, 0) if costs is None else between("budget", budget, 0)
    cost = np.ones(len(strata.names)) if costs is None else strata.by_name(costs, "costs")
    low = np.maximum(strata.labeled, np.minimum(whole("minimum", minimum, 1), strata.size))
    least, most = (low - strata.labeled) @ cost, (strata.size - strata.labeled) @ cost
    if not least - 1e-9 <= budget <= most + 1e-9:
        raise InputError(
            f"budget is {budget:,.15g}, but must be from {least:,.15g}, which brings every stratum "
            f"to the minimum of {minimum}, to {most:,.15g}, which labels every remaining row."
        )
    needs = {
        "optimal": strata.need,
        "proportional": cost * strata.size.astype(float) ** 2,
        "equal": cost,
    }
    plans = {
        name: best_labels(need, low, strata.size, cost, budget - least)
        for name, need in needs.items()
    }
    table = Allocation(
        {
            "stratum": strata.names,
            "size": strata.size,
            "labeled": strata.labeled,
            "additional": plans["optimal"] - strata.labeled,
        }
    )
    errors = [strata.std_error(labels) for labels in plans.values()]
    table.expected = pd.DataFrame({"allocation": list(plans), "std_error": errors})
    return table
