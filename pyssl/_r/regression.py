"""A regression whose columns R has built, both for non-cases and for cases."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._arguments import Request
from .._formula.design import Variable
from .._formula.syntax import Node, quoted
from .._formula.terms import Terms
from .._regression.arguments import read_regression


def read_built(formula: dict[str, Any], data: Any, given: dict[str, Any]) -> Request:
    """The request for the phenotype's mean, with R's response and terms in its place."""
    phenotype = given["phenotype"]
    request = read_regression(f"{quoted(phenotype)} ~ 1", data, given)
    response = Variable(formula["response"]["label"], _node(formula["response"], phenotype))
    variables = {part["label"]: _node(part, phenotype) for part in formula["columns"]}
    terms = Terms(variables, tuple((label,) for label in variables))
    model: Any = request.asked.rules[-1]
    model = replace(model, response=response, terms=terms, baselines=formula.get("baselines") or {})
    rules = [*request.asked.rules[:-1], model]
    texts = {**request.texts, "formula": formula["text"]}
    return replace(request, asked=replace(request.asked, rules=rules), texts=texts)


def _node(part: dict[str, Any], phenotype: str) -> Node:
    """`keys` name one column of the data, or two: the values of non-cases, and those of cases."""
    columns = [{"column": key} for key in part["keys"]]
    if len(columns) == 1:
        return columns[0]
    return {"call": "ifelse", "args": [{"column": phenotype}, columns[1], columns[0]]}
