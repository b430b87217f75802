"""The default procedure beside the paper's, on cohorts chosen to be hard."""

from __future__ import annotations

from functools import partial

import pandas as pd

from .cohorts import Cohort, grid
from .paper import PAPER, analyse
from .runner import Cell


def _both(cohort: Cohort, seed: int) -> pd.DataFrame:
    ours = analyse(cohort, seed, repeats=PAPER["repeats"], progress=False)
    paper = analyse(cohort, seed, **PAPER, estimators="ssl", variance="perturbation", resamples=100)
    return pd.concat([ours, paper.assign(estimator="paper")])


def cells() -> dict[str, Cell]:
    return {
        name: Cell(partial(_both, cohort), cohort.true_values) for name, cohort in grid().items()
    }
