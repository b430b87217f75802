"""Displays with a row or a column for each rule or subgroup, by the first estimator."""

from collections.abc import Iterable

import pandas as pd

from . import findings, phrases
from .blocks import Display
from .phrases import METRIC_NAMES, interval
from .record import Record

# As many estimates with their intervals fit across a page.
_ACROSS = 3
_ESSENTIAL = ("accuracy", "coefficients", "differences", "subgroups", "by_class")


def wide(cells: Iterable[tuple[str, str, str]]) -> pd.DataFrame:
    """A table from (row, column, text) triples. Rows and columns keep their first order."""
    lines: dict[str, dict[str, str]] = {}
    for row, column, text in cells:
        lines.setdefault(row, {"": row})[column] = text
    return pd.DataFrame(list(lines.values())).fillna("")


def titled(record: Record, title: str, cells: pd.DataFrame, source: str) -> Display:
    title = f"{title}: estimate ({phrases.level(record)} interval)"
    return Display(title, cells, source=source, is_essential=source in _ESSENTIAL)


def _by_metric(record: Record, rows: pd.DataFrame) -> pd.DataFrame:
    return wide(
        (phrases.about(row, record), METRIC_NAMES[row.metric], interval(row))
        for row in rows.itertuples()
    )


def estimates(record: Record, name: str) -> list[Display]:
    """A column for each of a few subjects. Many get a row each, and a few metrics to a table."""
    if not len(record.tables.get(name, ())):
        return []
    rows, title = phrases.lead_rows(record, name), phrases.table_title(record, name)
    cells = wide(
        (METRIC_NAMES[row.metric], phrases.about(row, record), interval(row))
        for row in rows.itertuples()
    )
    if cells.shape[1] <= 1 + _ACROSS:
        return [titled(record, title, cells, name)]
    metrics = rows["metric"].unique()
    parts = [
        rows[rows["metric"].isin(metrics[k : k + _ACROSS])] for k in range(0, len(metrics), _ACROSS)
    ]
    return [
        titled(record, f"{title}, continued" if k else title, _by_metric(record, part), name)
        for k, part in enumerate(parts)
    ]


def _counts(record: Record) -> pd.DataFrame:
    table = record.tables["groups"]
    cells = {"": [phrases.subgroup(record, group) for group in table["group"]]}
    # Without the cohort's rows, the subgroups' sizes may be unknown.
    if table["size"].notna().any():
        cells[findings.size_heading(record)] = [findings.amount(record, n) for n in table["size"]]
    cells["reviewed"] = table["labeled"].map("{:,}".format).tolist()
    if "cases" in table:
        cells["cases"] = table["cases"].map("{:,}".format).tolist()
    return pd.DataFrame(cells)


def subgroup_counts(record: Record) -> list[Display]:
    if "groups" not in record.tables:
        return []
    title = "The subgroups, their reviews with an answer, and the cases among those"
    if phrases.has_classes(record):
        title = "The subgroups, and their reviews with an answer"
    return [Display(title, _counts(record), source="groups")]


def subgroups_in_brief(record: Record) -> list[Display]:
    """A row for each subgroup: its counts, then two metrics of one rule, or one of two rules."""
    if not len(record.tables.get("subgroups", ())):
        return []
    rows = phrases.lead_rows(record, "subgroups")
    columns = [
        ": ".join([*phrases.subjects(row)[:-1], METRIC_NAMES[row.metric]])
        for row in rows.itertuples()
    ]
    first = list(dict.fromkeys(columns))[: 2 if "groups" in record.tables else _ACROSS]
    cells = wide(
        (phrases.subgroup(record, row.group), column, interval(row))
        for row, column in zip(rows.itertuples(), columns, strict=True)
        if column in first
    )
    if "groups" in record.tables:
        cells = _counts(record).merge(cells, on="")
    return [titled(record, phrases.table_title(record, "subgroups"), cells, "subgroups")]


def differences(record: Record, name: str) -> list[Display]:
    """A row for each difference. Those that are 0 by construction have no p-value, and no row."""
    if not len(record.tables.get(name, ())):
        return []
    rows = list(phrases.lead_differences(record, name).itertuples())
    cells = pd.DataFrame(
        {
            "": [METRIC_NAMES[row.metric] for row in rows],
            "comparison": [phrases.about(row, record) for row in rows],
            "difference": [interval(row) for row in rows],
            "p": [phrases.p_value(row.p_value) for row in rows],
        }
    )
    display = titled(record, phrases.table_title(record, name), cells, name)
    return [display._replace(labels=2)] if rows else []
