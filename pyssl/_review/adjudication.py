"""From a sheet with a row for each reading to one label for each chart."""

from __future__ import annotations

import json
import warnings
from collections import Counter
from typing import ClassVar

import numpy as np
import pandas as pd

from .._cohort.labeling import id_texts
from .._cohort.outcome import UNRESOLVED, Coding, word
from .._errors import InputError, PysslWarning, counted, listed
from .._io.sources import as_sheet
from .._options import Data, between
from .agreement import READINGS, agreement


class Adjudication(pd.DataFrame):
    """A table of the id, the outcome, `decided_by` and `readings`, to pass as `labels`.

    `agreement` is a table of `measure, estimate, conf_low, conf_high`, and `ties` lists the ids
    that stay unresolved for want of a majority.
    """

    _metadata: ClassVar[list[str]] = ["agreement"]
    agreement: pd.DataFrame

    @property
    def ties(self) -> list[object]:
        return self.iloc[:, 0][self["decided_by"] == "tie"].tolist()

    def __repr__(self) -> str:
        return f"{pd.DataFrame(self)!r}\n\n{self.agreement.to_string(index=False)}"


def adjudicate(
    sheet: Data,
    *,
    id: str,
    outcome: str,
    reviewer: str,
    adjudicator: object = None,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    level: float = 0.95,
) -> Adjudication:
    """Settle each chart on one label, and measure the reviewers' agreement.

    The adjudicator's answer stands; otherwise the majority's does, and a tie is unresolved.

    Parameters
    ----------
    sheet : data frame or path
        A row for each reading. A blank answer is no reading.
    id, outcome, reviewer : str
        Its columns for the chart, the answer, and who gave it.
    adjudicator : optional
        The reviewer, or a list of them, whose answer stands. They are left out of the agreement.
    positive, negative, unresolved : optional
        As in `fit`. With either of the first two, answers become 1 or 0 before they are compared.
    level : float
        Of the agreement's intervals.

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
    level, coding = between("level", level, 0, 1), Coding.of(positive, negative, unresolved)
    rows = as_sheet(sheet, "sheet", [id, reviewer], outcome)
    answers, messages = coding.answers(rows[outcome]).astype(object), list[str]()
    resolved = (answers != "") & (answers != UNRESOLVED)
    if coding.positive or coding.negative:
        binary, messages = coding.binary(answers[resolved], outcome)
        answers[resolved] = [f"{value:.0f}" for value in binary]
    if "" in coding.unresolved:
        answers[answers == ""] = UNRESOLVED
    read = pd.DataFrame(
        {"id": id_texts(rows[id]), "by": id_texts(rows[reviewer]), "answer": answers}
    )
    if skipped := sorted(set(rows[outcome][answers == ""].dropna().map(word)) - {"", "na"}):
        messages.append(
            f"{listed(skipped)} in '{outcome}' counts as no reading. If the chart was sought, name "
            "it with unresolved."
        )
    read = _checked(read[answers != ""], id, reviewer)
    judges = _adjudicators(adjudicator, read["by"], reviewer)
    charts: dict[str, dict[str, str]] = {}
    for chart, by, answer in read.itertuples(index=False):
        charts.setdefault(chart, {})[by] = answer
    decided, decided_by = zip(*(_decide(own, judges) for own in charts.values()), strict=True)
    readings = [{by: a for by, a in own.items() if by not in judges} for own in charts.values()]
    table = Adjudication(
        {
            id: rows[id][read.index[~read["id"].duplicated()]].reset_index(drop=True),
            outcome: [{"0": 0, "1": 1}.get(answer, answer) for answer in decided],
            "decided_by": decided_by,
            READINGS: [json.dumps(own, ensure_ascii=False) for own in readings],
        }
    )
    found = agreement(table[READINGS], level)
    if found is None:
        messages.append("No chart was read by two reviewers, so their agreement is NaN.")
        limits = dict.fromkeys(["estimate", "conf_low", "conf_high"], np.nan)
        found = pd.DataFrame({"measure": ["agreement", "kappa"], **limits})
    table.agreement = found
    if table.ties:
        messages.append(
            f"The reviewers are tied on {counted(len(table.ties), 'chart')}, left unresolved: "
            f"{listed(table.ties)}. Have an adjudicator read them."
        )
    for message in messages:
        warnings.warn(message, PysslWarning, stacklevel=2)
    return table


def _checked(read: pd.DataFrame, id_column: str, reviewer: str) -> pd.DataFrame:
    if read.empty:
        raise InputError("The sheet has no answer in it. Check the name of the outcome.")
    for column, name in (("id", id_column), ("by", reviewer)):
        if blank := int((read[column] == "").sum()):
            raise InputError(
                f"The sheet has {counted(blank, 'answer')} with no '{name}'. Fill it in."
            )
    # 'Lee' and 'lee' are one reviewer.
    read = read.assign(by=read["by"].str.casefold()).drop_duplicates()
    if len(twice := read.loc[read.duplicated(["id", "by"]), "id"]):
        raise InputError(
            f"One reviewer gives different answers for id {listed(twice.unique())}. Keep one, or "
            "give the second reading another name."
        )
    return read


def _adjudicators(given: Data, reviewers: pd.Series, column: str) -> set[str]:
    names = [] if given is None else list(given) if pd.api.types.is_list_like(given) else [given]
    judges = set(id_texts(pd.Series(names)).str.casefold())
    if unknown := sorted(judges - set(reviewers)):
        raise InputError(
            f"adjudicator is {listed(unknown)}, but '{column}' has {listed(reviewers.unique())}. "
            "Correct it, or leave it out if no chart was adjudicated."
        )
    return judges


def _decide(readings: dict[str, str], judges: set[str]) -> tuple[str, str]:
    final = [answer for by, answer in readings.items() if by in judges]
    votes = final or list(readings.values())
    answer, count = Counter(votes).most_common(1)[0]
    if 2 * count <= len(votes):
        return UNRESOLVED, "tie"
    return answer, "adjudicator" if final else "one reading" if len(votes) == 1 else "majority"
