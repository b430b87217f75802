"""What a result says of the review behind it: lost charts, agreement, and charts read again."""

import pandas as pd

from .._errors import counted
from .._labels.outcome import TIE
from . import findings, phrases
from .phrases import interval, joined, metric_of, number
from .record import Record

# Why `reread` chose a chart, as a study records it and as a reader is told it.
_REASONS = {
    "influential": "because a metric rested heavily on their one reading",
    "at random": "at random, so that the reviewer could not tell which mattered",
}
_MOST_ESTIMATES = 4


def charts_read_twice(agreement: pd.DataFrame) -> str:
    """Names the charts behind the agreement. Earlier releases did not save their count."""
    if "charts" not in agreement:
        return "charts read more than once"
    return f"the {counted(int(agreement['charts'].iloc[0]), 'chart')} with two or more answers"


def agreement_sentences(agreement: pd.DataFrame) -> list[str]:
    if agreement["estimate"].isna().all():
        return []
    raw, kappa = map(interval, agreement.itertuples())
    return [f"On {charts_read_twice(agreement)}, agreement was {raw} and kappa {kappa}."]


def _unresolved(record: Record) -> str:
    """Such as "6 had no answer and 5 had tied reviewers". Only a study counts its ties."""
    count, answers = findings.unresolved(record), record.tables.get("answers")
    ties = 0 if answers is None else int(answers.loc[answers["answer"] == TIE, "count"].sum())
    if "agreement" in record.tables and "study" not in record.settings and not ties:
        return f"{count:,} had no answer or tied reviewers"
    parts = {"had no answer": count - ties, "had tied reviewers": ties}
    return joined([f"{charts:,} {text}" for text, charts in parts.items() if charts])


def of_review(record: Record) -> list[str]:
    sentences = []
    if count := findings.unresolved(record):
        drawn = counted(int(findings.drawn(record).sum()), findings.drawn_noun(record))
        where = " within strata" if len(record.tables["design"]) > 1 else ""
        sentences.append(
            f"Of {drawn} drawn, {_unresolved(record)}. "
            f"Estimates take {'it' if count == 1 else 'them'} as missing at random{where}."
        )
    if cluster := record.settings.get("cluster"):
        sentences.append(f"Intervals allow for rows that share a value of '{cluster}'.")
    if "agreement" in record.tables:
        sentences += agreement_sentences(record.tables["agreement"])
    return sentences


def heavy_charts(record: Record, advise: bool = True) -> list[str]:
    """Of the headline metrics, the one that a few slips would move furthest."""
    if "heavy_charts" not in record.tables:
        return []
    rows = record.tables["heavy_charts"]
    rows = rows[rows["metric"].isin(findings.headline_rows(record)["metric"])]
    if rows.empty:
        return []
    row = next(rows.loc[[(rows["moved"] - rows["estimate"]).abs().idxmax()]].itertuples())
    charts = counted(row.charts, "case" if row.outcome else "non-case")
    remedy = "Have a second reviewer check, with reread."
    if "study" not in record.settings:
        remedy = "Have a second reviewer read the rarer answers in the strata of largest weight."
    sentence = (
        f"The {metric_of(row)} rests on a few charts that were read only once. "
        f"Had {charts} among them been misread, the labels alone would give {number(row.moved)}, "
        f"not {number(row.estimate)}."
    )
    return [f"{sentence} {remedy}" if advise else sentence]


def _read_again(record: Record) -> dict[str, int]:
    return record.settings.get("study", {}).get("read_again", {})


def how_many_read_again(record: Record) -> list[str]:
    """A tied chart had two readings already, and any other had one, so none is counted twice."""
    counts = _read_again(record)
    ties = counts.get("tie", 0)
    second = sum(counts.values()) - ties
    parts = []
    if second:
        parts.append(f"{counted(second, 'chart')} {'was' if second == 1 else 'were'} read again")
    if ties:
        parts.append(f"ties got {counted(ties, 'further reading')}")
    return [f"After the first readings, {', and '.join(parts)}."] if parts else []


def first_readings(record: Record) -> list[str]:
    if "first_readings" not in record.tables:
        return []
    rows = phrases.lead_rows(record, "first_readings").dropna(subset="estimate")
    rows = rows[rows["metric"].isin(findings.headline_rows(record)["metric"])]
    parts = [f"{metric_of(row)} was {interval(row)}" for row in rows[:_MOST_ESTIMATES].itertuples()]
    return [f"From the first readings alone, the {joined(parts)}."] if parts else []


def rereading(record: Record) -> list[str]:
    """How charts were chosen for a second reading. That choice can bias the estimates."""
    counts = _read_again(record)
    if not counts:
        return []
    sentences = how_many_read_again(record)
    reasons = [
        f"{counts[reason]:,} {text}" for reason, text in _REASONS.items() if reason in counts
    ]
    if reasons:
        sentences.append(f"The charts were chosen as follows: {', and '.join(reasons)}.")
    if "influential" in counts:
        sentences.append(
            "The charts that a metric rests on often contradict the rule, so reading them again "
            "can flatter it."
        )
    if "first_readings" in record.tables:
        sentences.append("The estimates from the first readings are given too.")
    return [" ".join(sentences)]
