"""The confusion matrix as a heat map."""

from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array
from .. import displays, findings
from ..blocks import PAGE_WIDTH, printable
from ..plots import Plot, shortened
from ..record import Record
from .class_findings import lead_cells, names

# With more classes than this, a cell has room for its percentage alone.
_MOST_WITH_COUNTS = 8
_LONGEST_NAME = 24
# Text is white on a cell that holds more than this percentage.
_DARK = 55


def _percentage(value: float) -> str:
    """Only a whole row reads 100, and only an empty cell 0."""
    if 1e-9 < value <= 0.5:
        return "<1"
    return ">99" if 99.5 <= value < 100 - 1e-9 else f"{value:.0f}"


def axis_labels(record: Record) -> list[str]:
    return [shortened(printable(text), _LONGEST_NAME) for text in names(record)]


def _counts_and_shares(record: Record) -> tuple[Array, Array]:
    """A row for each call. The shares are percentages of their row."""
    counts = lead_cells(record)["estimate"].to_numpy().reshape(len(names(record)), -1)
    with np.errstate(invalid="ignore"):
        return counts, 100 * counts / counts.sum(axis=1, keepdims=True)


def cell_texts(record: Record) -> list[str]:
    """What each cell says, call after call. R's heat map has the same."""
    counts, shares = _counts_and_shares(record)
    decimals = displays.decimals(record)

    def text(count: float, share: float) -> str:
        if np.isnan(count):
            return "?"
        if np.isnan(share):
            # Nobody has this call.
            return ""
        if len(counts) <= _MOST_WITH_COUNTS:
            return f"{_percentage(share)}%\n{count:,.{decimals}f}"
        return _percentage(share) if count else ""

    return list(map(text, counts.flat, shares.flat))


class HeatMap(Plot):
    """Each cell is shaded by its share of its call, so that a dominant class hides no other."""

    style = "heatmap"

    def size(self, table: pd.DataFrame) -> tuple[float, float]:
        side = min(3.0 + 0.55 * table["call"].nunique(), 8.5)
        return side + 0.8, side

    def printed_size(self, table: pd.DataFrame) -> tuple[float, float]:
        width = min(0.8 * self.size(table)[0], PAGE_WIDTH)
        return width, 0.85 * width

    def description(self, record: Record, name: str) -> str:
        sentence = (
            "The cohort's estimated confusion matrix. Each cell is a percentage of its row, so the "
            "diagonal has each class's PPV."
        )
        if len(names(record)) > _MOST_WITH_COUNTS:
            return f"{sentence} A blank cell is estimated as 0."
        size = "size" if findings.of_areas(record) else f"number of {findings.noun(record)}s"
        return f"{sentence} Under each percentage is the estimated {size}."

    def draw(self, ax: Any, record: Record, name: str) -> None:
        labels, (_, shares) = axis_labels(record), _counts_and_shares(record)
        image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        size = None if len(labels) <= _MOST_WITH_COUNTS else "small"
        cells = zip(np.ndenumerate(shares), cell_texts(record), strict=True)
        for ((call, outcome), share), text in cells:
            style = {"color": "white" if share > _DARK else "black", "ha": "center", "va": "center"}
            ax.text(outcome, call, text, fontsize=size, **style)
        places = np.arange(len(labels))
        is_crowded = len(labels) * max(map(len, labels)) > 36
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        ax.set_xticks(places, labels, parse_math=False, **slant)
        ax.set_yticks(places, labels, parse_math=False)
        ax.set(title="Estimated confusion matrix", xlabel="Reviewed class", ylabel="Rule's call")
        ax.figure.colorbar(image, ax=ax, shrink=0.7, label="Percentage of the call")
