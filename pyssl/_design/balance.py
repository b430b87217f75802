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
    """`drawn` and `sample`, which is of the cohort, are (columns, rows).

    In each stratum a column's weighted mean is compared with the cohort's. The variance is the
    larger of the drawn rows' own and the most that the cohort's allows, so that neither a skewed
    column nor a rare value, seen or unseen, raises an alarm.
    """
    count = len(design.per_stratum)
    rows = np.bincount(stratum, minlength=count)[:, None]

    def cohort_means(columns: Array) -> Array:
        return ratio(np.array([np.bincount(stratum, one, count) for one in columns]).T, rows, 0.0)

    mean, shares = cohort_means(sample), design.stratum_shares
    spread = cohort_means((sample - mean[stratum].T) ** 2)
    deviations = drawn.T - mean[design.stratum]
    seen = [(design.by_cluster(own[:, None] * deviations) ** 2).sum(axis=0) for own in shares]
    heaviest = design.by_cluster(shares.T).max(axis=0)[:, None]
    variance = np.maximum(seen, spread * heaviest) + ratio(spread, rows, np.inf)
    # A column that is constant in a stratum differs there only by rounding.
    varies = spread > 1e-20 * mean**2
    z = np.where(varies, ratio(shares @ deviations, np.sqrt(variance), 0.0), 0.0)
    pooling = np.sqrt(design.per_stratum) @ z, np.sqrt(design.per_stratum @ varies)
    largest = np.abs(np.vstack([z, ratio(*pooling, 0.0)])).max(axis=0)
    limit = -special.ndtri(_FALSE_ALARMS / 2 / (len(names) * (count + 1)))
    culprits = dict.fromkeys(names[k] for k in np.argsort(-largest) if largest[k] > limit)
    warning = (
        "The reviewed charts do not look like a random sample: they differ from the rest of "
        f"their strata in {listed(culprits, 3)}, so the estimates may be biased. If charts were "
        "drawn by such a column, name it in strata, or give probabilities."
    )
    return [warning] * bool(culprits)
