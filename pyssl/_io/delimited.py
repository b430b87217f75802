"""CSV and TSV files, in whatever encoding and with whatever separator they were saved."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from itertools import islice
from pathlib import Path

import pandas as pd

from .._errors import InputError, warn
from .cells import header_position
from .defusing import restored

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD_ROWS = 200


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"'{path}' cannot be read as text ({error}). Name its encoding, or save it as UTF-8."
    )


def decoded(content: bytes, encoding: str | None, path: Path) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    try:
        if encoding:
            return content.decode(encoding), encoding
        try:
            return content.decode("utf-8"), "utf-8"
        except UnicodeDecodeError as error:
            text = content.decode("cp1252")
            example = content[max(error.start - 8, 0) : error.end + 8].decode("cp1252")
    except (UnicodeError, LookupError) as error:
        raise _unreadable(path, error) from error
    if "\0" not in text:
        warn(
            f"'{path}' is not UTF-8, and was read as Windows-1252. If {example!r} looks wrong, "
            "name its encoding."
        )
    return text, "cp1252"


def _decode(path: Path, encoding: str | None) -> str:
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (EOFError, zlib.error) as error:
            raise _unreadable(path, error) from error
    return decoded(content, _marked_encoding(content) or encoding, path)[0]


def _head(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(text[:2_000_000])
    try:
        return list(
            islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), _HEAD_ROWS)
        )
    except csv.Error:
        return []


def _separator(text: str) -> str:
    """The separator that splits the header and most rows into the same number of cells (> 1)."""

    def evenness(separator: str) -> tuple[bool, float, int]:
        rows = [row for row in _head(text, separator) if "".join(row).strip()]
        if not rows:
            return False, 0.0, 0
        [(width, count)] = Counter(map(len, rows)).most_common(1)
        return width > 1, round(count / len(rows), 1) + (len(rows[0]) == width), width

    return max("\t;,|", key=evenness)


def _text_and_separator(path: Path, encoding: str | None) -> tuple[str, str, bool]:
    """The text, its separator, and whether a first line (now removed) declared the separator."""
    text = re.sub("\r\n?", "\n", _decode(path, encoding).lstrip("\ufeff").rstrip("\x1a"))
    if "\0" in text:
        raise InputError(f"'{path}' is not a text file. Give it its proper extension, or use CSV.")
    # Excel's own way to declare a separator.
    declared = re.match(r'"?sep=(.)"?.*\n', text)
    if declared:
        return text[declared.end() :], declared[1], True
    return text, _separator(text), False


def read_rows(path: Path) -> list[list[str]]:
    """Every line's cells, whether or not they form a table."""
    text, separator, _ = _text_and_separator(path, None)
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [list(map(restored, row)) for row in rows]


def read_grid(path: Path, encoding: str | None, restore: bool = True) -> pd.DataFrame:
    """Every cell as text, from the header down. `restore` undoes the writer's apostrophes."""
    text, separator, declared = _text_and_separator(path, encoding)
    head = _head(text, separator)
    if not text.strip() or not head:
        raise InputError(f"'{path}' is empty, or has a quotation mark that is never closed.")
    start = header_position(head)
    try:
        grid = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            header=None,
            names=range(max(map(len, head)) + 1),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        ).iloc[start:]
    except pd.errors.ParserError as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise InputError(f"'{path}' is not a regular table: {cause}. Correct that line.") from error
    overlong = grid.iloc[:, len(head[start]) :].fillna("").map(str.strip).ne("").any(axis=1)
    if overlong.any():
        raise InputError(
            f"Row {overlong.idxmax() + 1} of '{path}' has more cells than the header, so its "
            f"values would shift. Put quotation marks around text that contains {separator!r}."
        )
    if restore and re.search(r"'\s*[=+\-@]|'[\t\n]", text):
        grid = grid.map(restored).astype(object)
    return grid.iloc[:, : len(head[start])].set_axis(grid.index + int(declared))
