"""What an evaluation of several classes found and how, in plain sentences."""

from typing import Any

import pandas as pd

from ..._class_metrics import OVERALL
from ..._errors import counted
from ..._formula.values import as_text
from .. import displays, findings, methods_text, phrases
from ..phrases import in_a_sentence, interval, joined
from ..record import Record

_MOST_CLASSES_LISTED = 6
_OVERALL_METHODS = {
    "kappa": "Kappa is Cohen's, unweighted, between the calls and the reviews.",
    "macro_f1": "Macro F1 is the unweighted mean of the classes' F1 scores.",
    "balanced_accuracy": "Balanced accuracy is the unweighted mean of the classes' sensitivities.",
}


def names(record: Record) -> list[str]:
    return [as_text(name) for name in record.settings["classes"]]


def lead_cells(record: Record) -> pd.DataFrame:
    """The first estimator's matrix, call after call, in the order of the classes."""
    table = record.tables["confusion"]
    return table[table["estimator"] == table["estimator"].iloc[0]]


def opening(record: Record) -> str:
    classes = names(record)
    listed = f": {phrases.quoted(classes)}" if len(classes) <= _MOST_CLASSES_LISTED else ""
    return f"{findings.counts(record)} The rule calls one of {len(classes)} classes{listed}."


def explained_headlines(record: Record) -> list[str]:
    rows = findings.headline_rows(record).itertuples()
    return [findings.explained(record, row, OVERALL[row.metric].meaning) for row in rows]


def _lowest(rows: pd.DataFrame) -> list[str]:
    """Of one metric. It says nothing if several classes share the lowest value."""
    rows = rows.dropna(subset="estimate")
    lowest = list(rows[rows["estimate"] <= rows["estimate"].min() + 1e-9].itertuples())
    if len(rows) < 2 or len(lowest) > 1:
        return []
    [row] = lowest
    metric = in_a_sentence(row.metric)
    return [f"The lowest estimated {metric} is that of '{as_text(row.outcome)}', {interval(row)}."]


def weakest_classes(record: Record) -> list[str]:
    rows = phrases.lead_rows(record, "by_class")
    return [text for k in ("sensitivity", "ppv") for text in _lowest(rows[rows["metric"] == k])]


def commonest_error(record: Record) -> list[str]:
    """It is unknown if any cell is, and not named if no review met it."""
    cells = lead_cells(record)
    errors = cells[cells["call"] != cells["outcome"]]
    if errors["estimate"].isna().any():
        return []
    if not errors["labeled"].any():
        return ["The rule agreed with every review."]
    row: Any = next(errors.nlargest(1, "estimate").itertuples())
    if not row.labeled:
        return []
    size = displays.count(row, displays.decimals(record))
    size = f"size of {size}" if findings.of_areas(record) else f"{size} {findings.noun(record)}s"
    reviews = counted(row.labeled, "such review")
    return [
        f"The commonest error is a call of '{as_text(row.call)}' where the review would find "
        f"'{as_text(row.outcome)}': an estimated {size}, from {reviews}."
    ]


def _has_averages(record: Record) -> bool:
    return any(OVERALL[name].is_average for name in record.settings["metrics"] if name in OVERALL)


def _metric_methods(record: Record) -> list[str]:
    classes, asked = names(record), record.settings["metrics"]
    by_class = [in_a_sentence(name) for name in asked if name not in OVERALL]
    sentences = [
        f"The rule and the review each put a {findings.noun(record)} in one of {len(classes)} "
        f"classes: {phrases.quoted(classes)}.",
        "Every metric was computed from the estimated confusion matrix of calls by reviewed "
        f"classes. Each class was set against all the others for its {joined(by_class)}.",
        *(_OVERALL_METHODS[name] for name in asked if name in _OVERALL_METHODS),
    ]
    if _has_averages(record):
        sentences.append(
            "A mean over classes leaves out any class for which the reviews do not define the "
            "metric, and its interval allows that class any value from 0 to 1."
        )
    return sentences


def _imputation(record: Record) -> list[str]:
    settings = record.settings
    if settings.get("reviews_only") or "ssl" not in settings["estimators"]:
        return []
    link = "logistic" if settings["link"] == "logit" else settings["link"]
    return [
        f"Each class was imputed against the rest by a {link} regression with "
        f"{methods_text.basis(record)} and shrinkage chosen from the data. The classes' chances "
        "were then rescaled to sum to 1.",
        *methods_text.auxiliary(record),
        "A cell of the matrix with fewer than three reviews was not modelled. The imputations were "
        f"corrected with the labeled rows' residuals, held out by {settings['folds']}-fold "
        "cross-validation, so that the estimates do not rely on those models being right.",
    ]


def methods(record: Record) -> list[str]:
    sentences = _metric_methods(record) + methods_text.estimators(record) + _imputation(record)
    sentences.append(methods_text.metric_intervals(record))
    if _has_averages(record) and len(names(record)) > 2:
        sentences.append(
            "Those of means over classes reach at least as far as the classes' own margins, "
            "combined in quadrature."
        )
    if findings.unresolved(record):
        sentences.append(
            "The ranges for unresolved charts take each class against the rest, so two classes "
            "may not be able to reach the ends of their ranges together."
        )
    return sentences
