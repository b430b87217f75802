"""A regression's own sentences in the methods paragraph."""

from ..._formula.syntax import quoted
from .. import findings, phrases
from ..record import Record
from . import regression_findings
from .regression_scale import estimators_shown, is_open, scale_of


def _model(record: Record) -> list[str]:
    settings = record.settings
    kind = {"logit": "logistic regression", "identity": "linear regression"}.get(
        settings["link"],
        "modified Poisson regression" if settings["binary_response"] else "Poisson regression",
    )
    offset = f", with {settings['offset']} as an offset" if settings["offset"] else ""
    role = "a predictor" if settings["phenotype_terms"] else "the response"
    if not settings["phenotype_terms"] and settings["response"] != quoted(settings["phenotype"]):
        role = "part of the response"
    return [
        f"{scale_of(record).plural.capitalize()} were estimated by {kind} "
        f"({settings['formula']}){offset}.",
        f"The phenotype, {settings['phenotype']}, was {role}. It was known only from the chart "
        "reviews, which were taken as the truth.",
    ]


def _semisupervised(record: Record) -> list[str]:
    settings = record.settings
    known = [settings["score"], "the model's other variables", *(settings["auxiliary"] or ())]
    repeats = f", repeated {settings['repeats']} times" if settings["repeats"] > 1 else ""
    sentences = [
        f"For the semi-supervised estimate (ssl), each {findings.noun(record)}'s probability of "
        "the phenotype was imputed by a penalised logistic regression on "
        f"{phrases.joined([name for name in known if name])}.",
        "The estimating equations were summed over the whole cohort with those probabilities, and "
        "corrected by the weighted errors of the imputations in the reviewed charts, so that the "
        "estimates do not rely on the imputation model being right.",
        f"Those errors were held out by {settings['folds']}-fold cross-validation{repeats}.",
    ]
    if set(settings["auxiliary"] or ()) & set(settings["gaps"]):
        sentences.append("Gaps in auxiliary columns got a fixed filler and an indicator.")
    return sentences


def _estimators(record: Record) -> list[str]:
    if record.settings["reviews_only"]:
        return ["Only the reviewed charts were at hand, so the model was fitted to those alone."]
    design = record.tables["design"]
    if (design["labeled"] == design["size"]).all():
        return []
    if not record.settings["imputed"]:
        return [
            "There was no finite semi-supervised estimate, or no stable one, so the model was "
            "fitted to the reviewed charts alone, with their sampling weights."
        ]
    shown = estimators_shown(record)
    sentences = _semisupervised(record) if "ssl" in shown else []
    if "supervised" in shown:
        sentences.append(
            "The supervised estimate fits the model to the reviewed charts alone, with their "
            "sampling weights."
        )
    return sentences


def _intervals(record: Record) -> list[str]:
    sentences = [
        f"The {phrases.level(record)} intervals and two-sided p-values come from a Bayesian "
        "bootstrap of the coefficients' influence functions, which follows the sampling design and "
        "allows for one unseen label. They do not assume that the model's variance is right."
    ]
    if any(map(is_open, record.tables["coefficients"].itertuples())):
        sentences.append(
            "Where a coefficient had no finite estimate, a weak penalty held it finite, and its "
            "interval was left open."
        )
    return sentences


def _uncorrected(record: Record) -> list[str]:
    if "uncorrected" not in estimators_shown(record):
        return []
    return [
        "For comparison, the uncorrected estimate takes the rule's call as the phenotype, and has "
        "a normal interval from a robust variance.",
        *regression_findings.rule(record),
    ]


def sentences(record: Record) -> list[str]:
    return _model(record) + _estimators(record) + _intervals(record) + _uncorrected(record)
