"""Writes paragraphs and small tables for the terminal, notebooks and R."""

import html
import textwrap
from itertools import starmap

from .._errors import counted
from .blocks import Display, printable
from .phrases import quoted

Section = str | Display

_WIDTH, _SCREEN = 88, 50
# However little room there is, an essential table keeps this many rows.
_FEWEST_ROWS = 5
_MOST_WARNINGS = 3
_WARNING = "Warning: "


def _table_text(display: Display) -> str:
    table = display.cells
    lines = [list(map(printable, line)) for line in (table.columns, *table.to_numpy())]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, text: str) -> str:
        pad = text.ljust if display.alignment(column) == "left" else text.rjust
        return pad(widths[column])

    return "\n".join("  ".join(starmap(padded, enumerate(line))).rstrip() for line in lines)


def _text(part: Section) -> str:
    if isinstance(part, Display):
        return f"{_text(part.title)}\n{_table_text(part)}"
    return textwrap.fill(printable(" ".join(part.splitlines())), _WIDTH, break_on_hyphens=False)


def as_plain_text(parts: list[Section]) -> str:
    return "\n\n".join(map(_text, parts))


def _html(part: Section) -> str:
    if isinstance(part, Display):
        return f"<h4>{html.escape(part.title)}</h4>\n{part.cells.to_html(index=False, border=0)}"
    style = ' class="warning"' if part.startswith(_WARNING) else ""
    return f"<p{style}>{html.escape(part)}</p>"


def as_html(parts: list[Section]) -> str:
    return "\n".join(map(_html, parts))


def warnings(messages: list[str]) -> list[str]:
    """The first few. Many subgroups can give dozens, and each was issued when it arose."""
    if len(messages) <= _MOST_WARNINGS:
        return [_WARNING + message for message in messages]
    first = warnings(messages[: _MOST_WARNINGS - 1])
    others = counted(len(messages) - len(first), "more warning")
    return [*first, f"{_WARNING}There are {others}. The result's 'warnings' has them all."]


def _lines(part: Section) -> int:
    """With the blank line after it."""
    return _text(part).count("\n") + 2


def _first_rows(display: Display, rows: int) -> Display:
    if rows >= len(display.cells):
        return display
    title = f"{display.title}, first {rows} of {len(display.cells):,} rows"
    return display._replace(title=title, cells=display.cells[:rows])


def _where_the_rest_is(tables: list[str]) -> list[str]:
    names = list(dict.fromkeys(tables))
    noun = "table" if len(names) == 1 else "tables"
    return [f"The rest is in the result's {noun} {quoted(names)}."] if names else []


def on_one_screen(parts: list[Section], unshown: list[str]) -> list[Section]:
    """Shorten or leave out tables until the summary fits, and say where their rows are.

    Paragraphs always stay. The room that is left goes to the essential tables, the shortest first,
    and then to the others in their order.
    `unshown` names the result's tables that `parts` already show only in part, or not at all.
    """
    tables = {k: part for k, part in enumerate(parts) if isinstance(part, Display) and part.source}
    kept = {k: part for k, part in enumerate(parts) if k not in tables}
    essential = [k for k in tables if tables[k].is_essential]
    kept |= {k: _first_rows(tables[k], _FEWEST_ROWS) for k in essential}

    def room() -> int:
        # The last sentence may take two lines.
        return _SCREEN - 2 - sum(map(_lines, kept.values()))

    for k in sorted(essential, key=lambda k: len(tables[k].cells)):
        kept[k] = _first_rows(tables[k], _FEWEST_ROWS + max(room(), 0))
    for k, table in tables.items():
        if k not in essential and _lines(table) <= room():
            kept[k] = table
    cut = [table.source for k, table in tables.items() if kept.get(k) is not table]
    return [*(kept[k] for k in sorted(kept)), *_where_the_rest_is(unshown + cut)]
