"""Times and peak memory, alone or side by side with another checkout of pyssl.

Each job runs in a new process, so that its peak memory is its own. Jobs that are compared take
turns, so that a slow minute counts against both.
"""

from __future__ import annotations

import ast
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyssl
from pyssl._io.parquet import ParquetTable
from pyssl.datasets import simulate

from .cohorts import LINEAR
from .pages import flagged

ROOT = Path(__file__).resolve().parent.parent
DEFAULT = {"strata": "stratum", "progress": False}
REFERENCE = DEFAULT | {
    "estimators": ("ssl", "supervised", "density_ratio"),
    "metrics": ("brier", "omr"),
    "penalty": "paper",
    "variance": "perturbation",
}
_SHORT_JOBS = {
    "reference": "the reference job",
    "fit": "default `fit`, 20,000 rows and 400 labels",
    "evaluate": "default `evaluate`, 20,000 rows and 400 labels",
}
# Imports one checkout's pyssl, and then runs a job from this file.
_LAUNCH = """
import json, sys
checkout, root, job, arguments = sys.argv[1:]
sys.path.insert(0, checkout)
import pyssl
assert pyssl.__file__.startswith(checkout), f"{checkout} holds no pyssl"
sys.path[0] = root
from benchmarks import speed
print(json.dumps(getattr(speed, job)(*json.loads(arguments))))
"""

# What one job measured, by name.
Figures = dict[str, float]


# The jobs


def _seconds(job: Callable[[], object], times: int = 1) -> float:
    """The median of several runs."""

    def once() -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return median(once() for _ in range(times))


def _with_peak(job: Callable[[], object]) -> Figures:
    seconds, status = _seconds(job), Path("/proc/self/status")
    if status.exists():
        # Unlike ru_maxrss, this is not inherited from the parent.
        peak = int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "megabytes": peak / 1e6}


def _reference_cohort() -> pd.DataFrame:
    return simulate("iii", size=20_400, labeled=400)


def _short(times: int) -> Figures:
    cohort = simulate("iii", size=20_000, labeled=400)
    cohort["score"] = expit(cohort.x1 + cohort.x2)
    jobs = {
        "reference": partial(pyssl.fit, LINEAR, _reference_cohort(), **REFERENCE),
        "fit": partial(pyssl.fit, LINEAR, cohort, **DEFAULT),
        "evaluate": partial(pyssl.evaluate, cohort, outcome="y", score="score", **DEFAULT),
    }
    return {name: _seconds(job, times) for name, job in jobs.items()}


def _streamed(folder: str) -> Figures:
    """The kernel refuses more than 1 GB of data, whether touched or only reserved."""
    resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
    passes, frames = [], ParquetTable.frames
    ParquetTable.frames = lambda *arguments: passes.append(1) or frames(*arguments)
    return _with_peak(lambda: pyssl.fit(LINEAR, folder, **DEFAULT)) | {"passes": len(passes)}


def _on_dask(folder: str) -> Figures:
    import dask.dataframe
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        # Importing is no part of the job.
        client.run(lambda: pyssl.fit.__name__)
        frame = dask.dataframe.read_parquet(folder)
        return {"seconds": _seconds(lambda: pyssl.fit(LINEAR, frame, **DEFAULT))}


def _in_memory(path: str) -> Figures:
    cohort = pd.read_pickle(path)
    frame = {"frame": cohort.memory_usage().sum() / 1e6}
    return _with_peak(lambda: pyssl.fit(LINEAR, cohort, **REFERENCE)) | frame


def _wide(labels: int) -> Figures:
    """Ten predictors and 90 auxiliary columns, each with a spline term."""
    cohort = simulate("iii", labeled=labels)
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(len(cohort), 90))).add_prefix("z")
    cohort = cohort.join(noise)
    return _with_peak(lambda: pyssl.fit(LINEAR, cohort, auxiliary=list(noise), **DEFAULT))


# Running them


def _run(checkout: Path, job: Callable[..., Figures], *arguments: Any) -> Figures:
    given = [str(checkout), str(ROOT), job.__name__, json.dumps(arguments, default=str)]
    # Arrow's own allocator reserves a gigabyte that it never touches.
    environment = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system"}
    printed = subprocess.check_output([sys.executable, "-c", _LAUNCH, *given], env=environment)
    return json.loads(printed.splitlines()[-1])


def _in_turns(turns: int, runs: dict[str, Callable[[], Figures]]) -> dict[str, Figures]:
    """Each run's median figures. Every other turn goes in the opposite order."""
    found: dict[str, list[Figures]] = {name: [] for name in runs}
    for turn in range(turns):
        for name in list(runs)[:: -1 if turn % 2 else 1]:
            found[name].append(runs[name]())
    return {name: pd.DataFrame(figures).median().to_dict() for name, figures in found.items()}


def _peer_seconds(peer: Path, scratch: Path) -> float:
    _reference_cohort().to_csv(file := scratch / "reference.csv", index=False)
    command = ["Rscript", ROOT / "benchmarks" / "reference_job.R", file, "peer", peer]
    return float(subprocess.check_output(command).split()[-1])


def _lines_of_code(checkout: Path) -> int:
    """In the package, without blank lines, comments and docstrings."""
    count = 0
    for file in (checkout / "pyssl").rglob("*.py"):
        text = file.read_text()
        docstrings = {
            line
            for node in ast.walk(ast.parse(text))
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            for line in range(node.lineno, node.end_lineno + 1)
        }
        lines = (line for k, line in enumerate(text.splitlines(), 1) if k not in docstrings)
        count += sum(line.strip()[:1] not in ("", "#") for line in lines)
    return count


def _pinned_change(start: Path) -> float:
    """The largest difference between the two checkouts' pinned results."""
    changes = []
    for file in (start / "tests" / "data").glob("pinned-*.csv"):
        theirs, ours = (
            pd.read_csv(path).select_dtypes("number")
            for path in (file, ROOT / file.relative_to(start))
        )
        change = (ours - theirs).abs().mask(ours.isna() != theirs.isna(), np.inf)
        changes.append(change.max().max())
    return max(changes)


class Report:
    """`figures` describe this checkout, for the docs. `checks` hold it to its targets.

    The large jobs are `shrink` times smaller than their rows say, and then run only once.
    """

    def __init__(self, release: Path | None, scratch: Path, shrink: int) -> None:
        self.release, self.scratch, self.shrink = release, scratch, shrink
        self.figures: list[tuple[str, str]] = []
        self.checks: list[tuple[str, str, str]] = []

    def _check(self, measure: str, target: str, result: str, met: bool) -> None:
        self.checks.append((measure, target, flagged(result, not met)))

    def _check_ratio(self, measure: str, ours: float, theirs: float, most: float) -> None:
        result = f"{ours / theirs:.2f}x ({ours:.3g} s / {theirs:.3g} s)"
        self._check(measure, f"at most {most:g}x", result, ours <= most * theirs)

    def _both(self, job: Callable[..., Figures], *arguments: Any) -> dict[str, Any]:
        checkouts = {"ours": ROOT, "release": self.release}
        return {k: partial(_run, path, job, *arguments) for k, path in checkouts.items() if path}

    def _repeats(self, count: int) -> int:
        return count if self.shrink == 1 else 1

    def code(self, start: Path) -> None:
        change = _pinned_change(start)
        self._check("largest change in a pinned result", "1e-6", f"{change:.2g}", change <= 1e-6)
        ours, theirs = _lines_of_code(ROOT), _lines_of_code(start)
        result = f"{ours - theirs:+,} ({ours:,} against {theirs:,})"
        self._check("lines of code", "at least 600 fewer", result, ours <= theirs - 600)

    def short_jobs(self, peer: Path | None) -> None:
        found = _in_turns(self._repeats(4), self._both(_short, self._repeats(3)))
        for job, title in _SHORT_JOBS.items():
            ours = found["ours"][job]
            self.figures.append((title, f"{ours:.2f} s"))
            if self.release:
                self._check_ratio(f"{title} / the release", ours, found["release"][job], 1.15)
        if peer:
            seconds = _peer_seconds(peer, self.scratch)
            result = f"{seconds:.0f} s, or {seconds / found['ours']['reference']:.0f} times as long"
            self.figures.append(("the reference job in stratifiedSSL", result))

    def parquet(self) -> None:
        (folder := self.scratch / "parquet").mkdir()
        for millions in range(1, 21):
            cohort = simulate("iii", size=10**6 // self.shrink, labeled=100, seed=millions - 1)
            cohort.to_parquet(folder / f"{millions - 1}.parquet")
            if millions in (5, 20):
                self._of_folder(folder, millions, with_dask=millions == 20)

    def _of_folder(self, folder: Path, millions: int, with_dask: bool) -> None:
        runs = self._both(_streamed, folder)
        if with_dask:
            runs = {"dask": partial(_run, ROOT, _on_dask, folder), **runs}
        found = _in_turns(self._repeats(2), runs)
        ours, title = found["ours"], f"default `fit`, {millions} million Parquet rows"
        seconds, peak = ours["seconds"], f"{ours['megabytes']:.0f} MB"
        self.figures.append((title, f"{seconds:.1f} s, {peak}, {ours['passes']:.0f} passes"))
        if self.release:
            self._check_ratio(f"{title} / the release", seconds, found["release"]["seconds"], 0.5)
        self._check(f"{title}: peak memory", "under 1 GB", peak, ours["megabytes"] < 1000)
        if with_dask:
            dask = found["dask"]["seconds"]
            self.figures.append(("the same on Dask, with two workers", f"{dask:.1f} s"))
            self._check_ratio("Dask with two workers / the Parquet path", dask, seconds, 2)

    def scale(self) -> None:
        for size, rows in ((200_000, "200,000"), (2_000_000, "2 million")):
            file = self.scratch / "cohort.pickle"
            simulate("iii", size=size // self.shrink, labeled=400).to_pickle(file)
            result = "{seconds:.1f} s, {megabytes:.0f} MB with the frame's {frame:.0f} MB"
            title = f"the reference job on a frame of {rows} rows"
            self.figures.append((title, result.format(**_run(ROOT, _in_memory, file))))
        wide = _run(ROOT, _wide, max(5_000 // self.shrink, 200))
        result = "{seconds:.0f} s, {megabytes:.0f} MB".format(**wide)
        self.figures.append(("default `fit`, 5,000 labels and 202 basis columns", result))


def measure(
    peer: Path | None, release: Path | None, start: Path | None, shrink: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures for the docs, and the checks against the targets.

    Times are compared with the checkout `release`, and code and pinned results with `start`.
    """
    if peer and not shutil.which("Rscript"):
        raise SystemExit("--peer needs R, and Rscript is not on the PATH.")
    with tempfile.TemporaryDirectory() as scratch:
        report = Report(release and release.resolve(), Path(scratch), shrink)
        if start:
            report.code(start)
        report.short_jobs(peer)
        report.parquet()
        report.scale()
    return (
        pd.DataFrame(report.figures, columns=["analysis", "time and peak memory"]),
        pd.DataFrame(report.checks, columns=["measure", "target", "result"]),
    )
