"""The confusion matrix as a heat map."""

from typing import Any

import numpy as np
import pandas as pd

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
        return f"{sentence} Below it is the estimated {size}."

    def draw(self, ax: Any, record: Record, name: str) -> None:
        labels = [shortened(printable(text), _LONGEST_NAME) for text in names(record)]
        counts = lead_cells(record)["estimate"].to_numpy().reshape(len(labels), -1)
        with np.errstate(invalid="ignore"):
            shares = 100 * counts / counts.sum(axis=1, keepdims=True)
        image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        has_counts, decimals = len(labels) <= _MOST_WITH_COUNTS, displays.decimals(record)
        for (call, outcome), share in np.ndenumerate(shares):
            count = counts[call, outcome]
            if np.isnan(count):
                text = "?"
            elif np.isnan(share):
                # Nobody has this call.
                text = ""
            elif has_counts:
                text = f"{_percentage(share)}%\n{count:,.{decimals}f}"
            else:
                text = _percentage(share) if count else ""
            style = {"color": "white" if share > _DARK else "black", "ha": "center", "va": "center"}
            ax.text(outcome, call, text, fontsize=None if has_counts else "small", **style)
        places = np.arange(len(labels))
        is_crowded = len(labels) * max(map(len, labels)) > 36
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        ax.set_xticks(places, labels, parse_math=False, **slant)
        ax.set_yticks(places, labels, parse_math=False)
        ax.set(title="Estimated confusion matrix", xlabel="Reviewed class", ylabel="Rule's call")
        ax.figure.colorbar(image, ax=ax, shrink=0.7, label="Percentage of the call")
