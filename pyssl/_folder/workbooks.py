"""Hands out the reviewers' workbooks, which show nothing of the scores or strata."""

from __future__ import annotations

import io
import re
from dataclasses import replace

from .._errors import InputError, import_extra, listed, warn
from .._formula.values import as_text
from .._io.writing import write_atomically
from .record import StudyRecord, Workbook, save

NOTES = "notes"
# Excel's limit on a drop-down list that is written into the cells' own rule.
_LONGEST_LIST = 255


def reviewer_name(option: str, name: object) -> str:
    """Check a reviewer's name, which must be usable in a file name on any system."""
    text = "" if name is None or isinstance(name, list | tuple) else as_text(name).strip()
    if not re.fullmatch(r"\w[\w .'-]{0,39}", text):
        raise InputError(
            f"{option} cannot be {name!r}. A reviewer's name has up to 40 letters, digits, spaces "
            "and hyphens."
        )
    return text


def _content(record: StudyRecord, book: Workbook) -> bytes:
    openpyxl = import_extra("openpyxl", "A study's workbooks")
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "review", "A2"

    def put(page: object, row: int, column: int, text: str) -> None:
        cell = page.cell(row, column, text)  # type: ignore[attr-defined]
        # Stored and formatted as text, an id keeps its digits and is never run as a formula.
        cell.data_type, cell.number_format = "s", "@"

    widths = max(map(len, [record.id, *book.charts])) + 4, max(len(record.outcome) + 4, 16), 60
    for column, name in enumerate([record.id, record.outcome, NOTES], 1):
        put(sheet, 1, column, name)
        sheet.cell(1, column).font = openpyxl.styles.Font(bold=True)
        sheet.column_dimensions["ABC"[column - 1]].width = widths[column - 1]
    for row, chart in enumerate(book.charts, 2):
        put(sheet, row, 1, chart)

    answers = [answer for group in record.answers.values() for answer in group]
    choices = f'"{",".join(answers)}"'
    if len(choices) > _LONGEST_LIST or re.search('[,"]', "".join(answers)):
        listing = workbook.create_sheet("answers")
        for row, answer in enumerate(answers, 1):
            put(listing, row, 1, answer)
        choices = f"answers!$A$1:$A${len(answers)}"
    drop_down = openpyxl.worksheet.datavalidation.DataValidation(
        "list", choices, allow_blank=True, showErrorMessage=True, error="Choose from the list."
    )
    drop_down.add(f"B2:B{len(book.charts) + 1}")
    sheet.add_data_validation(drop_down)
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def hand_out(record: StudyRecord, books: list[Workbook]) -> StudyRecord:
    """Records the new `books`, and then writes them. No file in the folder is ever replaced."""
    if taken := [book.name for book in books if (record.sheets / book.name).exists()]:
        raise InputError(
            f"'{record.sheets}' already has {listed(taken)}, which the study did not hand out and "
            "which may hold answers. Move it, or choose another folder."
        )
    contents = [_content(record, book) for book in books]
    restore_missing(record)
    record = save(replace(record, workbooks=[*record.workbooks, *books]))
    for book, content in zip(books, contents, strict=True):
        write_atomically(record.sheets / book.name, content)
    return record


def restore_missing(record: StudyRecord) -> None:
    """Writes a blank copy of each recorded workbook that is not there, as after an interruption."""
    missing = [book for book in record.workbooks if not (record.sheets / book.name).exists()]
    for book in missing:
        record.sheets.mkdir(exist_ok=True)
        write_atomically(record.sheets / book.name, _content(record, book))
    if missing:
        warn(
            f"{listed(book.name for book in missing)} was not in '{record.sheets}', so it was "
            "written again, blank. If a reviewer has the filled-in copy, put that in its place."
        )
