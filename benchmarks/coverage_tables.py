"""The tables of docs/validation.md that sum up many designs."""

from __future__ import annotations

import pandas as pd

from . import survey as survey_study


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each design, metric and estimator."""
    rows = rows.dropna(subset=["estimate", "truth"])
    error = rows.estimate - rows.truth
    covered = (rows.conf_low - 1e-9 <= rows.truth) & (rows.truth <= rows.conf_high + 1e-9)
    rows = rows.assign(
        error=error,
        squared=error**2,
        coverage=covered * 1.0,
        excused=(covered | rows.get("warned", False)) * 1.0,
        width=rows.conf_high - rows.conf_low,
        plentiful=rows.get("plentiful", False) * 1.0,
    ).astype({"excused": float, "plentiful": float})
    groups = rows.groupby(["cell", "target", "estimator"], sort=False)
    table = groups[["coverage", "excused", "squared", "plentiful"]].mean()
    table["width"] = groups.width.median() / (3.92 * groups.error.std())
    supervised = table.squared.unstack().get("supervised")
    if supervised is not None:
        table["mse"] = (table.squared / supervised).xs("ssl", level="estimator", drop_level=False)
    return table.reset_index()


def _share(part: pd.Series) -> str:
    return f"{100 * part.mean():.1f}" if len(part) else ""


def _width(cells: pd.DataFrame) -> str:
    return f"{cells.width.median():.2f}" if len(cells) else ""


def _lowest(coverage: pd.Series) -> str:
    return f"{100 * coverage.min():.1f}"


def _summary(rows: pd.DataFrame) -> dict[str, str]:
    cells, runs = _cells(rows), rows.dropna(subset="warned").drop_duplicates(["cell", "seed"])
    tested = rows.dropna(subset="p_value") if "p_value" in rows else rows[:0].assign(p_value=1.0)
    false = (tested.p_value < 0.05).groupby([tested.cell, tested.target, tested.estimator]).mean()
    return {
        "designs": f"{rows.cell.nunique()}",
        "cells": f"{len(cells):,}",
        "mean coverage, %": _share(cells.coverage),
        "cells under 92%, %": _share(cells.coverage < 0.92),
        "lowest coverage, %": _lowest(cells.coverage),
        "lowest share covered or warned, %": _lowest(cells.excused),
        "median width": _width(cells),
        "the same, well supported": _width(cells[cells.plentiful > 0.5]),
        "cells with `ssl` MSE over 1.05, %": _share(cells.mse.dropna() > 1.05),
        "well-supported runs warned, %": _share(
            runs.warned[runs.plentiful.astype(bool)].astype(bool)
        ),
        "false findings, %: mean, worst cell": (
            f"{_share(false)}, {100 * false.max():.1f}" if len(false) else ""
        ),
    }


def split(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of random designs, and of real cohorts."""
    rows = rows.assign(analysis=rows.cell.str.split(":").str[0])
    random = rows.cell.str[-4:].str.isdigit()
    return rows[random], rows[~random]


def by_analysis(rows: pd.DataFrame) -> pd.DataFrame:
    parts = dict(list(rows.groupby("analysis", sort=False)))
    table = pd.DataFrame({name: _summary(part) for name, part in parts.items()})
    return table[(table != "").any(axis=1)].reset_index(names="")


def by_cohort(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for name, own in rows.groupby("cell", sort=False):
        cells = _cells(own)
        worst, least = cells.loc[cells.coverage.idxmin()], cells.loc[cells.mse.idxmax()]
        lines.append(
            {
                "cohort": name,
                "lowest coverage, %": f"{_lowest(cells.coverage)} ({worst.target})",
                "median width": _width(cells),
                "`ssl` MSE: median": f"{cells.mse.median():.2f}",
                "highest": f"{least.mse:.2f} ({least.target})",
                "runs warned, %": _share(own.warned.dropna().astype(bool)),
            }
        )
    return pd.DataFrame(lines)


def coverage(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    random, real = split(rows)
    cells = _cells(random[random.analysis.str.match("evaluate|fit")])
    widths = cells.pivot_table(
        "width", cells.cell.str.split(":").str[0], "target", "median", sort=False
    )
    further = random.analysis.str.startswith("further")
    return {
        "random designs": by_analysis(random[~further]),
        "further metrics": by_analysis(random[further]),
        "widths": widths.map("{:.2f}".format).reset_index(names=""),
        "real cohorts": by_cohort(real),
    }


def clusters(rows: pd.DataFrame) -> dict[str, pd.DataFrame | str]:
    random, real = split(rows)
    alarms = rows.dropna(subset="alarmed").drop_duplicates(["cell", "seed"]).alarmed.astype(bool)
    return {
        "clustered designs": by_analysis(random),
        "clustered cohorts": by_cohort(real),
        "false alarms": f"The check for a random sample gave {alarms.sum()} false alarms in these "
        f"{len(alarms):,} runs.",
    }


def survey(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    seeds = rows.seed.unique().tolist()
    rows = pd.concat([rows, *(survey_study.theirs(rule, seeds) for rule in survey_study.RULES)])
    cells = _cells(rows.drop(columns="warned").reset_index(drop=True))
    cells["column"] = cells.target + ": " + cells.estimator
    table = 100 * cells.pivot_table("coverage", "cell", "column", sort=False).sort_index(axis=1)
    return {"survey": table.map("{:.0f}".format).reset_index(names="design")}
