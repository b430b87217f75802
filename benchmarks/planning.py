"""Whether plans keep their promises, on cohorts whose labels are drawn again and again."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import pyssl

from . import coverage, real, truth
from .designs import random_design
from .runner import Cell

# The forecasts were developed on lower seeds, and on the real cohorts.
FIRST_SEED = 5000
BUDGET = 400
GOALS = {"sensitivity": ["sensitivity"], "AUC": ["auc"], "PPV and NPV": ["ppv", "npv"]}
# Each customary design gets this many times the plan's reviews, and should do no better.
ALLOWANCE = 1 / 1.05
HALF_FLAGGED_GETS = {"hpc, class L": 1.6, "neuropathy": 1.6, "two rules": 5}
_DESIGNS, _DRAWS, _WAVE_DRAWS = 10, 100, 200
_PILOT, _WAVE, _MOST_WAVES = 150, 125, 8


@dataclass(frozen=True, eq=False)
class Population:
    """The rows have `score` and `risk`, from which each data set draws its outcomes."""

    rows: pd.DataFrame
    threshold: float

    def true_values(self) -> dict[str, float]:
        risk, score = self.rows.risk.to_numpy(), self.rows.score.to_numpy()
        return truth.expected_accuracy(risk, score, self.threshold)

    def unlabeled(self, strata: Any, seed: int) -> pd.DataFrame:
        outcome = np.random.default_rng([seed, 8]).random(len(self.rows)) < self.rows.risk
        return self.rows.assign(stratum=strata, truth=outcome * 1, y=np.nan)

    def analyse(self, cohort: pd.DataFrame, metrics: list[str], seed: int) -> Any:
        options = {"outcome": "y", "strata": "stratum", "threshold": self.threshold, "seed": seed}
        options |= {"metrics": metrics, "repeats": coverage.REPEATS, "estimators": "ssl"}
        if "rival" in self.rows:
            return pyssl.compare({"score": "score", "rival": "rival"}, cohort, **options)
        return pyssl.evaluate(cohort, score="score", **options)


@cache
def _population(name: str) -> Population:
    if name == "neuropathy":
        rows = pyssl.datasets.neuropathy(truth=True)
        return Population(
            pd.DataFrame({"score": rows.note_score, "risk": rows.true_neuropathy}), 0.5
        )
    if name == "two rules":
        # Each alone flags 1% of the patients, and both flag 9%.
        kinds = pd.DataFrame(
            {"score": [0, 1, 0, 1], "rival": [0, 0, 1, 1], "risk": [0.03, 0.4, 0.5, 0.8]}
        )
        return Population(
            kinds.loc[np.repeat(range(4), [17_800, 200, 200, 1_800])].reset_index(), 0.5
        )
    source = random_design(int(name), "score") if name.isdigit() else real.cohort(name)
    rows = source.population(np.random.default_rng(0), getattr(source, "size", 0))
    return Population(rows[["score", "risk"]], source.threshold)


@cache
def _plan(name: str, metrics: tuple[str, ...], guesses: str, budget: int) -> pyssl.Plan:
    """Wrong guesses have four times the true odds of sensitivity, and a quarter of those of PPV."""
    found, given = _population(name), {}
    for metric, factor in (("sensitivity", 4), ("ppv", 1 / 4)) * (guesses != "none"):
        true = np.clip(found.true_values()[metric], 0.02, 0.99)
        odds = true / (1 - true) * (factor if guesses == "wrong" else 1)
        given[metric] = odds / (1 + odds)
    scores = [column for column in ("score", "rival") if column in found.rows]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyssl.PysslWarning)
        return pyssl.plan(
            found.rows,
            score=scores,
            threshold=found.threshold,
            budget=budget,
            metrics=metrics,
            **given,
        )


def _reviewed(cohort: pd.DataFrame, allocation: Any, seed: int) -> pd.DataFrame:
    drawn = pyssl.sample(cohort, allocation, strata="stratum", outcome="y", seed=seed)
    return cohort.assign(y=cohort.y.fillna(drawn.truth))


def _rows(result: Any, **more: Any) -> pd.DataFrame:
    rows = result.differences if isinstance(result, pyssl.Comparison) else result.accuracy
    rows = rows[["metric", "estimate", "conf_low", "conf_high"]].rename(
        columns={"metric": "target"}
    )
    return rows.assign(half_width=(rows.conf_high - rows.conf_low) / 2, **more)


def _planned(name: str, metrics: list[str], guesses: str, seed: int) -> pd.DataFrame:
    found, plan = _population(name), _plan(name, tuple(metrics), guesses, BUDGET)
    cohort = _reviewed(found.unlabeled(plan.strata, seed), plan.allocation, seed)
    forecast = plan.expected.query("design == 'plan'").half_width.to_numpy()
    return _rows(found.analyse(cohort, metrics, seed), forecast=forecast)


def _customary(
    name: str, metrics: list[str], halves: bool, times: float, seed: int
) -> pd.DataFrame:
    found, total = _population(name), round(BUDGET * times)
    cohort = found.unlabeled((found.rows.score > found.threshold) * int(halves), seed)
    flagged = min(total // 2, cohort.stratum.sum())
    counts = {0: total - flagged, 1: flagged} if halves else {0: total}
    return _rows(found.analyse(_reviewed(cohort, counts, seed), metrics, seed))


def _in_waves(name: str, metrics: list[str], stops: bool, seed: int) -> pd.DataFrame:
    """A pilot, then the rest of the budget; or, if it `stops`, waves until the plan's widths."""
    found, first = _population(name), _plan(name, tuple(metrics), "right", _PILOT)
    goal = _plan(name, tuple(metrics), "right", BUDGET).expected.query("design == 'plan'")
    cohort = _reviewed(found.unlabeled(first.strata, seed), first.allocation, seed)
    result, forecast = found.analyse(cohort, metrics, seed), np.nan
    for _ in range(_MOST_WAVES if stops else 1):
        if stops and (_rows(result).half_width.to_numpy() <= goal.half_width.to_numpy()).all():
            break
        if known := result.accuracy.dropna(subset="estimate").metric.tolist():
            more = pyssl.allocate(result, _WAVE if stops else BUDGET - _PILOT, metrics=known)
            widths = more.expected.query("allocation == 'optimal'").set_index("metric").half_width
            forecast = widths.reindex(metrics).to_numpy()
        else:
            more = _plan(name, tuple(metrics), "right", _PILOT).allocation
            more = more.assign(
                additional=np.minimum(
                    more.additional, cohort.y.isna().groupby(cohort.stratum).sum().to_numpy()
                )
            )
        cohort = _reviewed(cohort, more, seed)
        result = found.analyse(cohort, metrics, seed)
    return _rows(result, forecast=forecast)


def cells() -> dict[str, Cell]:
    """Named "cohort; goal; design"."""
    names = [str(seed) for seed in range(FIRST_SEED, FIRST_SEED + _DESIGNS)]
    if "PYSSL_COHORTS" in os.environ:
        names += [title for title in real.TITLES["score"] if title != "ecg, one stratum"]
    found = {}

    def add(
        name: str, goal: str, design: str, analyse: Any, *more: Any, draws: int = _DRAWS
    ) -> None:
        run = partial(analyse, name, GOALS.get(goal, ["omr"]), *more)
        found[f"{name}; {goal}; {design}"] = Cell(run, partial(_true_values, name), draws)

    for name in [*names, "neuropathy"]:
        for goal in GOALS:
            add(name, goal, "plan", _planned, "right")
            add(name, goal, "wrong guesses", _planned, "wrong")
            add(name, goal, "simple random", _customary, False, ALLOWANCE)
            add(name, goal, "half flagged", _customary, True, ALLOWANCE)
            add(name, goal, "after a pilot", _in_waves, False)
        add(name, "sensitivity", "waves", _in_waves, True, draws=_WAVE_DRAWS)
    for name, times in HALF_FLAGGED_GETS.items():
        if name in (*names, "neuropathy", "two rules"):
            goal = "the difference" if name == "two rules" else "sensitivity"
            add(name, goal, "no guesses", _planned, "none", draws=_WAVE_DRAWS)
            add(name, goal, "right guesses", _planned, "right", draws=_WAVE_DRAWS)
            add(name, goal, "half flagged, same", _customary, True, 1, draws=_WAVE_DRAWS)
            add(name, goal, "half flagged, more", _customary, True, times, draws=_WAVE_DRAWS)
    return found


def _true_values(name: str) -> dict[str, float]:
    return _population(name).true_values()
