"""Each coefficient as a statistic for the default interval: its terms, and its unseen label.

In a 2 x 2 table, the log odds ratio is `log a - log b - log c + log d`, so a small cell is far from
linear in its count. Any coefficient is treated alike. Its rows fall in four *groups*, by their
phenotype and by whether they pull it down or up, and it moves with the log of each group's pull.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Array, ratio
from .._design.influence import Influence
from .._intervals.statistic import Cells, Means, Part, SampledMeans, Statistic
from .estimators import Fitted

# Each group's phenotype, and the sign of its pull.
_PHENOTYPES, _SIGNS = np.array([0, 0, 1, 1]), np.array([-1, 1, -1, 1])
# In a draw, a group keeps at least this share of its pull. First-order draws could take it all.
_LEAST_KEPT = 0.01


def statistics(fitted: Fitted) -> list[Statistic]:
    return [_statistic(fitted, slice(k, k + 1)) for k in range(len(fitted.model.terms))]


def _by_group(effects: Array) -> Array:
    """One coefficient's `effects`, each in the column of its group: (2, rows, groups)."""
    return effects * (np.arange(2)[:, None, None] == _PHENOTYPES) * (effects * _SIGNS > 0)


def _statistic(fitted: Fitted, which: slice) -> Statistic:
    """`estimate + sum over the groups of S log(1 + change / S)`, where S is the largest pull,
    with the group's sign. In a 2 x 2 table every pull is 1, and this is exact.
    """
    study, estimate = fitted.study, fitted.estimate[which]
    labeled, sampled = (
        _by_group(fitted.effects(rows, which)) for rows in (study.rows, study.sample)
    )
    influence = fitted.influence(study.outcome, labeled)
    pull = study.design.weight @ influence.residual[0]
    if (risk := fitted.sampled_risk) is not None:
        pull += ((1 - risk) @ sampled[0] + risk @ sampled[1]) / len(risk)
        sampled = (np.arange(2)[:, None] - risk)[..., None] * (sampled[1] - sampled[0])
    scales = _SIGNS * max(np.abs(pull).max(), np.finfo(float).tiny)

    def coefficient(changes: Means) -> Array:
        if fitted.model.is_linear:
            return estimate + sum(changes.values())
        kept = (np.maximum(1 + changes[k] / scale, _LEAST_KEPT) for k, scale in enumerate(scales))
        return estimate + sum(scale * np.log(one) for scale, one in zip(scales, kept, strict=True))

    cells, unseen = _cells(fitted, sampled, influence)
    groups = range(len(_SIGNS))
    means = SampledMeans(
        study.design,
        {k: np.zeros((1, 1)) for k in groups},
        {k: influence @ np.eye(len(groups))[:, [k]] for k in groups},
        dict,
        {k: unseen[k][None, :, None] for k in groups},
    )
    part = Part(means, coefficient, dict.fromkeys(groups, np.ones(1)))
    return Statistic(estimate, influence @ np.ones((len(groups), 1)), cells, (part,))


def _cells(fitted: Fitted, changes: Array, influence: Influence) -> tuple[Cells, list[Array]]:
    """A cell for each stratum, outcome and direction; and what a label in each does to each group.

    `changes` (2, rows, groups) is that for each of the cohort's rows. Let g be their sum over the
    groups. A cell has the effect `sum g^2 / sum g`, and `(sum g)^2 / sum g^2` rows. For a yes-or-no
    exposure that is just the exposed or the unexposed. For a measurement, no outlier decides it.
    """
    sample, design = fitted.study.sample, fitted.study.design
    # The label takes the place of an average one of its stratum.
    changes = changes - design.stratum_means(influence.residual[0])[sample.stratum]
    effects = changes.sum(axis=2)
    cell = (4 * sample.stratum + 2 * (effects > 0) + np.arange(2)[:, None]).ravel()
    stratum = np.arange(4 * len(design.per_stratum)) // 4

    def total(values: Array) -> Array:
        return np.bincount(cell, (np.abs(effects) * values).ravel(), len(stratum))

    size = total(np.ones(1))
    # With unequal chances, a label's weight is averaged in the same way.
    weight = (design.stratum_shares @ design.weight)[stratum] * design.clusters.design_effect
    share = ratio(size**2, total(np.abs(effects)), 0.0) / len(sample)
    unseen = [ratio(total(change), size, 0.0) for change in np.moveaxis(changes, 2, 0)]
    return Cells(stratum, weight, share / weight), unseen
