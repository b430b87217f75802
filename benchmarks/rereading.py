"""What `reread` restores when reviewers slip, and whether it flatters a poor rule."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyssl
from pyssl.datasets._claims import simulated_reading

from .runner import Cell, summarise

# A rule flags the patients with at least this many codes.
_RULES = {"1 or more codes": 1, "2 or more codes": 2, "5 or more codes (poor)": 5}
_FIRST_SEED, _BUDGET, _DRAWS = 7000, 600, 200
_ASKED: dict[str, Any] = {"score": "rule", "metrics": ["sensitivity", "ppv"], "repeats": 1}


def _cohort(least: int, seed: int) -> pd.DataFrame:
    cohort = pyssl.datasets.claims(seed=seed, truth=True)
    return cohort.assign(rule=(cohort.codes >= least) * 1)


def _truth(least: int) -> dict[str, float]:
    rows = pd.concat(_cohort(least, seed)[["rule", "true_disease"]] for seed in range(100))
    hits = (rows.rule * rows.true_disease).sum()
    return {"sensitivity": hits / rows.true_disease.sum(), "ppv": hits / rows.rule.sum()}


def _fill(path: Path | None, answers: pd.Series) -> int:
    if path is None:
        return 0
    sheet = pd.read_excel(path, engine="calamine")
    sheet.assign(case=sheet.patient_id.map(answers)).to_excel(path, index=False)
    return len(sheet)


def _run(least: int, number: int) -> pd.DataFrame:
    """A reads the plan's charts, B those from `reread`, and C the ties that are left."""
    cohort = _cohort(least, _FIRST_SEED + number)
    hidden = cohort.set_index("patient_id")
    lost, rng = hidden.reading_a == "not found", np.random.default_rng([number, 8])
    third = pd.Series(simulated_reading(hidden.true_disease, lost, rng), hidden.index)
    seen = cohort[["patient_id", "rule"]]
    plan = pyssl.plan(seen, score="rule", budget=_BUDGET, sensitivity=0.85, ppv=0.6)
    with tempfile.TemporaryDirectory() as study:
        drawn = pyssl.sample(seen, plan, id="patient_id", outcome="case", study=study, seed=number)
        _fill(Path(study, "sheets", "wave-1-A.xlsx"), hidden.reading_a)
        more = sum(
            _fill(pyssl.reread(seen, study=study, score="rule", reviewer=name), answers)
            for name, answers in (("B", hidden.reading_b), ("C", third))
        )
        result = pyssl.evaluate(seen, study=study, **_ASKED)
    flawless = cohort.true_disease.where(cohort.index.isin(drawn.index) & ~lost.to_numpy())
    found = {
        "first readings": result.first_readings if more else result.accuracy,
        "after reread": result.accuracy,
        "no slips": pyssl.evaluate(
            seen.assign(y=flawless), outcome="y", strata="rule", **_ASKED
        ).accuracy,
    }
    return pd.concat(
        rows[rows.estimator == "ssl"].assign(target=rows.metric, estimator=name, readings=more)
        for name, rows in found.items()
    )


def cells() -> dict[str, Cell]:
    return {
        name: Cell(partial(_run, least), partial(_truth, least), _DRAWS)
        for name, least in _RULES.items()
    }


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    found = summarise(rows[rows.target == "sensitivity"]).droplevel("target")
    lines = []
    for rule in _RULES:
        own, more = found.loc[rule], rows.loc[rows.cell == rule, "readings"] / _BUDGET
        line = {"rule": rule, "true": f"{own.truth.iloc[0]:.2f}"}
        for name in ("first readings", "after reread", "no slips"):
            line[name] = f"{own['mean'][name]:.2f}, {own.coverage[name]:.0%}"
        gain = own["mean"]["after reread"] - own["mean"]["no slips"]
        line["flattery"] = f"{gain / own.ese['no slips']:+.2f}"
        line["more readings"] = f"{more.mean():.0%} (at most {more.max():.0%})"
        lines.append(line)
    return {"rereading": pd.DataFrame(lines)}
