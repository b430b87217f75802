"""Each row's chance of being reviewed, when the waves were drawn within different strata."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Array, ratio

# A cell that expects at least this many reviews uses its observed sampling fraction.
_ENOUGH_EXPECTED = 5


def cells_of(stratum: Array) -> Array:
    """Number the cells: groups of rows with the same `stratum` (waves, rows) in every wave."""
    cell = np.zeros(stratum.shape[1], dtype=np.intp)
    for codes in stratum:
        cell = pd.factorize(cell * (codes.max() + 2) + codes + 1)[0]
    return cell


def chances(stratum: Array, drawn_in: Array, counts: Array) -> Array:
    """Each row's probability of being drawn and marked by `counts`, as those with an answer are.

        chance = sum over waves of P(not drawn before) * marked rows / rows left in the stratum

    `drawn_in` is the wave that drew each row, or -1. All the rows of a cell have the same chance,
    so its reviews are a simple random sample of it. Where enough are expected, the cell's observed
    fraction is used instead, which gives more precise estimates.
    """
    chance, undrawn = np.zeros(len(drawn_in)), np.ones(len(drawn_in))
    for wave, codes in enumerate(stratum + 1):
        left = np.bincount(codes, (drawn_in < 0) | (drawn_in >= wave))
        drawn = drawn_in == wave
        chance += undrawn * ratio(np.bincount(codes, drawn & counts), left, 0.0)[codes]
        undrawn *= 1 - ratio(np.bincount(codes, drawn), left, 0.0)[codes]
    cell = cells_of(stratum)
    size, observed = np.bincount(cell)[cell], np.bincount(cell, counts)[cell]
    enough = (chance * size >= _ENOUGH_EXPECTED) & (observed > 0)
    return np.where(enough, observed / size, np.minimum(chance, 1.0))
