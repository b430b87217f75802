"""The tables of docs/validation.md on planning."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .planning import BUDGET, HALF_FLAGGED_GETS


def _summed_up(figure: str, ratios: pd.Series, low: float, high: float) -> dict[str, str]:
    inside = ratios.between(low, high)
    return {
        "median half-width": figure,
        "range": f"{low} to {high}" if low else f"at most {high}" if high < np.inf else "",
        "in that range": f"{inside.sum()} of {len(ratios)}" if high < np.inf else "",
        "lowest": f"{ratios.min():.2f}",
        "median": f"{ratios.median():.2f}",
        "highest": f"{ratios.max():.2f}",
    }


def planning(rows: pd.DataFrame) -> dict[str, pd.DataFrame | str]:
    rows[["cohort", "goal", "design"]] = rows.cell.str.split("; ", expand=True)
    medians = rows.groupby(["design", "cohort", "goal", "target"])[
        ["half_width", "forecast"]
    ].median()
    errors = medians.forecast / medians.half_width
    # With two metrics, a plan minimises their geometric mean.
    widths = np.exp(np.log(medians.half_width).groupby(["design", "cohort", "goal"]).mean())
    customary = np.fmin(widths["simple random"], widths["half flagged"])
    ratios = [
        _summed_up("forecast over reported, before any label", errors["plan"], 0.85, 1.15),
        _summed_up("forecast over reported, after a pilot", errors["after a pilot"], 0.85, 1.15),
        _summed_up(
            "the plan's over the better customary design's", widths["plan"] / customary, 0, 1
        ),
        _summed_up(
            "with wrong guesses over with right ones",
            widths["wrong guesses"] / widths["plan"],
            0,
            np.inf,
        ),
    ]
    gains = [
        {
            "cohort": name,
            "for": goal,
            "half flagged": f"{widths['half flagged, same', name, goal]:.4f}",
            "with more reviews": f"{theirs:.4f} ({BUDGET * HALF_FLAGGED_GETS[name]:,.0f})",
            **{
                f"plan, {guesses}": f"{widths[guesses, name, goal]:.4f}"
                for guesses in ("no guesses", "right guesses")
            },
        }
        for (name, goal), theirs in widths["half flagged, more"].items()
    ]
    waves = rows[rows.design == "waves"].dropna(subset="estimate")
    covered = (
        waves.eval("conf_low - 1e-9 <= truth <= conf_high + 1e-9").groupby(waves.cohort).mean()
    )
    lowest = f"{100 * covered.min():.1f}%"
    sentence = f"Coverage was {100 * covered.mean():.1f}% on average, and {lowest} at the lowest."
    return {"plans": pd.DataFrame(ratios), "gains": pd.DataFrame(gains), "waves": sentence}
