"""The fixed list of functions that a formula may call, and the evaluation of its trees."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listed
from . import stateful
from .syntax import Node, columns_of
from .values import Categories, as_text, read_column


def _factor(x: Any, levels: Any = None) -> Categories:
    categories = x if isinstance(x, Categories) else Categories.of(pd.Series(x))
    if levels is None:
        return categories
    wanted = [as_text(level) for level in np.atleast_1d(levels)]
    order = wanted + [text for text in categories.texts if text not in wanted]
    return Categories(
        categories.lookup([order.index(text) for text in categories.texts], -1), order
    )


def _is_in(x: Any, choices: Any) -> Any:
    if not isinstance(x, Categories):
        return np.isin(x, choices)
    wanted = {as_text(choice) for choice in np.atleast_1d(choices)}
    return x.lookup([text in wanted for text in x.texts], False)


def _equal(left: Any, right: Any) -> Any:
    if isinstance(right, Categories):
        left, right = right, left
    if not isinstance(left, Categories):
        return np.equal(_number(left), _number(right))
    if isinstance(right, Categories):
        return left.lookup(left.texts, "") == right.lookup(right.texts, "")
    return _is_in(left, right)


def _number(x: Any) -> Any:
    if isinstance(x, Categories | str):
        raise TypeError("it does arithmetic on text")
    return np.asarray(x, dtype=float)


def _on_numbers(function: Callable[..., Any], *counts: int) -> Callable[..., Any]:
    def call(*args: Any, **named: Any) -> Any:
        if len(args) + len(named) not in counts or not set(named) <= {"base"}:
            raise TypeError("its arguments do not fit the function")
        return function(*map(_number, (*args, *named.values())))

    return call


_ONE_NUMBER: dict[str, Callable[..., Any]] = {
    "log1p": np.log1p, "log2": np.log2, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt,
    "abs": np.abs, "floor": np.floor, "ceiling": np.ceil, "as.numeric": np.positive,
    "!": np.logical_not,
}  # fmt: skip
_TWO_NUMBERS: dict[str, Callable[..., Any]] = {
    "*": np.multiply, "/": np.divide, "^": np.power, "pmin": np.minimum, "pmax": np.maximum,
    "<": np.less, ">": np.greater, "<=": np.less_equal, ">=": np.greater_equal,
    "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _on_numbers(function, 1) for name, function in _ONE_NUMBER.items()},
    **{name: _on_numbers(function, 2) for name, function in _TWO_NUMBERS.items()},
    "+": _on_numbers(lambda a, b=0.0: a + b, 1, 2),
    "-": _on_numbers(lambda a, b=None: -a if b is None else a - b, 1, 2),
    "log": _on_numbers(lambda x, base=np.e: np.log(x) / np.log(base), 1, 2),
    "ifelse": _on_numbers(np.where, 3),
    "==": _equal,
    "!=": lambda left, right: ~_equal(left, right),
    "%in%": _is_in,
    "I": lambda x: x,
    "c": lambda *values: list(values),
    "factor": _factor,
    "relevel": lambda x, ref: _factor(x, ref),
    "scale": stateful.scale,
    "poly": stateful.poly,
    "ns": stateful.ns,
}
_LEARNERS: dict[str, Callable[..., dict[str, Any]]] = {
    "scale": stateful.learn_scale,
    "poly": stateful.learn_poly,
    "ns": stateful.learn_ns,
}


def _apply(function: Callable[..., Any], node: Node, frame: pd.DataFrame) -> Any:
    # Whatever a column holds, dates too, factor() takes its values as they are.
    as_is = node["call"] == "factor"
    args = [
        Categories.of(frame[child["column"]])
        if as_is and "column" in child
        else evaluate(child, frame)
        for child in node["args"]
    ]
    named = {
        keyword.replace(".", "_"): evaluate(child, frame)
        for keyword, child in node.get("named", {}).items()
    }
    try:
        if node["call"] in _LEARNERS:
            args[0] = _number(args[0])
        # A result that is not finite is reported, with its term, by the caller.
        with np.errstate(all="ignore"):
            return function(*args, **named)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{node['call']}() cannot be computed on {listed(columns_of(node))}: {error}. "
            "Correct the formula, or add the result to the data as a column."
        ) from error


def evaluate(node: Node, frame: pd.DataFrame) -> Any:
    """A constant, an array of one or more columns, or `Categories`."""
    if "column" in node:
        return read_column(frame[node["column"]])
    if "value" in node:
        return node["value"]
    if node["call"] not in FUNCTIONS:
        known = sorted(name for name in FUNCTIONS if name[0].isalpha())
        raise InputError(
            f"The function {node['call']}() is not one that a formula may call. Add its result "
            f"to the data as a column, or use one of {', '.join(known)}."
        )
    return _apply(FUNCTIONS[node["call"]], node, frame)


def numeric_columns(node: Node) -> list[str]:
    """The columns that a tree does arithmetic on."""
    children = node.get("args", [])
    takes_text = node.get("call") in ("==", "!=", "%in%", "I", "c", "factor", "relevel")
    direct = [] if takes_text else [child["column"] for child in children if "column" in child]
    return direct + [name for child in children for name in numeric_columns(child)]


def learn(node: Node, frame: pd.DataFrame) -> Node:
    """A copy of the tree that stores the constants that `scale`, `poly` and `ns` learn."""
    if "call" not in node:
        return node
    node = {**node, "args": [learn(child, frame) for child in node["args"]]}
    if node["call"] not in _LEARNERS:
        return node
    state = _apply(_LEARNERS[node["call"]], node, frame)
    named = {keyword: {"value": value} for keyword, value in state.items()}
    return {"call": node["call"], "args": node["args"][:1], "named": named}
