"""What a result says of the review behind it: lost charts, agreement, and charts read again."""

from typing import Any

import pandas as pd

from .._errors import counted
from . import findings, phrases
from .phrases import in_a_sentence, interval, joined, number
from .record import Record

# Why `reread` chose a chart, as a study records it and as a reader is told it.
_REASONS = {
    "influential": "because a metric rested heavily on their one reading",
    "tie": "because the reviewers were tied",
    "at random": "at random, so that the reviewer could not tell which mattered",
}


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


def of_review(record: Record) -> list[str]:
    sentences = []
    if count := findings.unresolved(record):
        sentences.append(
            f"Of {record.tables['review']['drawn'].sum():,} charts drawn, {count:,} had no answer. "
            "Estimates take them as missing at random within strata."
        )
    if cluster := record.settings.get("cluster"):
        sentences.append(f"Intervals allow for rows that share a value of '{cluster}'.")
    if "agreement" in record.tables:
        sentences += agreement_sentences(record.tables["agreement"])
    return sentences


def _metric_of(row: Any) -> str:
    """Such as "PPV", or in a comparison "PPV of codes"."""
    return in_a_sentence(row.metric) + (f" of {row.model}" if hasattr(row, "model") else "")


def heavy_charts(record: Record) -> list[str]:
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
    return [
        f"The {_metric_of(row)} rests on a few charts that were read only once. "
        f"Had {charts} among them been misread, the labels alone would give {number(row.moved)}, "
        f"not {number(row.estimate)}. {remedy}"
    ]


def first_readings(record: Record) -> list[str]:
    if "first_readings" not in record.tables:
        return []
    rows = phrases.lead_rows(record, "first_readings").dropna(subset="estimate")
    rows = rows[rows["metric"].isin(findings.headline_rows(record)["metric"])]
    parts = [f"{_metric_of(row)} was {interval(row)}" for row in rows.itertuples()]
    return [f"From the first readings alone, the {joined(parts)}."] if parts else []


def rereading(record: Record) -> list[str]:
    """How charts were chosen for a second reading. That choice can bias the estimates."""
    counts = record.settings.get("study", {}).get("read_again")
    if not counts:
        return []
    parts = [f"{counts[reason]:,} {text}" for reason, text in _REASONS.items() if reason in counts]
    return [
        f"After the first readings, charts were handed out for {sum(counts.values()):,} more: "
        f"{joined(parts)}. A tie's further reading settled it. The charts that a metric rests on "
        "often contradict the rule, so reading them again can flatter it; the estimates from the "
        "first readings are given too."
    ]
