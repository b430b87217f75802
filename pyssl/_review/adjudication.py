"""From a sheet of readings to one label for each chart."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .. import _limits
from .._errors import InputError, counted, listed, warn
from .._labels.ids import cut_ids_error, id_texts, look_cut
from .._labels.outcome import BLANK, UNRESOLVED, Coding, as_list, word
from .._options import Classes, Data, Names, between, class_names
from .agreement import agreement
from .layouts import one_row_a_reading
from .settled import CODING, DECIDED_BY, READINGS, TIED, as_table, coding_text, settle


class Adjudication(pd.DataFrame):
    """A table of the id, the outcome, `decided_by` and `readings`, to pass as `labels`.

    `agreement` is a table of `measure, estimate, conf_low, conf_high, charts`, and `ties` lists
    the ids that stay unresolved for want of a majority.
    """

    _metadata: ClassVar[list[str]] = ["agreement"]
    agreement: pd.DataFrame

    @property
    def ties(self) -> list[object]:
        return self.iloc[:, 0][self[DECIDED_BY] == TIED].tolist()

    def __repr__(self) -> str:
        return f"{pd.DataFrame(self)!r}\n\n{self.agreement.to_string(index=False)}"


def adjudicate(
    sheet: Data,
    *,
    id: str,
    outcome: Names,
    reviewer: Names | None = None,
    adjudicator: object = None,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    level: float = 0.95,
    classes: Classes | None = None,
) -> Adjudication:
    """Settle each chart on one label, and measure the reviewers' agreement.

    The adjudicator's answer stands; otherwise the majority's does, and a tie is unresolved.

    Parameters
    ----------
    sheet : data frame or path
        A row for each reading, or a row for each chart with a column for each reviewer. A blank
        answer is no reading.
    id : str
        Its column for the chart.
    outcome, reviewer : str or list of str
        Its columns for the answer, and for who gave it. With a column for each reviewer, list
        those as `reviewer`; `outcome` then names the settled label.
    adjudicator : optional
        The reviewer, or a list of them, whose answer stands. They are left out of the agreement.
    positive, negative, unresolved : optional
        As in `fit`. With either of the first two, answers become 1 or 0 before they are compared.
    level : float
        Of the agreement's intervals.
    classes : list, optional
        The classes of an outcome that has several. Any other answer is then an error, so that a
        mistyped one cannot pass for a disagreement.

    Returns
    -------
    Adjudication

    Examples
    --------
    >>> sheet = pd.DataFrame({"mrn": [1, 1, 2, 2, 2], "by": list("ABABC"), "dn": [1, 1, 1, 0, 0]})
    >>> labels = pyssl.adjudicate(sheet, id="mrn", outcome="dn", reviewer="by", adjudicator="C")
    >>> labels.dn.tolist(), labels.agreement.estimate.tolist()
    ([1, 0], [0.5, 0.0])
    """
    level = between("level", level, 0, 1)
    coding = Coding.of(positive, negative, unresolved, class_names(classes))
    rows, outcome, names = one_row_a_reading(sheet, id, outcome, reviewer, adjudicator, coding)
    _refuse_free_text(rows, outcome)
    judges = _adjudicators(adjudicator, rows["by"], names)
    readings = _checked(_readings(rows, coding, outcome, judges), id, names)
    charts = settle(readings)
    ids = rows["id"][readings.index[~readings["id"].duplicated()]].reset_index(drop=True)
    table = Adjudication(as_table(charts, ids, id, outcome, coding))
    if (coding.positive or coding.negative) and CODING not in table:
        table[CODING] = coding_text(readings)
    table.agreement = agreement(charts[READINGS], level)
    if not table.agreement["charts"].any():
        warn("No chart has an answer from two reviewers, so their agreement is NaN.")
    if table.ties:
        warn(
            f"The reviewers are tied on {counted(len(table.ties), 'chart')}, left unresolved: "
            f"{listed(table.ties)}. Have an adjudicator read them."
        )
    return table


def _reviewer_names(column: pd.Series) -> pd.Series:
    """The reviewers' names, with spellings such as 'Lee' and 'lee' merged."""
    return id_texts(column).str.casefold().str.split().str.join(" ")


def _refuse_free_text(rows: pd.DataFrame, outcome: str) -> None:
    for column, what, limit, remedy in (
        ("answer", f"answers in '{outcome}'", _limits.ANSWERS, "outcome"),
        ("by", "reviewers", _limits.REVIEWERS, "reviewer"),
    ):
        count = len({word(value) for value in rows[column].dropna().unique()})
        if count > limit:
            raise InputError(
                f"The sheet has {count:,} different {what}, and the limit is {limit}. Check that "
                f"{remedy} does not name a column of notes or ids."
            )


def _readings(rows: pd.DataFrame, coding: Coding, outcome: str, judges: set[str]) -> pd.DataFrame:
    """Those rows that are readings, each with its answer and that answer's key."""
    answers, ids = coding.answers(rows["answer"]), id_texts(rows["id"])
    by, blank = _reviewer_names(rows["by"]), answers == ""
    final = by.isin(judges).to_numpy(dtype=bool)
    if BLANK in coding.unresolved:
        # A blank is unresolved only where nobody answered. Elsewhere it is no reading.
        blank &= ~ids.isin(ids[~blank]).to_numpy(dtype=bool)
    elif skipped := sorted(set(rows["answer"][blank].dropna().map(word)) - {"", "na"}):
        warn(
            f"{listed(skipped)} in '{outcome}' counts as no reading. If the chart was sought, name "
            "it with unresolved."
        )
        blank &= ~rows["answer"].map(word).isin(skipped).to_numpy()
    if BLANK in coding.named:
        # An adjudicator leaves a blank where there was nothing to settle.
        answers = np.where(blank & ~final & (ids != "").to_numpy(dtype=bool), BLANK, answers)
    keys = coding.keys(answers.tolist())
    resolved = (keys != "") & (keys != UNRESOLVED)
    if coding.classes:
        # This refuses any answer that is not a class.
        coding.outcomes(answers[resolved], outcome)
    elif coding.resolving:
        binary, messages = coding.binary(answers[resolved], outcome)
        keys[resolved] = [f"{value:.0f}" for value in binary]
        for message in messages:
            warn(message)
    columns = {"id": ids, "by": by, "answer": answers, "key": keys, "final": final}
    return pd.DataFrame(columns)[keys != ""]


def _checked(readings: pd.DataFrame, id_column: str, names: str) -> pd.DataFrame:
    if readings.empty:
        raise InputError("The sheet has no answer in it. Check the name of the outcome.")
    for column, name in (("id", id_column), ("by", names)):
        if blank := int((readings[column] == "").sum()):
            raise InputError(
                f"The sheet has {counted(blank, 'answer')} with no '{name}'. Fill it in."
            )
    readings = readings.drop_duplicates(["id", "by", "key"])
    if len(twice := readings.loc[readings.duplicated(["id", "by"]), "id"]):
        if look_cut(readings["id"]):
            raise cut_ids_error("the sheet")
        raise InputError(
            f"One reviewer gives different answers for id {listed(twice.unique())}. Keep one, or "
            "give the second reading another name."
        )
    return readings


def _adjudicators(given: Any, reviewers: pd.Series, names: str) -> set[str]:
    judges = set(_reviewer_names(pd.Series(as_list(given), dtype=object)))
    known = _reviewer_names(reviewers).unique()
    if unknown := sorted(judges - set(known)):
        raise InputError(
            f"adjudicator is {listed(unknown)}, but '{names}' has {listed(known)}. "
            "Correct it, or leave it out if no chart was adjudicated."
        )
    return judges
