"""Labels that are in the cohort, or on sheets that the user names with `labels`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._engine.tables import FrameTable, Table
from .._errors import InputError, counted, listed
from .._io.sources import as_sheet
from .._labels.ids import cut_ids_error, has_intact_long_id, id_texts, look_cut, value_texts
from .._labels.joined import JoinedTable, collect
from .._labels.label_sheet import USE_A_STUDY, LabelSheet
from .._labels.labeling import Labeling
from .._labels.marks import Marks
from .._labels.outcome import BLANK, MISSING_WORDS, UNRESOLVED, Coding, word
from .._options import Options
from . import settled
from .source import LabelSource

# The column of a blinded sheet that says who reads each row.
REVIEWER = "reviewer"


def labels_of(table: Table, outcome: str, options: Options) -> LabelSource:
    coding = Coding.from_options(options)
    if options.labels is None or options.id is None:
        warnings = _idle_blank(coding) if options.reviewed is None else []
        labeling = Labeling(outcome, coding, True, options.reviewed, options.id, warnings=warnings)
        return LabelSource(table, labeling, options)
    sheets = _read(options, options.id, outcome, coding)
    answers, warnings = [], []
    for k, sheet in enumerate(sheets):
        sheets[k], coding = settled.in_the_callers_words(sheet, outcome, coding)
        sheet_answers, sheet_warnings = _answers(
            sheets[k], options.id, outcome, options.reviewed, coding
        )
        answers.append(sheet_answers)
        warnings += sheet_warnings
    rows = pd.concat(sheets, ignore_index=True)
    cut = any(look_cut(part.index.to_series()) for part in answers)
    by_id = _one_for_each_id(pd.concat(answers), options.id, coding, cut)

    design = [*options.strata, *filter(None, [options.probabilities])]
    only_on_sheet = [name for name in design if name not in table.columns and name in rows]
    # Rows that were drawn together have the same chance, or else the same stratum.
    together = [options.probabilities] if options.probabilities in table.columns else options.strata
    together = [name for name in together if name and name not in only_on_sheet]
    drawn = None
    if together and all(name in sheet for sheet in sheets for name in together):
        drawn = rows.loc[rows[options.id].isin(by_id.index), [options.id, *together]]
    intact = has_intact_long_id(by_id.index.to_series())
    labels = LabelSheet(
        options.id, by_id, options.cluster == options.id, together, drawn, cut, intact
    )
    if only_on_sheet:
        table, design_warnings = _with_design(
            table, labels, _by_id(rows, options.id, only_on_sheet), options
        )
        warnings += design_warnings
    reviewed = options.reviewed
    if reviewed in rows and reviewed not in table.columns:
        reviewed = None
    labeling = Labeling(
        outcome, coding, outcome in table.columns, reviewed, options.id, labels, warnings
    )
    readings = settled.readings_of(rows, options.id, coding)
    return LabelSource(table, labeling, options, readings, _read_once(sheets, answers, options.id))


def _idle_blank(coding: Coding) -> list[str]:
    """Warn or fail if a blank is named as an answer, since unread charts are blank too."""
    message = (
        "A blank outcome cannot be an answer here, since the charts that nobody read are blank "
        "too. Name the column that marks the reviewed rows with reviewed, or give them as labels."
    )
    if {BLANK} in (coding.positive, coding.negative):
        raise InputError(message)
    return [message] if BLANK in coding.positive | coding.negative else []


def _read(options: Options, id_column: str, outcome: str, coding: Coding) -> list[pd.DataFrame]:
    """Each sheet, with its ids as text."""
    given = options.labels if isinstance(options.labels, list | tuple) else [options.labels]
    if not given:
        raise InputError("labels is an empty list. Give at least one sheet.")
    optional = [*filter(None, [options.reviewed, options.probabilities]), *options.strata]
    sheets = []
    for number, source in enumerate(given, 1):
        name = "labels sheet" if len(given) == 1 else f"labels sheet number {number}"
        sheet = as_sheet(source, name, [id_column], [outcome], coding, optional, options.strata)
        sheets.append(sheet.assign(**{id_column: id_texts(sheet[id_column])}))
    return sheets


def _answers(
    sheet: pd.DataFrame, id_column: str, outcome: str, reviewed: str | None, coding: Coding
) -> tuple[pd.Series, list[str]]:
    """One sheet's answers by id, and any warnings."""
    answers, ids = coding.answers(sheet[outcome]), sheet[id_column]
    blank = (answers == "") & (ids != "").to_numpy(dtype=bool)
    warnings: list[str] = []
    if reviewed in sheet:
        marks = Marks.of(sheet[reviewed])
        answers = marks.only_reviewed(answers, outcome, coding)
        answers, warnings = marks.completed(answers, outcome, coding)
    elif blank.any():
        # R writes a blank as NA.
        spelled = sorted(set(sheet[outcome][blank].dropna().map(word)) - {"", "na"})
        # A frame's reader may already have made 'N/A' a blank.
        lost = coding.unresolved & MISSING_WORDS and UNRESOLVED not in coding.keys(answers)
        if spelled and BLANK in coding.positive | coding.negative:
            raise InputError(
                f"The labels sheet has {listed(spelled)} beside its blanks. Say what that means "
                "with negative or unresolved."
            )
        if BLANK in coding.named:
            answers = np.where(blank, BLANK, answers)
        elif spelled or lost:
            warnings.append(
                f"The labels sheet has {counted(int(blank.sum()), 'row')} with no answer, which "
                f"count as never drawn. If they were sought, add {listed(spelled or [''])} to "
                "unresolved."
            )
    return pd.Series(answers, ids, object)[answers != ""], warnings


def _one_for_each_id(answers: pd.Series, id_column: str, coding: Coding, cut: bool) -> pd.Series:
    if nameless := int((answers.index == "").sum()):
        raise InputError(
            f"The labels sheet has {counted(nameless, 'label')} with no '{id_column}'. "
            "Fill in the ids."
        )
    if BLANK in coding.unresolved:
        # One reviewer's blank does not undo another's answer.
        answered = answers.index.isin(answers.index[answers != BLANK])
        answers = answers[(answers != BLANK).to_numpy() | ~answered]
    distinct = pd.Series(coding.keys(answers), answers.index).groupby(level=0).nunique()
    if len(disputed := distinct.index[distinct > 1]):
        if cut:
            raise cut_ids_error("the labels sheet")
        raise InputError(
            f"The labels sheet has rows that disagree for {counted(len(disputed), 'id')}: "
            f"{listed(disputed)}. Settle each on one label, as adjudicate does."
        )
    return answers[~answers.index.duplicated()]


def _read_once(
    sheets: list[pd.DataFrame], answers: list[pd.Series], id_column: str
) -> frozenset[str]:
    """The ids known to have one reading. Only adjudicated tables and blinded sheets show that."""
    ids: list[str] = []
    for sheet, by_id in zip(sheets, answers, strict=True):
        if settled.DECIDED_BY in sheet:
            ids += sheet.loc[sheet[settled.DECIDED_BY] == settled.ONE_READING, id_column].tolist()
        elif REVIEWER in sheet:
            ids += by_id.index[by_id != BLANK].tolist()
    return frozenset(pd.Series(ids, dtype=object).drop_duplicates(keep=False))


def _by_id(rows: pd.DataFrame, id_column: str, names: list[str]) -> pd.DataFrame:
    """These columns of the sheet, with one row for each id."""
    values = rows[rows[id_column] != ""].set_index(id_column)[names].dropna(how="all")
    distinct = values.apply(value_texts).reset_index().drop_duplicates()[id_column]
    if len(twice := distinct[distinct.duplicated()]):
        raise InputError(
            f"The labels sheet gives id {listed(twice.unique())} several values of "
            f"{listed(names)}. Keep one, or put that column in the cohort."
        )
    return values[~values.index.duplicated()]


def _on_the_sheet(labels: LabelSheet, ids: pd.Index, frame: pd.DataFrame, _: Any) -> list[Any]:
    listed_there: Array = id_texts(frame[labels.id]).isin(ids).to_numpy(dtype=bool)
    return [frame[listed_there | labels.candidates(frame)]]


def _with_design(
    table: Table, labels: LabelSheet, columns: pd.DataFrame, options: Options
) -> tuple[Table, list[str]]:
    """The table with the strata or probabilities that only the sheet has, and any warning.

    A row that is not on the sheet then has no stratum, so only the sheet's rows can be used.
    """
    table.require([labels.id])
    strata = [name for name in options.strata if name in columns]
    warnings = []
    if strata and table.size:
        rows = collect(table, table.columns, partial(_on_the_sheet, labels, columns.index))
        labels.refuse_unknown(id_texts(rows[labels.id]))
        if others := table.size - len(rows):
            problem = (
                f"{listed(strata)} is only on the labels sheet, so the stratum of the cohort's "
                f"other {counted(others, 'row')} is not known"
            )
            if options.sizes is None and options.probabilities is None:
                raise InputError(
                    f"{problem}. Add that column to the cohort, or give sizes or probabilities. "
                    + USE_A_STUDY
                )
            warnings.append(f"{problem}, and they went unused. To use them, add it to the cohort.")
        table = FrameTable(rows)
    return JoinedTable(table, labels.id, [], columns), warnings
