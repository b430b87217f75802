"""One estimator's estimates of the cohort's means, and from them any metric."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array, finite, ratio, row_dots
from .._design.influence import Influence
from .._engine.threads import cached_property
from .._estimates import LINEAR_SHIFT, CrossFit, SigmaPoints
from .._intervals.default import terms
from .._intervals.statistic import Part, SampledMeans, Statistic
from .._metrics import CELLS, CONCORDANT, FN, FP, OF_RANKS, PAIRS, TN, TP, Metric, is_signed
from .._study import Study
from .contributions import Scores, contributions
from .means import FLAGGED, Means, Tally, along, divide, feasible, gradient, value, with_cells
from .scope import Scope
from .tally import FITS, PERTURBED
from .unseen import CohortCells


@dataclass(frozen=True, kw_only=True)
class MetricEstimate(Statistic):
    """With its value on the labels that were fitted to, and on those held out."""

    apparent: Array
    cross_validated: Array


@dataclass(frozen=True)
class MeanEstimates:
    """One cross-fit in one subgroup, with a tally for each of its batches."""

    study: Study
    cross_fit: CrossFit
    points: SigmaPoints | None
    scope: Scope
    cells: CohortCells
    tallies: dict[str, Tally]

    @cached_property
    def at_threshold(self) -> MeanEstimates:
        """Without the curves' bands."""
        bins = self.scope.bins
        bins = bins and replace(bins, low=bins.low[:0], high=bins.high[:0])
        tallies = {name: one.map(lambda part: part[:, :1]) for name, one in self.tallies.items()}
        return replace(self, scope=replace(self.scope, bins=bins), tallies=tallies)

    def of_calls(self) -> MeanEstimates:
        """Without the losses and ranks, for metrics of the 2 x 2 table."""
        return replace(self, scope=replace(self.scope, metrics={}))

    def on_its_own(self) -> MeanEstimates:
        """With cells cut by this rule's score alone, for estimates that no other rule shares."""
        return replace(self, cells=CohortCells.of(self.study, [self.cross_fit.batch]))

    def of_the_cohort(self) -> MeanEstimates:
        """For the patients at hand: no variance of the cohort, and only unread charts unseen."""
        cells, design = self.cells, replace(self.study.design, of_population=False)
        return replace(
            self,
            study=replace(self.study, design=design),
            cells=replace(cells, capacity=cells.unread),
        )

    def estimate(self, metric: Metric) -> Array:
        """Alone, without what its interval needs."""
        return self._estimated(self.scope.own(metric))[0]

    def _estimated(self, metric: Metric) -> tuple[Array, dict[str, Array], Array]:
        """The estimate, the metric's values in each batch, and its `_support`."""
        values = {name: value(metric, means) for name, means in self._means.items()}
        support = self._support(metric)
        estimate = self._corrected(values)[0]
        if self.points and self.cross_fit.needs_levelling:
            estimate = estimate + self.points.levelling(values)
        estimate = np.where(support > 0, estimate.clip(*metric.range), np.nan)
        if metric.recalibration_terms:
            # Its equations have no solution.
            estimate[np.isinf(estimate)] = np.nan
        return estimate, values, support

    def metric(self, metric: Metric) -> MetricEstimate:
        metric, coef = self.scope.own(metric), self.cross_fit.batch.coef
        estimate, values, support = self._estimated(metric)
        apparent = np.where(support > 0, values["apparent"][0], np.nan)
        validated = np.where(np.isnan(apparent), np.nan, values["cross-validated"][0])
        slopes = gradient(metric, self._means["apparent"], estimate)
        scaled = {name: slope * self._scales.get(name, 1.0) for name, slope in slopes.items()}
        influence = self._influence(along(scaled, self._rows))
        in_coefficients = None
        if self.points:
            in_coefficients = self.points.gradient(values)
            influence += self._of_coefficients @ in_coefficients
        offset = finite(estimate - value(metric, self._centre))
        function = partial(value_of_draws, metric)
        corrected = self._corrected(values)[0].clip(*metric.range)
        return MetricEstimate(
            estimate,
            influence,
            self.cells,
            (Part(self._sampled, function, slopes, offset, in_coefficients),),
            coefficients=0 if coef is None else coef.shape[1],
            optimism=corrected - apparent,
            levelling=estimate - corrected,
            replicates=values.get(PERTURBED),
            support=support,
            apparent=apparent,
            cross_validated=validated,
        )

    def flagged_share(self) -> tuple[float, float]:
        """The share of patients above the threshold, and its error from the coefficients."""
        assert self.points is not None
        shares = {name: means[FLAGGED] for name, means in self._means.items()}
        error = terms(self.study.design, self._of_coefficients @ self.points.gradient(shares))
        return float(shares["apparent"][0, 0]), float(np.sqrt(error.variance[0]))

    @cached_property
    def _means(self) -> dict[str, Means]:
        return {name: feasible(means) for name, means in self._unclipped.items()}

    @cached_property
    def _unclipped(self) -> dict[str, Means]:
        fits, tallies = self.cross_fit.batch, dict(self.tallies)
        every = tallies.pop(FITS)
        tallies["apparent"] = tallies["cross-validated"] = every.map(lambda part: part[:1])
        if len(fits.weights) > 1:
            folds = every.map(lambda part: part[1:])
            tallies["cross-validated"] = folds.pooled(imputed=fits.imputation is not None)
        if "refitted" in tallies:
            tallies["refitted"] = tallies["refitted"].map(lambda part: part[1:]).pooled()
        return {name: tally.calibrated() for name, tally in tallies.items()}

    @cached_property
    def _scales(self) -> Means:
        return self.tallies[FITS].map(lambda part: part[:1]).scales

    def _corrected(self, values: dict[str, Array]) -> Array:
        """The apparent value, less its optimism.

        For the model in hand, that is how much better the folds' fits do on all the labels than
        on those held out (Burman's correction). For the best model it is the paper's blend.
        """
        apparent, validated = values["apparent"], values["cross-validated"]
        if self.cross_fit.batch.coef is None and not self.cross_fit.batch.augment:
            # A fixed score has no optimism, and the folds would only add noise.
            return apparent
        if "refitted" in values:
            return apparent - finite(values["refitted"] - validated)
        share = 1 - self.study.design.folds.apparent_share
        return apparent - share * finite(apparent - validated)

    @cached_property
    def _centre(self) -> Means:
        """The means that the bootstrap's draws scatter about."""
        parts = self._unclipped
        centre = {
            name: self._corrected({k: means[name] for k, means in parts.items()})
            for name in parts["apparent"]
        }
        # A fold's pairs are on a scale of their own.
        shares = {k: divide(means[CONCORDANT], means[PAIRS]) for k, means in parts.items()}
        pairs, share = parts["apparent"][PAIRS], finite(self._corrected(shares)).clip(0, 1)
        return feasible(centre | {PAIRS: pairs, CONCORDANT: share * pairs})

    @cached_property
    def _sampled(self) -> SampledMeans:
        # The other cells of the 2 x 2 table follow from these.
        drawn = {name: rows for name, rows in self._rows.items() if name not in (FP, FN, TN)}
        return SampledMeans(
            self.study.design,
            self._centre,
            {name: self._influence(rows) for name, rows in drawn.items()},
            partial(_with_errors, self._centre, self._scales),
            self._unseen,
            self._of_coefficients if self.points else None,
            self._unseen_in_coefficients,
        )

    @cached_property
    def _of_coefficients(self) -> Influence:
        assert self.cross_fit.coefficients is not None
        return self.cross_fit.coefficients.influence.over_repeats()

    @cached_property
    def _unseen_in_coefficients(self) -> Array | None:
        """`A^-1 x (y - m)` for each cell's average x, less the stratum's average label's.

        One label moves its own logit by up to `w x' A^-1 x`. The effect is damped where that is
        too far to be linear. The paper's interval has no use for any of this.
        """
        if self.points is None or not self.points.is_repaired:
            return None
        cells, fits, influence = self.cells, self.cross_fit.batch, self._of_coefficients
        assert fits.coef is not None
        # A labeled row's slope is A^-1 x, so regressing it on x gives A^-1.
        inverse = np.linalg.lstsq(self.study.rows.inputs[fits.rule].T, influence.slope[0], None)[0]
        x, real = cells.inputs[fits.rule].T, slice(-cells.hypothetical)
        risk = self.study.link.mean(x @ fits.coef[0]) if cells.risk is None else cells.risk[real]
        change = (np.arange(2)[:, None] - risk)[..., None] * (x @ inverse)
        change -= self.study.design.stratum_means(influence.residual[0])[cells.stratum[real]]
        change /= 1 + (cells.weight[real] * row_dots(x @ inverse, x) / LINEAR_SHIFT)[:, None]
        return np.pad(change, [(0, 0), (0, cells.hypothetical), (0, 0)])

    @cached_property
    def _labeled(self) -> Scores:
        fits, folds, rows = self.cross_fit.batch, self.study.design.folds, self.study.rows
        score = fits.scores(rows, self.study.link)
        if fits.coef is None:
            return Scores(rows, score[:1], np.ones(1))
        # Imputed residuals are all held out, and the scores that multiply them must match.
        omega = folds.apparent_share if fits.imputation is None else 0.0
        held_out = folds.held_out(score)
        shares = np.r_[omega, np.full(len(held_out), (1 - omega) / len(held_out))]
        return Scores(rows, np.r_[score[:1], held_out], shares)

    def _contributions(self, scores: Scores) -> Means:
        labels = self._labeled, self.study.design.weight, self.study.outcome
        return contributions(scores, self.scope, *labels, self._means["apparent"])

    @cached_property
    def _rows(self) -> Means:
        return self._contributions(self._labeled)

    @cached_property
    def _unseen(self) -> Means:
        """How each mean changes for each share of the cohort that an unseen label stands for."""
        cells, outcome = self.cells, self.study.outcome
        score = self.cross_fit.batch.scores(cells.rows, self.study.link, slice(1))
        hypothetical = slice(-cells.hypothetical, None)
        extremes = self.study.cutoffs[self.cross_fit.batch.rule].scale.possible
        score = np.c_[score[:, : hypothetical.start], [np.resize(extremes, cells.hypothetical)]]
        changes = {}
        for name, added in self._contributions(Scores(cells.rows, score, np.ones(1))).items():
            if cells.risk is None:
                other, case = self._rows[name]
                change, seen = added, np.where(outcome[:, None] == 1, case, other)
            else:
                seen = self._influence(self._rows[name]).residual[0]
                change = (added[1] - added[0]) * (np.arange(2)[:, None] - cells.risk)[..., None]
            # It takes the place of an average label of its stratum.
            changes[name] = change - self.study.design.stratum_means(seen)[cells.rows.stratum]
            # Nobody's outcome was imputed there; and a loss may be infinite at an extreme score.
            counted = name in (*CELLS, *OF_RANKS)
            changes[name][:, hypothetical] = added[:, hypothetical] if counted else 0.0
        return changes

    def _influence(self, by_outcome: Array) -> Influence:
        slope = by_outcome[1] - by_outcome[0]
        total = by_outcome[0] + slope * self.study.outcome[:, None]
        return self.cross_fit.influence_of(total[None], slope[None])

    @cached_property
    def _supports(self) -> dict[str, Array]:
        """In each cell of the 2 x 2 table, the labels' summed weights and squared weights."""
        weight = self.scope.within(self.study.design.weight, self.study.rows)
        powers, case = np.array([weight, weight**2]), self.study.outcome
        flagged = (self._rows[FLAGGED][0] >= 0.5) * 1.0
        sides = {
            TP: (case, flagged),
            FP: (1 - case, flagged),
            FN: (case, 1 - flagged),
            TN: (1 - case, 1 - flagged),
        }
        return {cell: (powers * outcome) @ call for cell, (outcome, call) in sides.items()}

    def _support(self, metric: Metric) -> Array:
        """The effective labels in the smallest group of patients that the metric needs."""
        groups = np.array([sum(self._supports[k] for k in group.cells) for group in metric.needs])
        total, squares = groups[:, 0].argmin(axis=0).choose(groups)
        effective = ratio(total**2, squares, 0.0) / self.study.design.clusters.design_effect
        return np.where(self.hidden(metric), 0.0, effective)

    def hidden(self, metric: Metric) -> Array:
        """In each band, whether the metric depends on rows that no label speaks for."""
        unreviewed, scope = self.study.reviews.unreviewed, self.scope
        if unreviewed is None:
            return np.zeros(1, dtype=bool)
        inside, outside = unreviewed.sides(self.cross_fit.batch.rule, scope.group, *scope.bands)
        sides: Means = {TP: inside, FP: inside, FN: outside, TN: outside}
        return np.any([sides.get(mean, inside | outside) for mean in metric.means], axis=0)


def _with_errors(centre: Means, scales: Means, errors: Means) -> Means:
    errors = with_cells(errors)
    del errors[FLAGGED]
    return feasible({k: centre[k] + scales.get(k, 1.0) * error for k, error in errors.items()})


def value_of_draws(metric: Metric, means: Means) -> Array:
    """A draw may take a mean below 0, where it is stopped. The `means` are overwritten."""
    for name, part in means.items():
        if not is_signed(name):
            part.clip(0.0, np.inf, out=part)
    return value(metric, means)
