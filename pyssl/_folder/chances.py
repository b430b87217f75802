"""Each row's chance of being reviewed, when the waves were drawn within different strata."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Array, ratio

# A cell that expects this many reviews is weighted by those that it really has.
_ENOUGH_EXPECTED = 5


def cells_of(stratum: Array) -> Array:
    """Numbers the groups of rows that shared a `stratum` (waves, rows) in every wave."""
    cell = np.zeros(stratum.shape[1], dtype=np.intp)
    for own in stratum:
        cell = pd.factorize(cell * (own.max() + 2) + own + 1)[0]
    return cell


def chances(stratum: Array, drawn_in: Array, counts: Array) -> Array:
    """The chance of being one of the rows that `counts` marks, such as those with an answer.

    `drawn_in` is the wave that drew each row, or -1. A row's chance is the sum over waves of
    `P(not drawn before) * marked rows / rows left in its stratum`. All the rows of a cell share
    it, so a cell's reviews are a simple random sample of it, and their share of the cell is a
    more precise weight where there are enough of them.
    """
    chance, undrawn = np.zeros(len(drawn_in)), np.ones(len(drawn_in))
    for wave, own in enumerate(stratum + 1):
        left = np.bincount(own, (drawn_in < 0) | (drawn_in >= wave))
        drawn = drawn_in == wave
        chance += undrawn * ratio(np.bincount(own, drawn & counts), left, 0.0)[own]
        undrawn *= 1 - ratio(np.bincount(own, drawn), left, 0.0)[own]
    cell = cells_of(stratum)
    size, found = np.bincount(cell)[cell], np.bincount(cell, counts)[cell]
    enough = (chance * size >= _ENOUGH_EXPECTED) & (found > 0)
    return np.where(enough, found / size, np.minimum(chance, 1.0))
