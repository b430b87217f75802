"""What an interval is made from: an estimate, as a function of means that the labels measure.

An estimate has one or more *bands*, such as the thresholds of a curve. Each gets its own interval.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from .._arrays import Array
from .._design.influence import Influence
from .._design.sampling import SamplingDesign
from .._engine.threads import cached_property

# Arrays by the name of a mean. The last axis is the bands, or has length 1 if all bands share it.
Means = dict[Any, Array]
# From a mean's `unseen` to what some unseen labels add to it.
Change = Callable[[Array], Array | float]


@dataclass(frozen=True)
class Cells:
    """Groups of like patients, any of whom one more review could have drawn.

    A label in a cell would stand for `weight` of the cohort, and the cell holds `capacity` such
    labels. The last cells, `hypothetical` in number, are patients whom the population may hold
    although the cohort does not.
    """

    stratum: Array
    weight: Array
    capacity: Array
    hypothetical: int = 0


@dataclass(frozen=True, eq=False)
class SampledMeans:
    """Some means of the cohort, and how they would differ with other labels.

    `centre` is their estimate, and `influence` says how each labeled row moves them. `with_errors`
    turns errors in the means of `influence` into possible values of all those in `centre`.
    `unseen` (outcomes, cells, bands) is each mean's change for each share of the cohort that an
    unseen label stands for. A model that was fitted to the same labels has the influence
    `coefficients`, and their change in the same way, `unseen_in_coefficients` (outcomes, cells, p).
    `drawn` keeps the bootstrap's draws, which all functions of these means share.
    """

    design: SamplingDesign
    centre: Means
    influence: dict[Any, Influence]
    with_errors: Callable[[Means], Means]
    unseen: Means
    coefficients: Influence | None = None
    unseen_in_coefficients: Array | None = None
    drawn: Means = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """`sign * function(means)`. Its `slopes` are the function's derivatives in the means it reads.

    `offset` takes the function's value at the centre to the reported estimate. `gradient`
    (p, bands) is its derivative in the model's coefficients, if their error counts.
    """

    means: SampledMeans
    function: Callable[[Means], Array]
    slopes: Means
    offset: Array | float = 0.0
    gradient: Array | None = None
    sign: int = 1

    @cached_property
    def unseen_through_coefficients(self) -> Array | None:
        """As a mean's `unseen`: what the label does to the function by changing the model."""
        change = self.means.unseen_in_coefficients
        return None if change is None or self.gradient is None else change @ self.gradient


@dataclass(frozen=True)
class Statistic:
    """An estimate that is the sum of its `parts`; a difference has two. `influence` is its own.

    If a model with this many `coefficients` was fitted to the same labels, `optimism` is what was
    taken off for overfitting, and `levelling` what was added for its intercept. The paper's
    interval needs the perturbed `replicates`, and the `support`: the effective number of labels
    behind it.
    """

    estimate: Array
    influence: Influence
    cells: Cells
    parts: tuple[Part, ...]
    coefficients: int = 0
    optimism: Array | float = 0.0
    levelling: Array | float = 0.0
    replicates: Array | None = None
    support: Array | float = np.inf

    @property
    def design(self) -> SamplingDesign:
        return self.parts[0].means.design

    def unseen_effect(self) -> Array:
        """Its first-order change for each share of the cohort, (outcomes, cells, bands)."""

        def of_part(part: Part) -> Array:
            changes = (slope * part.means.unseen[name] for name, slope in part.slopes.items())
            effect = reduce(iadd, changes)
            if part.unseen_through_coefficients is not None:
                effect += part.unseen_through_coefficients
            return effect if part.sign > 0 else -effect

        return reduce(iadd, map(of_part, self.parts))

    def at(self, value_of: Callable[[SampledMeans, Any], Array], change: Change) -> Array:
        """The statistic if each mean, by its name, had this value and then this change."""

        def of_part(part: Part) -> Array:
            unseen = part.means.unseen
            moved = {
                name: value_of(part.means, name) + change(unseen[name]) for name in part.slopes
            }
            values = part.function(moved)
            values += part.offset
            if part.unseen_through_coefficients is not None:
                values += change(part.unseen_through_coefficients)
            return values if part.sign > 0 else -values

        return reduce(iadd, map(of_part, self.parts))

    def moved(self, change: Change) -> Array:
        """The estimate after unseen labels alone."""
        return self.at(lambda means, name: means.centre[name], change)

    def __sub__(self, other: Statistic) -> Statistic:
        mine, theirs = self.replicates, other.replicates
        return Statistic(
            self.estimate - other.estimate,
            self.influence - other.influence,
            self.cells,
            (*self.parts, *(replace(part, sign=-part.sign) for part in other.parts)),
            max(self.coefficients, other.coefficients),
            self.optimism - other.optimism,
            self.levelling - other.levelling,
            None if mine is None or theirs is None else mine - theirs,
            np.minimum(self.support, other.support),
        )
