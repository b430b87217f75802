"""The tables of docs/validation.md. A figure that misses its target is bold."""

from __future__ import annotations

import pandas as pd

from pyssl._options import USUAL_METRICS

from .pages import flagged
from .planning import WANTED
from .runner import summarise


def _percent(share: float, least: float = 0.0) -> str:
    return flagged(f"{100 * share:.1f}", share < least - 1e-9)


def _bias(row: pd.Series, most: float = 0.05) -> str:
    return flagged(f"{100 * row.bias / row.truth:+.1f}", abs(row.bias / row.truth) >= most)


def _ratio(value: float, least: float = 0.0, most: float = float("inf")) -> str:
    return flagged(f"{value:.2f}", not least <= round(value, 2) <= most)


def _beside(ours: str, theirs: str) -> str:
    return f"{ours} ({theirs})"


def _efficiencies(ours: float, paper: float, floor: float) -> str:
    return _beside(_ratio(ours, max(floor, round(paper, 2))), _ratio(paper))


def defaults(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    table = summarise(rows).eval("calibration = ase / ese").eval("offset = abs(bias / ese)")
    main, coefficients, others = [], [], []
    for cell in rows.cell.unique():
        ours, paper = table.loc[cell, "ssl"], table.loc[cell, "paper"]
        floor = 1.1 if cell == "neuropathy" else 0.97
        for metric in ("brier", "omr"):
            a, b = ours.loc[metric], paper.loc[metric]
            main.append(
                {
                    "cohort": cell,
                    "metric": metric,
                    "coverage, %": _beside(_percent(a.coverage, 0.93), _percent(b.coverage)),
                    "SE / spread": _beside(_ratio(a.calibration, most=1.2), _ratio(b.calibration)),
                    "bias, %": _beside(_bias(a), _bias(b, float("inf"))),
                    "efficiency": _efficiencies(a.efficiency, b.efficiency, floor),
                }
            )
        worst = {"coverage": "min", "calibration": "max", "offset": "max", "efficiency": "min"}
        a, b = (part[part.index.str.startswith("theta")].agg(worst) for part in (ours, paper))
        coefficients.append(
            {
                "cohort": cell,
                "lowest coverage, %": _beside(_percent(a.coverage, 0.91), _percent(b.coverage)),
                "highest SE / spread": _beside(
                    _ratio(a.calibration, most=1.2), _ratio(b.calibration)
                ),
                "largest bias / spread": _beside(_ratio(a.offset), _ratio(b.offset)),
                "lowest efficiency": _efficiencies(a.efficiency, b.efficiency, floor),
            }
        )
        rest = ours.loc[list(USUAL_METRICS[2:])]
        for quantity, show in {
            "coverage, %": lambda row: _percent(row.coverage, 0.93),
            "SE / spread": lambda row: _ratio(row.calibration, most=1.2),
            "bias, %": _bias,
            "efficiency": lambda row, floor=floor: _ratio(row.efficiency, floor),
        }.items():
            others.append({"figure": quantity, "cohort": cell, **rest.apply(show, axis=1)})
    return {
        "grid": pd.DataFrame(main),
        "coefficients": pd.DataFrame(coefficients),
        "other metrics": pd.DataFrame(others).sort_values("figure", kind="stable"),
    }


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


def planning(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows = rows[(rows.estimator == "ssl") & ~rows.target.str.startswith("theta")]
    table = summarise(rows).droplevel("estimator")
    relative = table.mse / table.mse["70 + 538", "brier"]
    lines = [
        {
            "design": cell,
            "metric": metric,
            "labels": f"{own.labels.median():.0f}",
            "in the large stratum": f"{own.large.median():.0f}",
            "relative MSE": _ratio(relative[cell, metric]) if metric == "brier" else "",
            "coverage, %": _percent(table.coverage[cell, metric], 0.93),
            "half-width": f"{(own.conf_high - own.conf_low).median() / 2:.4f}",
            "asked for": WANTED[metric] if "enough" in cell else "",
        }
        for (cell, metric), own in rows.groupby(["cell", "target"], sort=False)
    ]
    return {"planning": pd.DataFrame(lines)}
