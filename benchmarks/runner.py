"""Runs a study's data sets in parallel, in chunks that are kept so that a run can resume."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config
from tqdm import tqdm

import pyssl

_CHUNK = 25


@dataclass(frozen=True)
class Cell:
    """`analyse(seed)` gives rows of estimates for one data set; `truth()` their targets' values.

    A target that differs between data sets comes with the rows instead, as `own_truth`.
    """

    analyse: Callable[[int], pd.DataFrame]
    truth: Callable[[], dict[str, float]]
    datasets: int = 500


def estimates(result: pyssl.Fit | pyssl.Evaluation) -> pd.DataFrame:
    """A result's metrics, and its coefficients as theta0, theta1, ..., in one table."""
    tables = [result.accuracy.rename(columns={"metric": "target"})]
    if isinstance(result, pyssl.Fit):
        rows = result.coefficients
        targets = [f"theta{k}" for k in pd.factorize(rows.term)[0]]
        tables.append(rows.drop(columns="term").assign(target=targets))
    return pd.concat(tables).assign(warned=bool(result.warnings))


def _store(path: Path, cell: Cell, seeds: range | None) -> None:
    # No study reads these tables, which take most of an analysis's time and change no other number.
    skipped = {"draws_curves": lambda *_: False, "_two_by_two": lambda *_: {}}
    with warnings.catch_warnings(), mock.patch.multiple("pyssl._analysis.accuracy", **skipped):
        # Each row records whether its analysis warned.
        warnings.simplefilter("ignore", pyssl.PysslWarning)
        if seeds is None:
            table = pd.DataFrame(cell.truth().items(), columns=["target", "truth"])
        else:
            table = pd.concat([cell.analyse(seed).assign(seed=seed) for seed in seeds])
    partial = path.with_suffix(".part")
    table.to_csv(partial, index=False)
    partial.replace(path)


def run(
    cells: Mapping[str, Cell], datasets: int | None, folder: Path, workers: int
) -> pd.DataFrame:
    """Data set k of every cell has seed k, whichever worker draws it."""
    folder.mkdir(parents=True, exist_ok=True)

    def chunks(cell: Cell) -> list[range]:
        count = datasets or cell.datasets
        return [range(start, min(start + _CHUNK, count)) for start in range(0, count, _CHUNK)]

    def path(name: str, seeds: range | None) -> Path:
        part = "truth" if seeds is None else f"{seeds.start}-{seeds.stop}"
        # Settings (i) and (I) must stay apart on file systems that ignore case.
        stem = re.sub(r"[A-Z]", lambda letter: letter[0] + "_", re.sub(r"\W+", "-", name))
        return folder / f"{stem.strip('-')}.{part}.csv"

    jobs = [
        delayed(_store)(path(name, seeds), cell, seeds)
        for name, cell in cells.items()
        for seeds in [None, *chunks(cell)]
        if not path(name, seeds).exists()
    ]
    with parallel_config("loky", inner_max_num_threads=1):
        finished = Parallel(workers, return_as="generator_unordered")(jobs)
        for _ in tqdm(finished, total=len(jobs), unit="chunk", disable=not jobs):
            pass
    tables = [
        pd.concat(pd.read_csv(path(name, seeds)) for seeds in chunks(cell))
        .merge(pd.read_csv(path(name, None), dtype={"target": str}), how="left", on="target")
        .assign(cell=name)
        for name, cell in cells.items()
    ]
    rows = pd.concat(tables, ignore_index=True)
    return rows.assign(truth=rows.truth.astype(float).fillna(rows.get("own_truth", np.nan)))


def summarise(rows: pd.DataFrame, baseline: str = "supervised") -> pd.DataFrame:
    """Indexed by cell, estimator and target. Efficiency is a ratio of mean squared errors."""
    error = rows.estimate - rows.truth
    rows = rows.assign(
        error=error,
        squared=error**2,
        covered=((rows.conf_low <= rows.truth) & (rows.truth <= rows.conf_high)).astype(float),
        width=rows.conf_high - rows.conf_low,
    )
    table = rows.groupby(["cell", "estimator", "target"]).agg(
        truth=("truth", "first"),
        mean=("estimate", "mean"),
        bias=("error", "mean"),
        ese=("estimate", "std"),
        ase=("std_error", "mean"),
        coverage=("covered", "mean"),
        width=("width", "mean"),
        mse=("squared", "mean"),
    )
    against = [(cell, baseline, target) for cell, _, target in table.index]
    return table.assign(efficiency=np.asarray(table.mse.reindex(against)) / table.mse)
