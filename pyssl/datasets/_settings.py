"""The data-generating settings of the paper's simulation studies."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from .._arrays import Array
from .._errors import InputError, shown
from .._options import choice, whole

# From a generator and a size to predictors (p, size), strata numbered from 1, and outcomes.
Draw = tuple[Array, Array, Array]

_COEFFICIENTS = np.array([1, 1, 0.5, 0.5, 0, 0, 0, 0, 0, 0])


def _decay(rate: float, size: int) -> Array:
    return rate ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def _normal(rng: Generator, covariance: Array, size: int) -> Array:
    return np.linalg.cholesky(covariance) @ rng.standard_normal((len(covariance), size))


def _interactions(x: Array) -> Array:
    return 0.5 * (x[0] * x[1] + x[0] * x[4] - x[1] * x[5])


def _uneven_noise(rng: Generator, x: Array) -> Array:
    return np.exp(-2 * x[0] - 3 * x[4] - 3 * x[5]) * rng.gumbel(-2, 0.3, x.shape[1])


def _main(setting: str, rng: Generator, size: int, strata: int) -> Draw:
    x = _normal(rng, 3 * _decay(0.4, 10), size)
    stratum = 1 + (x[0] + rng.standard_normal(size) <= 0.5)
    if strata == 4:
        stratum += 2 * (x[2] + rng.standard_normal(size) <= 0.5)
    signal = _COEFFICIENTS @ x
    if setting == "i":
        signal += rng.logistic(size=size) - 2
    elif setting == "ii":
        signal += _interactions(x) - 0.5 * (stratum == 1) + rng.logistic(size=size)
    else:
        signal += x[0] ** 2 + x[2] ** 2 + _uneven_noise(rng, x) - 2
    return x, stratum, signal > 0


def _intrinsic(setting: str, rng: Generator, size: int, strata: int) -> Draw:
    x1, x2, hidden = _normal(rng, _decay(0.4, 3), size)
    stratum = 1 + (hidden >= 1)
    if setting == "a":
        signal = 2 * x1 - 2 * x2 + 5 * np.where(stratum == 1, 1, -1) * x1 * x2
    else:
        signal = stratum * (x1 - x2) + 1.5 * x1 * x2
    return np.array([x1, x2]), stratum, signal + rng.logistic(size=size) > 0


def _enriched(setting: str, rng: Generator, size: int, strata: int) -> Draw:
    x = _normal(rng, 3 * _decay(0.4, 10), size)
    high_risk = x[0] + x[1] + rng.standard_normal(size) >= 1.5
    signal = _COEFFICIENTS @ x
    if setting == "I":
        signal += _interactions(x) - 0.5 * ~high_risk
        noise = rng.logistic(size=size)
    else:
        signal += (x[0] ** 2 + x[2] ** 2) * high_risk
        noise = _uneven_noise(rng, x)
    return x, 1 + high_risk, np.where(high_risk, signal, 0.8 * signal - 5) + noise > 1


def _mixture(setting: str, rng: Generator, size: int, strata: int) -> Draw:
    case = rng.random(size) < 0.5
    shift = np.array([0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.1, -0.1, 0, 0])[:, None]
    of_cases = _decay(0.2, 10) + _decay(0.3, 10) + 0.2 - 0.4 * np.eye(10)
    x = np.where(case, shift + _normal(rng, of_cases, size), _normal(rng, _decay(0.2, 10), size))
    stratum = 1 + (x[2] + rng.standard_normal(size) >= 0.5)
    x[[2, 3, 6, 7]] += 0.12 * case * x[[2, 3, 6, 7]] ** 3
    return x, stratum, case


_SETTINGS: dict[str, Callable[[str, Generator, int, int], Draw]] = {
    **dict.fromkeys(["i", "ii", "iii"], _main),
    **dict.fromkeys(["a", "b"], _intrinsic),
    **dict.fromkeys(["I", "II"], _enriched),
    "mixture": _mixture,
}


def simulate(
    setting: str = "i",
    *,
    size: int = 20_000,
    labeled: int = 200,
    strata: int = 2,
    sampling: str = "stratified",
    seed: int = 0,
    truth: bool = False,
) -> pd.DataFrame:
    """A simulated cohort from one of the paper's settings.

    Parameters
    ----------
    setting : str
        "i", "ii", "iii", "a", "b", "I", "II" or "mixture".
    size, labeled : int
        The rows, and how many of them keep their outcome.
    strata : int
        2, or in the first three settings 4.
    sampling : {"stratified", "uniform"}
        Equally many labels from each stratum, or a draw from the whole cohort.
    seed : int
        Fixes the cohort.
    truth : bool
        Whether to add `true_y`, everyone's outcome.

    Returns
    -------
    DataFrame
        `y`, `stratum` and `x1`, `x2`, ...

    Examples
    --------
    >>> pyssl.datasets.simulate("a", size=1000).columns.tolist()
    ['y', 'stratum', 'x1', 'x2']
    """
    draw = _SETTINGS[choice("setting", setting, list(_SETTINGS))]
    size = whole("size", size, 1)
    labeled = whole("labeled", labeled, 0, size)
    if strata not in ((2, 4) if draw is _main else (2,)):
        raise InputError(
            f"strata cannot be {shown(strata)}: it is 2, or 4 in settings i, ii and iii."
        )
    rng = np.random.default_rng(whole("seed", seed, 0))
    x, stratum, case = draw(setting, rng, size, strata)
    pools = [np.arange(size)]
    if choice("sampling", sampling, ("stratified", "uniform")) == "stratified":
        pools = [np.flatnonzero(stratum == name) for name in range(1, int(strata) + 1)]
    outcome = np.full(size, np.nan)
    for index, pool in enumerate(pools):
        count = labeled // len(pools) + (index < labeled % len(pools))
        if count > len(pool):
            raise InputError(
                f"Stratum {index + 1} has {len(pool):,} rows, fewer than its {count:,} labels. "
                "Raise size, or lower labeled."
            )
        reviewed = rng.choice(pool, count, replace=False)
        outcome[reviewed] = case[reviewed]
    predictors = {f"x{k + 1}": column for k, column in enumerate(x)}
    cohort = pd.DataFrame({"y": outcome, "stratum": stratum, **predictors})
    return cohort.assign(true_y=case.astype(int)) if truth else cohort
