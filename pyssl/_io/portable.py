"""What pyreadstat leaves out of an SPSS portable file: accents and declared missing values."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from .delimited import decoded

_LINE, _SIGNATURE = 80, slice(456, 464)
# Numbers are in base 30, and end with a slash. An asterisk is a missing one.
_NUMBER = re.compile(rb" *(?:\*.|([-+]?)([0-9A-T]*)(?:\.([0-9A-T]*))?([-+][0-9A-T]+)?/)")


@dataclass
class Variable:
    """`missing` has the ends of each range that is declared missing."""

    name: str
    is_text: bool
    missing: list[tuple[Any, Any]] = field(default_factory=list)
    labels: dict[Any, str] = field(default_factory=dict)
    values: list[Any] = field(default_factory=list)

    def is_declared(self, value: Any) -> bool:
        return any(low <= value <= high for low, high in self.missing)


class _Fields:
    """Hands out the file's fields in order."""

    def __init__(self, content: bytes, encoding: str) -> None:
        self._content, self._encoding, self._at = content, encoding, _SIGNATURE.stop

    def _take(self, length: int) -> bytes:
        self._at += length
        return self._content[self._at - length : self._at]

    def tag(self) -> str:
        return self._take(1).decode("latin-1")

    def is_over(self) -> bool:
        return self._content[self._at : self._at + 1] in (b"Z", b"")

    def number(self) -> float:
        match = _NUMBER.match(self._content, self._at)
        if match is None:
            raise ValueError(f"there is no number at character {self._at:,}")
        self._at = match.end()
        sign, whole, fraction, exponent = match.groups(b"")
        if not whole + fraction:
            return math.nan
        power = int(exponent or b"0", 30) - len(fraction)
        digits = int(sign + whole + fraction, 30)
        return float(digits * Fraction(30) ** power if power else digits)

    def count(self) -> int:
        return int(self.number())

    def text(self) -> str:
        return self._take(self.count()).decode(self._encoding).rstrip()

    def value(self, variable: Variable) -> Any:
        return self.text() if variable.is_text else self.number()


def read_variables(path: Path, encoding: str | None) -> list[Variable] | None:
    """None for a file in a mainframe's alphabet, which pyreadstat translates by itself."""
    content = b"".join(line.ljust(_LINE) for line in path.read_bytes().splitlines())
    if content[_SIGNATURE] != b"SPSSPORT":
        return None
    _, encoding = decoded(content[_SIGNATURE.stop :], encoding, path)
    fields = _Fields(content, encoding)
    variables = _dictionary(fields)
    while variables and not fields.is_over():
        for variable in variables:
            variable.values.append(fields.value(variable))
    return variables


def _dictionary(fields: _Fields) -> list[Variable]:
    # The version, date and time.
    fields.tag(), fields.text(), fields.text()
    variables: list[Variable] = []
    while (tag := fields.tag()) not in ("F", "Z"):
        if tag in ("1", "2", "3", "6", "C"):
            fields.text()
        elif tag in ("4", "5"):
            fields.number()
        elif tag == "7":
            is_text = fields.count() > 0
            variables.append(Variable(fields.text(), is_text))
            # Two formats, of three numbers each.
            for _ in range(6):
                fields.number()
        elif tag in ("8", "9", "A", "B"):
            variables[-1].missing.append(_missing_range(tag, fields, variables[-1]))
        elif tag == "D":
            names = [fields.text() for _ in range(fields.count())]
            labeled = [variable for variable in variables if variable.name in names]
            pairs = [(fields.value(labeled[0]), fields.text()) for _ in range(fields.count())]
            for variable in labeled:
                variable.labels.update(pairs)
        elif tag == "E":
            for _ in range(fields.count()):
                fields.text()
        else:
            raise ValueError(f"it has a record of the unknown kind {tag!r}")
    return variables


def _missing_range(tag: str, fields: _Fields, variable: Variable) -> tuple[Any, Any]:
    value = fields.value(variable)
    if tag == "9":
        return -math.inf, value
    if tag == "A":
        return value, math.inf
    return value, fields.value(variable) if tag == "B" else value
