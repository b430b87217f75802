"""Curves with their bands, on matplotlib's axes."""

from typing import Any

import numpy as np
import pandas as pd

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {
    "ssl": "#0072B2",
    "supervised": "#D55E00",
    "ssl_plain": "#56B4E9",
    "density_ratio": "#009E73",
    "intrinsic": "#CC79A7",
    "unweighted": "#666666",
}
GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "linestyle": "--", "zorder": 1}
_ENDS = ("", "_low", "_high")
_UNIT = (-0.02, 1.02)


def _band(ax: Any, name: str, x: Any, curve: Any, low: Any, high: Any, **style: Any) -> None:
    ax.fill_between(x, low, high, color=COLOURS[name], alpha=0.15, linewidth=0)
    ax.plot(x, curve, color=COLOURS[name], label=name, **style)


def roc(ax: Any, table: pd.DataFrame, level: str) -> None:
    for name, rows in table.groupby("estimator", sort=False):
        band = (np.r_[1, rows[f"sensitivity{end}"], 0] for end in _ENDS)
        _band(ax, name, np.r_[1, 1 - rows["specificity"], 0], *band)
    ax.plot([0, 1], [0, 1], **GUIDE)
    ax.set(xlim=_UNIT, ylim=_UNIT, xlabel="1 - specificity", ylabel="Sensitivity")
    ax.set_title(f"ROC curve, with {level} bands for sensitivity")
    ax.legend(frameon=False, loc="lower right")


def precision_recall(ax: Any, table: pd.DataFrame, level: str) -> None:
    for name, rows in table.groupby("estimator", sort=False):
        rows = rows.dropna()[::-1].sort_values("sensitivity", kind="stable")
        band = (rows[f"ppv{end}"] for end in _ENDS)
        _band(ax, name, rows["sensitivity"], *band, marker=".", markersize=2)
    ax.set(xlim=_UNIT, ylim=_UNIT, xlabel="Sensitivity (recall)", ylabel="PPV (precision)")
    ax.set_title(f"Precision and recall, with {level} bands for PPV")
    ax.legend(frameon=False, loc="lower left")


def calibration(ax: Any, table: pd.DataFrame, level: str) -> None:
    for name, rows in table.groupby("estimator", sort=False):
        rows = rows.dropna()
        x, low, high = rows["predicted"], rows["conf_low"], rows["conf_high"]
        _band(ax, name, x, rows["estimate"], low, high, marker="o", markersize=4)
        ax.vlines(x, low, high, color=COLOURS[name], alpha=0.3, linewidth=1)
    ax.plot([0, 1], [0, 1], **GUIDE)
    ax.set(xlim=_UNIT, ylim=_UNIT, xlabel="Predicted probability", ylabel="Share of cases")
    ax.set_title(f"Calibration, with {level} bands")
    ax.legend(frameon=False, loc="lower right")


def decision(ax: Any, table: pd.DataFrame, level: str) -> None:
    for name, rows in table.groupby("estimator", sort=False):
        _band(ax, name, *(rows[k] for k in ("threshold", "estimate", "conf_low", "conf_high")))
    first = table[table["estimator"] == table["estimator"].iloc[0]]
    ax.plot(first["threshold"], first["flag_all"], label="flag all", **GUIDE)
    ax.axhline(0, label="flag none", color="0.3", linewidth=0.8)
    top = np.fmax(table["conf_high"].max(), 0.001)
    ax.set(xlim=(0, 1), ylim=(-0.2 * top, 1.05 * top), xlabel="Threshold", ylabel="Net benefit")
    ax.set_title(f"Decision curve, with {level} bands")
    ax.legend(frameon=False, loc="upper right")
