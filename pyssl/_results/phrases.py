"""How results name and write things, in the terminal, the report and the plots alike."""

from typing import Any

import numpy as np
import pandas as pd

from .._formula.values import as_text
from .._metrics import Metric, definitions
from .record import Record

METRICS = definitions()
METRIC_NAMES = {name: metric.label for name, metric in METRICS.items()}


def number(value: float) -> str:
    if np.isnan(value):
        return "NaN"
    # Rounding error is no finding.
    value = 0.0 if abs(value) < 1e-10 else value
    if value and not 1e-5 <= abs(value) < 1e5:
        return f"{value:.1e}"
    return f"{value:.5f}" if 0 < abs(value) < 1e-3 else f"{value:.3f}"


def interval(row: Any) -> str:
    if np.isnan(row.estimate):
        return "undefined"
    return f"{number(row.estimate)} ({number(row.conf_low)}, {number(row.conf_high)})"


def p_value(value: float) -> str:
    return "" if np.isnan(value) else "<0.001" if value < 1e-3 else f"{value:.3f}"


def level(record: Record) -> str:
    return f"{100 * record.settings['level']:g}%"


def in_a_sentence(metric: str) -> str:
    label = METRIC_NAMES[metric]
    return label if label[:2].isupper() or label.startswith("Brier") else label.lower()


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def about(row: Any) -> str:
    """The model and subgroup of a row, less their reference if it is a difference."""
    names = ": ".join(as_text(getattr(row, k)) for k in row._fields if k in ("model", "group"))
    return f"{names} minus {as_text(row.reference)}" if hasattr(row, "reference") else names


def row_label(row: Any) -> str:
    if hasattr(row, "term"):
        return row.term
    return ": ".join(filter(None, [about(row), METRIC_NAMES[row.metric]]))


def rules(record: Record) -> dict[str, str]:
    """Each rule's formula or column, by its name in a comparison, or else by ''."""
    settings = record.settings
    return settings.get("models") or {"": settings.get("formula") or settings["score"]}


def scale_of(record: Record, rule: str) -> str:
    """Either a "model", or a score that is a "call", "probability" or "number"."""
    settings = record.settings
    is_model = "formula" in settings or ("models" in settings and "~" in rule)
    # The first release took only probabilities and calls, and did not record which.
    return settings.get("scales", {}).get(rule, "model" if is_model else "probability")


def has_model(record: Record) -> bool:
    return any(scale_of(record, rule) == "model" for rule in rules(record).values())


def only_calls(record: Record) -> bool:
    return all(scale_of(record, rule) == "call" for rule in rules(record).values())


def positive_call(record: Record, name: str) -> str | None:
    """Whom a rule flags, such as "codes is 2 or more"; None if it has no threshold."""
    rule, threshold = rules(record)[name], record.settings["threshold"]
    threshold = threshold[name] if isinstance(threshold, dict) else threshold
    scale = scale_of(record, rule)
    if words := record.settings.get("flagging_words", {}).get(rule):
        return f"{rule} is " + " or ".join(f"'{word}'" for word in words)
    if threshold is None:
        return None
    if scale == "call":
        return f"{rule} is 1"
    subject = "the predicted probability" if scale == "model" else rule
    if record.settings.get("inclusive"):
        return f"{subject} is {threshold:g} or more"
    return f"{subject} is above {threshold:g}"


def by_importance(record: Record) -> list[Metric]:
    """The result's metrics, most important first.

    The metrics of the 2 x 2 table lead when no rule gives a probability.
    """
    scales = {scale_of(record, rule) for rule in rules(record).values()}
    metrics = [METRICS[name] for name in dict.fromkeys(record.tables["accuracy"]["metric"])]
    of_calls = scales <= {"call", "number"}
    return sorted(
        metrics, key=lambda metric: (of_calls and not metric.of_counts, -metric.prominence)
    )


def lead_rows(record: Record, title: str) -> pd.DataFrame:
    """A table's rows for the first estimator that has each metric, most important first."""
    rows = in_order(record, record.tables[title])
    return rows[rows["estimator"] == rows.groupby("metric")["estimator"].transform("first")]


def in_order(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    place = {metric.name: k for k, metric in enumerate(by_importance(record))}
    return table.sort_values("metric", key=lambda names: names.map(place), kind="stable")


def stratum_labels(record: Record) -> list[str]:
    """Each stratum of the design by its definition, such as "rule = 1"."""
    names = [as_text(name) for name in record.tables["design"]["stratum"]]
    if "strata" not in record.tables:
        return [f"{' / '.join(record.settings['strata'])} = {name}" for name in names]
    known = record.tables["strata"]
    definitions = dict(zip(map(as_text, known["stratum"]), known["definition"], strict=True))
    return [definitions.get(name, name) for name in names]
