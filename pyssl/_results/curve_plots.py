"""Curves with their bands, on matplotlib's axes."""

from collections.abc import Iterator, Sequence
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
# The rules of a comparison also differ in their lines and markers, for print without colour.
_RULE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_RULE_LINES = ("-", "--", "-.", ":")
_RULE_MARKERS = ("o", "s", "^", "D", "v")
# The bands of more rules than this would hide the curves.
_MOST_BANDS = 4
_ENDS = ("", "_low", "_high")
_UNIT = (-0.02, 1.02)


class _Curves:
    """Draws each estimator of one rule, or each rule of a comparison by its first estimator.

    `rules` are all the comparison's, so that a rule looks the same in every figure.
    """

    def __init__(self, ax: Any, table: pd.DataFrame, rules: Sequence[str]) -> None:
        self.ax, self.table = ax, table
        self.rules = list(dict.fromkeys([*rules, *table.get("model", ())]))
        self.key = "model" if "model" in table else "estimator"
        if self.key == "model":
            self.table = table[table["estimator"] == table["estimator"].iloc[0]]
        self.has_bands = self.key == "estimator" or self.table["model"].nunique() <= _MOST_BANDS
        self.drawn: list[Any] = []

    def __iter__(self) -> Iterator[tuple[str, pd.DataFrame]]:
        return iter(self.table.groupby(self.key, sort=False))

    def style(self, name: str) -> dict[str, Any]:
        if self.key == "estimator":
            return {"color": COLOURS[name]}
        k = self.rules.index(name)
        return {"color": _cycled(_RULE_COLOURS, k), "linestyle": _cycled(_RULE_LINES, k)}

    def line(self, x: Any, y: Any, name: str, **style: Any) -> None:
        self.drawn += self.ax.plot(x, y, label=name, **style)

    def band(self, name: str, x: Any, curve: Any, low: Any, high: Any, **style: Any) -> None:
        style |= self.style(name)
        if self.has_bands:
            self.ax.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        self.line(x, curve, name, **style)

    def is_one_point(self, rows: pd.DataFrame, other: str) -> bool:
        """Whether this is a rule of a comparison that flags the same rows at every threshold."""
        points = rows[["sensitivity", other]].to_numpy()
        return self.key == "model" and len(points) > 0 and np.allclose(points, points[0])

    def point(self, name: str, x: Any, y: Any) -> None:
        """Each coordinate is an estimate and its two limits."""
        colour, marker = self.style(name)["color"], _cycled(_RULE_MARKERS, self.rules.index(name))
        if self.has_bands:
            self.ax.hlines(y[0], x[1], x[2], color=colour, linewidth=1)
            self.ax.vlines(x[0], y[1], y[2], color=colour, linewidth=1)
        self.line(x[0], y[0], name, color=colour, marker=marker, linestyle="none", zorder=3)

    def finish(self, title: str, bands: str, place: str) -> None:
        self.ax.set_title(f"{title}, with {bands}" if self.has_bands else title)
        # A rule's name is plain text, even with a dollar sign or a leading underscore.
        blank = [" "] * len(self.drawn)
        size = None if self.has_bands else "small"
        legend = self.ax.legend(self.drawn, blank, frameon=False, loc=place, fontsize=size)
        for text, line in zip(legend.get_texts(), self.drawn, strict=True):
            text.set(text=line.get_label(), parse_math=False)


def _cycled(choices: tuple[str, ...], k: int) -> str:
    return choices[k % len(choices)]


def _limits(rows: pd.DataFrame, metric: str) -> Any:
    return rows[[metric + end for end in _ENDS]].to_numpy()[0]


def roc(ax: Any, table: pd.DataFrame, level: str, rules: Sequence[str] = ()) -> None:
    curves = _Curves(ax, table, rules)
    for name, rows in curves:
        if curves.is_one_point(rows, "specificity"):
            curves.point(name, 1 - _limits(rows, "specificity"), _limits(rows, "sensitivity"))
        else:
            band = (np.r_[1, rows[f"sensitivity{end}"], 0] for end in _ENDS)
            curves.band(name, np.r_[1, 1 - rows["specificity"], 0], *band)
    ax.plot([0, 1], [0, 1], **GUIDE)
    ax.set(xlim=_UNIT, ylim=_UNIT, xlabel="1 - specificity", ylabel="Sensitivity")
    curves.finish("ROC curve", f"{level} bands for sensitivity", "lower right")


def precision_recall(ax: Any, table: pd.DataFrame, level: str, rules: Sequence[str] = ()) -> None:
    curves = _Curves(ax, table, rules)
    for name, rows in curves:
        # From the highest threshold down.
        rows = rows.dropna()[::-1]
        if curves.is_one_point(rows, "ppv"):
            curves.point(name, _limits(rows, "sensitivity"), _limits(rows, "ppv"))
        else:
            # An estimated sensitivity can turn back a little. Such a threshold keeps its dot, but
            # the line passes it by, and so never loops.
            is_onward = rows["sensitivity"] >= rows["sensitivity"].cummax()
            line, passed = rows[is_onward], rows[~is_onward]
            band = (line[f"ppv{end}"] for end in _ENDS)
            curves.band(name, line["sensitivity"], *band, marker=".", markersize=2)
            if len(passed):
                colour = curves.style(name)["color"]
                ax.scatter(passed["sensitivity"], passed["ppv"], s=3, color=colour, linewidths=0)
    ax.set(xlim=_UNIT, ylim=_UNIT, xlabel="Sensitivity (recall)", ylabel="PPV (precision)")
    curves.finish("Precision and recall", f"{level} bands for PPV", "lower left")


def calibration(ax: Any, table: pd.DataFrame, level: str, rules: Sequence[str] = ()) -> None:
    curves = _Curves(ax, table, rules)
    for name, rows in curves:
        rows = rows.dropna()
        x, low, high = rows["predicted"], rows["conf_low"], rows["conf_high"]
        curves.band(name, x, rows["estimate"], low, high, marker="o", markersize=4)
        if curves.has_bands:
            ax.vlines(x, low, high, color=curves.style(name)["color"], alpha=0.3, linewidth=1)
    ax.plot([0, 1], [0, 1], **GUIDE)
    ax.set(xlim=_UNIT, ylim=_UNIT, xlabel="Predicted probability", ylabel="Share of cases")
    curves.finish("Calibration", f"{level} bands", "lower right")


def decision(ax: Any, table: pd.DataFrame, level: str, rules: Sequence[str] = ()) -> None:
    curves = _Curves(ax, table, rules)
    for name, rows in curves:
        curves.band(name, *(rows[k] for k in ("threshold", "estimate", "conf_low", "conf_high")))
    _, first = next(iter(curves))
    curves.line(first["threshold"], first["flag_all"], "flag all", **GUIDE)
    curves.drawn.append(ax.axhline(0, label="flag none", color="0.3", linewidth=0.8))
    top = np.fmax(curves.table["conf_high"].max(), 0.001)
    ax.set(xlim=(0, 1), ylim=(-0.2 * top, 1.05 * top), xlabel="Threshold", ylabel="Net benefit")
    curves.finish("Decision curve", f"{level} bands", "upper right")
