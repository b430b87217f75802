"""The progress of a study's review."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._errors import counted, listed, recording_warnings
from .._options import between
from .._results import summary
from .._results.displays import Display
from .._results.review_findings import agreement_sentences
from .._review.adjudication import Adjudication
from .._review.agreement import agreement
from .._review.settled import DECIDED_BY, ONE_READING, as_table
from . import record as records
from .readings import Readings


@dataclass(frozen=True, eq=False)
class Status:
    """From `pyssl.status`.

    `progress` has `workbook, reviewer, charts, answered, blank`. `labels` is as from `adjudicate`,
    for the charts that were read; `ties` and `agreement` are its own.
    """

    progress: pd.DataFrame
    labels: Adjudication
    _sections: list[summary.Section] = field(repr=False)

    @property
    def ties(self) -> list[object]:
        return self.labels.ties

    @property
    def agreement(self) -> pd.DataFrame:
        return self.labels.agreement

    def __repr__(self) -> str:
        return summary.as_plain_text(self._sections)

    def _repr_html_(self) -> str:
        return summary.as_html(self._sections)


def status(study: str | os.PathLike[str], *, level: float = 0.95) -> Status:
    """Who has read what, the labels that are settled, the ties, and the reviewers' agreement.

    Parameters
    ----------
    study : path
        The folder that `sample` made.
    level : float
        Of the agreement's intervals.

    Returns
    -------
    Status

    Examples
    --------
    >>> cohort = pyssl.datasets.claims()
    >>> _ = pyssl.sample(cohort, {"all": 50}, id="patient_id", outcome="case", study="gout")
    >>> pyssl.status("gout").progress.blank.tolist()
    [50]
    """
    record, level = records.load(study), between("level", level, 0, 1)
    with recording_warnings() as warnings:
        readings = Readings.of(record, record.coding, strict=False)
    charts = readings.settled()
    ids = charts.index.tolist()
    labels = Adjudication(as_table(charts, ids, record.id, record.outcome, record.coding))
    labels.agreement = agreement(readings.for_agreement(), level)
    rows: list[Any] = []
    for book in record.workbooks:
        size, blank = len(book.charts), len(readings.unread(book))
        rows.append((book.name, book.reviewer, size, size - blank, blank))
    progress = pd.DataFrame(rows, columns=["workbook", "reviewer", "charts", "answered", "blank"])
    cells = progress.map(lambda cell: cell if isinstance(cell, str) else f"{cell:,}")
    sections: list[summary.Section] = [
        _overview(record, labels),
        *(f"Warning: {message}" for message in warnings),
        Display(f"Workbooks in {record.sheets}", cells),
        *agreement_sentences(labels.agreement),
    ]
    if labels.ties:
        sections.append(
            f"The reviewers are tied on id {listed(labels.ties)}. Hand ties to a third reviewer "
            "with reread."
        )
    return Status(progress, labels, sections)


def _overview(record: records.StudyRecord, labels: Adjudication) -> str:
    drawn = len({chart for book in record.workbooks for chart in book.charts})
    text = (
        f"Study of '{record.outcome}': {counted(drawn, 'chart')} drawn in "
        f"{counted(len(record.waves), 'wave')}; {len(labels):,} read, and "
        f"{drawn - len(labels):,} still blank."
    )
    if labels.empty:
        return text
    classes = record.coding.classes.values()
    counts = [int((labels[record.outcome] == value).sum()) for value in classes or (1, 0)]
    found = [f"{count:,} '{name}'" for count, name in zip(counts, classes, strict=False)]
    found = found or [counted(counts[0], "case"), counted(counts[1], "non-case")]
    once, ties = int((labels[DECIDED_BY] == ONE_READING).sum()), len(labels.ties)
    return (
        f"{text} The readings give {', '.join(found)}, {counted(ties, 'tie')} and "
        f"{len(labels) - sum(counts) - ties:,} without an answer. "
        f"Of those charts, {len(labels) - once:,} had more than one reading."
    )
