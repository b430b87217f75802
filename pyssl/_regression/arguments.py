"""Turns the arguments of `regress` into a request."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._arguments import ANY_COLUMN, Request, Score, read_arguments
from .._errors import InputError
from .._folder import record as records
from .._formula.design import Variable
from .._formula.syntax import Reader, columns_of
from .._formula.terms import expand
from .._options import USUAL_THRESHOLD, choice, names
from .equations import LINKS
from .model import Formula

_ESTIMATORS = ("ssl", "supervised")


def read_regression(formula: Any, data: Any, given: dict[str, Any]) -> Request:
    """`given` has `phenotype`, `score`, `link` and `offset`, and any of the usual options."""
    given = dict(given)
    link = choice("link", given.pop("link", "logit"), list(LINKS))
    phenotype, score, offset = (_column(given, name) for name in ("phenotype", "score", "offset"))
    for name in names("estimators", given.get("estimators")):
        choice("estimators", name, _ESTIMATORS)
    response, right = _split(formula)
    if phenotype is None and given.get("study") is not None:
        phenotype = records.load(given["study"]).outcome
    phenotype = phenotype or response.expression.get("column")
    used = [*columns_of(response.expression), *expand(right, [ANY_COLUMN]).columns]
    if phenotype is None or (phenotype not in used and ANY_COLUMN not in used):
        raise InputError(
            f"The formula does not use the phenotype{f' {phenotype!r}' if phenotype else ''}. "
            "Put it in the formula, and name it with phenotype."
        )
    threshold = given.pop("threshold", USUAL_THRESHOLD)
    if threshold is not USUAL_THRESHOLD and threshold is not None:
        given["threshold"] = {"score": threshold}
    if score is None and ("threshold" in given or given.get("inclusive")):
        raise InputError("threshold and inclusive describe a rule. Name its column with score.")
    rules = {} if score is None else {"score": Score(score)}
    also = [*used, *filter(None, [offset])]
    request = read_arguments("regression", rules, data, phenotype, given | _NO_METRIC, also)
    spoken_for = {score, offset, *columns_of(response.expression)}
    terms = expand(right, [name for name in [phenotype, *request.dot] if name not in spoken_for])
    if response.expression in terms.variables.values():
        raise InputError(f"'{response.label}' is on both sides of the formula. Remove one.")
    asked = request.asked
    model = Formula(phenotype, response, terms, link, offset, score, asked.labeling.coding)
    asked = replace(asked, rules=[*asked.rules, model], names=[*asked.names, "formula"])
    return replace(request, asked=asked, texts={**request.texts, "formula": formula})


# A regression reports no metric. This one asks nothing of the score.
_NO_METRIC = {"metrics": "prevalence"}


def _column(given: dict[str, Any], option: str) -> str | None:
    name = given.pop(option, None)
    if not isinstance(name, str | None):
        raise InputError(f"{option} must be the name of one column.")
    return name


def _split(formula: Any) -> tuple[Variable, str]:
    """The response, which may be a call such as log(cost), and the rest from its `~`."""
    if not isinstance(formula, str):
        raise InputError(
            f"formula must be text such as 'y ~ a + b', not a {type(formula).__name__}."
        )
    reader = Reader(formula)
    if reader.peek().kind in ("name", "quoted"):
        response, tilde = Variable(*reader.variable()), reader.take()
        if tilde.is_symbol("~"):
            return response, formula[tilde.start :]
    raise reader.error("it must start with the response and a ~")
