"""The analyses that users call."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sized
from typing import Any, TypeVar

import pandas as pd

from ._errors import InputError
from ._formula.terms import Terms
from ._io.sources import as_frame
from ._options import Options
from ._requests import Call, Expanded, Score, option_names
from ._results.result import Comparison, Evaluation, Fit

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS_HELP = """
    Options
    -------
    strata : the column, or columns to cross, within which charts were drawn at random.
    basis, knots : the imputation model's terms: "spline", "interactions", "linear", or a
        one-sided formula of terms to add to the predictors.
    auxiliary : columns that only the imputation model uses.
    estimators : any of "ssl", "supervised" (the labels alone), "ssl_plain", "density_ratio",
        "intrinsic" and "unweighted" (biased; for comparison).
    metrics, threshold : what to measure; a score above the threshold is a positive call.
    false_positive_cost, false_negative_cost : the costs in "weighted_omr".
    target : "best" for the accuracy of the best-fitting coefficients, or "fitted" for that of
        the model in hand on new patients.
    link : "logit", "probit" or "cloglog".
    penalty : "auto", or the paper's procedure with "paper" or a ridge penalty.
    folds, repeats : of cross-validation.
    variance, resamples : "influence", or the paper's "perturbation" with this many draws.
    level, seed, progress : the intervals' level, the seed of every draw, and the progress bar.
    components : fit the model on this many principal components, linear and quadratic.
    positive : the outcome's value that means a case, unless it is 1, true or yes.
    reviewed : a column that marks the reviewed rows, where the others are not blank.
    labels, id : a separate sheet of reviews, and the column that joins it to the data.
    probabilities : a column of each labeled row's chance of being drawn, if they were unequal.
"""


def _takes_options(kind: str) -> Callable[[Function], Function]:
    """Show the options, with their defaults, in `help` and in editors."""

    def decorate(function: Function) -> Function:
        signature, defaults = inspect.signature(function), vars(Options())
        options = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None if defaults[name] == () else defaults[name],
            )
            for name in option_names(kind)
        ]
        own = list(signature.parameters.values())[:-1]
        vars(function)["__signature__"] = signature.replace(parameters=own + options)
        function.__doc__ = (function.__doc__ or "") + _OPTIONS_HELP
        return function

    return decorate


@_takes_options("fit")
def fit(formula: str, data: Any, **options: Any) -> Fit:
    """Fit a model to a partly labeled cohort, and estimate its accuracy.

    `formula` is written as in R: `"y ~ age + log1p(codes)"`. `data` holds the whole cohort, with
    the outcome missing where nobody reviewed the chart.
    """
    return Call("fit", {"formula": formula}, data, options=options).run()


@_takes_options("fit")
def fit_arrays(x: Any, y: Any, **options: Any) -> Fit:
    """`fit` for arrays: `x` has no intercept column, and `y` is NaN where unlabeled.

    `strata`, `auxiliary`, `reviewed` and `probabilities` are arrays too. Unnamed columns are
    called x1, x2, ...
    """
    predictors = _columns(x, "x", len(y) if isinstance(y, Sized) else 0)
    outcome = _columns(y, "y", len(predictors))
    if outcome.shape[1] != 1:
        raise InputError(f"y must have one value a row, not {outcome.shape[1]}.")
    parts = [predictors, outcome.set_axis(["y"], axis=1)]
    for option in ("strata", "auxiliary", "reviewed", "probabilities"):
        if options.get(option) is not None:
            part = _columns(options[option], option, len(predictors))
            names = [f"{option}{k + 1}" for k in range(part.shape[1])]
            parts.append(part.set_axis(names, axis=1))
            options[option] = names[0] if len(names) == 1 else names
    terms = Terms.of_columns(list(predictors.columns))
    formula = Expanded("y ~ " + (" + ".join(terms.variables) or "1"), terms, "y")
    return Call("fit", {"formula": formula}, pd.concat(parts, axis=1), options=options).run()


def _columns(values: Any, name: str, rows: int) -> pd.DataFrame:
    if hasattr(values, "columns"):
        frame = as_frame(values, name).rename(columns=str)
    elif pd.api.types.is_list_like(values) and getattr(values, "ndim", 1) <= 2:
        frame = pd.DataFrame(values).infer_objects()
        frame.columns = [f"{name}{k + 1}" for k in range(frame.shape[1])]
    else:
        raise InputError(f"{name} must be an array with a row for each patient.")
    if len(frame) != rows:
        raise InputError(f"{name} has {len(frame):,} rows and y has {rows:,}. They must match.")
    return frame.reset_index(drop=True)


@_takes_options("evaluation")
def evaluate(data: Any, *, outcome: str, score: str, **options: Any) -> Evaluation:
    """Estimate the accuracy of a score that was made without these labels.

    `score` names a column of probabilities or 0/1 calls. With `by`, a column or several, the
    result also has each subgroup's accuracy and the gaps between them.
    """
    return Call("evaluation", {"score": Score(score)}, data, outcome, options).run()


@_takes_options("comparison")
def compare(
    models: Mapping[str, str], data: Any, *, outcome: str | None = None, **options: Any
) -> Comparison:
    """Estimate paired differences in accuracy, on shared labels and folds.

    `models` maps a name to a formula or to a column of scores. `outcome` is needed only if none
    is a formula.
    """
    if not isinstance(models, Mapping):
        raise InputError("models must map names to formulas or columns: {'small': 'y ~ a', ...}.")
    rules = {str(name): rule for name, rule in models.items()}
    return Call("comparison", rules, data, outcome, options).run()
