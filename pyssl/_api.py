"""The analyses that users call."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from typing import Any, Literal, ParamSpec, TypeVar

from ._analysis.pipeline import analyse, run
from ._arguments import Score, refuse_unknown
from ._array_arguments import read_arrays
from ._errors import InputError
from ._options import (
    USUAL_THRESHOLD,
    Classes,
    Data,
    Estimator,
    Folder,
    Link,
    Missing,
    Names,
    Penalty,
    Sizes,
    Target,
    Thresholds,
    Variance,
)
from ._regression.arguments import read_regression
from ._results.result import Comparison, Evaluation, Fit, Regression

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def _analysis(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Answers a mistyped option with the nearest real one, and shares `fit`'s help on them."""
    known = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*args: Arguments.args, **options: Arguments.kwargs) -> Returned:
        refuse_unknown(options, known)
        return function(*args, **options)

    own = inspect.getdoc(function) or ""
    if function.__name__ != "fit":
        entries = re.findall(r"(?m)^((\w+) : .*(?:\n    .*)+)", inspect.getdoc(fit) or "")
        shared = [text for text, name in entries if name in known and f"\n{name} :" not in own]
        checked.__doc__ = own.replace("\n\nReturns", "\n".join(["", *shared, "\nReturns"]), 1)
    return checked


def _options(arguments: dict[str, Any], *own: str) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name not in own}


@_analysis
def fit(
    formula: str,
    data: Data,
    *,
    strata: Names | None = None,
    basis: str = "spline",
    knots: int = 3,
    auxiliary: Names | None = None,
    estimators: Estimator | Sequence[Estimator] = ("ssl", "supervised"),
    metrics: Names | None = None,
    threshold: float = USUAL_THRESHOLD,
    inclusive: bool = False,
    missing: Missing = "error",
    target: Target = "best",
    link: Link = "logit",
    penalty: Penalty = "auto",
    folds: int = 6,
    repeats: int = 20,
    variance: Variance = "influence",
    resamples: int = 500,
    level: float = 0.95,
    seed: int = 0,
    progress: bool | None = None,
    components: int | Sequence[int] | None = None,
    false_positive_cost: float = 1.0,
    false_negative_cost: float = 1.0,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    reviewed: str | None = None,
    labels: Data | None = None,
    id: str | None = None,
    probabilities: str | None = None,
    cluster: str | None = None,
    sizes: Sizes | None = None,
    by: Names | None = None,
    reference: object = None,
    study: Folder | None = None,
) -> Fit:
    """Fit a model to a partly labeled cohort, and estimate its accuracy.

    Parameters
    ----------
    formula : str
        As in R: ``"y ~ age + log1p(codes)"``.
    data : data frame or path
        The whole cohort, with the outcome missing where nobody reviewed the chart.
    strata : str or list of str, optional
        The column, or columns to cross, within which charts were drawn at random.
    basis : str
        The imputation model's terms: "spline", "interactions", "linear", or a one-sided formula
        of terms to add to the predictors.
    knots : int
        Of each spline.
    auxiliary : str or list of str, optional
        Columns that only the imputation model uses.
    estimators : str or list of str
        Any of "ssl", "supervised" (the labels alone), "ssl_plain", "density_ratio", "intrinsic"
        and "unweighted" (biased; for comparison).
    metrics : str or list of str, optional
        What to measure, if not the usual ones. docs/reference.md lists them.
    threshold : float
        A score above it is a positive call. For a score that is no probability it is on the score's
        own scale, and must be given if a metric needs it.
    inclusive : bool
        Whether a score equal to `threshold` is a positive call too.
    missing : {"error", "indicator"}
        With "indicator", a predictor's gaps get a fixed filler and a term of their own.
    target : {"best", "fitted"}
        The accuracy of the best-fitting coefficients, or of the model in hand on new patients.
    link : {"logit", "probit", "cloglog"}
        Of the model and of the imputations.
    penalty : "auto", "paper" or float
        Anything but "auto" gives the paper's estimators, with its ridge penalty or this one.
    folds : int
        Of cross-validation.
    repeats : int
        Of cross-validation.
    variance : {"influence", "perturbation"}
        The default intervals, or the paper's.
    resamples : int
        The number of perturbations.
    level : float
        Of every interval and band.
    seed : int
        Fixes every random draw.
    progress : bool, optional
        Whether to show a bar; by default, for long work that someone is watching.
    components : int or pair of int, optional
        Fit the model on this many principal components, linear and quadratic.
    false_positive_cost : float
        In "weighted_omr".
    false_negative_cost : float
        In "weighted_omr".
    positive : optional
        The outcome's value, or a list of them, that means a case, unless it is 1, true or yes.
    negative : optional
        Those that mean a non-case; by default, the rest.
    unresolved : optional
        Those that mean a chart was drawn, but gave no answer.
    reviewed : str, optional
        A column that marks the reviewed rows, where the others are not blank.
    labels : data frame or path, optional
        A separate sheet of reviews, or a list of them.
    id : str, optional
        The column that joins `labels` to the cohort.
    probabilities : str, optional
        A column of each labeled row's chance of being drawn, if they were unequal.
    cluster : str, optional
        A column; rows that share its value are not independent. By default, an `id` that repeats.
    sizes : dict, optional
        Each stratum's size in the cohort, by name, when the table holds only the reviewed rows.
    by : str or list of str, optional
        Columns of subgroups, for each one's accuracy and the gaps between them.
    reference : optional
        One of those subgroups. `gaps` then has each other one against it, not every pair. With
        several columns, give its value in each, or its name as printed.
    study : path, optional
        The folder that `sample` made. It supplies the labels, `id`, the outcome, the design and
        what each answer means.

    Returns
    -------
    Fit

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> fit = pyssl.fit("neuropathy ~ log1p(dn_codes)", cohort, strata="neuro_exam", metrics="auc")
    >>> fit.accuracy.estimator.tolist()
    ['ssl', 'supervised']
    """
    return analyse("fit", {"formula": formula}, data, None, _options(locals(), "formula", "data"))


@_analysis
def fit_arrays(
    x: Data,
    y: Data,
    *,
    strata: Data | None = None,
    basis: str = "spline",
    knots: int = 3,
    auxiliary: Data | None = None,
    estimators: Estimator | Sequence[Estimator] = ("ssl", "supervised"),
    metrics: Names | None = None,
    threshold: float = USUAL_THRESHOLD,
    inclusive: bool = False,
    missing: Missing = "error",
    target: Target = "best",
    link: Link = "logit",
    penalty: Penalty = "auto",
    folds: int = 6,
    repeats: int = 20,
    variance: Variance = "influence",
    resamples: int = 500,
    level: float = 0.95,
    seed: int = 0,
    progress: bool | None = None,
    components: int | Sequence[int] | None = None,
    false_positive_cost: float = 1.0,
    false_negative_cost: float = 1.0,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    reviewed: Data | None = None,
    labels: Data | None = None,
    id: str | None = None,
    probabilities: Data | None = None,
    cluster: Data | None = None,
    sizes: Sizes | None = None,
    by: Data | None = None,
    reference: object = None,
    study: Folder | None = None,
) -> Fit:
    """`fit` for arrays. Options that name columns there are arrays here.

    Parameters
    ----------
    x : array or data frame
        The predictors, without an intercept. Unnamed columns are called x1, x2, ...
    y : array
        The outcome, NaN where unlabeled.

    Returns
    -------
    Fit

    Examples
    --------
    >>> cohort = pyssl.datasets.simulate("i")
    >>> fit = pyssl.fit_arrays(cohort[["x1", "x2"]], cohort.y, strata=cohort.stratum)
    >>> fit.coefficients.term.unique().tolist()
    ['(Intercept)', 'x1', 'x2']
    """
    formula, data, options = read_arrays(x, y, _options(locals(), "x", "y"))
    return analyse("fit", {"formula": formula}, data, None, options)


@_analysis
def evaluate(
    data: Data,
    *,
    outcome: str | None = None,
    score: str,
    strata: Names | None = None,
    basis: str = "spline",
    knots: int = 3,
    auxiliary: Names | None = None,
    estimators: Estimator | Sequence[Estimator] = ("ssl", "supervised"),
    metrics: Names | None = None,
    threshold: float = USUAL_THRESHOLD,
    inclusive: bool = False,
    link: Link = "logit",
    penalty: Penalty = "auto",
    folds: int = 6,
    repeats: int = 20,
    variance: Variance = "influence",
    resamples: int = 500,
    level: float = 0.95,
    seed: int = 0,
    progress: bool | None = None,
    false_positive_cost: float = 1.0,
    false_negative_cost: float = 1.0,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    reviewed: str | None = None,
    labels: Data | None = None,
    id: str | None = None,
    probabilities: str | None = None,
    cluster: str | None = None,
    sizes: Sizes | None = None,
    by: Names | None = None,
    reference: object = None,
    study: Folder | None = None,
    classes: Classes | None = None,
) -> Evaluation:
    """Estimate the accuracy of a score that was made without these labels.

    Parameters
    ----------
    outcome : str
        The column of labels; not needed with `study`.
    score : str
        A column of probabilities, of calls (0/1, yes/no, or the outcome's own words), or of any
        numbers that are higher for likelier cases.
    classes : list, optional
        From 2 to 20 classes, which the outcome and the score both hold. The result then has each
        class's metrics in `by_class`. A study that was drawn with classes supplies them.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> found = pyssl.evaluate(
    ...     cohort, outcome="neuropathy", score="note_score", strata="neuro_exam", metrics="ppv"
    ... )
    >>> found.design.labeled.tolist()
    [70, 538]
    """
    options = _options(locals(), "data", "outcome", "score")
    return analyse("evaluation", {"score": Score(score)}, data, outcome, options)


@_analysis
def compare(
    models: Mapping[str, str],
    data: Data,
    *,
    outcome: str | None = None,
    strata: Names | None = None,
    basis: str = "spline",
    knots: int = 3,
    auxiliary: Names | None = None,
    estimators: Estimator | Sequence[Estimator] = ("ssl", "supervised"),
    metrics: Names | None = None,
    threshold: Thresholds = USUAL_THRESHOLD,
    inclusive: bool = False,
    missing: Missing = "error",
    target: Target = "best",
    link: Link = "logit",
    penalty: Penalty = "auto",
    folds: int = 6,
    repeats: int = 20,
    variance: Variance = "influence",
    resamples: int = 500,
    level: float = 0.95,
    seed: int = 0,
    progress: bool | None = None,
    components: int | Sequence[int] | None = None,
    false_positive_cost: float = 1.0,
    false_negative_cost: float = 1.0,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    reviewed: str | None = None,
    labels: Data | None = None,
    id: str | None = None,
    probabilities: str | None = None,
    cluster: str | None = None,
    sizes: Sizes | None = None,
    by: Names | None = None,
    reference: object = None,
    study: Folder | None = None,
) -> Comparison:
    """Estimate paired differences in accuracy, on shared labels and folds.

    Parameters
    ----------
    models : dict
        From a name to a formula, or to a column of scores.
    outcome : str, optional
        The column of labels; not needed with `study`, or if a model is a formula.
    threshold : float or dict
        As in `fit`, for all the models; or each one's own, by its name.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> models = {"codes": "neuropathy ~ log1p(dn_codes)", "notes": "note_score"}
    >>> cohort = pyssl.datasets.neuropathy()
    >>> found = pyssl.compare(models, cohort, strata="neuro_exam", metrics="brier")
    >>> found.differences.loc[0, ["model", "reference"]].tolist()
    ['notes', 'codes']
    """
    options = _options(locals(), "models", "data", "outcome")
    if not isinstance(models, Mapping):
        raise InputError("models must map names to formulas or columns: {'small': 'y ~ a', ...}.")
    rules = {str(name): rule for name, rule in models.items()}
    return analyse("comparison", rules, data, outcome, options)


@_analysis
def regress(
    formula: str,
    data: Data,
    *,
    phenotype: str | None = None,
    score: str | None = None,
    threshold: float = USUAL_THRESHOLD,
    inclusive: bool = False,
    link: Literal["logit", "log", "identity"] = "logit",
    offset: str | None = None,
    strata: Names | None = None,
    basis: str = "spline",
    knots: int = 3,
    auxiliary: Names | None = None,
    estimators: Names = ("ssl", "supervised"),
    folds: int = 6,
    repeats: int = 20,
    level: float = 0.95,
    seed: int = 0,
    progress: bool | None = None,
    positive: object = None,
    negative: object = None,
    unresolved: object = None,
    reviewed: str | None = None,
    labels: Data | None = None,
    id: str | None = None,
    probabilities: str | None = None,
    cluster: str | None = None,
    sizes: Sizes | None = None,
    study: Folder | None = None,
) -> Regression:
    """Fit a regression on a phenotype that only the reviews supply, free of a rule's errors.

    Parameters
    ----------
    formula : str
        As in R. The phenotype may be the response or stand anywhere on the right, where it is 0 or
        1: ``"stroke ~ gout + age"``.
    phenotype : str, optional
        The column that only reviews supply; by default the study's outcome, or else the response.
    score : str, optional
        A rule or score that stands in for the phenotype in every row.
    threshold : float
        A score above it is a positive call, for the estimator "uncorrected". A score that is no
        probability gets that estimator only if this is given.
    link : {"logit", "log", "identity"}
        For odds ratios; risk and rate ratios; or differences and least squares.
    offset : str, optional
        A column that is added to the linear predictor, such as the log of person-time.
    estimators : str or list of str
        "ssl", "supervised" (the labels alone), or both. A rule adds "uncorrected".

    Returns
    -------
    Regression

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> found = pyssl.regress(
    ...     "neuropathy ~ neuro_exam", cohort, score="note_score", strata="neuro_exam"
    ... )
    >>> found.coefficients.estimator.unique().tolist()
    ['ssl', 'supervised', 'uncorrected']
    """
    options = _options(locals(), "formula", "data")
    return run("regression", partial(read_regression, formula, data, options))
