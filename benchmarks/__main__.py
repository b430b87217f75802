"""Runs one study and prints its tables; with --write, puts them in the docs."""

from __future__ import annotations

import argparse
import importlib
from pathlib import Path

from . import coverage_tables, pages, paper_tables, planning_tables, runner, validation_tables

STUDIES = (
    "paper",
    "coverage",
    "best",
    "worth",
    "clusters",
    "survey",
    "defaults",
    "paper_grid",
    "scores",
    "comparisons",
    "planning",
    "rereading",
    "regression",
    "regression_peers",
    "classes",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("study", choices=[*STUDIES, "speed", "costs", "shortcuts"])
    parser.add_argument("--datasets", type=int, help="for each setting")
    parser.add_argument("--workers", type=int, default=-1, help="processes (one a core)")
    parser.add_argument(
        "--runs",
        type=Path,
        default=Path(__file__).with_name(".runs"),
        help="keeps finished chunks, so that a run resumes; delete it when the method changes",
    )
    parser.add_argument("--peer", type=Path, help="speed: the folder of stratifiedSSL's R files")
    parser.add_argument("--release", type=Path, help="speed: a checkout to compare times with")
    parser.add_argument(
        "--start", type=Path, help="speed: a checkout to compare code size and pinned results with"
    )
    parser.add_argument(
        "--shrink",
        type=int,
        default=1,
        help="speed, costs, shortcuts: a trial run, on cohorts this many times smaller",
    )
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    if given.shrink < 1 or (given.shrink > 1 and given.write):
        parser.error("--shrink must be at least 1, and a trial run cannot --write")
    study = importlib.import_module(f".{given.study}", __package__)
    if given.study == "speed":
        figures, checks = study.measure(given.peer, given.release, given.start, given.shrink)
        print(f"\ntargets\n{pages.markdown(checks)}")
        pages.publish("performance.md", {"speed": figures}, given.write)
        return
    if given.study in ("costs", "shortcuts"):
        pages.publish("performance.md", {given.study: study.measure(given.shrink)}, given.write)
        return
    rows = runner.run(study.cells(), given.datasets, given.runs / given.study, given.workers)
    if given.study == "paper":
        pages.publish("reproduction.md", paper_tables.tables(rows), given.write)
        if given.write:
            paper_tables.draw(rows)
    elif hasattr(study, "tables"):
        pages.publish("validation.md", study.tables(rows), given.write)
    else:
        homes = coverage_tables, planning_tables, validation_tables
        home = next(one for one in homes if hasattr(one, given.study))
        pages.publish("validation.md", getattr(home, given.study)(rows), given.write)


if __name__ == "__main__":
    main()
