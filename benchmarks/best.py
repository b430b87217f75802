"""`fit` with `target="best"`, on random designs and on real cohorts with their labels redrawn."""

from __future__ import annotations

import pandas as pd

from . import coverage, coverage_tables
from .runner import Cell

# The interval for this target was developed on seeds up to 3,029.
_FIRST_SEED, _DESIGNS, _DRAWS = 4000, 30, 200


def cells() -> dict[str, Cell]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + _DESIGNS)
    return coverage.cells_of("fit, best", coverage.best, coverage.true_best, "model", seeds, _DRAWS)


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    random, real = coverage_tables.split(rows)
    return {
        "best designs": coverage_tables.by_analysis(random),
        "best cohorts": coverage_tables.by_cohort(real),
    }
