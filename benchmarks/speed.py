"""Speed and memory, as ratios measured side by side in one run."""

from __future__ import annotations

import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import pyssl
from pyssl._engine.threads import ordered_map, serial_blas
from pyssl._io.parquet import ParquetTable
from pyssl.datasets import simulate

from . import shortcuts
from .cohorts import LINEAR
from .pages import flagged

HERE = Path(__file__).parent
REFERENCE = {
    "strata": "stratum",
    "estimators": ("ssl", "supervised", "density_ratio"),
    "metrics": ("brier", "omr"),
    "penalty": "paper",
    "variance": "perturbation",
    "progress": False,
}
# The shortcuts were tuned on lower seeds.
_SHORTCUT_SEEDS = (801, 802, 803)
Row = tuple[str, str, str]


def seconds(job: Callable[[], object], times: int = 1) -> float:
    """The median of several runs."""

    def once() -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return median(once() for _ in range(times))


def _reference(cohort: pd.DataFrame, times: int, **options: Any) -> float:
    return seconds(lambda: pyssl.fit(LINEAR, cohort, **REFERENCE | options), times)


def _floor(rows: int) -> None:
    """Only the job's products and exponentials over the cohort, blocked and threaded alike.

    121 fits need an imputation and three Newton passes; 621 need a score and two augmentations.
    """
    basis, coef = np.full((22, rows // 8), 0.1), np.full((16, 22), 0.1)

    def block(_: int) -> None:
        out, spare = np.empty((2, 16, basis.shape[1]))
        for fits, columns, exponentials in ((121, 22, 1), (363, 11, 1), (621, 11, 1), (621, 22, 2)):
            for start in range(0, fits, 16):
                count = min(16, fits - start)
                np.matmul(coef[:count, :columns], basis[:columns], out=out[:count])
                for _ in range(exponentials):
                    np.exp(out[:count], out=spare[:count])

    with serial_blas():
        list(ordered_map(block, range(8)))


def _in_r(*arguments: object) -> float | None:
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", HERE / "reference_job.R", *map(str, arguments)]
    environment = {**os.environ, "RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        print(f"Not measured: {done.stderr.strip()[-300:]}", file=sys.stderr)
        return None
    return float(done.stdout.split()[-1])


def _against(slower: float | None, faster: float) -> str:
    return f"{slower / faster:.3g}x ({slower:.3g} s / {faster:.3g} s)" if slower else "not measured"


def _reference_rows(scratch: Path, peer: Path | None) -> list[Row]:
    cohort = simulate("iii", size=20_400, labeled=400)
    cohort.to_csv(file := scratch / "reference.csv", index=False)
    _reference(cohort, 1)
    runs = [(_in_r(file, "peer", *filter(None, [peer])), _reference(cohort, 9)) for _ in range(3)]
    ours, from_r = _reference(cohort, 9), _in_r(file, "pyssl")
    floor = seconds(lambda: _floor(len(cohort)), 9)
    default = seconds(lambda: pyssl.fit(LINEAR, cohort, strata="stratum", progress=False), 5)
    repeats, resamples = (
        _reference(cohort, 1, **more) for more in ({"repeats": 200}, {"resamples": 5000})
    )
    return [
        (
            "stratifiedSSL / pyssl, reference job, three runs",
            "at least 150x",
            "; ".join(_against(*run) for run in runs),
        ),
        ("pyssl / the floor", "", _against(ours, floor)),
        ("from R / from Python", "at most 1.3x", _against(from_r, ours)),
        ("default options / reference job", "", _against(default, ours)),
        ("ten times the repeats", "at most 12x", _against(repeats, ours)),
        ("ten times the resamples", "at most 12x", _against(resamples, ours)),
    ]


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # Unlike ru_maxrss, this is not inherited from the parent.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _in_memory(path: Path) -> tuple[float, float, float]:
    cohort = pd.read_pickle(path)
    return _reference(cohort, 1), _peak_megabytes(), cohort.memory_usage().sum() / 1e6


def _wide() -> tuple[float, float]:
    """Ten predictors and 90 auxiliary columns, each with a spline term."""
    cohort = simulate("iii", labeled=5_000)
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(len(cohort), 90))).add_prefix("z")
    options = {"strata": "stratum", "auxiliary": list(noise), "progress": False}
    return seconds(lambda: pyssl.fit(LINEAR, cohort.join(noise), **options)), _peak_megabytes()


def _streamed(files: Path) -> tuple[float, float, int]:
    """The kernel refuses more than 1 GB of data, whether touched or only reserved."""
    resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
    passes, frames = [], ParquetTable.frames
    ParquetTable.frames = lambda *arguments: passes.append(1) or frames(*arguments)
    took = seconds(lambda: pyssl.fit(LINEAR, files, strata="stratum", progress=False))
    return took, _peak_megabytes(), len(passes)


def _read(files: Path) -> float:
    return seconds(lambda: pd.read_parquet(files), 3)


def _on_dask(files: Path, workers: int) -> float:
    import dask.dataframe
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **local) as cluster, Client(cluster) as client:
        # Importing is no part of the job.
        client.run(lambda: pyssl.fit.__name__)
        frame = dask.dataframe.read_parquet(files)
        return seconds(lambda: pyssl.fit(LINEAR, frame, strata="stratum", progress=False))


def _parquet_rows(scratch: Path) -> list[Row]:
    (folder := scratch / "parquet").mkdir()
    # Arrow's own allocator reserves a gigabyte that it never touches.
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
    rows = []
    for part in range(20):
        cohort = simulate("iii", size=1_000_000, labeled=100, seed=part)
        cohort.to_parquet(folder / f"{part}.parquet")
        if part + 1 in (5, 20):
            took, peak, passes = _alone(_streamed, folder)
            result = f"{_against(took, _alone(_read, folder))}, {passes} passes, {peak:.0f} MB"
            measure = f"default `fit` of {part + 1} million Parquet rows / one read into pandas"
            rows.append((measure, "at most 15x, 4 passes, 1 GB", result))
    one, two = (_on_dask(folder, workers) for workers in (1, 2))
    return [
        *rows,
        ("Dask on those 20 million: one worker / two", "at least 1.5x", _against(one, two)),
    ]


_EVALUATE = """
import statistics, timeit, pyssl
cohort = pyssl.datasets.simulate("iii", size=20_000, labeled=400)
cohort["score"] = 1 / (1 + 2.718 ** -(cohort.x1 + cohort.x2))
job = lambda: pyssl.evaluate(cohort, outcome="y", score="score", strata="stratum")
print(statistics.median(timeit.repeat(job, number=1, repeat=15)))
"""


def _evaluate_rows(release: Path | None) -> list[Row]:
    def timed(folder: Path) -> float:
        return float(subprocess.check_output([sys.executable, "-c", _EVALUATE], cwd=folder))

    rng = np.random.default_rng(0)
    cohort = pd.DataFrame({"rule": (rng.random(2_000_000) < 0.05) * 1, "y": np.nan})
    for rule, risk in enumerate((0.02, 0.7)):
        drawn = rng.choice(np.flatnonzero(cohort.rule == rule), 200, replace=False)
        cohort.loc[drawn, "y"] = (rng.random(200) < risk) * 1.0
    ours = seconds(lambda: pyssl.evaluate(cohort, outcome="y", score="rule", strata="rule"), 9)
    count = seconds(lambda: cohort.groupby(["rule", "y"], dropna=False).size(), 9)
    before = "not measured"
    if release:
        # In turns, so that a slow minute counts against both.
        turns = [(timed(HERE.parent), timed(release)) for _ in range(5)]
        before = _against(*np.median(turns, axis=0))
    return [
        (
            "`evaluate` of a 0/1 rule on 2 million rows / a `groupby` count by rule and outcome",
            "at most 10x",
            _against(ours, count),
        ),
        ("default `evaluate`, 20,000 rows and 400 labels / release 0.1.0", "at most 1x", before),
    ]


def _shortcut_moves(seed: int) -> pd.DataFrame:
    rare, options = shortcuts.rare_cohort(5_000_000, seed), {"strata": "stratum", "progress": False}
    common = simulate("iii", size=5_000_000, labeled=500, seed=seed)
    of_rare = options | {"by": "small", "threshold": 0.2}
    fit_rare = partial(pyssl.fit, "y ~ a + b", rare, **of_rare)
    fit_common = partial(pyssl.fit, LINEAR, common, by="stratum", **options)
    analyses = {
        "`fit`, rare": fit_rare,
        '`fit`, rare, `target="fitted"`': partial(fit_rare, target="fitted"),
        "`evaluate`, rare": partial(pyssl.evaluate, rare, outcome="y", score="score", **of_rare),
        "`fit`, setting (iii)": fit_common,
        '`fit`, setting (iii), `penalty="paper"`': partial(fit_common, penalty="paper"),
    }
    moves = {name: shortcuts.moves(job, shortcuts.TABLES) for name, job in analyses.items()}
    return pd.DataFrame(moves).T


def shortcut_table() -> pd.DataFrame:
    found = pd.concat(map(_shortcut_moves, _SHORTCUT_SEEDS)).groupby(level=0, sort=False).max()
    return found.map(lambda move: flagged(f"{move:.2%}", move >= 0.02)).reset_index(names="")


def _scale_rows(scratch: Path) -> list[Row]:
    found = []
    for size in (200_000, 2_000_000):
        simulate("iii", size=size, labeled=400).to_pickle(scratch / "cohort.pickle")
        found.append(_alone(_in_memory, scratch / "cohort.pickle"))
    (small, _, _), (large, peak, frame) = found
    return [
        ("ten times the rows (200,000 to 2 million)", "at most 12x", _against(large, small)),
        (
            "2 million rows in memory: the process's peak / the frame",
            "at most 3x",
            f"{peak / frame:.2f}x ({peak:.0f} MB / {frame:.0f} MB)",
        ),
        (
            "5,000 labels and 202 basis columns, default options",
            "within 2 GB",
            "{1:.0f} MB, {0:.0f} s".format(*_alone(_wide)),
        ),
    ]


def measure(peer: Path | None, release: Path | None) -> pd.DataFrame:
    def command(*arguments: str) -> float:
        return seconds(lambda: subprocess.run([sys.executable, *arguments], capture_output=True), 5)

    start_up = _against(command("-m", "pyssl", "--help"), command("-c", "import pandas"))
    with tempfile.TemporaryDirectory() as scratch:
        rows = _reference_rows(Path(scratch), peer) + _evaluate_rows(release)
        rows += _parquet_rows(Path(scratch)) + _scale_rows(Path(scratch))
    rows.append(("`pyssl --help` / importing pandas", "at most 1x", start_up))
    return pd.DataFrame(rows, columns=["measure", "target", "result"])
