"""`evaluate` with several classes, on random designs and on a real cohort."""

from __future__ import annotations

import os
from functools import partial
from typing import Any
from unittest import mock

import pandas as pd

import pyssl

from . import coverage_tables
from .class_designs import Design, Hpc, random_design
from .runner import Cell

# The method was developed on seeds up to 9,029.
_FIRST_SEED, _DESIGNS, _DRAWS = 9100, 30, 200
_REAL = {
    "hpc_cv, by call": Hpc(by_call=True, has_chances=False),
    "hpc_cv, by call, with probabilities": Hpc(by_call=True, has_chances=True),
    "hpc_cv, one stratum, with probabilities": Hpc(by_call=False, has_chances=True),
}


def run(design: Design | Hpc, seed: int) -> pd.DataFrame:
    options: dict[str, Any] = design.options | {"strata": "stratum", "repeats": 1, "seed": seed}
    # The matrix is not read here, and changes no other number.
    with mock.patch("pyssl._analysis.classes._Layout.confusion", return_value=pd.DataFrame()):
        result = pyssl.evaluate(design.draw(seed), outcome="y", score="call", **options)
    each = result.by_class
    each = each.assign(metric=each.metric + " of " + each.outcome.astype(str))
    rows = pd.concat([result.accuracy, each]).rename(columns={"metric": "target"})
    kept = ["target", "estimator", "estimate", "conf_low", "conf_high"]
    return rows[kept].assign(warned=bool(result.warnings), plentiful=False)


def cells() -> dict[str, Cell]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + _DESIGNS)
    designs: dict[str, Design | Hpc] = {f"classes: {seed}": random_design(seed) for seed in seeds}
    designs |= _REAL if "PYSSL_COHORTS" in os.environ else {}
    return {name: Cell(partial(run, one), one.true_values, _DRAWS) for name, one in designs.items()}


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    random, real = coverage_tables.split(rows)
    kind = random.target.str.contains(" of ").map({False: "overall", True: "by class"})
    parts = [random.assign(analysis=kind), random.assign(analysis="both")]
    return {
        "class designs": coverage_tables.by_analysis(pd.concat(parts)),
        "class cohorts": coverage_tables.by_cohort(real),
    }
