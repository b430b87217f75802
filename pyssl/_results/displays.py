"""A result's tables as people read them: titled, and with every cell as text."""

import math
from typing import Any

import pandas as pd

from .._formula.values import as_text
from .._labels.outcome import BLANK, TIE
from . import findings, phrases, review_findings, subject_displays
from .blocks import Display
from .phrases import interval, number, row_label
from .record import Record
from .subject_displays import titled, wide

# A report lists up to this many differences in one table.
_MOST_DIFFERENCES = 500


def _by_estimator(record: Record, table: pd.DataFrame, efficiency: bool) -> pd.DataFrame:
    lead, shown = record.settings["estimators"][0], phrases.without_repeated_estimator(table)
    cells = [(row_label(row), row.estimator, interval(row)) for row in shown.itertuples()]
    if efficiency and lead != "supervised" and len(shown) == len(table):
        cells += [
            (row_label(row), "efficiency", f"{row.relative_efficiency:.2f}".replace("nan", ""))
            for row in table[table["estimator"] == lead].itertuples()
        ]
    columns = wide(cells)
    if columns.shape[1] == 2 and lead != "unweighted":
        return columns.set_axis(["", "estimate"], axis=1)
    return columns[sorted(columns, key=lambda column: column == "efficiency")]


def decimals(record: Record) -> int:
    """Decimal places for sizes: none for counts, and enough to give a total area five digits."""
    if not findings.of_areas(record):
        return 0
    return max(4 - math.floor(math.log10(record.tables["design"]["size"].sum()) + 1e-9), 0)


def count(row: Any, places: int) -> str:
    if pd.isna(row.estimate):
        return "unknown"
    numbers = row.estimate, row.conf_low, row.conf_high
    return "{} ({} to {})".format(*(f"{value:,.{places}f}" for value in numbers))


def accuracy(record: Record, efficiency: bool) -> list[Display]:
    table = phrases.in_order(record, record.tables["accuracy"])
    return [titled(record, "Accuracy", _by_estimator(record, table, efficiency), "accuracy")]


def coefficients(record: Record, efficiency: bool) -> list[Display]:
    if "coefficients" not in record.tables:
        return []
    cells = _by_estimator(record, record.tables["coefficients"], efficiency)
    return [titled(record, f"Coefficients, {record.settings['link']} link", cells, "coefficients")]


def _listed_differences(record: Record, name: str) -> list[Display | str]:
    """The table, or where to find it if it would run to dozens of pages."""
    displays = subject_displays.differences(record, name)
    if not displays or (rows := len(displays[0].cells)) <= _MOST_DIFFERENCES:
        return [*displays]
    title = phrases.table_title(record, name).replace("Differences", "differences", 1)
    sentence = f"The {rows:,} {title} are too many to list. The result's table '{name}' has them."
    if name == "gaps" and not phrases.reference_group(record):
        sentence += " With a reference subgroup there would be far fewer."
    return [sentence]


def differences(record: Record) -> list[Display | str]:
    return _listed_differences(record, "differences")


def subgroups(record: Record) -> list[Display]:
    return subject_displays.subgroup_counts(record) + subject_displays.estimates(
        record, "subgroups"
    )


def gaps(record: Record) -> list[Display | str]:
    return _listed_differences(record, "gaps") + _listed_differences(record, "subgroup_differences")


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
        reviewed.append((line, f"{outcome} read", f"{row.labeled:,}"))
        estimated.append((line, f"cohort's {outcome}", count(row, decimals(record))))
    title = f"The 2 x 2 table: as read, and in the cohort ({phrases.level(record)} interval)"
    if findings.of_areas(record):
        title += ", in the units of its sizes"
    return [Display(title, wide(reviewed + estimated), source="confusion")]


def ranges(record: Record, bounds: pd.DataFrame) -> pd.DataFrame:
    cells = []
    for row in bounds.itertuples():
        limits = f"({number(row.conf_low)}, {number(row.conf_high)})"
        cells.append((row_label(row, record), number(row.lowest), number(row.highest), limits))
    columns = ["", "lowest", "highest", f"{phrases.level(record)} interval"]
    return pd.DataFrame(cells, columns=columns)


def bounds(record: Record) -> list[Display]:
    if not findings.unresolved(record) or "bounds" not in record.tables:
        return []
    cells = ranges(record, phrases.in_order(record, record.tables["bounds"]))
    title = "The range of each estimate, whatever the unresolved charts were"
    return [Display(title, cells, source="bounds")]


def agreement(record: Record) -> list[Display]:
    if "agreement" not in record.tables:
        return []
    rows = record.tables["agreement"].itertuples()
    cells = wide((row.measure.capitalize(), "estimate", interval(row)) for row in rows)
    charts = review_findings.charts_read_twice(record.tables["agreement"])
    return [titled(record, f"The reviewers' agreement on {charts}", cells, "agreement")]


def answers(record: Record) -> list[Display]:
    if "answers" not in record.tables:
        return []
    table = record.tables["answers"]
    names = {BLANK: "(left blank)", TIE: "(reviewers tied)"}
    cells = {
        "answer": [names.get(answer, as_text(answer)) for answer in table["answer"]],
        "counted as": table["counted_as"],
        f"{findings.drawn_noun(record)}s": table["count"].map("{:,}".format),
    }
    return [Display("The reviewers' answers", pd.DataFrame(cells), labels=2, source="answers")]


def first_readings(record: Record) -> list[Display]:
    if "first_readings" not in record.tables:
        return []
    cells = []
    for name, column in (("first_readings", "first readings"), ("accuracy", "all readings")):
        for row in phrases.lead_rows(record, name).itertuples():
            cells.append((row_label(row), column, interval(row)))
    title = "Accuracy before and after charts were read again"
    return [titled(record, title, wide(cells), "first_readings")]


def design(record: Record) -> list[Display]:
    table = record.tables["design"]
    cells: dict[str, Any] = {"stratum": phrases.stratum_labels(record)}
    cells[findings.size_heading(record)] = [findings.amount(record, size) for size in table["size"]]
    cells |= {
        name: table[name].map("{:,}".format) for name in ("labeled", "cases") if name in table
    }
    if findings.unresolved(record):
        cells["unresolved"] = record.tables["review"]["unresolved"].map("{:,}".format)
    places = decimals(record) + 2 if findings.of_areas(record) else 1
    cells["weight"] = table["weight"].map(f"{{:,.{places}f}}".format).replace("nan", "")
    return [Display("Design of the review", pd.DataFrame(cells), source="design")]
