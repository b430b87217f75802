"""Each coefficient as a statistic for the default interval: its terms, and its unseen label."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, ratio
from .._design.influence import Influence
from .._intervals.statistic import Cells, Means, Part, SampledMeans, Statistic
from .estimators import Fitted

_COEFFICIENT = "coefficient"


def statistics(fitted: Fitted, influence: Influence) -> list[Statistic]:
    """A coefficient is taken as linear in the labels, so it is its own only mean."""
    return [_statistic(fitted, slice(k, k + 1), influence) for k in range(len(fitted.model.terms))]


def _statistic(fitted: Fitted, which: slice, of_all: Influence) -> Statistic:
    design, centre = fitted.study.design, fitted.estimate[None, which]
    influence = of_all.map(lambda part: part[..., which])
    cells, effect = _cells(fitted, which, influence)

    def with_errors(errors: Means) -> Means:
        return {_COEFFICIENT: centre + errors[_COEFFICIENT]}

    means = SampledMeans(
        design,
        {_COEFFICIENT: centre},
        {_COEFFICIENT: influence},
        with_errors,
        {_COEFFICIENT: effect[None, :, None]},
    )
    part = Part(means, lambda values: values[_COEFFICIENT], {_COEFFICIENT: np.ones(1)})
    return Statistic(centre[0], influence, cells, (part,))


def _cells(fitted: Fitted, which: slice, influence: Influence) -> tuple[Cells, Array]:
    """A cell for each stratum, outcome and direction; and a label's effect in each.

    Let g be the effect of each of the cohort's rows that would move the coefficient that way. The
    cell has the effect `sum g^2 / sum g`, and `(sum g)^2 / sum g^2` rows. For a yes-or-no exposure
    that is just the exposed or the unexposed. For a measurement, one outlier does not decide it.
    """
    study, design = fitted.study, fitted.study.design
    other, case = effects = fitted.effects(study.sample, which)[..., 0]
    if fitted.sampled_risk is not None:
        effects = (np.arange(2)[:, None] - fitted.sampled_risk) * (case - other)
    # The label takes the place of an average one of its stratum.
    effects = effects - design.stratum_means(influence.residual[0])[study.sample.stratum, 0]
    cell = (4 * study.sample.stratum + 2 * (effects > 0) + np.arange(2)[:, None]).ravel()
    stratum = np.arange(4 * len(design.per_stratum)) // 4
    first, second = (np.bincount(cell, effects.ravel() ** k, len(stratum)) for k in (1, 2))
    # With unequal chances, a label's weight is averaged in the same way.
    weight = (design.stratum_shares @ design.weight)[stratum] * design.clusters.design_effect
    share = ratio(first**2, second, 0.0) / len(study.sample)
    return Cells(stratum, weight, share / weight), np.sign(first) * ratio(second, abs(first), 0.0)
