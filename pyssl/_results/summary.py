"""A result in words and small tables, for the terminal, notebooks and R: findings first."""

from __future__ import annotations

import html
import textwrap

import pandas as pd

from . import displays, findings, review_findings
from .displays import Display
from .record import Record

Section = str | Display

_WIDTH = 88
_WARNING_STYLE = ' class="warning"'


def sections(record: Record) -> list[Section]:
    return [
        findings.subject(record),
        " ".join([findings.counts(record), *findings.calls(record)]),
        *findings.headlines(record, explained=False),
        *findings.target(record),
        *(f"Warning: {message}" for message in record.warnings),
        *findings.unseen(record),
        *review_findings.heavy_charts(record),
        *review_findings.of_review(record),
        *review_findings.first_readings(record),
        *displays.differences(record),
        *displays.accuracy(record, efficiency=True),
        *displays.two_by_two(record),
        *displays.bounds(record),
        *displays.subgroups(record),
        *displays.gaps(record),
        *displays.coefficients(record, efficiency=True),
        *displays.design(record),
        *displays.answers(record),
        *findings.gain(record),
    ]


def _table_text(table: pd.DataFrame) -> str:
    cells = [list(table.columns), *table.to_numpy().tolist()]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in cells
    )


def as_plain_text(parts: list[Section]) -> str:
    return "\n\n".join(
        textwrap.fill(part, _WIDTH, break_on_hyphens=False)
        if isinstance(part, str)
        else f"{part.title}\n{_table_text(part.cells)}"
        for part in parts
    )


def as_html(parts: list[Section]) -> str:
    return "\n".join(
        f"<p{_WARNING_STYLE * part.startswith('Warning: ')}>{html.escape(part)}</p>"
        if isinstance(part, str)
        else f"<h4>{html.escape(part.title)}</h4>\n{part.cells.to_html(index=False, border=0)}"
        for part in parts
    )
