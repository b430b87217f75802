"""Writes paragraphs and small tables for the terminal, notebooks and R."""

import html
import textwrap

import pandas as pd

from .blocks import Display

Section = str | Display

_WIDTH = 88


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


def _html(part: Section) -> str:
    if isinstance(part, Display):
        return f"<h4>{html.escape(part.title)}</h4>\n{part.cells.to_html(index=False, border=0)}"
    style = ' class="warning"' if part.startswith("Warning: ") else ""
    return f"<p{style}>{html.escape(part)}</p>"


def as_html(parts: list[Section]) -> str:
    return "\n".join(map(_html, parts))
