"""`regress` beside R's survey package and ppi-python, on real cohorts with their labels redrawn.

The files are read from the folder PYSSL_COHORTS, and the truth is the fit to every label.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyssl

from . import truth
from .cohorts import relabel
from .runner import Cell

_DRAWS = 250
_FITS = {
    "ssl": "`ssl`",
    "supervised": "`supervised`",
    "twophase": "survey, two-phase",
    "calibrated": "survey, calibrated",
    "ppi": "ppi-python",
}


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["PYSSL_COHORTS"], f"{name}.csv"))


@dataclass(frozen=True)
class Study:
    """`y` is the phenotype. The formula's first term is the one that is compared."""

    file: str
    phenotype: str
    rule: str
    formula: str
    strata: str
    labels: int

    def cohort(self) -> pd.DataFrame:
        rows = _read(self.file)
        rows = rows.assign(y=rows[self.phenotype], rule=1 * rows.eval(self.rule))
        return rows.assign(stratum=rows.eval(self.strata))

    def draw(self, seed: int) -> pd.DataFrame:
        rows = self.cohort()
        counts = dict.fromkeys(sorted(rows.stratum.unique()), self.labels)
        return rows.assign(y=relabel(rows, "y", "stratum", counts, seed))

    def true_values(self) -> dict[str, float]:
        rows = self.cohort()
        response = rows[self.formula.split(" ~")[0]].to_numpy()
        coef = truth.regression(truth.columns_of(self.formula, rows), response, "logit", 0.0)
        return {"slope": coef[1]}


_NWTCO = "nwtco", "central_unfavorable", "local_unfavorable"
_POLITENESS = "politeness", "polite", "gpt4o == 'polite'", "y ~ feature_3"
_RELAPSE = "rel ~ y + factor(stage)"
STUDIES = {
    "nwtco, as exposure; 2 x 150 by rule": Study(*_NWTCO, _RELAPSE, "rule", 150),
    "nwtco, as exposure; 4 x 100 by rule and relapse": Study(
        *_NWTCO, _RELAPSE, "rule + 2 * rel", 100
    ),
    "nwtco, as outcome; 2 x 150 by rule": Study(*_NWTCO, "y ~ rel + age", "rule", 150),
    "politeness, as outcome; 500 at random": Study(*_POLITENESS, "0 * rule", 500),
}


def _ppi(study: Study, cohort: pd.DataFrame) -> dict[str, object]:
    """With power tuning for the slope, and both parts weighted by the design."""
    from ppi_py import ppi_logistic_ci

    x, known = truth.columns_of(study.formula, cohort), cohort.y.notna().to_numpy()
    chance = cohort.y.notna().groupby(cohort.stratum).transform("mean").to_numpy()
    y, rule = cohort.y.to_numpy(), 1.0 * cohort.rule.to_numpy()
    weights = {"w": 1 / chance[known], "w_unlabeled": 1 / (1 - chance[~known])}
    arrays = x[known], y[known], rule[known], x[~known], rule[~known]
    low, high = (end[1] for end in ppi_logistic_ci(*arrays, alpha=0.05, coord=1, **weights))
    return {"estimator": "ppi", "estimate": (low + high) / 2, "conf_low": low, "conf_high": high}


def _in_python(study: Study, seed: int) -> pd.DataFrame:
    cohort, options = study.draw(seed), {"score": "rule", "strata": "stratum", "repeats": 3}
    rows = pyssl.regress(study.formula, cohort, phenotype="y", seed=seed, **options).coefficients
    rows = rows[rows.term == rows.term.unique()[1]]
    if study.formula.startswith("y ~"):
        rows = pd.concat([rows, pd.DataFrame([_ppi(study, cohort)])])
    return rows.assign(target="slope")


def _in_r(study: Study, seeds: list[int]) -> pd.DataFrame:
    """All the draws in one call, since R takes longer to start than to work."""
    read = pd.DataFrame({seed: study.draw(seed).y.notna() for seed in seeds})
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{name}.csv") for name in ("cohort", "read", "fits")]
        study.cohort().to_csv(files[0], index=False)
        (1 * read).to_csv(files[1], index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, study.formula, *files], check=True)
        return pd.read_csv(files[2])


def cells() -> dict[str, Cell]:
    return {
        name: Cell(partial(_in_python, study), study.true_values, _DRAWS)
        for name, study in STUDIES.items()
    }


def _summary(rows: pd.DataFrame, true: float) -> str:
    covered = ((rows.conf_low <= true) & (true <= rows.conf_high)).mean()
    error = np.sqrt(((rows.estimate - true) ** 2).mean())
    return f"{error:.3f}, {covered:.0%}, {(rows.conf_high - rows.conf_low).median():.2f}"


def _published() -> pd.DataFrame:
    """Two published analyses, on their own labels."""
    wilms, letters = _read("nwts_twophase"), _read("panchen")
    wilms["y"] = (wilms.histol - 1).where(wilms.in_ccs == 1)
    strata = ["instit", "stage", "rel"]
    two_phase = pyssl.regress("rel ~ factor(stage) * y", wilms, phenotype="y", strata=strata)
    others = " + ".join(letters.columns[3:])
    options = {"phenotype": "countyWrong", "score": "pred_countyWrong"}
    imputed = pyssl.regress(f"SendOrNot ~ countyWrong + {others}", letters, **options)
    rows = []
    for file, result, term, estimator, source, value in (
        ("nwts_twophase", two_phase, "y", "supervised", "survey", "1.4584 (0.3178)"),
        ("nwts_twophase", two_phase, "(Intercept)", "supervised", "survey", "-2.7160 (0.1083)"),
        ("panchen", imputed, "countyWrong", "ssl", "dsl", "-0.2617 (0.2230)"),
    ):
        own = result.coefficients.set_index(["term", "estimator"]).loc[term, estimator]
        ours = f"`{estimator}`: {own.estimate:.4f} ({own.std_error:.4f})"
        rows.append((file, "histology" if term == "y" else term, ours, f"{source}: {value}"))
    return pd.DataFrame(rows, columns=["file", "term", "pyssl", "published"])


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    lines = []
    for name, own in rows.groupby("cell", sort=False):
        fits = pd.concat([own, _in_r(STUDIES[name], own.seed.unique().tolist())])
        by_fit = {fit: _summary(part, own.truth.iloc[0]) for fit, part in fits.groupby("estimator")}
        lines.append({"study": name} | {title: by_fit.get(fit, "") for fit, title in _FITS.items()})
    return {"regression peers": pd.DataFrame(lines), "published regressions": _published()}
