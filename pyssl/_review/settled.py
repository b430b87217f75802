"""The table of settled labels: how it is made from readings, and how an analysis reads it back."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import replace
from typing import Any

import pandas as pd

from .._errors import InputError
from .._labels.outcome import UNRESOLVED, Coding, word

# The table's columns beside the id and the outcome. They travel with the labels, also through a
# file. `CODING` is there only if answers became 1 and 0, and lists the answers behind each.
DECIDED_BY, READINGS, CODING = "decided_by", "readings", "coding"
ONE_READING, TIED = "one reading", "tie"


def settle(readings: pd.DataFrame) -> pd.DataFrame:
    """Reduce a row for each reading to a row for each chart, indexed by its id.

    A reading has an `id`, who it is `by`, its `answer`, the `key` by which answers are compared,
    and whether it is `final`, as an adjudicator's is. Without a final reading, more than half of a
    chart's readings must agree.
    """
    charts: dict[str, list[Any]] = {}
    for reading in readings.itertuples():
        charts.setdefault(reading.id, []).append(reading)
    rows = []
    for of_chart in charts.values():
        final = [reading for reading in of_chart if reading.final]
        votes = final or of_chart
        key, count = Counter(reading.key for reading in votes).most_common(1)[0]
        answer = next(reading.answer for reading in votes if reading.key == key)
        decided_by = "adjudicator" if final else ONE_READING if len(votes) == 1 else "majority"
        if 2 * count <= len(votes):
            key, answer, decided_by = UNRESOLVED, "", TIED
        rows.append((key, answer, decided_by, {r.by: r.key for r in of_chart if not r.final}))
    columns = ["key", "answer", DECIDED_BY, READINGS]
    return pd.DataFrame(rows, pd.Index(list(charts), dtype=object), columns)


def as_table(
    charts: pd.DataFrame, ids: Any, id_column: str, outcome: str, coding: Coding
) -> dict[str, Any]:
    """The columns that users see, from what `settle` gives."""
    if len({id_column, outcome, DECIDED_BY, READINGS}) < 4:
        raise InputError(
            f"id, outcome, '{DECIDED_BY}' and '{READINGS}' are the columns of the settled labels, "
            "and must differ. Rename one."
        )
    return {
        id_column: ids,
        outcome: [(coding.classes or {"0": 0, "1": 1}).get(key, key) for key in charts["key"]],
        DECIDED_BY: charts[DECIDED_BY].tolist(),
        READINGS: [json.dumps(votes, ensure_ascii=False) for votes in charts[READINGS]],
    }


def coding_text(readings: pd.DataFrame) -> str:
    """The answers behind 1 and behind 0, as JSON for the column `CODING`."""
    answers = {key: sorted(set(readings.loc[readings["key"] == key, "answer"])) for key in "10"}
    return json.dumps(answers, ensure_ascii=False)


def _parsed(cell: Any) -> dict[str, Any]:
    """A cell's JSON object, or an empty one if the cell holds anything else."""
    try:
        value = json.loads(cell)
    except (TypeError, ValueError):
        return {}
    return value if isinstance(value, dict) else {}


def readings_of(sheet: pd.DataFrame, id_column: str, coding: Coding) -> list[dict[str, str]]:
    """Each chart's answers by reviewer, with those that `coding` calls unresolved as such."""
    if READINGS not in sheet:
        return []
    cells = sheet[[id_column, READINGS]].astype(str).drop_duplicates().iloc[:, 1]
    return [
        {by: coding.key(word(answer)) for by, answer in _parsed(cell).items()} for cell in cells
    ]


def in_the_callers_words(
    sheet: pd.DataFrame, outcome: str, coding: Coding
) -> tuple[pd.DataFrame, Coding]:
    """Turns settled 1s and 0s back into answers, if the caller explains those answers again.

    Applied to 1 and 0, `positive=False` would flip the labels a second time.
    """
    if CODING not in sheet or not (coding.positive or coding.negative):
        return sheet, coding
    labels = sheet[outcome].astype(object)
    for text in sheet[CODING].dropna().unique():
        behind = _parsed(text)
        if not _means_the_same(behind, coding, outcome):
            continue
        # A settled label does not tell which of the answers behind it was given.
        case, other = " or ".join(behind["1"]) or "case", " or ".join(behind["0"]) or "non-case"
        rows = (sheet[CODING] == text).fillna(False)
        keys = coding.keys(coding.answers(sheet[outcome]).tolist())
        labels = labels.mask(rows & (keys == "1"), case).mask(rows & (keys == "0"), other)
        coding = replace(coding, positive=coding.positive | {coding.key(case)})
        if coding.negative:
            coding = replace(coding, negative=coding.negative | {coding.key(other)})
    return sheet.assign(**{outcome: labels}), coding


def _means_the_same(behind: dict[str, Any], coding: Coding, outcome: str) -> bool:
    if set(behind) != {"1", "0"}:
        return False
    answers = pd.Series([*behind["1"], *behind["0"]], dtype=object).to_numpy()
    try:
        binary, _ = coding.binary(answers, outcome)
    except InputError:
        return False
    return binary.tolist() == [1.0] * len(behind["1"]) + [0.0] * len(behind["0"])
