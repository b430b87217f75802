"""`evaluate` beside ppi-python, on the same draws."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import pyssl
from pyssl import datasets

from . import truth
from .runner import Cell, estimates

# Those that are a mean over the cohort, or over the rows on one side of the threshold.
METRICS = ("brier", "omr", "prevalence", "ppv", "npv")


def _notes(seed: int) -> pd.DataFrame:
    names = {"neuropathy": "y", "true_neuropathy": "true_y", "neuro_exam": "stratum"}
    return datasets.neuropathy(seed=seed, truth=True).rename(
        columns=names | {"note_score": "score"}
    )


def _calibrated(seed: int) -> pd.DataFrame:
    cohort = datasets.simulate("i", labeled=400, seed=seed, truth=True)
    return cohort.assign(score=expit(cohort.x1 + cohort.x2 + (cohort.x3 + cohort.x4) / 2 - 2))


def _calls(seed: int) -> pd.DataFrame:
    cohort = datasets.simulate("iii", labeled=400, seed=seed, truth=True)
    return cohort.assign(score=(cohort.x1 + cohort.x2 > -1) * 1.0)


def _ppi(cohort: pd.DataFrame) -> pd.DataFrame:
    from ppi_py import ppi_mean_ci

    y, score, known = cohort.y.to_numpy(), cohort.score.to_numpy(), cohort.y.notna().to_numpy()
    chance = cohort.y.notna().groupby(cohort.stratum).transform("mean").to_numpy()
    call, everyone = score > 0.5, np.ones(len(cohort), dtype=bool)
    # Each metric is the mean of a + b y over some rows; the score predicts y.
    linear = {
        "brier": (score**2, 1 - 2 * score, everyone),
        "omr": (call * 1.0, 1 - 2.0 * call, everyone),
        "prevalence": (0.0, 1.0, everyone),
        "ppv": (0.0, 1.0, call),
        "npv": (1.0, -1.0, ~call),
    }
    rows = []
    for metric, (a, b, inside) in linear.items():
        seen, unseen, predicted = inside & known, inside & ~known, a + b * score
        options = {"w": 1 / chance[seen], "w_unlabeled": 1 / (1 - chance[unseen]), "alpha": 0.05}
        # Its power tuning divides by zero when the prediction is constant.
        options["lam"] = None if np.ptp(predicted[inside]) > 0 else 0
        ends = np.ravel(
            ppi_mean_ci((a + b * y)[seen], predicted[seen], predicted[unseen], **options)
        )
        rows.append((metric, "ppi", ends.mean(), *ends))
    return pd.DataFrame(rows, columns=["target", "estimator", "estimate", "conf_low", "conf_high"])


def _both(draw: Callable[[int], pd.DataFrame], seed: int) -> pd.DataFrame:
    cohort = draw(seed)
    options = {"strata": "stratum", "metrics": METRICS, "repeats": 5, "progress": False}
    ours = pyssl.evaluate(cohort, outcome="y", score="score", seed=seed, **options)
    return pd.concat([estimates(ours), _ppi(cohort)])


def _truth(draw: Callable[[int], pd.DataFrame]) -> dict[str, float]:
    population = pd.concat(draw(10**6 + k)[["true_y", "score"]] for k in range(100))
    return truth.accuracy(population.true_y.to_numpy(), population.score.to_numpy())


def cells() -> dict[str, Cell]:
    draws = {
        "neuropathy note score": _notes,
        "true risk, (i)": _calibrated,
        "0/1 rule, (iii)": _calls,
    }
    return {
        name: Cell(partial(_both, draw), partial(_truth, draw), 200) for name, draw in draws.items()
    }
