"""The tables of an evaluation of several classes, as people read them."""

from collections.abc import Iterable
from math import isclose

import numpy as np
import pandas as pd

from ..._formula.values import as_text
from .. import displays, findings, phrases
from ..blocks import Display
from ..phrases import METRIC_NAMES, interval
from ..record import Record
from ..subject_displays import titled, wide
from .class_findings import lead_cells, names

# In characters: the width of a page or a screen, and the space between columns.
_PAGE, _GAP = 88, 3
# A matrix is split over at most this many tables: with its intervals, and without.
_MOST_PARTS_WITH_INTERVALS, _MOST_PARTS = 2, 3
_ACROSS = 3
_FIRST_METRICS = ("sensitivity", "ppv", "prevalence")
_MOST_ROWS = 200
_LAYOUT = "the rule's call (rows) by the reviewed class (columns)"


def _by_class(record: Record, name: str, rows: pd.DataFrame, title: str) -> list[Display]:
    """A row for each class, and a few metrics to a table."""
    asked = list(rows["metric"].unique())
    metrics = list(dict.fromkeys([*(k for k in _FIRST_METRICS if k in asked), *asked]))
    parts = []
    for start in range(0, len(metrics), _ACROSS):
        cells = wide(
            (phrases.about(row, record), METRIC_NAMES[metric], interval(row))
            for metric in metrics[start : start + _ACROSS]
            for row in rows[rows["metric"] == metric].itertuples()
        )
        parts.append(titled(record, f"{title}, continued" if start else title, cells, name))
    return parts


def by_class(record: Record) -> list[Display]:
    rows = phrases.lead_rows(record, "by_class")
    return _by_class(record, "by_class", rows, phrases.table_title(record, "by_class"))


def subgroups_by_class(record: Record) -> list[Display | str]:
    name = "subgroups_by_class"
    if not len(record.tables.get(name, ())):
        return []
    if len(record.tables["groups"]) * len(names(record)) > _MOST_ROWS:
        return [f"Each class's accuracy in each subgroup is in the result's table '{name}'."]
    title = phrases.table_title(record, name)
    return [*_by_class(record, name, phrases.lead_rows(record, name), title)]


def areas(record: Record) -> list[Display]:
    """The prevalences in the units of the sizes that were given, unless those were shares."""
    total, rows = record.tables["design"]["size"].sum(), phrases.lead_rows(record, "by_class")
    rows = rows[rows["metric"] == "prevalence"]
    # Areas that are whole numbers cannot be told from counts, so counts get this table too. A total
    # that `probabilities` imply is itself an estimate, and these intervals would not allow for it.
    has_counts = record.settings["reviews_only"] and not record.settings["probabilities"]
    if not (has_counts or findings.of_areas(record)) or isclose(total, 1) or rows.empty:
        return []
    rows = rows.assign(**total * rows[["estimate", "conf_low", "conf_high"]])
    cells = wide(
        (as_text(row.outcome), "size", displays.count(row, displays.decimals(record)))
        for row in rows.itertuples()
    )
    title = f"Each class's part of the total size of {findings.amount(record, total)}"
    return [titled(record, title, cells, "by_class")]


def _square(record: Record, texts: Iterable[str]) -> pd.DataFrame:
    classes = names(record)
    cells = np.reshape(list(texts), (len(classes), -1))
    return pd.DataFrame(np.column_stack([classes, cells]), columns=["", *classes])


def _split(title: str, cells: pd.DataFrame) -> list[Display]:
    """As many tables as it takes for the columns to fit a page. Each repeats the rows' names."""
    widths = [_GAP + max(map(len, [name, *column])) for name, column in cells.items()]
    parts: list[list[int]] = []
    for k in range(1, len(widths)):
        if not parts or sum(widths[j] for j in [*parts[-1], k]) > _PAGE:
            parts.append([0])
        parts[-1].append(k)
    return [
        Display(f"{title}, continued" if k else title, cells.iloc[:, part], source="confusion")
        for k, part in enumerate(parts)
    ]


def _as_reviewed(record: Record) -> list[Display]:
    counts = lead_cells(record)["labeled"].map("{:,}".format)
    return _split(f"Confusion matrix of the reviews: {_LAYOUT}", _square(record, counts))


def _as_estimated(record: Record, intervals: bool) -> list[Display]:
    rows, decimals = lead_cells(record).itertuples(), displays.decimals(record)
    texts = [displays.count(row, decimals) for row in rows]
    what = "sizes" if findings.of_areas(record) else f"{findings.noun(record)}s"
    if intervals:
        what += f" ({phrases.level(record)} interval)"
    else:
        texts = [text.partition(" ")[0] for text in texts]
    title = f"Confusion matrix of the cohort, in estimated {what}: {_LAYOUT}"
    return _split(title, _square(record, texts))


def matrix_in_brief(record: Record) -> list[Display]:
    """The cohort's matrix, if it fits across the screen."""
    candidates = (_as_estimated(record, intervals) for intervals in (True, False))
    return next((parts for parts in candidates if len(parts) == 1), [])


def matrices(record: Record) -> list[Display | str]:
    """The reviews' matrix and the cohort's. What would not fit on a few pages is pointed to."""
    reviewed, estimated = _as_reviewed(record), _as_estimated(record, intervals=True)
    absent = []
    if len(reviewed) > _MOST_PARTS:
        reviewed, absent = [], ["count of reviews"]
    if len(estimated) > _MOST_PARTS_WITH_INTERVALS:
        estimated = _as_estimated(record, intervals=False)
        if len(estimated) > _MOST_PARTS:
            estimated, absent = [], [*absent, "estimate"]
        absent.append("interval")
    pointer = (
        f"The page has no room for each cell's {phrases.joined(absent)} in the confusion matrix. "
        "The result's table 'confusion' has every cell in full."
    )
    return [*reviewed, *estimated, *([pointer] if absent else [])]


def bounds(record: Record) -> list[Display]:
    """Of each class, in the order of the classes."""
    if not findings.unresolved(record) or "bounds_by_class" not in record.tables:
        return []
    title = "The range of each class's estimates, whatever the unresolved charts were"
    cells = displays.ranges(record, record.tables["bounds_by_class"])
    return [Display(title, cells, source="bounds_by_class")]
