"""The scale on which a regression is read: ratios, or differences."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import phrases
from ..record import Record

INTERCEPT = "(Intercept)"
_ENDS = ["estimate", "conf_low", "conf_high"]
_FEWEST_DECIMALS, _MOST_DECIMALS = 2, 8


class Scale(NamedTuple):
    """`measure` is what a coefficient gives, such as "odds ratio". It compares two `quantity`s."""

    measure: str
    plural: str
    quantity: str
    is_ratio: bool = True

    @property
    def null(self) -> int:
        """The measure's value where a term has no effect."""
        return int(self.is_ratio)


def scale_of(record: Record) -> Scale:
    settings = record.settings
    link = settings["link"]
    if link == "logit":
        return Scale("odds ratio", "odds ratios", "odds")
    if link == "log" and settings["offset"]:
        return Scale("rate ratio", "rate ratios", "rate")
    if link == "log" and settings["binary_response"]:
        return Scale("risk ratio", "risk ratios", "risk")
    if link == "log":
        return Scale("ratio of means", "ratios of means", "mean")
    if settings["binary_response"] and not settings["offset"]:
        return Scale("risk difference", "risk differences", "risk", is_ratio=False)
    return Scale("difference in means", "differences in means", "mean", is_ratio=False)


def measures(record: Record, title: str = "coefficients") -> pd.DataFrame:
    """A table of coefficients, with its estimates and limits as ratios if the link gives those."""
    table = record.tables[title]
    if not scale_of(record).is_ratio:
        return table
    with np.errstate(over="ignore"):
        return table.assign(**np.exp(table[_ENDS]))


def is_open(row: Any) -> bool:
    """Whether a row of `coefficients` lacks a limit, so that its estimate's size means little."""
    return bool(np.isinf([row.conf_low, row.conf_high]).any())


def written(row: Any, is_ratio: bool) -> list[str]:
    """A row's estimate and limits, with enough decimals to give its width two digits."""
    width = row.conf_high - row.conf_low
    decimals = 1 - math.floor(math.log10(width)) if 0 < width < math.inf else 0
    decimals = min(max(decimals, _FEWEST_DECIMALS), _MOST_DECIMALS)
    return [_number(getattr(row, name), decimals, is_ratio) for name in _ENDS]


def _number(value: float, decimals: int, is_ratio: bool) -> str:
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "no limit"
    if is_ratio and value == 0:
        return "0"
    # A small ratio must not be rounded to 0.
    if abs(value) >= 1e9 or (is_ratio and value < 0.1):
        return f"{value:#.2g}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def cell(row: Any, is_ratio: bool) -> str:
    """An estimate that only a penalty holds finite is not printed, lest it be published."""
    estimate, low, high = written(row, is_ratio)
    if is_open(row) or (is_ratio and row.conf_low == 0):
        estimate = "not settled"
    return f"{estimate} ({low} to {high})"


def estimators_shown(record: Record) -> list[str]:
    """The result's estimators, without the second if it only repeats the first."""
    table, fitted = record.tables["coefficients"], record.settings["estimators"]
    repeats = [] if phrases.shows_supervised(table) else fitted[1:]
    return [name for name in table["estimator"].unique() if name not in repeats]


def estimator_label(record: Record, name: str) -> str:
    """What a reader who does not know the estimators' names is told."""
    if name == "uncorrected":
        return "rule alone (uncorrected)"
    if record.settings["reviews_only"]:
        return "corrected"
    return f"reviews alone ({name})" if name == "supervised" else f"corrected ({name})"
