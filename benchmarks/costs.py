"""What one analysis costs beside another, as ratios of times that were taken in turns."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

import pyssl
from pyssl.datasets import simulate

from .cohorts import LINEAR

Job = Callable[[], object]
_TURNS = 3
_CLASSES = 20


def _cohort(size: int, labeled: int = 400) -> pd.DataFrame:
    cohort = simulate("iii", size=size, labeled=labeled)
    return cohort.assign(score=expit(cohort.x1 + cohort.x2))


def _regress(size: int, labeled: int = 400) -> Job:
    return partial(pyssl.regress, LINEAR, _cohort(size, labeled), score="score", strata="stratum")


def _by_site(size: int, sites: int) -> Job:
    cohort = _cohort(size).assign(site=np.random.default_rng(0).integers(sites, size=size))
    options = {"outcome": "y", "score": "score", "strata": "stratum"}
    return partial(pyssl.evaluate, cohort, **options, by="site", reference=0)


def _classes_and_binary(size: int, with_chances: bool) -> tuple[Job, Job]:
    """The binary outcome is whether the class is in the first half. Both are drawn by the call."""
    rng = np.random.default_rng(0)
    y = rng.integers(_CLASSES, size=size)
    chances = softmax(6 * np.eye(_CLASSES)[y] + 2 * rng.normal(size=(size, _CLASSES)), axis=1)
    cohort = pd.DataFrame(chances).add_prefix("chance")
    options = {"outcome": "y", "score": "call", "strata": "call"}
    evaluate = partial(pyssl.evaluate, **options, auxiliary=list(cohort) if with_chances else None)
    cohort = cohort.assign(y=pd.Series(y[:2000]), call=chances.argmax(axis=1))
    binary = cohort.assign(y=cohort.y // (_CLASSES / 2), call=cohort.call // (_CLASSES // 2))
    return partial(evaluate, cohort, classes=range(_CLASSES)), partial(evaluate, binary)


def _seconds(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def measure(shrink: int = 1) -> pd.DataFrame:
    size, large = 20_000 // shrink, 200_000 // shrink
    fit = partial(pyssl.fit, LINEAR, _cohort(size), strata="stratum")
    classes = f"{_CLASSES} classes, with 200,000 rows and 2,000 labels"
    pairs = {
        ("`regress`, with 20,000 rows and 400 labels", "`fit`"): (_regress(size), fit),
        ("`regress`, with 200,000 rows", "20,000 rows"): (_regress(large), _regress(size)),
        ("`regress`, with 4,000 labels", "400 labels"): (_regress(size, size // 5), _regress(size)),
        (classes, "a binary rule"): _classes_and_binary(large, False),
        ("the same, with 20 auxiliary columns", "a binary rule with them"): (
            _classes_and_binary(large, True)
        ),
        ("40 subgroups, with `reference`", "4 subgroups"): (_by_site(size, 40), _by_site(size, 4)),
    }
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyssl.PysslWarning)
        for titles, jobs in pairs.items():
            own, other = np.median([list(map(_seconds, jobs)) for _ in range(_TURNS)], axis=0)
            rows.append((titles[0], f"{own:.1f} s", titles[1], f"{own / other:.1f}"))
    return pd.DataFrame(rows, columns=["analysis", "time", "beside", "times as long"])
