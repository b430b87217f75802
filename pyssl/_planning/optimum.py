"""Whole numbers of labels that minimise `sum(need / labels)` within a budget."""

from __future__ import annotations

import numpy as np

from .._arrays import Array

_MOST_SLACK = 200


def best_labels(need: Array, low: Array, high: Array, cost: Array, budget: float) -> Array:
    """Minimise `sum(need / labels)` over whole numbers from `low` to `high`.

    The constraint is `(labels - low) @ cost <= budget`. `low` is at least 1 in every stratum.
    """
    # A tiny positive need lets a stratum with no variance take labels once the others are full.
    need = np.maximum(need / max(need.max(), 1e-300), 1e-18)
    labels = _greedy(need, low, high, cost, budget)
    if np.ptp(cost) > 0:
        labels = _exact_nearby(need, low, high, cost, budget, labels)
    return labels


def _greedy(need: Array, low: Array, high: Array, cost: Array, budget: float) -> Array:
    """Buy labels in order of gain per cost. With equal costs this is the optimum."""

    def worth_buying(price: float) -> Array:
        # The nth label lowers the objective by need / (n (n - 1)). Buy it if that is at least cost
        # * price.
        wanted = np.floor((1 + np.sqrt(1 + 4 * need / (cost * price))) / 2)
        return wanted.clip(low, high).astype(np.int64)

    too_cheap, affordable = -160.0, 80.0
    for _ in range(70):
        middle = (too_cheap + affordable) / 2
        if (worth_buying(np.exp(middle)) - low) @ cost <= budget:
            affordable = middle
        else:
            too_cheap = middle
    return _fill(need, low, high, cost, budget, worth_buying(np.exp(affordable)))


def _fill(need: Array, low: Array, high: Array, cost: Array, budget: float, labels: Array) -> Array:
    """Spend the rest of the budget one label at a time, on the largest gain per cost."""
    while (open_ := (labels < high) & (cost <= budget - (labels - low) @ cost + 1e-9)).any():
        labels[np.argmax(open_ * need / (labels * (labels + 1.0) * cost))] += 1
    return labels


def _exact_nearby(
    need: Array, low: Array, high: Array, cost: Array, budget: float, greedy: Array
) -> Array:
    """Improve on the `greedy` labels with an integer program over the allocations near them.

    With unequal costs this is a knapsack problem, for which the greedy answer is only close.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    slack = min(len(need) + 2 * int(np.ceil(cost.max() / cost.min())), _MOST_SLACK)
    base, top = np.maximum(greedy - slack, low), np.minimum(greedy + slack, high)
    stratum = np.repeat(np.arange(len(need)), top - base)
    if not len(stratum):
        return greedy
    label = np.concatenate([np.arange(a, b) + 1.0 for a, b in zip(base, top, strict=True)])
    gain = need[stratum] / (label * (label - 1))
    solution = milp(
        -1e4 * gain / np.median(gain[gain > 1e-6 * gain.max()]),
        constraints=LinearConstraint(cost[stratum], ub=budget - (base - low) @ cost + 1e-9),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "node_limit": 20_000},
    )
    if solution.x is None:
        return greedy
    labels = base + np.bincount(stratum, solution.x.round(), len(need)).astype(np.int64)
    better = (labels - low) @ cost <= budget + 1e-9 and need @ (1 / labels) < need @ (1 / greedy)
    return _fill(need, low, high, cost, budget, labels) if better else greedy
