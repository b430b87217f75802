"""Half-widths against the number of labels."""

from typing import Any

import pandas as pd

from .curve_plots import COLOURS, GUIDE
from .phrases import METRIC_NAMES
from .plots import new_axes

_DESIGNS = {"plan": "#0072B2", "simple random": "#666666", "half flagged": "#D55E00"}
_LINES = ("-", "--", ":", "-.")


def draw_widths(
    ax: Any, curve: pd.DataFrame, by: str, goals: dict[str, float], level: float
) -> Any:
    """A colour for each value of the column `by`, and a kind of line for each metric."""
    ax, metrics = ax or new_axes(), list(curve["metric"].unique())
    for (name, metric), rows in curve.groupby([by, "metric"], sort=False):
        style = _LINES[metrics.index(metric) % len(_LINES)]
        label = f"{name}: {METRIC_NAMES.get(metric, metric)}" if len(metrics) > 1 else name
        colour = (COLOURS | _DESIGNS)[name]
        ax.plot(rows["labels"], rows["half_width"], style, color=colour, label=label)
    for k, goal in enumerate(dict.fromkeys(goals.values())):
        ax.axhline(goal, label="wanted" if k == 0 else None, **GUIDE)
    ax.set(xlabel="Labels in all", ylabel=f"Half-width of the {100 * level:g}% interval", ylim=0)
    title = ", ".join(METRIC_NAMES.get(metric, metric) for metric in metrics)
    ax.set_title(f"Precision against budget: {title}", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small")
    return ax
