"""The default procedure on cohorts chosen to be hard."""

from __future__ import annotations

from functools import partial

from .cohorts import grid
from .paper import PAPER, analyse
from .runner import Cell


def cells(datasets: int = 200, **options: object) -> dict[str, Cell]:
    options = {"repeats": PAPER["repeats"], "progress": False} | options
    return {
        name: Cell(partial(analyse, cohort, **options), cohort.true_values, datasets)
        for name, cohort in grid().items()
    }
