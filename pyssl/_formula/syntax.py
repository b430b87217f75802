"""Reads an R-style expression, such as `I(age^2)`, into a tree of plain data.

A node is `{"column": name}`, `{"value": constant}` or `{"call": name, "args": [...],
"named": {...}}`. Operators are calls. Nothing here runs the text.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from .._errors import InputError

Node = dict[str, Any]

_TOKEN = re.compile(
    r"""\s*(?:
    (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![\w.]))
    |(?P<name>(?:[^\W\d]|\.[^\W\d])[\w.]*)
    |`(?P<quoted>[^`]+)`
    |(?P<text>"[^"]*"|'[^']*')
    |(?P<symbol>\*\*|%in%|[<>=!]=|[-+*/^:~(),<>=!&|.])
    )""",
    re.VERBOSE,
)
_PRECEDENCE = {
    "|": 1, "&": 2, "==": 4, "!=": 4, "<": 4, ">": 4, "<=": 4, ">=": 4,
    "+": 5, "-": 5, "*": 6, "/": 6, "%in%": 7, "^": 9,
}  # fmt: skip
_PREFIX_PRECEDENCE = {"!": 3, "-": 8, "+": 8}
_CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False}
_ALIASES = {"C": "factor", "as.factor": "factor", "splines.ns": "ns"}
_DEEPEST = 100


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int

    def is_symbol(self, text: str) -> bool:
        return self.kind == "symbol" and self.text == text


def quoted(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if re.fullmatch(r"(?:[^\W\d_]|\.[^\W\d])[\w.]*", name) else f"`{name}`"


def columns_of(node: Node) -> list[str]:
    if "column" in node:
        return [node["column"]]
    children = [*node.get("args", ()), *node.get("named", {}).values()]
    return [name for child in children for name in columns_of(child)]


class Reader:
    """A cursor over the tokens of a formula."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._tokens: list[Token] = []
        self._index = 0
        position, end = 0, len(text.rstrip())
        while position < end:
            match = _TOKEN.match(text, position)
            if match is None or match.lastgroup is None:
                raise self.error(f"'{text[position:].strip()[:20]}' is not understood")
            word = "^" if match[match.lastgroup] == "**" else match[match.lastgroup]
            start = match.end() - len(match[0].lstrip())
            self._tokens.append(Token(match.lastgroup, word, start, match.end()))
            position = match.end()
        self._tokens.append(Token("end", "", end, end))

    def error(self, problem: str) -> InputError:
        return InputError(
            f"The formula '{self.text[:200]}' cannot be read: {problem}. Write it like "
            "y ~ a + log1p(b), with unusual column names in backticks: `ICD:250.6`."
        )

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._index += 1
        return token

    def variable(self) -> tuple[str, Node]:
        """Read a column or a call, and return it with its label."""
        start = self.peek().start
        node = self._operand(0)
        if "column" in node:
            return quoted(node["column"]), node
        return self.text[start : self.peek(-1).end], node

    def _expect(self, symbol: str) -> None:
        if not self.take().is_symbol(symbol):
            raise self.error(f"a '{symbol}' is missing")

    def _expression(self, weakest: int, depth: int) -> Node:
        left = self._operand(depth)
        while self.peek().kind == "symbol" and _PRECEDENCE.get(self.peek().text, 0) > weakest:
            operator = self.take().text
            depth += 1
            right = self._expression(_PRECEDENCE[operator] - (operator == "^"), depth)
            left = {"call": operator, "args": [left, right]}
        return left

    def _operand(self, depth: int) -> Node:
        if depth > _DEEPEST:
            raise self.error("it is nested too deeply")
        token = self.take()
        if token.kind == "number":
            return {"value": float(token.text)}
        if token.kind == "text":
            return {"value": token.text[1:-1]}
        if token.kind == "name" and self.peek().is_symbol("("):
            return self._call(token.text.removeprefix("np."), depth + 1)
        if token.kind == "name" and token.text in _CONSTANTS:
            return {"value": _CONSTANTS[token.text]}
        if token.kind in ("name", "quoted"):
            return {"column": token.text}
        if token.is_symbol("("):
            inner = self._expression(0, depth + 1)
            self._expect(")")
            return inner
        if token.text in _PREFIX_PRECEDENCE:
            inner = self._expression(_PREFIX_PRECEDENCE[token.text], depth + 1)
            return {"call": token.text, "args": [inner]}
        raise self.error(f"'{token.text}' is out of place" if token.text else "it ends too early")

    def _call(self, name: str, depth: int) -> Node:
        self._expect("(")
        node: Node = {"call": _ALIASES.get(name, name), "args": [], "named": {}}
        while True:
            if self.peek().kind == "name" and self.peek(1).is_symbol("="):
                keyword = self.take().text
                self.take()
                node["named"][keyword] = self._expression(0, depth)
            else:
                node["args"].append(self._expression(0, depth))
            if not self.peek().is_symbol(","):
                self._expect(")")
                return node
            self.take()
