"""Pictures of results, with matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._errors import import_extra
from . import curve_plots, phrases
from .curve_plots import COLOURS, GUIDE
from .record import Record

CURVES = {
    "roc": curve_plots.roc,
    "precision_recall": curve_plots.precision_recall,
    "calibration": curve_plots.calibration,
    "decision": curve_plots.decision,
}
# These get one small panel for each metric.
PANELS = ("subgroups", "gaps", "differences", "subgroup_differences")
KINDS = ("accuracy", "coefficients", *CURVES, *PANELS)
_ACROSS = 3


def figure_size(record: Record, kind: str) -> tuple[float, float]:
    table = record.tables[kind]
    if kind in CURVES:
        return 4.6, 4.6
    if kind in PANELS:
        panels = max(table["metric"].nunique(), 1)
        return 8.0, min(0.3 + -(-panels // _ACROSS) * (0.7 + 0.14 * len(table) / panels), 60.0)
    return 7.5, min(1.4 + 0.17 * len(table), 60.0)


def new_axes(size: tuple[float, float] = (6.0, 4.0)) -> Any:
    pyplot = import_extra("matplotlib.pyplot", "Plotting")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def draw(ax: Any, record: Record, kind: str) -> None:
    table, level = record.tables[kind], phrases.level(record)
    ax.spines[["top", "right"]].set_visible(False)
    if kind in CURVES:
        CURVES[kind](ax, table, level)
    elif kind in PANELS:
        _panels(ax, phrases.in_order(record, table), level)
    else:
        _intervals(ax, table, [phrases.row_label(row) for row in table.itertuples()])
        ax.set(title=kind.capitalize(), xlabel=f"Estimate and {level} interval")
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _panels(ax: Any, table: pd.DataFrame, level: str) -> None:
    """They take the place of `ax`, which keeps only the legend."""
    metrics = table["metric"].unique()
    across = max(min(len(metrics), _ACROSS), 1)
    place = ax.get_subplotspec() or ax.figure.add_gridspec()[0]
    grid = place.subgridspec(max(-(-len(metrics) // across), 1), across)
    ax.set_axis_off()
    handles: dict[str, Any] = {}
    for k, metric in enumerate(metrics):
        panel, rows = ax.figure.add_subplot(grid[k]), table[table["metric"] == metric]
        _intervals(panel, rows, [phrases.about(row) for row in rows.itertuples()])
        panel.set_title(phrases.METRIC_NAMES[metric], fontsize=10)
        panel.tick_params(labelsize=9, labelleft=k % across == 0)
        panel.locator_params(axis="x", nbins=4)
        panel.spines[["top", "right"]].set_visible(False)
        handles |= dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    names = [f"{name}, with {level} interval" for name in handles]
    outside = "outside " * (ax.figure.get_layout_engine() is not None)
    ax.figure.legend(handles.values(), names, frameon=False, loc=f"{outside}lower center", ncols=3)


def _intervals(ax: Any, table: pd.DataFrame, names: list[str]) -> None:
    positions, labels = pd.factorize(np.array(names))
    estimators, numbers = table["estimator"].unique(), table[["estimate", "conf_low", "conf_high"]]
    # An infinite limit runs off the edge.
    known = numbers.to_numpy()[np.isfinite(numbers.to_numpy())]
    if np.isinf(numbers).any(axis=None) and len(known):
        low, high = known.min() - 0.1 * np.ptp(known) - 0.1, known.max() + 0.1 * np.ptp(known) + 0.1
        table = table.assign(**numbers.drop(columns="estimate").clip(low, high))
        ax.set_xlim(low, high)
    for index, name in enumerate(estimators):
        own = (table["estimator"] == name).to_numpy()
        rows, height = table[own], positions[own] + 0.6 * ((index + 0.5) / len(estimators) - 0.5)
        ax.hlines(height, rows["conf_low"], rows["conf_high"], color=COLOURS[name])
        ax.plot(rows["estimate"], height, "o", markersize=4, color=COLOURS[name], label=name)
    if "p_value" in table:
        ax.axvline(0, **GUIDE)
    # A dollar sign in a column's name is not mathematics.
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
