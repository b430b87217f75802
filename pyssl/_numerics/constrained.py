"""Weighted least squares for a binary model, under moment constraints, for many fits at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, solve_each
from .links import Link
from .newton import Solution, newton
from .regression import in_batches

_ITERATIONS = 150
_TOLERANCE = 1e-6
_LONGEST_STEP = 2.0
# Keeps the system solvable when constraints are redundant, as when a rule flags nobody.
_CONSTRAINT_RIDGE = 1e-11


def _weighted_gram(left: Array, weights: Array, right: Array) -> Array:
    """`left diag(weights) right'` for each fit."""
    return (left * weights[:, None]) @ right.swapaxes(1, 2)


def _apply(columns: Array, values: Array) -> Array:
    """The matrix-vector product `columns @ values` for each fit."""
    return (columns @ values[..., None])[..., 0]


@dataclass(frozen=True)
class ConstrainedProblem:
    """Penalised least squares with the residuals `r = y - g(coef' columns)`.

        minimise    sum(costs * r^2) / 2 + sum(ridge * coef^2) / 2
        subject to  sum(weights * r * column) = 0  for each of the first `bound` columns

    `columns` is (fits, k, n); `costs` and `weights` are (fits, n).
    """

    columns: Array
    costs: Array
    weights: Array
    outcome: Array
    bound: int
    ridge: Array
    link: Link

    def __getitem__(self, fits: slice | Array) -> ConstrainedProblem:
        varying = (self.columns[fits], self.costs[fits], self.weights[fits])
        return ConstrainedProblem(*varying, self.outcome, self.bound, self.ridge, self.link)

    def solve(self, start: Array) -> Solution:
        """A local minimum near `start`. Every point on the way satisfies the constraints."""
        fits, size, rows = self.columns.shape
        return in_batches(lambda part: self[part]._descend(start[part]), fits, size * rows // 8 + 1)

    def _eta(self, coef: Array) -> Array:
        return (coef[:, None] @ self.columns)[:, 0]

    def _restore(self, coef: Array) -> tuple[Array, Array, Array]:
        """Solve the constraints for the first `bound` coefficients, holding the others fixed.

        Return the coefficients, the loss there, and whether the constraints were met.
        """
        bound = self.columns[:, : self.bound]
        offset = (coef[:, None, self.bound :] @ self.columns[:, self.bound :])[:, 0]

        def equations(bound_coef: Array, active: Array) -> tuple[Array, Array]:
            columns, weights = bound[active], self.weights[active]
            mean, slope = self.link.mean_and_slope(
                -(bound_coef[:, None] @ columns)[:, 0] - offset[active]
            )
            return (
                _apply(columns, weights * (self.outcome - mean)) - _CONSTRAINT_RIDGE * bound_coef,
                _weighted_gram(columns, weights * slope, columns)
                + _CONSTRAINT_RIDGE * np.eye(self.bound),
            )

        solution = newton(equations, coef[:, : self.bound], iterations=40)
        coef = np.c_[solution.coef, coef[:, self.bound :]]
        squares = self.costs * (self.outcome - self.link.mean(self._eta(coef))) ** 2
        return coef, (squares.sum(axis=1) + coef**2 @ self.ridge) / 2, solution.converged

    def _direction(self, coef: Array) -> Array:
        """Newton's step within the tangent space of the constraints.

            step = -T |T' H T|^-1 T' gradient

        The columns of T span that space, and H is the Hessian of the Lagrangian. |.| takes the
        absolute values of the eigenvalues, so that the step always goes downhill.
        """
        eta, columns, bound = self._eta(coef), self.columns, self.bound
        mean, slope = self.link.mean_and_slope(-eta)
        up, down = (self.link.mean_and_slope(shift - eta)[1] for shift in (-1e-4, 1e-4))
        d2_mean, residual = (up - down) / 2e-4, self.outcome - mean
        gradient = self.ridge * coef - _apply(columns, self.costs * residual * slope)
        jacobian = _weighted_gram(columns[:, :bound], self.weights * slope, columns)
        pivot = jacobian[:, :, :bound] + _CONSTRAINT_RIDGE * np.eye(bound)
        free = coef.shape[1] - bound
        bound_by_free = -np.linalg.solve(pivot, jacobian[:, :, bound:])
        identity = np.broadcast_to(np.eye(free), (len(coef), free, free))
        tangent = np.concatenate([bound_by_free, identity], 1)
        multiplier = (solve_each(pivot, gradient[:, :bound])[:, None] @ columns[:, :bound])[:, 0]
        curvature = (
            self.costs * (slope**2 - residual * d2_mean) - self.weights * d2_mean * multiplier
        )
        hessian = _weighted_gram(columns, curvature, columns) + np.diag(self.ridge)
        eigenvalues, eigenvectors = np.linalg.eigh(tangent.swapaxes(1, 2) @ hessian @ tangent)
        directions = tangent @ eigenvectors
        along = _apply(directions.swapaxes(1, 2), gradient) / np.maximum(np.abs(eigenvalues), 1e-12)
        return -_apply(directions, along)

    def _descend(self, start: Array) -> Solution:
        """Take Newton steps within a trust radius, restoring the constraints after each."""
        coef, loss, feasible = self._restore(start)
        step, radius = np.zeros_like(coef), np.full(len(coef), _LONGEST_STEP)
        done = np.full(len(coef), self.bound == coef.shape[1])
        for _ in range(_ITERATIONS):
            active = np.flatnonzero(feasible & ~done & (radius > 1e-10))
            if not len(active):
                break
            problem = self[active]
            step[active] = problem._direction(coef[active])
            length = np.abs(step[active]).max(axis=1)
            taken = np.minimum(length, radius[active])
            move = step[active] * (taken / np.maximum(length, 1e-300))[:, None]
            trial, trial_loss, holds = problem._restore(coef[active] + move)
            better = holds & (trial_loss <= loss[active] + 1e-13)
            coef[active[better]], loss[active[better]] = trial[better], trial_loss[better]
            radius[active] = np.where(better, np.maximum(radius[active], 2 * taken), taken / 4)
            done[active] = length < _TOLERANCE
        return Solution(coef, feasible & done, step)
