"""The report's methods paragraph. Each sentence is there only if its step was taken."""

import string
from typing import Any

from .._errors import counted
from . import findings, phrases, review_findings
from .phrases import in_full, joined, quoted
from .record import Record

# Results of the first release do not name it, and had another default interval.
_FIRST_RELEASE = "0.1.0"
_MOST_STRATA_LISTED = 8
_IMPUTING = ("ssl", "ssl_plain", "intrinsic")
_BASES = {
    "spline": "a spline basis",
    "interactions": "a basis of pairwise interactions",
    "linear": "a linear basis",
}
_ESTIMATORS = {
    "ssl": "is semi-supervised, following Gronsbell, Liu, Tian and Cai (2022, "
    "doi:10.1111/rssb.12502)",
    "ssl_plain": "is the semi-supervised estimator of Gronsbell et al. (2022) without its mixing "
    "of coefficients",
    "intrinsic": "chooses the imputation that minimises each estimate's variance (Gronsbell et al. "
    "2022)",
    "density_ratio": "reweights the labeled rows to match the cohort (Gronsbell et al. 2022)",
    "supervised": "uses the labeled rows alone",
    "unweighted": "ignores how charts were drawn, and is biased if strata differ",
}


def _sampling(record: Record) -> list[str]:
    settings, design = record.settings, record.tables["design"]
    size, labeled, noun = design["size"].sum(), design["labeled"].sum(), findings.noun(record)
    if findings.of_areas(record):
        sentences = [
            "Sizes were given as areas or shares, with a total of "
            f"{findings.amount(record, size)}, so no finite-population correction was made.",
            f"In all, {labeled:,} units were labeled.",
        ]
    elif size == labeled:
        return [f"All {size:,} {noun}s were labeled."]
    else:
        sentences = [f"Of {size:,} {noun}s, {labeled:,} were reviewed and labeled."]
    if "study" in settings:
        sentences += _waves(settings)
    elif set(settings["estimators"]) != {"unweighted"}:
        where = "from the whole cohort"
        if settings["strata"]:
            columns = "column" if len(settings["strata"]) == 1 else "columns"
            where = f"within the strata defined by the {columns} {quoted(settings['strata'])}"
        if settings["probabilities"]:
            where += f", with the chances in the column '{settings['probabilities']}'"
        if settings["strata"] or settings["probabilities"]:
            where += ", and weighted by the inverse of their chance of being drawn"
        sentences.append(f"They were treated as drawn at random {where}.")
    if unread := design.loc[design["labeled"] == 0, "size"].sum():
        amount = findings.amount(record, unread)
        extent = f"total size {amount}" if findings.of_areas(record) else f"{amount} {noun}s"
        sentences.append(
            f"No chart was reviewed in strata of {extent}; metrics that depend on them were not "
            "estimated."
        )
    return sentences


def _waves(settings: dict[str, Any]) -> list[str]:
    """How a study drew its charts. It recorded each draw, so nothing is assumed."""
    waves = settings["study"]["waves"]

    def where(strata: list[str]) -> str:
        if len(strata) == 1:
            return "from the whole cohort"
        definitions = f" ({'; '.join(strata)})" if len(strata) <= _MOST_STRATA_LISTED else ""
        return f"within {len(strata)} strata{definitions}"

    if all(wave == waves[0] for wave in waves):
        drawn = where(waves[0]) + (f", in {len(waves)} waves" if len(waves) > 1 else "")
    else:
        drawn = joined([f"{where(wave)} in wave {k}" for k, wave in enumerate(waves, 1)])
    sentences = [f"Charts were drawn at random {drawn}."]
    if any(len(wave) > 1 for wave in waves) and set(settings["estimators"]) != {"unweighted"}:
        over = " in any wave" if settings["study"]["crossed"] else ""
        sentences.append(f"Each was weighted by the inverse of its chance of being drawn{over}.")
    reviewers = counted(settings["study"]["reviewers"], "reviewer")
    return [
        *sentences,
        f"They went to {reviewers} in workbooks that showed neither scores nor strata.",
    ]


def _model(record: Record) -> list[str]:
    settings = record.settings
    if not phrases.has_model(record):
        return []
    subject = "Each model" if "models" in settings else f"The model {settings['formula']}"
    sentences = [f"{subject} was a binary regression with the {settings['link']} link."]
    sentences += _bias_reduction(settings)
    if settings.get("components"):
        sentences.append("The predictors were replaced by their leading principal components.")
    if settings.get("missing") == "indicator":
        sentences.append("Any missing predictor got a fixed filler and an indicator term.")
    sentences.append(findings.whose_accuracy(record))
    return [*sentences, f"It was corrected for overfitting by {_folds(settings)}."]


def _bias_reduction(settings: dict[str, Any]) -> list[str]:
    names = [name for name in settings["estimators"] if name in ("ssl", "ssl_plain")]
    if settings["penalty"] != "auto" or settings.get("reviews_only") or not names:
        return []
    return [f"The coefficients of {quoted(names)} had Firth's correction for small-sample bias."]


def _folds(settings: dict[str, Any]) -> str:
    repeats = f", repeated {settings['repeats']} times" if settings["repeats"] > 1 else ""
    return f"{settings['folds']}-fold cross-validation{repeats}"


def _estimator(record: Record, name: str) -> str:
    sentence = f"The estimator '{name}' {_ESTIMATORS[name]}"
    tables = [record.tables[k] for k in ("accuracy", "coefficients") if k in record.tables]
    if name == "supervised" and not all(map(phrases.shows_supervised, tables)):
        return f"{sentence}, and is shown only where it differs from 'ssl'."
    return f"{sentence}."


def _distinct_estimators(record: Record) -> list[str]:
    """With the reviews alone, every weighted estimator is the same one."""
    names = record.settings["estimators"]
    if record.settings.get("reviews_only"):
        return [name for name in names if name == "unweighted"]
    return names


def estimators(record: Record) -> list[str]:
    names = _distinct_estimators(record)
    sentences = findings.reviews_only(record)
    sentences += [_estimator(record, name) for name in names]
    if len(names) > 1:
        sentences.append(f"Where no estimator is named, estimates are those of '{names[0]}'.")
    return sentences


def basis(record: Record) -> str:
    given = record.settings["basis"]
    return _BASES.get(given, f"the basis {given}")


def auxiliary(record: Record) -> list[str]:
    columns, sentences = record.settings["auxiliary"], []
    if columns:
        sentences.append(f"The imputation also used {quoted(columns)}.")
    if set(columns) & set(record.settings.get("gaps", ())):
        sentences.append("Gaps in auxiliary columns got a fixed filler and an indicator.")
    return sentences


def _imputation(record: Record) -> list[str]:
    settings = record.settings
    if not set(_distinct_estimators(record)) & set(_IMPUTING):
        return []
    penalties = {"auto": "shrinkage chosen from the data", "paper": "the paper's ridge penalty"}
    penalty = settings["penalty"]
    penalty = penalties.get(penalty) or f"a ridge penalty of {in_full(penalty)}"
    link = "logistic" if settings["link"] == "logit" else settings["link"]
    sentences = [
        f"Outcomes were imputed by a {link} regression with {basis(record)} and {penalty}. "
        "The imputations were corrected with the labeled rows, so that the estimates do not rely "
        "on that model being right.",
        *auxiliary(record),
    ]
    if not phrases.has_model(record):
        sentences.append(f"The imputations' residuals were held out by {_folds(settings)}.")
    return sentences


class _NumbersInFull(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return in_full(value) if format_spec == "g" else format(value, format_spec)


def _metrics(record: Record) -> list[str]:
    settings, metrics = record.settings, phrases.by_importance(record)
    sentences = findings.calls(record) if any(metric.uses_calls for metric in metrics) else []
    templates = [metric.method for metric in metrics if metric.method]
    return sentences + [_NumbersInFull().format(template, **settings) for template in templates]


def accuracy(record: Record) -> list[str]:
    """The model if there is one, then the metrics and how they were estimated."""
    return _model(record) + _metrics(record) + estimators(record) + _imputation(record)


def _version(record: Record) -> str:
    return record.settings.get("pyssl_version", _FIRST_RELEASE)


def metric_intervals(record: Record) -> str:
    bootstrap = "a Bayesian bootstrap that allows for one unseen label"
    if record.settings["variance"] == "perturbation":
        source = f"{record.settings['resamples']} perturbation resamples"
        if record.settings.get("default_bands"):
            source += f", and the bands along curves from {bootstrap}"
    elif _version(record) == _FIRST_RELEASE:
        source = "held-out influence functions"
    else:
        source = bootstrap
    sentence = f"The metrics' {phrases.level(record)} intervals come from {source}."
    if findings.of_areas(record):
        return sentence
    counts = ""
    if "confusion" in record.tables:
        counts = f", and those of the {phrases.cross_table(record)} to the cohort"
    return f"{sentence} They refer to the population that the cohort came from{counts}."


def paragraph(record: Record, analysis: list[str]) -> str:
    """The sampling and the review, then a kind's own sentences, then the software."""
    review = review_findings.of_review(record) + review_findings.rereading(record)
    sentences = _sampling(record) + review + analysis
    if any(len(record.tables.get(title, ())) for title in ("differences", "gaps")):
        sentences.append("P-values are two-sided, and not adjusted for multiple comparisons.")
    software = f"The analysis used pyssl {_version(record)} with seed {record.settings['seed']}."
    return " ".join([*sentences, software])
