"""From an estimator's fits to its metrics: apparent, cross-validated, and their uncertainty."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._cohort.sampling import effective_count
from .._cohort.study import Study
from .._numerics.arrays import Array, ratio
from .._numerics.links import LINKS
from .._options import Options
from .gradient import Nudges
from .influence import Influence
from .metrics import Brier, Metric, Scored
from .resampling import Resampling
from .tally import Fits, Job, Scope, Tally


@dataclass(frozen=True)
class Assessment:
    """All that inference needs to know of an estimator.

    `influence_of(total, slope)` says how much of a metric's influence the estimator is left with.
    """

    metrics: Sequence[str]
    fits: Fits
    perturbed: Fits | None
    coefficient_influence: Influence | None
    influence_of: Callable[[Array, Array], Influence]


@dataclass(frozen=True)
class Measured:
    """One metric in each band of scores. `support` counts the effective labels behind it."""

    estimate: Array
    apparent: Array
    cross_validated: Array
    influence: Influence
    replicates: Array | None
    support: Array
    coefficients: int

    @property
    def overfitting_variance(self) -> Array:
        """Overfitting varies between samples as a chi-square does; its correction cannot follow."""
        return ratio(2 * np.nan_to_num(self.estimate - self.apparent) ** 2, self.coefficients, 0.0)

    def __sub__(self, other: Measured) -> Measured:
        paired = self.replicates is not None and other.replicates is not None
        return Measured(
            self.estimate - other.estimate,
            self.apparent - other.apparent,
            self.cross_validated - other.cross_validated,
            self.influence - other.influence,
            self.replicates - other.replicates if paired else None,  # type: ignore[operator]
            np.minimum(self.support, other.support),
            max(self.coefficients, other.coefficients),
        )


class Measurement:
    """One assessment in one subgroup: first the jobs it needs tallied, then its metrics."""

    def __init__(
        self,
        assessment: Assessment,
        study: Study,
        options: Options,
        resampling: Resampling,
        nudges: Nudges | None,
        scope: Scope,
    ) -> None:
        self.metrics = assessment.metrics
        self._assessment, self._options, self._nudges = assessment, options, nudges
        self._rows = _scored_rows(assessment.fits, study, options, resampling, scope)
        self._nudged = [f"nudged {k}" for k in range(len(nudges.versions))] if nudges else []
        batches = {"fits": assessment.fits, "perturbed": assessment.perturbed}
        batches |= zip(self._nudged, nudges.versions if nudges else [], strict=True)
        self.jobs = {name: Job(fits, scope) for name, fits in batches.items() if fits}
        self._tallies: dict[str, Tally] = {}

    def receive(self, tallies: Mapping[Job, Tally]) -> None:
        self._tallies = {name: tallies[job] for name, job in self.jobs.items()}

    def measure(self, metric: Metric, bands: slice = slice(1)) -> Measured:
        tallies = {name: _in_bands(tally, bands) for name, tally in self._tallies.items()}
        rows = replace(self._rows, flagged=self._rows.flagged[:, bands])
        fits, outcome = self._assessment.fits, rows.outcome[:, None]
        whole = tallies["fits"][:1]
        folds = whole
        if len(fits.weights) > 1:
            folds = tallies["fits"][1:].pooled(imputed=fits.imputation is not None)
        support = effective_count(metric.support(rows))
        apparent = np.where(support > 0, metric.value(whole)[0], np.nan)
        cross_validated = np.where(np.isnan(apparent), np.nan, metric.value(folds)[0])
        optimism = np.nan_to_num(apparent - cross_validated)
        estimate = apparent - (1 - _apparent_share(self._options.folds)) * optimism

        inside = (rows.weight > 0)[:, None]
        case, other = (
            inside * np.nan_to_num(part) for part in metric.influence(estimate, whole, rows)
        )
        slope = case - other
        influence = self._assessment.influence_of((other + slope * outcome)[None], slope[None])
        if self._nudges and (of_coef := self._assessment.coefficient_influence):
            values = [metric.value(tallies[name]) for name in self._nudged]
            gradient = self._nudges.gradient(values, smooth=isinstance(metric, Brier))
            influence += of_coef.over_repeats().map(lambda part: part @ gradient)
        replicates = metric.value(tallies["perturbed"]) if "perturbed" in tallies else None
        size = 0 if fits.coef is None else fits.coef.shape[1]
        return Measured(estimate, apparent, cross_validated, influence, replicates, support, size)


def _apparent_share(folds: int) -> float:
    """The paper's omega, at which the apparent and cross-validated biases cancel."""
    return folds / (2 * folds - 1)


def _in_bands(tally: Tally, bands: slice) -> Tally:
    return replace(
        tally, flagged=tally.flagged[:, bands], true_positive=tally.true_positive[:, bands]
    )


def _scored_rows(
    fits: Fits,
    study: Study,
    options: Options,
    resampling: Resampling,
    scope: Scope,
) -> Scored:
    labels, bins = study.labels, scope.bins
    score = fits.scores(study.rows, LINKS[options.link])
    low = np.r_[options.threshold, bins.low if bins else []]
    high = np.r_[np.inf, bins.high if bins else []]
    shares = np.ones(1)
    if fits.coef is not None:
        score = np.r_[score[:1], resampling.held_out(score)]
        # Imputed residuals are all held out, and the scores that multiply them must match.
        omega = _apparent_share(options.folds) if fits.imputation is None else 0.0
        shares = np.r_[omega, np.full(options.repeats, (1 - omega) / options.repeats)]
    score = score[: len(shares)]
    flagged = np.zeros((len(labels), len(low)))
    for share, version in zip(shares, score[:, :, None], strict=True):
        flagged += share * ((version > low) & (version <= high))
    weight = scope.within(labels.weight, study.rows)
    return Scored(labels.outcome, weight, shares @ score, shares @ score**2, flagged)
