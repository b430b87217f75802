"""A regression's forest plot."""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import import_extra
from .. import phrases
from ..blocks import printable
from ..curve_plots import COLOURS, GUIDE
from ..plots import Plot
from ..record import Record
from . import regression_terms as terms
from .regression_findings import caption
from .regression_scale import estimator_label, estimators_shown, is_open, scale_of

_COLOURS = COLOURS | {"uncorrected": "#666666"}
# The shapes tell the estimators apart in black and white.
_MARKERS = {"ssl": "o", "supervised": "s", "uncorrected": "D"}
_ENDS = ["estimate", "conf_low", "conf_high"]
# On the scale of a log, ratios beyond this run off the edge.
_FURTHEST = np.log(1e6)


def _span(table: pd.DataFrame, is_ratio: bool) -> tuple[float, float]:
    """On the scale of the link. It holds the value of no effect, and every finite number."""
    numbers = np.append(table[_ENDS].to_numpy(), 0.0)
    numbers = numbers[np.isfinite(numbers)]
    if is_ratio:
        numbers = numbers.clip(-_FURTHEST, _FURTHEST)
    margin = 0.08 * (np.ptp(numbers) or 1.0)
    return numbers.min() - margin, numbers.max() + margin


def _as_log_axis(ax: Any, span: float) -> None:
    """With ticks such as 0.5, 1 and 2, however wide or narrow the `span` of logs is."""
    ticker = import_extra("matplotlib.ticker", "Plotting")
    ax.set_xscale("log")
    locator = ticker.LogLocator(subs=(1, 2, 5) if span < np.log(2000) else (1,))
    ax.xaxis.set_major_locator(locator if span > np.log(8) else ticker.MaxNLocator(6))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())


class Forest(Plot):
    """Each term but the intercept. An interval that runs off the edge ends in an arrow."""

    style = "forest"

    def size(self, table: pd.DataFrame) -> tuple[float, float]:
        return 6.5, min(1.6 + 0.2 * len(table), 60.0)

    def rows_to_print(self, record: Record, name: str) -> pd.DataFrame:
        return record.tables[name]

    def description(self, record: Record, name: str) -> str:
        axis = ", on a logarithmic axis" if scale_of(record).is_ratio else ""
        return f"{caption(record)}, with {phrases.level(record)} intervals{axis}."

    def draw(self, ax: Any, record: Record, name: str) -> None:
        scale, labels, shown = scale_of(record), terms.shown(record), estimators_shown(record)
        table = record.tables[name]
        table = table[table["term"].isin(labels) & table["estimator"].isin(shown)]
        low, high = _span(table, scale.is_ratio)
        place: Any = np.exp if scale.is_ratio else np.asarray
        for index, estimator in enumerate(shown):
            rows, colour = table[table["estimator"] == estimator], _COLOURS[estimator]
            height = np.arange(len(labels)) + 0.6 * ((index + 0.5) / len(shown) - 0.5)
            estimate, left, right = place(rows[_ENDS].to_numpy().clip(low, high)).T
            ax.hlines(height, left, right, color=colour)
            marks = {"color": colour, "markersize": 4, "clip_on": False}
            label = estimator_label(record, estimator)
            estimate[list(map(is_open, rows.itertuples()))] = np.nan
            ax.plot(estimate, height, _MARKERS[estimator], label=label, **marks)
            for ends, is_cut, arrow in (
                (left, rows["conf_low"].to_numpy() < low, "<"),
                (right, rows["conf_high"].to_numpy() > high, ">"),
            ):
                if is_cut.any():
                    ax.plot(ends[is_cut], height[is_cut], arrow, **marks)
        if terms.names(record):
            ax.axvline(scale.null, **GUIDE)
        if scale.is_ratio:
            _as_log_axis(ax, high - low)
        ax.set_xlim(*place([low, high]))
        # A dollar sign in a column's name is not mathematics.
        ax.set_yticks(range(len(labels)), [*map(printable, labels)], parse_math=False)
        ax.set_ylim(len(labels) - 0.5, -0.5)
        about = f"{printable(caption(record))}, with {phrases.level(record)} intervals"
        ax.set_xlabel(about, parse_math=False)
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(
            frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(shown)
        )
