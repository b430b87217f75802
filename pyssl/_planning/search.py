"""The allocation whose intervals are narrowest, and the budget that reaches given widths."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from .forecast import Strata
from .optimum import best_labels

# The search steps in log(labels). Each round tries these multiples of a step size, which shrinks
# from the first to the last.
_STEPS, _FIRST_STEP, _LAST_STEP = np.array([1, 0.3, -1, -0.3]), 1.0, 0.01
_MOST_ROUNDS = 200
# The weight of the mean width beside the worst, so that spare labels still narrow the other
# intervals.
_SLACK = 0.01


def shortfall(strata: Strata, labels: Array, goals: Array | None) -> Array:
    """The objective to minimise, over the targets' half-widths h.

    without goals: mean(log h)
    with goals:    max(log(h / goal)) + _SLACK * mean(log h)
    """
    widths = np.log(strata.half_widths(labels) + 1e-12)
    if goals is None:
        return widths.mean(axis=-1)
    return (widths - np.log(goals)).max(axis=-1) + _SLACK * widths.mean(axis=-1)


def _spend(shape: Array, low: Array, high: Array, cost: Array, total: float) -> Array:
    """`clip(scale * shape, low, high)` for each row, with the scale at which it costs `total`.

    The cost is piecewise linear in the scale: bisect to find the piece, then interpolate.
    """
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
    """The sets of strata whose labels the search scales together, as rows of booleans.

    These are each stratum alone, and the k strata with the largest unseen effects or weights. The
    width depends on the largest such effect, so near ties must be lowered together.
    """
    count = len(labels)
    ranks = [(-strata.unseen(target, labels)).argsort().argsort() for target in strata.targets]
    ranks.append(np.argsort(np.argsort(labels / strata.size))[None])
    together = (
        np.concatenate(ranks)[:, None] < np.unique(np.geomspace(2, count, 12).astype(int))[:, None]
    )
    return np.unique(np.r_[np.eye(count, dtype=bool), together.reshape(-1, count)], axis=0)


def narrowest(strata: Strata, low: Array, cost: Array, budget: float, goals: Array | None) -> Array:
    """The fractional labels that minimise `shortfall`. `budget` pays for those above `low`.

    A pattern search, which starts from the best of proportional allocation and Neyman's, `n_s ~ W_s
    sigma_s / sqrt(cost_s)`.
    """
    total, size = budget + low @ cost, strata.size
    neyman = [np.sqrt(strata.need(target) / cost) + 1e-12 for target in strata.targets]
    candidates = np.array([size * 1.0, *neyman, sum(shape / shape.sum() for shape in neyman)])
    best, best_value, step = low, np.inf, _FIRST_STEP
    for _ in range(_MOST_ROUNDS):
        candidates = _spend(candidates, low, strata.most, cost, total)
        # Rounding error must not decide between equals.
        values = shortfall(strata, candidates, goals).round(9)
        if values.min() < best_value - 1e-4:
            best, best_value = candidates[values.argmin()], values.min()
        elif (step := step / 8) < _LAST_STEP:
            break
        moves = step * _STEPS[:, None, None] * _directions(strata, best)
        candidates = best * np.exp(moves.reshape(-1, len(size)))
    return best


def whole_labels(
    strata: Strata, low: Array, cost: Array, budget: float, goals: Array | None
) -> Array:
    """The allocation of `narrowest`, rounded to whole labels within the budget."""
    # The minimum of sum(need / n) is at n ~ sqrt(need / cost), which is the fractional allocation.
    need = cost * narrowest(strata, low, cost, budget, goals) ** 2
    return best_labels(need, low, strata.most, cost, budget)


def fewest(half_widths: Callable[[int], Array], goals: Array, least: int, most: int) -> int | None:
    """The smallest total from `least` to `most` whose half-widths meet the goals, if any does."""
    if (half_widths(most) / goals).max() > 1:
        return None
    short, enough, total = least - 1, most, least
    while enough - short > 1:
        ratio = (half_widths(total) / goals).max()
        short, enough = (short, total) if ratio <= 1 else (total, enough)
        # Widths are roughly proportional to 1 / sqrt(labels).
        guess = round(total * ratio**2)
        total = guess if short < guess < enough else max((short + enough) // 2, short + 1)
    return enough
