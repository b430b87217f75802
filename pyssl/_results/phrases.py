"""How results name and write things, in the terminal, the report and the plots alike."""

from typing import Any

import numpy as np
import pandas as pd

from .._accuracy.subjects import with_columns
from .._class_metrics import OVERALL
from .._formula.values import as_text
from .._metrics import Metric, definitions
from .record import Record

METRICS = definitions()
METRIC_NAMES = {name: metric.label for name, metric in (OVERALL | METRICS).items()}
TABLE_TITLES = {
    "accuracy": "Accuracy",
    "by_class": "Accuracy for each class against the rest",
    "subgroups": "Accuracy in each subgroup",
    "subgroups_by_class": "Accuracy for each class in each subgroup",
    "gaps": "Differences between subgroups",
    "differences": "Differences between the rules",
    "subgroup_differences": "Differences between the rules in each subgroup",
}
# Two estimators agree if their estimates and limits are within this share of the interval's width.
_NEGLIGIBLE = 0.02


def in_full(value: float, digits: int = 15) -> str:
    """A number that the user gave, such as a threshold, with every digit and no exponent."""
    return np.format_float_positional(float(value), precision=digits, fractional=False, trim="-")


def number(value: float) -> str:
    if np.isnan(value):
        return "NaN"
    # Rounding error is no finding.
    value = 0.0 if abs(value) < 1e-10 else value
    if value and not 1e-5 <= abs(value) < 1e12:
        return f"{value:.1e}"
    if abs(value) >= 1e5:
        return f"{value:.0f}"
    return f"{value:.5f}" if 0 < abs(value) < 1e-3 else f"{value:.3f}"


def interval(row: Any) -> str:
    if np.isnan(row.estimate):
        return "undefined"
    return f"{number(row.estimate)} ({number(row.conf_low)}, {number(row.conf_high)})"


def p_value(value: float) -> str:
    return "" if np.isnan(value) else "<0.001" if value < 1e-3 else f"{value:.3f}"


def level(record: Record) -> str:
    return f"{in_full(100 * record.settings['level'])}%"


def has_classes(record: Record) -> bool:
    return bool(record.settings.get("classes"))


def cross_table(record: Record) -> str:
    """What the table of calls by outcomes is called."""
    return "confusion matrix" if has_classes(record) else "2 x 2 table"


def _uncapitalised(label: str) -> str:
    return label[0].lower() + label[1:]


def in_a_sentence(metric: str) -> str:
    label = METRIC_NAMES[metric]
    return label if label[:2].isupper() or label.startswith("Brier") else _uncapitalised(label)


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def quoted(names: list[str]) -> str:
    return joined([f"'{name}'" for name in names])


def subgroup(record: Record | None, group: Any) -> str:
    """A subgroup by its variable and value. Without a record, by its value alone."""
    return with_columns(record.settings.get("by", []) if record else [], group)


def reference_group(record: Record) -> str | None:
    """The subgroup that every other was compared with, if the user named one."""
    if record.settings.get("reference") is None or not len(record.tables.get("gaps", ())):
        return None
    return subgroup(record, record.tables["gaps"]["reference"].iloc[0])


def table_title(record: Record, name: str) -> str:
    if name == "gaps" and (reference := reference_group(record)):
        return f"Differences from the reference subgroup ({reference})"
    return TABLE_TITLES[name]


def subjects(row: Any, record: Record | None = None) -> list[str]:
    """A row's model, subgroup and class, in the table's order. A difference adds its reference."""

    def named(field: str, value: Any) -> str:
        return subgroup(record, value) if field == "group" else as_text(value)

    kinds = ("model", "group", "outcome") if record and has_classes(record) else ("model", "group")
    fields = [field for field in row._fields if field in kinds]
    if getattr(row, "model", None) == "":
        fields.remove("model")
    names = [named(field, getattr(row, field)) for field in fields]
    # The reference is of the same kind as the column before it.
    return [*names, named(fields[-1], row.reference)] if hasattr(row, "reference") else names


def about(row: Any, record: Record | None = None) -> str:
    """Those in one label, such as "site = 4 minus site = 3"."""
    names = subjects(row, record)
    if hasattr(row, "reference"):
        return f"{': '.join(names[:-1])} minus {names[-1]}"
    return ": ".join(names)


def row_label(row: Any, record: Record | None = None) -> str:
    if hasattr(row, "term"):
        return row.term
    return ": ".join(filter(None, [about(row, record), METRIC_NAMES[row.metric]]))


def metric_of(row: Any) -> str:
    """Such as "PPV", or in a comparison "PPV of 'codes'"."""
    return in_a_sentence(row.metric) + (f" of '{row.model}'" if hasattr(row, "model") else "")


def without_repeated_estimator(table: pd.DataFrame) -> pd.DataFrame:
    """The table without the rows of `supervised`, if they only repeat those of `ssl`."""
    if "estimator" not in table:
        return table
    value = "sensitivity" if "sensitivity" in table else "estimate"
    limits = ["conf_low", "conf_high"] if value == "estimate" else [f"{value}_low", f"{value}_high"]
    ssl, supervised = (
        table.loc[table["estimator"] == name, [*limits, value]].to_numpy(float)
        for name in ("ssl", "supervised")
    )
    if ssl.shape != supervised.shape:
        return table
    with np.errstate(invalid="ignore"):
        width = np.nan_to_num(ssl[:, 1:2] - ssl[:, :1], posinf=0.0)
        is_near = np.abs(ssl - supervised) <= _NEGLIGIBLE * width
    is_same = is_near | np.isclose(ssl, supervised, equal_nan=True)
    return table[table["estimator"] != "supervised"] if is_same.all() else table


def shows_supervised(table: pd.DataFrame) -> bool:
    return "supervised" in set(without_repeated_estimator(table)["estimator"])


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
        return f"{subject} is {in_full(threshold)} or more"
    return f"{subject} is above {in_full(threshold)}"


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


def metric_order(record: Record) -> list[str]:
    """The names of the result's metrics, most important first."""
    if has_classes(record):
        return record.settings["metrics"]
    return [metric.name for metric in by_importance(record)]


def lead_rows(record: Record, title: str) -> pd.DataFrame:
    """A table's rows for the first estimator that has each metric, most important first."""
    rows = in_order(record, record.tables[title])
    return rows[rows["estimator"] == rows.groupby("metric")["estimator"].transform("first")]


def lead_differences(record: Record, title: str) -> pd.DataFrame:
    """The same without the differences that are 0 by construction, which have no p-value.

    A gap in prevalence belongs to no rule. Only the first rule's row is kept, with a blank `model`.
    """
    rows = lead_rows(record, title)
    if title == "gaps" and "model" in rows:
        is_shared = rows["metric"] == "prevalence"
        rows = rows.assign(model=rows["model"].mask(is_shared, ""))
        rows = rows[~rows.duplicated(["model", "group", "reference", "metric"])]
    return rows[rows["p_value"].notna() | rows["estimate"].isna()]


def in_order(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    place = {name: k for k, name in enumerate(metric_order(record))}
    return table.sort_values("metric", key=lambda names: names.map(place), kind="stable")


def stratum_labels(record: Record) -> list[str]:
    """Each stratum of the design by its definition, such as "rule = 1"."""
    names = [as_text(name) for name in record.tables["design"]["stratum"]]
    if "strata" not in record.tables:
        return [with_columns(record.settings["strata"], name) for name in names]
    known = record.tables["strata"]
    definitions = dict(zip(map(as_text, known["stratum"]), known["definition"], strict=True))
    return [definitions.get(name, name) for name in names]
