"""Checks that the drawn rows look like a random sample of their strata."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._arrays import Array, ratio
from .._errors import listed
from .sampling import SamplingDesign

# The chance of a false alarm, shared among all columns and strata.
_FALSE_ALARMS = 0.005


def imbalance(
    names: Sequence[str], drawn: Array, design: SamplingDesign, sample: Array, stratum: Array
) -> list[str]:
    """A warning if the drawn rows differ from the cohort in the mean of some column.

    `drawn` and the cohort's `sample` are (columns, rows). For each column and stratum,

        z = (weighted mean of the drawn rows - mean of the sample) / standard error

    The strata are also pooled, with weights sqrt(n_s). The limit for |z| is Bonferroni's.

    The drawn mean's variance is the larger of its usual estimate and a bound: the cohort's variance
    times the largest weight of a cluster. The bound keeps a skewed column or a rare value from
    raising a false alarm.
    """
    count = len(design.per_stratum)
    rows = np.bincount(stratum, minlength=count)[:, None]

    def cohort_means(columns: Array) -> Array:
        sums = np.array([np.bincount(stratum, column, count) for column in columns])
        return ratio(sums.T, rows, 0.0)

    mean, shares = cohort_means(sample), design.stratum_shares
    row_variance = cohort_means((sample - mean[stratum].T) ** 2)
    deviations = drawn.T - mean[design.stratum]
    estimated = [
        (design.by_cluster(weights[:, None] * deviations) ** 2).sum(axis=0) for weights in shares
    ]
    max_weight = design.by_cluster(shares.T).max(axis=0)[:, None]
    variance = np.maximum(estimated, row_variance * max_weight) + ratio(row_variance, rows, np.inf)
    # A column that is constant in a stratum differs there only by rounding.
    varies = row_variance > 1e-20 * mean**2
    z = np.where(varies, ratio(shares @ deviations, np.sqrt(variance), 0.0), 0.0)
    pooling = np.sqrt(design.per_stratum) @ z, np.sqrt(design.per_stratum @ varies)
    largest = np.abs(np.vstack([z, ratio(*pooling, 0.0)])).max(axis=0)
    limit = -special.ndtri(_FALSE_ALARMS / 2 / (len(names) * (count + 1)))
    imbalanced = dict.fromkeys(names[k] for k in np.argsort(-largest) if largest[k] > limit)
    warning = (
        "The reviewed charts do not look like a random sample: they differ from the rest of "
        f"their strata in {listed(imbalanced, 3)}, so the estimates may be biased. If charts were "
        "drawn by such a column, name it in strata, or give probabilities."
    )
    return [warning] if imbalanced else []
