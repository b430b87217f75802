"""The allocation whose intervals are narrowest, and the budget that reaches given widths."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from .forecast import Strata
from .optimum import best_labels

# In logarithms: the steps tried at once, as shares of a largest that shrinks until it is fine.
_STEPS, _FIRST_STEP, _LAST_STEP = np.array([1, 0.3, -1, -0.3]), 1.0, 0.01
_MOST_ROUNDS = 200
# With goals, a metric that has met its own still gains from what the others do not need.
_SLACK = 0.01


def shortfall(strata: Strata, labels: Array, goals: Array | None) -> Array:
    """The log of the widths' geometric mean or, with `goals`, of the worst width over its goal."""
    widths = np.log(strata.half_widths(labels) + 1e-12)
    if goals is None:
        return widths.mean(axis=-1)
    return (widths - np.log(goals)).max(axis=-1) + _SLACK * widths.mean(axis=-1)


def _spend(shape: Array, low: Array, high: Array, cost: Array, total: float) -> Array:
    """Scale each row of `shape`, within the bounds, until it costs `total`."""
    knots = np.sort(np.concatenate([low / shape, high / shape], axis=1), axis=1)
    rows, below = np.arange(len(shape)), np.zeros(len(shape), dtype=int)
    above = below + knots.shape[1] - 1

    def spent(knot: Array) -> Array:
        return (knots[rows, knot, None] * shape).clip(low, high) @ cost

    for _ in range(knots.shape[1].bit_length()):
        middle = (below + above) // 2
        short = spent(middle) <= total
        below, above = np.where(short, middle, below), np.where(short, above, middle)
    part = ((total - spent(below)) / np.maximum(spent(above) - spent(below), 1e-12)).clip(0, 1)
    scale = (1 - part) * knots[rows, below] + part * knots[rows, above]
    return (scale[:, None] * shape).clip(low, high)


def _directions(strata: Strata, labels: Array) -> Array:
    """Each stratum alone; and the heaviest together, since only the very heaviest counts."""
    count = len(labels)
    ranks = [(-strata.unseen(one, labels)).argsort().argsort() for one in strata.targets]
    ranks.append(np.argsort(np.argsort(labels / strata.size))[None])
    together = (
        np.concatenate(ranks)[:, None] < np.unique(np.geomspace(2, count, 12).astype(int))[:, None]
    )
    return np.unique(np.r_[np.eye(count, dtype=bool), together.reshape(-1, count)], axis=0)


def narrowest(strata: Strata, low: Array, cost: Array, budget: float, goals: Array | None) -> Array:
    """Labels in each stratum, not yet whole. `budget` pays for those above `low`."""
    total, size = budget + low @ cost, strata.size
    neyman = [np.sqrt(strata.need(one) / cost) + 1e-12 for one in strata.targets]
    tried = np.array([size * 1.0, *neyman, sum(one / one.sum() for one in neyman)])
    best, least, step = low, np.inf, _FIRST_STEP
    for _ in range(_MOST_ROUNDS):
        tried = _spend(tried, low, strata.most, cost, total)
        # Rounding error must not decide between equals.
        values = shortfall(strata, tried, goals).round(9)
        if values.min() < least - 1e-4:
            best, least = tried[values.argmin()], values.min()
        elif (step := step / 8) < _LAST_STEP:
            break
        moves = step * _STEPS[:, None, None] * _directions(strata, best)
        tried = best * np.exp(moves.reshape(-1, len(size)))
    return best


def whole_labels(
    strata: Strata, low: Array, cost: Array, budget: float, goals: Array | None
) -> Array:
    # These needs have that allocation as their optimum.
    need = cost * narrowest(strata, low, cost, budget, goals) ** 2
    return best_labels(need, low, strata.most, cost, budget)


def fewest(excess: Callable[[int], float], least: int, most: int) -> int | None:
    """The smallest total at which `excess`, the worst width over its goal, is at most 1."""
    if excess(most) > 1:
        return None
    short, enough, total = least - 1, most, least
    while enough - short > 1:
        ratio = excess(total)
        short, enough = (short, total) if ratio <= 1 else (total, enough)
        # Widths fall about as the root of the labels.
        guess = round(total * ratio**2)
        total = guess if short < guess < enough else max((short + enough) // 2, short + 1)
    return enough
