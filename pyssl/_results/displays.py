"""A result's tables as people read them: titled, and with every cell as text."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._formula.values import as_text
from . import findings, phrases, review_findings
from .blocks import Display
from .phrases import METRIC_NAMES, interval, number, row_label
from .record import Record

_MOST_COLUMNS = 3


def _wide(cells: Iterable[tuple[str, str, str]]) -> pd.DataFrame:
    """A table from (row, column, text) triples. Rows and columns keep their first order."""
    lines: dict[str, dict[str, str]] = {}
    for row, column, text in cells:
        lines.setdefault(row, {"": row})[column] = text
    return pd.DataFrame(list(lines.values())).fillna("")


def _titled(
    record: Record, title: str, cells: pd.DataFrame, by_lead: bool = False
) -> list[Display]:
    lead = f" by {record.settings['estimators'][0]}" if by_lead else ""
    return [Display(f"{title}: estimate{lead} ({phrases.level(record)} interval)", cells)]


def _by_estimator(record: Record, table: pd.DataFrame, efficiency: bool) -> pd.DataFrame:
    lead = record.settings["estimators"][0]
    cells = [(row_label(row), row.estimator, interval(row)) for row in table.itertuples()]
    if efficiency and lead != "supervised":
        cells += [
            (row_label(row), "efficiency", f"{row.relative_efficiency:.2f}".replace("nan", ""))
            for row in table[table["estimator"] == lead].itertuples()
        ]
    wide = _wide(cells)
    return wide[sorted(wide, key=lambda column: column == "efficiency")]


def _by_subject(record: Record, name: str, title: str) -> list[Display]:
    """A row for each metric and a column for each subject, unless those are many."""
    if not len(record.tables.get(name, ())):
        return []
    rows, cells = list(phrases.lead_rows(record, name).itertuples()), []
    subjects = len(set(map(phrases.about, rows)))
    for row in rows:
        line, column = METRIC_NAMES[row.metric], phrases.about(row)
        if subjects > _MOST_COLUMNS:
            line, column = f"{line}: {column}", "estimate"
        cells.append((line, column, interval(row)))
        if hasattr(row, "p_value"):
            place = (f"{line}, p", column) if 1 < subjects <= _MOST_COLUMNS else (line, "p")
            cells.append((*place, phrases.p_value(row.p_value)))
    return _titled(record, title, _wide(cells), by_lead=True)


def _decimals(record: Record) -> int:
    """Decimal places for sizes: none for counts, and enough to give a total area five digits."""
    if not findings.of_areas(record):
        return 0
    return max(4 - math.floor(math.log10(record.tables["design"]["size"].sum()) + 1e-9), 0)


def _count(row: Any, decimals: int) -> str:
    if pd.isna(row.estimate):
        return "unknown"
    numbers = row.estimate, row.conf_low, row.conf_high
    return "{} ({} to {})".format(*(f"{value:,.{decimals}f}" for value in numbers))


def accuracy(record: Record, efficiency: bool) -> list[Display]:
    table = phrases.in_order(record, record.tables["accuracy"])
    return _titled(record, "Accuracy", _by_estimator(record, table, efficiency))


def coefficients(record: Record, efficiency: bool) -> list[Display]:
    if "coefficients" not in record.tables:
        return []
    cells = _by_estimator(record, record.tables["coefficients"], efficiency)
    return _titled(record, f"Coefficients, {record.settings['link']} link", cells)


def differences(record: Record) -> list[Display]:
    return _by_subject(record, "differences", "Differences")


def subgroups(record: Record) -> list[Display]:
    return _by_subject(record, "subgroups", "Subgroups")


def gaps(record: Record) -> list[Display]:
    within = _by_subject(record, "subgroup_differences", "Differences within subgroups")
    return _by_subject(record, "gaps", "Gaps between subgroups") + within


def two_by_two(record: Record) -> list[Display]:
    table = record.tables.get("confusion")
    if table is None:
        return []
    lead = table["estimator"].iloc[0]
    reviewed, estimated = [], []
    for row in table[table["estimator"] == lead].itertuples():
        call = "flagged" if row.call else "not flagged"
        line = ": ".join(filter(None, [phrases.about(row), call]))
        outcome = "cases" if row.outcome else "non-cases"
        reviewed.append((line, outcome, f"{row.labeled:,}"))
        estimated.append((line, f"cohort's {outcome}", _count(row, _decimals(record))))
    estimate = f"{lead} ({phrases.level(record)} interval)"
    title = f"The 2 x 2 table: reviewed charts, and the cohort by {estimate}"
    if findings.of_areas(record):
        title += ", in the units of its sizes"
    return [Display(title, _wide(reviewed + estimated))]


def bounds(record: Record) -> list[Display]:
    if not findings.unresolved(record) or "bounds" not in record.tables:
        return []
    cells = []
    for row in phrases.in_order(record, record.tables["bounds"]).itertuples():
        limits = f"({number(row.conf_low)}, {number(row.conf_high)})"
        cells.append((row_label(row), number(row.lowest), number(row.highest), limits))
    columns = ["", "lowest", "highest", "interval"]
    return [Display("Whatever the unresolved charts were", pd.DataFrame(cells, columns=columns))]


def agreement(record: Record) -> list[Display]:
    if "agreement" not in record.tables:
        return []
    rows = record.tables["agreement"].itertuples()
    cells = _wide((row.measure.capitalize(), "estimate", interval(row)) for row in rows)
    charts = review_findings.charts_read_twice(record.tables["agreement"])
    return _titled(record, f"The reviewers, on {charts}", cells)


def answers(record: Record) -> list[Display]:
    if "answers" not in record.tables:
        return []
    table = record.tables["answers"]
    cells = {"answer": table["answer"].map(as_text), "counted as": table["counted_as"]}
    return [Display("Answers", pd.DataFrame(cells | {"count": table["count"].map("{:,}".format)}))]


def first_readings(record: Record) -> list[Display]:
    if "first_readings" not in record.tables:
        return []
    cells = []
    for name, column in (("first_readings", "first readings"), ("accuracy", "all readings")):
        for row in phrases.lead_rows(record, name).itertuples():
            cells.append((row_label(row), column, interval(row)))
    return _titled(record, "Before and after charts were read again", _wide(cells), by_lead=True)


def design(record: Record) -> list[Display]:
    table = record.tables["design"]
    cells = {"stratum": table["stratum"].map(as_text)}
    if "strata" in record.tables:
        cells["definition"] = phrases.stratum_labels(record)
    cells["size"] = [findings.amount(record, size) for size in table["size"]]
    cells |= {name: table[name].map("{:,}".format) for name in ("labeled", "cases")}
    if findings.unresolved(record):
        cells["unresolved"] = record.tables["review"]["unresolved"].map("{:,}".format)
    decimals = _decimals(record) + 2 if findings.of_areas(record) else 1
    cells["weight"] = table["weight"].map(f"{{:,.{decimals}f}}".format).replace("nan", "")
    return [Display("Design", pd.DataFrame(cells))]
