"""The variance that an estimate would have, for any number of labels in each stratum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._cohort.tables import require_columns
from .._errors import InputError, listed
from .._formula.values import as_text, plain
from .._numerics.arrays import Array, ratio
from .._options import choice
from .._results.result import Evaluation, Fit


@dataclass(frozen=True)
class Strata:
    """`spread` is the standard deviation of one label's influence: the paper's sigma_s."""

    names: list[Any]
    size: Array
    labeled: Array
    spread: Array
    cohort_variance: float = 0.0

    @property
    def need(self) -> Array:
        """A stratum adds `need / labels` to the variance, less a constant."""
        return (self.size / self.size.sum() * self.spread) ** 2

    def std_error(self, labels: Array) -> float:
        sampling = ratio(self.need, labels, np.inf) - self.need / self.size
        return float(np.sqrt(max(sampling.sum(), 0.0) + self.cohort_variance))

    def by_name(self, values: Any, option: str) -> Array:
        """A number for each stratum, from a mapping or from a sequence in the table's order."""
        if isinstance(values, Mapping | pd.Series):
            given = {as_text(name): value for name, value in values.items()}
            known = [as_text(name) for name in self.names]
            if set(given) != set(known):
                raise InputError(
                    f"{option} names {listed(given)}, but the strata are {listed(known, 20)}. "
                    "Give a value for each."
                )
            values = [given[name] for name in known]
        if np.shape(values) != (len(self.names),):
            raise InputError(f"{option} needs a value for each of {listed(self.names, 20)}.")
        return numbers(pd.Series(values, name=option), 1e-12)

    @classmethod
    def of_result(cls, result: Any, target: str, estimator: str | None) -> Strata:
        if not isinstance(result, Fit | Evaluation):
            raise InputError(f"Plan from a fit or an evaluation, not a {type(result).__name__}.")
        spreads, design = result._table("spreads"), result.design.query("labeled > 0")
        name = result._estimator(None) if estimator is None else estimator
        spreads = spreads[
            spreads.estimator == choice("estimator", name, list(spreads.estimator.unique()))
        ]
        rows = spreads[spreads.target == choice("metric", target, list(spreads.target.unique()))]
        return cls(
            design["stratum"].tolist(),
            design["size"].to_numpy(),
            design["labeled"].to_numpy(),
            rows["spread"].to_numpy()[: len(design)],
            float(rows["cohort_variance"].iloc[0]),
        )

    @classmethod
    def of_guesses(cls, table: pd.DataFrame) -> Strata:
        require_columns(list(table.columns), ["stratum", "size"], "table")
        names = stratum_names(table["stratum"])
        size = numbers(table["size"], 1, whole=True)
        labeled = np.zeros_like(size)
        if "labeled" in table:
            labeled = numbers(table["labeled"], 0, whole=True)
        if (labeled > size).any():
            raise InputError("The table has a stratum with more labels than rows. Correct it.")
        if ("spread" in table) == ("prevalence" in table):
            raise InputError("The table needs one column of guesses: 'spread' or 'prevalence'.")
        if "spread" in table:
            return cls(names, size, labeled, numbers(table["spread"], 0))
        prevalence = numbers(table["prevalence"], 0, 1)
        return cls(names, size, labeled, np.sqrt(prevalence * (1 - prevalence)))


def stratum_names(column: pd.Series) -> list[Any]:
    if column.empty or column.isna().any() or not column.map(as_text).is_unique:
        raise InputError("The table must have one row for each stratum, each with its name.")
    return [plain(name) for name in column.tolist()]


def numbers(column: pd.Series, least: float, most: float = 1e15, whole: bool = False) -> Array:
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    good = (values >= least) & (values <= most) & (not whole or values == np.floor(values))
    if not good.all():
        span = f"from {least:g} to {most:g}" if most < 1e15 else f"of at least {least:g}"
        span = "that are finite" if least < -1e15 else span
        raise InputError(
            f"'{column.name}' must hold {'whole ' * whole}numbers {span}, "
            f"not {listed(column[~good])}."
        )
    return values.astype(np.int64) if whole else values
