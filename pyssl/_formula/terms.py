"""Expands a formula into its terms, with formulaic's algebra.

formulaic would evaluate a formula's text as Python, so it is shown only stand-in names.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from .. import _limits
from .._errors import InputError
from .syntax import Node, Reader, columns_of, quoted


@dataclass(frozen=True)
class Terms:
    """Each of `terms` is a product of `variables`, given by their labels."""

    variables: dict[str, Node]
    terms: tuple[tuple[str, ...], ...]

    @classmethod
    def of_columns(cls, names: Sequence[str]) -> Terms:
        variables = {quoted(name): {"column": name} for name in names}
        return cls(variables, tuple((label,) for label in variables))

    @property
    def columns(self) -> list[str]:
        return [name for node in self.variables.values() for name in columns_of(node)]


def split_outcome(formula: object) -> tuple[str, str]:
    """The outcome's column, and the rest of the formula from its `~`."""
    if not isinstance(formula, str):
        raise InputError(
            f"formula must be text such as 'y ~ a + b', not a {type(formula).__name__}."
        )
    reader = Reader(formula)
    outcome, tilde = reader.take(), reader.take()
    if outcome.kind not in ("name", "quoted") or not tilde.is_symbol("~"):
        raise reader.error("it must start with the outcome's column and a ~")
    return outcome.text, formula[tilde.start :]


def expand(one_sided: str, dot: Sequence[str]) -> Terms:
    """The terms of `~ ...` in R's order. A `.` stands for the columns in `dot`."""
    reader = Reader(one_sided)
    reader.take()
    variables: dict[str, Node] = {}

    def stand_in(label: str, node: Node) -> str:
        label = next((known for known in variables if variables[known] == node), label)
        variables[label] = node
        return f"v{list(variables).index(label)}"

    pieces = []
    while (token := reader.peek()).kind != "end":
        if token.kind in ("name", "quoted"):
            pieces.append(stand_in(*reader.variable()))
        elif reader.take().is_symbol("."):
            everything = [stand_in(quoted(name), {"column": name}) for name in dot]
            pieces.append(f"( {' + '.join(everything) or '1'} )")
        elif token.kind == "text" or token.text in ("~", "|"):
            raise reader.error(f"{token.text} is out of place")
        else:
            pieces.append(token.text)
    skeleton = " ".join(pieces)
    if not skeleton:
        raise reader.error("nothing follows the ~")
    _refuse_explosion(skeleton)
    try:
        expanded = _expanded(skeleton)
    except (FormulaicError, ValueError, TypeError, RecursionError) as error:
        raise reader.error(
            "its operators do not fit together (arithmetic belongs inside I())"
        ) from error
    products = list(map(list, expanded))
    if ["1"] not in products:
        raise InputError(
            "The formula removes the intercept, which the method needs. Take out the - 1 or + 0."
        )
    products.remove(["1"])
    if not all(name.startswith("v") for product in products for name in product):
        raise reader.error("arithmetic belongs inside I()")
    labels = list(variables)
    terms = tuple(
        tuple(labels[index] for index in sorted(int(name[1:]) for name in product))
        for product in sorted(products, key=len)
    )
    used = {label for term in terms for label in term}
    return Terms({label: variables[label] for label in labels if label in used}, terms)


@lru_cache(maxsize=64)
def _expanded(skeleton: str) -> tuple[tuple[str, ...], ...]:
    terms = DefaultFormulaParser().get_terms(skeleton).root
    return tuple(tuple(factor.expr for factor in term.factors) for term in terms)


def _refuse_explosion(skeleton: str) -> None:
    """Bound the work of expanding `a * b * ...` and `(...)^k` before doing it."""
    sizes = [[0.0, 1.0, 0.0]]  # for each open bracket: finished sum, running product, last factor
    for power, piece in re.findall(r"\^ (\d+)|(\S+)", skeleton):
        total, product, last = sizes[-1]
        if power:
            sizes[-1][2] = max(last, 2.0) ** min(int(power), 30) / 20
        elif piece == "(":
            sizes.append([0.0, 1.0, 0.0])
        elif piece == ")" and len(sizes) > 1:
            sizes.pop()
            sizes[-1][2] = total + product * last
        elif piece in ("+", "-"):
            sizes[-1] = [total + product * last, 1.0, 0.0]
        elif piece in ("*", ":"):
            sizes[-1] = [total, product * (last + (piece == "*")), 0.0]
        else:
            sizes[-1][2] = 1.0
        if math.prod(sizes[-1][1:]) > _limits.FORMULA_TERMS:
            raise InputError(
                f"The formula expands to more than {_limits.FORMULA_TERMS:,} terms. "
                "Keep only the interactions you need."
            )
