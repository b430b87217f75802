"""Pictures of results, with matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._errors import import_extra
from .record import Record
from .summary import METRIC_NAMES, row_label

KINDS = ("accuracy", "coefficients", "roc", "calibration", "subgroups", "gaps", "differences")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = {
    "ssl": "#0072B2",
    "supervised": "#D55E00",
    "ssl_plain": "#56B4E9",
    "density_ratio": "#009E73",
    "intrinsic": "#CC79A7",
    "unweighted": "#666666",
}
_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "linestyle": "--", "zorder": 1}


def figure_size(record: Record, kind: str) -> tuple[float, float]:
    if kind in ("roc", "calibration"):
        return 5.0, 5.0
    return 7.5, min(1.4 + 0.17 * len(record.tables[kind]), 60.0)


def new_axes(size: tuple[float, float] = (6.0, 4.0)) -> Any:
    pyplot = import_extra("matplotlib.pyplot", "Plotting")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def draw(ax: Any, record: Record, kind: str) -> None:
    table, level = record.tables[kind], f"{100 * record.settings['level']:g}%"
    if kind == "roc":
        _roc(ax, table, level)
    elif kind == "calibration":
        _calibration(ax, table, level)
    else:
        _intervals(ax, table, kind, level)
    ax.spines[["top", "right"]].set_visible(False)


def _intervals(ax: Any, table: pd.DataFrame, kind: str, level: str) -> None:
    positions, labels = pd.factorize(np.array([row_label(row) for row in table.itertuples()]))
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
        ax.hlines(height, rows["conf_low"], rows["conf_high"], color=_COLOURS[name])
        ax.plot(rows["estimate"], height, "o", markersize=4, color=_COLOURS[name], label=name)
    if "p_value" in table:
        ax.axvline(0, **_GUIDE)
    # A dollar sign in a column's name is not mathematics.
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set(ylim=(len(labels) - 0.5, -0.5), xlabel=f"Estimate and {level} interval")
    ax.set_title(kind.capitalize())
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _unit_square(ax: Any, **labels: str) -> None:
    ax.plot([0, 1], [0, 1], **_GUIDE)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal", **labels)


def _roc(ax: Any, table: pd.DataFrame, level: str) -> None:
    for name, rows in table.groupby("estimator", sort=False):
        false_alarms = np.r_[1, 1 - rows["specificity"], 0]
        curve, low, high = (np.r_[1, rows[f"sensitivity{end}"], 0] for end in ("", "_low", "_high"))
        ax.fill_between(false_alarms, low, high, color=_COLOURS[name], alpha=0.15, linewidth=0)
        ax.plot(false_alarms, curve, color=_COLOURS[name], label=name)
    title = f"ROC curve, with {level} bands for sensitivity"
    _unit_square(ax, xlabel="1 - specificity", ylabel="Sensitivity", title=title)
    ax.legend(frameon=False, loc="lower right")


def _calibration(ax: Any, table: pd.DataFrame, level: str) -> None:
    for name, rows in table.dropna().groupby("estimator", sort=False):
        band = rows["predicted"], rows["conf_low"], rows["conf_high"]
        ax.fill_between(*band, color=_COLOURS[name], alpha=0.15, linewidth=0)
        ax.vlines(*band, color=_COLOURS[name], alpha=0.3, linewidth=1)
        ax.plot(band[0], rows["estimate"], "o-", markersize=4, color=_COLOURS[name], label=name)
    title = f"Calibration, with {level} bands"
    _unit_square(ax, xlabel="Predicted probability", ylabel="Share of cases", title=title)
    ax.legend(frameon=False, loc="lower right")


def draw_precision(
    ax: Any, curve: pd.DataFrame, metric: str, half_width: float, level: float
) -> None:
    for name, rows in curve.groupby("estimator", sort=False):
        ax.plot(rows["labels"], rows["half_width"], color=_COLOURS[name], label=name)
    ax.axhline(half_width, label="wanted", **_GUIDE)
    ax.set(xlabel="Labels in all", ylabel=f"Half-width of the {100 * level:g}% interval", ylim=0)
    ax.set_title(f"Precision against budget: {METRIC_NAMES.get(metric, metric)}", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
