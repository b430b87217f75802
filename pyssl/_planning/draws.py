"""The random draw itself: so many rows from each stratum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._engine.tables import require_columns
from .._errors import InputError, listed
from .._formula.values import as_text
from .._io.sources import as_frame
from .._io.wanted import Wanted
from .checks import numbers, stratum_names
from .planner import Plan


def allocation_table(allocation: Any) -> pd.DataFrame:
    if isinstance(allocation, Plan):
        return allocation._table
    if isinstance(allocation, Mapping | pd.Series):
        allocation = pd.DataFrame(list(allocation.items()), columns=["stratum", "additional"])
    table = as_frame(allocation, "allocation", Wanted(codes=["stratum"]))
    require_columns(list(table.columns), ["stratum", "additional"], "allocation")
    return table


def counts_by_stratum(table: pd.DataFrame, column: str = "additional") -> dict[str, int]:
    counts = numbers(table[column], 0, whole=True).tolist()
    return dict(zip(map(as_text, stratum_names(table["stratum"])), counts, strict=True))


def draw(stratum: Array, free: Array, unit: Array, wanted: dict[str, int], seed: int) -> Array:
    """The positions of a stratified random sample, shuffled.

    `stratum` is each row's stratum name, and `wanted` the count to draw from each. Only `free` rows
    can be drawn. The free rows of one `unit` in one stratum are drawn together.
    """
    codes, names = pd.factorize(stratum)
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(
            f"The allocation names the stratum {listed(unknown)}, but the data has "
            f"{listed(names, 20)}. Check the allocation, and that strata names the same columns."
        )
    # A separate random stream, independent of folds and simulated cohorts that use the same seed.
    rng = np.random.default_rng([seed, int(free.sum()), 1])
    drawn = [np.empty(0, dtype=np.intp)]
    for code, name in enumerate(names):
        pool, count = np.flatnonzero(free & (codes == code)), wanted.get(name, 0)
        if count > len(pool):
            raise InputError(
                f"The allocation asks for {count:,} rows of stratum '{name}', which has "
                f"{len(pool):,} unlabeled. Ask for at most that many."
            )
        drawn.append(_draw_whole(pool, unit[pool], count, rng))
    return rng.permutation(np.concatenate(drawn))


def _draw_whole(pool: Array, cluster: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw whole clusters at random, until they hold at least `count` rows of the pool."""
    codes, clusters = pd.factorize(cluster)
    order = rng.choice(len(clusters), min(count, len(clusters)), replace=False)
    if len(clusters) == len(pool):
        return pool[order]
    sizes = np.bincount(codes)[order]
    return pool[np.isin(codes, order[sizes.cumsum() - sizes < count])]
