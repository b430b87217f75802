"""`regress` on random designs."""

from __future__ import annotations

from functools import partial

import pandas as pd

import pyssl

from . import coverage_tables
from .regression_designs import random_design
from .runner import Cell

# The method was developed on seeds below 1,000.
_FIRST_SEED, _DESIGNS, _DRAWS = 8000, 40, 300
_PLENTY = 30


def run(design_seed: int, seed: int) -> pd.DataFrame:
    design = random_design(design_seed)
    result = pyssl.regress(
        design.formula, design.draw(seed), **design.options, repeats=2, seed=seed
    )
    rows, counts = result.coefficients.drop(columns="p_value"), result.design
    return rows.assign(
        target=[f"theta{k}" for k in pd.factorize(rows.term)[0]],
        warned=bool(result.warnings),
        plentiful=min(counts.cases.min(), (counts.labeled - counts.cases).min()) >= _PLENTY,
    )


def _truth(design_seed: int) -> dict[str, float]:
    return random_design(design_seed).true_values()


def cells() -> dict[str, Cell]:
    found = {}
    for seed in range(_FIRST_SEED, _FIRST_SEED + _DESIGNS):
        role = "as outcome" if random_design(seed).formula.startswith("y") else "as exposure"
        found[f"{role}: {seed}"] = Cell(partial(run, seed), partial(_truth, seed), _DRAWS)
    return found


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame | str]:
    rows = coverage_tables.split(rows)[0]
    corrected = rows[rows.estimator != "uncorrected"]
    both = pd.concat([corrected, corrected.assign(analysis="both")])
    naive = rows[(rows.estimator == "uncorrected") & (rows.target != "theta0")]
    covered = naive.truth.between(naive.conf_low, naive.conf_high).mean()
    return {
        "regression designs": coverage_tables.by_analysis(both),
        "uncorrected": f"The rule alone covered the slopes {covered:.0%} of the time.",
    }
