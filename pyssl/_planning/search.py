"""The allocation whose intervals are narrowest, and the budget that reaches given widths."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array, finite, ratio
from .forecast import Strata
from .optimum import best_labels

# The search steps in log(labels). Each round tries these multiples of a step size, which shrinks
# from the first to the last.
_STEPS, _FIRST_STEP, _LAST_STEP = np.array([1, 0.3, -1, -0.3]), 1.0, 0.01
_MOST_ROUNDS = 200
# The weight of the mean width beside the worst, so that spare labels still narrow the other
# intervals.
_SLACK = 0.01
# For many targets at once: the unseen label's pull on an allocation, beside that of the variance.
_PULLS = np.array([0.5, 1.0, 2.0])
# The totals tried, as shares of a range of log(labels): the whole of it, then the step that holds
# the answer.
_COARSE, _FINE = np.linspace(0, 1, 6) ** 2, np.linspace(0, 1, 5)


def shortfall(strata: Strata, labels: Array, goals: Array | None) -> Array:
    """The objective to minimise, over the targets' half-widths h.

    without goals: mean(log h)
    with goals:    max(log(h / goal)) + _SLACK * mean(log h)
    """
    widths = np.log(strata.half_widths(labels) + 1e-12)
    if goals is None:
        return widths.mean(axis=-1)
    return (widths - np.log(goals)).max(axis=-1) + _SLACK * widths.mean(axis=-1)


def _spend(shape: Array, low: Array, high: Array, cost: Array, total: Array | float) -> Array:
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
        worst = (half_widths(total) / goals).max()
        short, enough = (short, total) if worst <= 1 else (total, enough)
        # Widths are roughly proportional to 1 / sqrt(labels).
        guess = round(total * worst**2)
        total = guess if short < guess < enough else max((short + enough) // 2, short + 1)
    return enough


def _shapes(strata: Strata) -> Array:
    """Allocations to try for a stacked target, (shapes, targets, strata).

    The first is Neyman's. The others raise the strata where an unseen label would do most.
    """
    [target], share = strata.targets, strata.size / strata.size.sum()

    def scaled(shape: Array) -> Array:
        shape = finite(shape) + 1e-12 * share
        return shape / shape.sum(axis=-1, keepdims=True)

    neyman = scaled(share * target.spread)
    if target.unseen is None or not target.unseen.any():
        return neyman[None]
    down, up = scaled(share * target.unseen.swapaxes(0, 1))
    either = scaled(share * target.unseen.max(axis=1))
    floors = [*(_PULLS[:, None, None] * either), down, up]
    return np.array([neyman, either, *np.maximum(neyman, floors)])


def fewest_for_each(strata: Strata, goals: Array) -> Array:
    """For each part of one stacked target, the total that meets its own goal; NaN if none does.

    It stands in for `fewest` and `narrowest`, at a small part of their cost: it tries a few
    allocations at a few totals, and interpolates.
    """
    shapes, each = _shapes(strata), np.arange(len(goals))
    low, high = strata.labeled, strata.most
    ends = np.log([[low.sum()], [max(strata.most_in_all, low.sum())]]) + np.zeros(len(goals))
    for steps in (_COARSE, _FINE):
        totals = ends[0] + steps[:, None] * (ends[1] - ends[0])
        tried, spent = np.broadcast_arrays(shapes, np.exp(totals)[:, None, :, None])
        rows = tried.reshape(-1, len(low))
        labels = _spend(rows, low, high, np.ones(len(low)), spent[..., 0].ravel())
        widths = strata.half_widths(labels.reshape(tried.shape))[..., 0].min(axis=1)
        # Rounding error must not decide whether a goal is met.
        excess = np.log(widths / goals + 1e-12) - 1e-9
        enough = (excess <= 0).argmax(axis=0)
        around = np.array([np.maximum(enough - 1, 0), enough])
        reached = excess[enough, each] <= 0
        ends, (over, under) = totals[around, each], excess[around, each]
    total = np.exp(ends[0] + ratio(over, over - under, 0.0) * (ends[1] - ends[0]))
    return np.where(reached, np.ceil(total - 1e-6), np.nan)
