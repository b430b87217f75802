"""The tables of docs/validation.md that show single cohorts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pyssl._options import USUAL_METRICS

from .runner import summarise


def _percent(share: float) -> str:
    return f"{100 * share:.1f}"


def _bias(row: pd.Series) -> str:
    return f"{100 * row.bias / row.truth:+.1f}"


def _ratio(value: float) -> str:
    return f"{value:.2f}"


def _by_metric(
    table: pd.DataFrame, metrics: Sequence[str], figures: dict[str, Any]
) -> pd.DataFrame:
    return pd.DataFrame(
        {"figure": figure, "cohort": cell, **own.loc[cell].loc[list(metrics)].apply(show, axis=1)}
        for figure, show in figures.items()
        for cell, own in table.groupby("cell", sort=False)
    )


def _grid(rows: pd.DataFrame) -> pd.DataFrame:
    table = summarise(rows).xs("ssl", level="estimator").loc[rows.cell.unique()]
    return table.eval("calibration = ase / ese").eval("offset = abs(bias / ese)")


def defaults(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    table = _grid(rows)
    figures = {
        "coverage, %": lambda row: _percent(row.coverage),
        "width": lambda row: _ratio(row.width / (3.92 * row.ese)),
        "bias, %": _bias,
        "efficiency": lambda row: _ratio(row.efficiency),
    }
    coefficients = [
        {
            "cohort": cell,
            "lowest coverage, %": _percent(own.coverage.min()),
            "highest SE / spread": _ratio(own.calibration.max()),
            "largest bias / spread": _ratio(own.offset.max()),
            "lowest efficiency": _ratio(own.efficiency.min()),
        }
        for cell, own in table.filter(like="theta", axis=0).groupby("cell", sort=False)
    ]
    grid = _by_metric(table, USUAL_METRICS, figures)
    return {"grid": grid, "coefficients": pd.DataFrame(coefficients)}


def paper_grid(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    lines = [
        {
            "cohort": cell,
            "coverage, %": ", ".join(map(_percent, metrics.coverage)),
            "efficiency": ", ".join(map(_ratio, metrics.efficiency)),
            "lowest coverage of a coefficient, %": _percent(own.drop(metrics.index).coverage.min()),
        }
        for cell, own in _grid(rows).groupby("cell", sort=False)
        for metrics in [own.loc[[(cell, "brier"), (cell, "omr")]]]
    ]
    return {"paper's grid": pd.DataFrame(lines)}


def scores(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    table = summarise(rows, baseline="ppi")
    lines = [
        {
            "score": cell,
            "metric": metric,
            "RMSE x 100": f"{100 * ours.mse**0.5:.2f} ({100 * theirs.mse**0.5:.2f})",
            "efficiency against PPI": f"{ours.efficiency:.2f}",
            "coverage, %": f"{_percent(ours.coverage)} ({_percent(theirs.coverage)})",
            "width x 100": f"{100 * ours.width:.1f} ({100 * theirs.width:.1f})",
        }
        for (cell, metric), ours in table.xs("ssl", level="estimator").iterrows()
        for theirs in [table.loc[cell, "ppi", metric]]
    ]
    return {"ppi": pd.DataFrame(lines)}


def comparisons(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rejected = rows.query("estimator == 'ssl'").eval("rejected = p_value < 0.05")
    rates = rejected.pivot_table("rejected", "cell", "target", sort=False).map(_percent)
    return {"compare": rates.reset_index(names="equally good rules")}
