"""One estimator's matrix of calls by outcomes, and how any sum of its cells could vary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array, ratio
from .._design.influence import Influence
from .._intervals.statistic import Means, SampledMeans
from .._study import Study
from .cells import CallCells
from .imputation import Imputed, calls_of

# Some sums of the matrix's cells, for rows of patients. The first argument is each row's call as
# indicators, and the second its outcome likewise; both are (..., rows, classes). It must be linear
# in each, so that it serves for chances and residuals too.
Sums = Callable[[Array, Array], Means]


@dataclass(frozen=True)
class Matrix:
    """In one subgroup, or in the whole cohort if `group` is None.

    `supervised` has nothing `imputed`, and its matrix is `sum w [call j] [outcome k]`. For `ssl`
    it is the cohort's mean of `[call j] m_k`, plus `c_j sum w [call j] ([outcome k] - m_k)`.
    """

    study: Study
    classes: int
    cells: CallCells
    imputed: Imputed | None = None
    group: int | None = None

    def _called(self, call: Array, group: Array) -> Array:
        """Indicators of the call, which are all 0 outside the subgroup."""
        inside = np.ones(len(call), dtype=bool) if self.group is None else group == self.group
        return np.eye(self.classes)[call] * inside[:, None]

    def _within(self, by_group: Array) -> Array:
        return by_group.sum(axis=0) if self.group is None else by_group[self.group]

    @cached_property
    def called(self) -> Array:
        return self._called(calls_of(self.study.rows), self.study.rows.group)

    @cached_property
    def outcome(self) -> Array:
        return np.eye(self.classes)[self.study.outcome.astype(np.intp)]

    @cached_property
    def labeled(self) -> Array:
        """The reviewed charts in each cell of the matrix."""
        return self.called.T @ self.outcome

    @cached_property
    def _residual(self) -> Array:
        """`c_j (y - m)`. The factor makes a call's labels weigh as much as its patients do."""
        if self.imputed is None:
            return self.outcome
        in_cohort = self._within(self.imputed.matrices).sum(axis=1)
        factor = ratio(in_cohort, self.study.design.weight @ self.called, 1.0)
        return (self.outcome - self.imputed.held_out) * (self.called @ factor)[:, None]

    @cached_property
    def shares(self) -> Array:
        """(calls, outcomes). Residuals can push a cell below 0, and then it is raised to 0.

        That is taken from the call's other errors. Taking it from the right calls would bias every
        metric, since a row has many nearly empty cells.
        """
        summed = (self.called.T * self.study.design.weight) @ self._residual
        if self.imputed is None:
            return summed
        imputed = self._within(self.imputed.matrices)
        called, cells = imputed.sum(axis=1), imputed + summed
        right = np.diag(cells).clip(0, called)
        wrong = np.maximum(cells, 0.0) * (1 - np.eye(self.classes))
        return np.diag(right) + wrong * ratio(called - right, wrong.sum(axis=1), 0.0)[:, None]

    def of_shares(self, sums: Sums, shares: Array) -> Means:
        """Each row of a matrix is like one patient, with that call and those chances."""
        by_row = sums(np.eye(self.classes), shares)
        return {name: part.sum(axis=0, keepdims=True) for name, part in by_row.items()}

    def sampled(self, sums: Sums, feasible: Callable[[Means], Means]) -> SampledMeans:
        """What the default interval needs. `feasible` keeps a draw's sums within their limits."""
        totals, residuals = sums(self.called, self.outcome), sums(self.called, self._residual)
        influence = {
            # No interval of a metric reads the slope.
            name: Influence(total[None], residuals[name][None], np.zeros((1, 1, total.shape[1])))
            for name, total in totals.items()
        }
        centre = self.of_shares(sums, self.shares)

        def with_errors(errors: Means) -> Means:
            return feasible({name: centre[name] + error for name, error in errors.items()})

        unseen = self._unseen(sums, residuals)
        return SampledMeans(self.study.design, centre, influence, with_errors, unseen)

    def _unseen(self, sums: Sums, residuals: Means) -> Means:
        """A label of each class in each cell takes the place of an average one of its stratum."""
        cells, design = self.cells, self.study.design
        is_real = np.arange(len(cells.call)) < len(cells.call) - cells.hypothetical
        outcome = np.eye(self.classes)[:, None] - is_real[:, None] * self._chances_in_cells
        added = sums(self._called(cells.call, cells.group), outcome)
        return {
            name: part - is_real[:, None] * design.stratum_means(residuals[name])[cells.stratum]
            for name, part in added.items()
        }

    @cached_property
    def _chances_in_cells(self) -> Array:
        """The mean imputed chances of a cell's labels or, if it has none, of its call."""
        cells, count = self.cells, len(self.cells.call)
        if self.imputed is None:
            return np.zeros((count, self.classes))
        weighted = self.imputed.held_out.T * self.study.design.weight
        sums = np.transpose([np.bincount(cells.of_labels, one, count) for one in weighted])
        of_call = self.imputed.matrices.sum(axis=0)[cells.call]
        sums = np.where(sums.any(axis=1, keepdims=True), sums, of_call)
        return ratio(sums, sums.sum(axis=1, keepdims=True), 0.0)

    @cached_property
    def unreviewed(self) -> tuple[Array, Array]:
        """For each class, whether rows that no label speaks for may have its call, and another."""
        unreviewed, positions = self.study.reviews.unreviewed, np.arange(self.classes)
        if unreviewed is None:
            return (np.zeros(self.classes, dtype=bool),) * 2
        return unreviewed.sides(0, self.group, positions - 0.5, positions + 0.5)
