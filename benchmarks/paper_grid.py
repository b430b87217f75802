"""The paper's procedure on the cohorts of `defaults`."""

from __future__ import annotations

from . import defaults
from .paper import PAPER
from .runner import Cell


def cells() -> dict[str, Cell]:
    return defaults.cells(500, **PAPER, variance="perturbation", resamples=100)
