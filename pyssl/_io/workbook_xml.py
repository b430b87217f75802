"""The cells of an .xlsx file that calamine reads as blanks, looked up in the tab's own XML."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

# A row and a column, counted from 0.
Place = tuple[int, int]

_ERROR_OR_FORMULA = re.compile(rb'"e"|<(?:\w+:)?f[\s/>]')


def faulty_cells(path: Path, sheet: str) -> tuple[dict[Place, str], list[Place]]:
    """The errors such as #REF!, and the formulas that no spreadsheet has computed."""
    with zipfile.ZipFile(path) as archive:
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{name}"))
            for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        entry = next(node for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
        content = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
    if not _ERROR_OR_FORMULA.search(content):
        return {}, []
    errors, formulas = {}, {}
    for place, cell in _cells(content):
        if cell.get("t") == "e":
            errors[place] = cell.findtext("{*}v") or "#VALUE!"
        elif cell.find("{*}f") is not None:
            formulas[place] = _stored_value(cell)
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to compute them on opening.
    if set(formulas.values()) == {"0"} and _awaits_computing(book):
        return errors, list(formulas)
    return errors, [place for place, value in formulas.items() if value is None]


def _cells(content: bytes) -> Iterator[tuple[Place, ElementTree.Element]]:
    row = 0
    for line in ElementTree.fromstring(content).iterfind(".//{*}row"):
        row, column = int(line.get("r", row + 1)), 0
        for cell in line.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            places = (26**k * (ord(letter) - 64) for k, letter in enumerate(reversed(letters)))
            column = sum(places) or column + 1
            yield (row - 1, column - 1), cell


def _stored_value(cell: ElementTree.Element) -> str | None:
    """An empty value is a result only in a cell of text."""
    if cell.get("t") == "inlineStr":
        return cell.findtext(".//{*}t")
    value = cell.findtext("{*}v")
    return value if value or cell.get("t") == "str" else None


def _awaits_computing(book: ElementTree.Element) -> bool:
    return any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
