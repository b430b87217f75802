"""Reads the reviewers' workbooks, however they were sorted, shortened or added to."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from .._errors import InputError, counted, listed, warn
from .._io.sources import as_sheet
from .._labels.ids import cut_ids_error, explain_mismatch, id_texts, look_cut
from .._labels.outcome import UNRESOLVED, Coding
from .._review.settled import READINGS, settle
from .record import INFLUENTIAL, TIED, StudyRecord, Workbook

_COLUMNS = ["id", "by", "answer", "key", "final", "workbook", "again", "why"]


@dataclass(frozen=True)
class Readings:
    """`rows` are as `settle` takes them, with keys '1', '0', a class's, or unresolved.

    Each also names its `workbook`, says whether the chart was handed out `again` by `reread`, and
    `why` it is there.
    """

    rows: pd.DataFrame

    @classmethod
    def of(cls, record: StudyRecord, coding: Coding, strict: bool = True) -> Readings:
        """An answer that has no meaning is an error if `strict`, and otherwise unresolved."""
        _warn_of_strays(record)
        drawn = {chart for book in record.workbooks for chart in book.charts}
        rows = []
        for book in record.workbooks:
            answers = _answers(record, book, coding, drawn)
            keys = _keys(record, book, answers, coding, strict)
            again = book.wave is None
            for (chart, answer), key in zip(answers.items(), keys, strict=True):
                # Whoever is given a tie settles it.
                why = book.charts.get(chart)
                rows.append((chart, book.reviewer, answer, key, why == TIED, book.name, again, why))
        table = pd.DataFrame(rows, columns=_COLUMNS).astype({"final": bool, "again": bool})
        table = table.drop_duplicates(["id", "workbook", "key"])
        twice = table.drop_duplicates(["id", "by", "key"])
        if len(twice := twice[twice.duplicated(["id", "by"], keep=False)]):
            raise InputError(
                f"One reviewer gives different answers for id {listed(twice['id'].unique())}, in "
                f"{listed(twice['workbook'].unique())}. Keep one of them."
            )
        return cls(table)

    def settled(self, with_rereading: bool = True) -> pd.DataFrame:
        rows = self.rows if with_rereading else self.rows[~self.rows["again"]]
        return settle(rows.drop_duplicates(["id", "by"]))

    def for_agreement(self) -> list[dict[str, str]]:
        """Each chart's answers by reviewer, without those that were sought as likely slips."""
        rows = self.rows[self.rows["why"] != INFLUENTIAL]
        return settle(rows.drop_duplicates(["id", "by"]))[READINGS].tolist()

    def unread(self, book: Workbook) -> list[str]:
        """The charts in a workbook that have no answer yet."""
        answered = set(self.rows.loc[self.rows["workbook"] == book.name, "id"])
        return [chart for chart in book.charts if chart not in answered]


def _warn_of_strays(record: StudyRecord) -> None:
    """Warn of unrecorded files, such as 'wave-1-A (done).xlsx'. Lock files are ignored."""
    known = {book.name.casefold() for book in record.workbooks}
    files = sorted(record.sheets.iterdir()) if record.sheets.is_dir() else []
    names = [file.name for file in files if file.name[0] not in "~."]
    ignored = {*known, "thumbs.db", "desktop.ini"}
    if strays := [name for name in names if name.casefold() not in ignored]:
        warn(
            f"{listed(strays)} in '{record.sheets}' was not read, since the study handed out no "
            "workbook of that name. If it holds the answers, save it in the place of the original."
        )


def _answers(record: StudyRecord, book: Workbook, coding: Coding, drawn: set[str]) -> pd.Series:
    """One workbook's answers by id, for the charts that were `drawn`."""
    path, where = record.sheets / book.name, f"workbook '{book.name}'"
    if not path.is_file():
        warn(
            f"The {where} is not in '{record.sheets}', so its charts count as unread. Put it back."
        )
        return pd.Series(dtype=object)
    sheet = as_sheet(path, where, [record.id], [record.outcome], coding)
    try:
        ids = _restored_ids(id_texts(sheet[record.id]), book, drawn)
    except InputError as error:
        raise InputError(f"In the {where}: {error}") from error
    if deleted := sorted(set(book.charts) - set(ids)):
        warn(
            f"The {where} has lost {counted(len(deleted), 'row')}, which count as unread: "
            f"{listed(deleted)}. Add them again, with their answers."
        )
    answers = pd.Series(coding.answers(sheet[record.outcome]), ids.tolist(), object)
    answers = answers[answers != ""]
    if nameless := int((answers.index == "").sum()):
        raise InputError(
            f"The {where} has {counted(nameless, 'answer')} with no '{record.id}'. Fill it in."
        )
    if undrawn := sorted(set(answers.index) - drawn):
        warn(
            f"The {where} answers for {counted(len(undrawn), 'chart')} that the study did not "
            f"draw: {listed(undrawn)}. They are left out, since only a random sample can be "
            "weighted. Correct the id if it was mistyped."
        )
    if others := sorted(set(answers.index) & drawn - set(book.charts)):
        warn(
            f"The {where} answers for {counted(len(others), 'chart')} that it was not given: "
            f"{listed(others)}. They count as readings by {book.reviewer}."
        )
    return answers[answers.index.isin(drawn)]


def _restored_ids(ids: pd.Series, book: Workbook, drawn: set[str]) -> pd.Series:
    """Restore lost leading zeros where exactly one drawn id fits and has no row of its own."""
    given = pd.Series(list(book.charts), dtype="string")
    if look_cut(ids) and not look_cut(given):
        raise cut_ids_error("it")
    absent = given[~given.isin(ids)]
    unpadded = absent.set_axis(absent.str.replace(r"^0+(?=.)", "", regex=True))
    unpadded = unpadded[~unpadded.index.duplicated(keep=False)]
    ids = ids.map(lambda text: text if text in drawn or not text else unpadded.get(text, text))
    unknown = sorted(set(ids) - drawn - {""})
    if len(absent) and (damage := explain_mismatch(unknown, absent, ("workbook", "study"))):
        raise InputError(damage)
    return ids


def _keys(
    record: StudyRecord, book: Workbook, answers: pd.Series, coding: Coding, strict: bool
) -> list[str]:
    meanings = dict.fromkeys(coding.positive, "1") | dict.fromkeys(coding.negative, "0")
    meanings |= {key: key for key in coding.classes}
    keys = coding.keys(answers)
    if len(odd := answers[[key not in meanings and key != UNRESOLVED for key in keys]]):
        choices = [answer for group in record.answers.values() for answer in group]
        options = "classes" if coding.classes else "positive, negative"
        if coding.classes:
            choices = [*coding.classes.values(), *record.answers["unresolved"]]
        message = (
            f"The workbook '{book.name}' has the answer {listed(odd.unique())} for id "
            f"{listed(odd.index, 3)}, but the study's answers are {listed(choices, 20)}. Correct "
            f"the cell, or tell the analysis what it means with {options} or unresolved."
        )
        if strict:
            raise InputError(message)
        warn(message)
    return [meanings.get(key, UNRESOLVED) for key in keys]
