"""The ways to draw a table, with matplotlib."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from .._errors import import_extra
from . import curve_plots, phrases
from .blocks import PAGE_WIDTH, TALLEST_FIGURE, printable
from .curve_plots import COLOURS, GUIDE
from .record import Record

_ACROSS = 3
# In characters. Longer labels would leave the panels no room.
_LONGEST_LABEL = 50
_CURVE_DESCRIPTIONS = {
    "roc": "ROC curve, with pointwise {level} bands for sensitivity.",
    "precision_recall": "PPV against sensitivity, with pointwise {level} bands for PPV. Each dot "
    "is a threshold, and the line passes by any at which the estimated sensitivity turns back.",
    "calibration": "Share of cases against predicted probability, with {level} intervals.",
    "decision": "Net benefit at each threshold, with pointwise {level} bands.",
}


class Plot:
    """Draws each row of a table as an estimate and its interval. Subclasses draw other pictures.

    R draws the same picture with its function `plot_<style>`.
    """

    style = "rows"

    def size(self, table: pd.DataFrame) -> tuple[float, float]:
        """The figure's width and height, in inches."""
        return 7.5, min(1.4 + 0.17 * len(table), 60.0)

    def printed_size(self, table: pd.DataFrame) -> tuple[float, float]:
        """The same in a report, where it must fit the page."""
        width, height = self.size(table)
        return min(width, PAGE_WIDTH), min(height, TALLEST_FIGURE)

    def rows_to_print(self, record: Record, name: str) -> pd.DataFrame:
        """The rows of the table that a report draws."""
        return phrases.without_repeated_estimator(record.tables[name])

    def description(self, record: Record, name: str) -> str:
        """The caption in a report, and the text for readers who cannot see the figure."""
        return f"{name.replace('_', ' ').capitalize()}, with {phrases.level(record)} intervals."

    def draw(self, ax: Any, record: Record, name: str) -> None:
        table = record.tables[name]
        _intervals(ax, table, [phrases.row_label(row) for row in table.itertuples()])
        ax.set(title=name.capitalize(), xlabel=f"Estimate and {phrases.level(record)} interval")
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


class Curve(Plot):
    """A curve with its band, drawn by the function in `curve_plots` that `style` names."""

    def __init__(self, style: str) -> None:
        self.style = style

    def size(self, table: pd.DataFrame) -> tuple[float, float]:
        return 4.6, 4.6

    def printed_size(self, table: pd.DataFrame) -> tuple[float, float]:
        """Two fit side by side."""
        return 0.49 * PAGE_WIDTH, 0.47 * PAGE_WIDTH

    def description(self, record: Record, name: str) -> str:
        return _CURVE_DESCRIPTIONS[name].format(level=phrases.level(record))

    def draw(self, ax: Any, record: Record, name: str) -> None:
        ax.spines[["top", "right"]].set_visible(False)
        draw = getattr(curve_plots, self.style)
        draw(ax, record.tables[name], phrases.level(record), list(phrases.rules(record)))


CURVES = {name: Curve(name) for name in ("roc", "precision_recall", "calibration", "decision")}


class Panels(Plot):
    """A small panel for each metric. Together they take the place of the axes."""

    style = "panels"

    def size(self, table: pd.DataFrame) -> tuple[float, float]:
        panels = max(table["metric"].nunique(), 1)
        return 8.0, min(0.3 + ceil(panels / _ACROSS) * (0.7 + 0.14 * len(table) / panels), 60.0)

    def rows_to_print(self, record: Record, name: str) -> pd.DataFrame:
        """The first estimator's, for as many of the most important metrics as fit on a page."""
        rows = phrases.lead_rows(record, name)
        if "p_value" in rows:
            # The panels share their labels, so a metric keeps all of its rows or none.
            rows = rows[rows["metric"].isin(phrases.lead_differences(record, name)["metric"])]
        metrics = list(rows["metric"].unique())
        while metrics and self.size(rows)[1] > TALLEST_FIGURE:
            metrics.pop()
            rows = rows[rows["metric"].isin(metrics)]
        return rows

    def description(self, record: Record, name: str) -> str:
        if name not in phrases.TABLE_TITLES:
            return super().description(record, name)
        return f"{phrases.table_title(record, name)}, with {phrases.level(record)} intervals."

    def draw(self, ax: Any, record: Record, name: str) -> None:
        table, level = phrases.in_order(record, record.tables[name]), phrases.level(record)
        metrics = table["metric"].unique()
        across = max(min(len(metrics), _ACROSS), 1)
        place = ax.get_subplotspec() or ax.figure.add_gridspec()[0]
        grid = place.subgridspec(max(ceil(len(metrics) / across), 1), across)
        ax.set_axis_off()
        handles: dict[str, Any] = {}
        for k, metric in enumerate(metrics):
            panel, rows = ax.figure.add_subplot(grid[k]), table[table["metric"] == metric]
            names = [phrases.about(row, record) for row in rows.itertuples()]
            _intervals(panel, rows, names, _LONGEST_LABEL)
            panel.set_title(phrases.METRIC_NAMES[metric], fontsize="medium")
            panel.tick_params(labelsize="small", labelleft=k % across == 0)
            panel.locator_params(axis="x", nbins=3)
            handles |= dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
        names = [f"{name}, with {level} interval" for name in handles]
        location = "outside lower center" if ax.figure.get_layout_engine() else "lower center"
        ax.figure.legend(handles.values(), names, frameon=False, loc=location, ncols=3)


def new_axes(size: tuple[float, float] = (6.0, 4.0)) -> Any:
    pyplot = import_extra("matplotlib.pyplot", "Plotting")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def shortened(label: str, longest: int) -> str:
    half = longest // 2
    return label if len(label) <= longest else f"{label[: half - 1]}…{label[-half:]}"


def _intervals(ax: Any, table: pd.DataFrame, names: list[str], longest: int = 80) -> None:
    positions, labels = pd.factorize(np.array(list(map(printable, names))))
    estimators, numbers = table["estimator"].unique(), table[["estimate", "conf_low", "conf_high"]]
    # An infinite limit runs off the edge.
    known = numbers.to_numpy()[np.isfinite(numbers.to_numpy())]
    if np.isinf(numbers).any(axis=None) and len(known):
        low, high = known.min() - 0.1 * np.ptp(known) - 0.1, known.max() + 0.1 * np.ptp(known) + 0.1
        table = table.assign(**numbers.drop(columns="estimate").clip(low, high))
        ax.set_xlim(low, high)
    for index, name in enumerate(estimators):
        selected = (table["estimator"] == name).to_numpy()
        shift = 0.6 * ((index + 0.5) / len(estimators) - 0.5)
        rows, height = table[selected], positions[selected] + shift
        ax.hlines(height, rows["conf_low"], rows["conf_high"], color=COLOURS[name])
        ax.plot(rows["estimate"], height, "o", markersize=4, color=COLOURS[name], label=name)
    if "p_value" in table:
        ax.axvline(0, **GUIDE)
    # A dollar sign in a column's name is not mathematics.
    ax.set_yticks(range(len(labels)), [shortened(k, longest) for k in labels], parse_math=False)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
