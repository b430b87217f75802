"""A recipe, in plain data, that turns any rows into the same model columns."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array
from .._errors import InputError, counted, listed
from . import functions
from .faults import lookalikes
from .gaps import filled, filler_of, gaps_in, indicator_name
from .syntax import Node, columns_of
from .terms import Terms
from .values import Categories, as_text, dates_error

# Anything larger stands for infinity or a missing value, and would overflow.
LARGEST = 1e30
_WRITTEN_DATE = re.compile(r"\d{4}-\d\d-\d\d\b|\d\d?[./]\d\d?[./]\d{4}\b")


@dataclass(frozen=True)
class Variable:
    """A column or a call. `levels` is None for numbers."""

    label: str
    expression: Node
    levels: list[str] | None = None

    def values(self, frame: pd.DataFrame, lenient: bool) -> Array:
        """Numbers as (columns, rows), or each row's position in `levels`."""
        value = functions.evaluate(self.expression, frame)
        if self.levels is not None:
            return self._positions(_as_categories(value), self.levels, lenient)
        if isinstance(value, Categories):
            raise InputError(
                f"'{self.label}' must hold numbers, as it did when the model was fitted, "
                f"but holds {listed(value.texts, 3)}. Convert it to numbers."
            )
        numbers = np.atleast_2d(np.asarray(value, dtype=float))
        if not -LARGEST < numbers.min(initial=0) <= numbers.max(initial=0) < LARGEST:
            bad = int((~(np.abs(numbers) < LARGEST)).any(axis=0).sum())
            raise InputError(
                f"'{self.label}' is infinite or undefined in at least {counted(bad, 'row')}. "
                "Correct those values, or use a transformation that allows them, such as log1p."
            )
        return numbers

    def _positions(self, categories: Categories, levels: list[str], lenient: bool) -> Array:
        known = {as_text(level): position for position, level in enumerate(levels)}
        texts = categories.texts
        positions = categories.lookup([known.get(text, 0 if lenient else -1) for text in texts], -1)
        if (positions < 0).any():
            unseen = [texts[code] for code in np.unique(categories.codes[positions < 0])]
            hint = "".join(f" {text}" for text in lookalikes(self.label, [*levels, *unseen]))
            raise InputError(
                f"'{self.label}' has the level {listed(unseen)}, which no labeled row has, so "
                "its effect is unknown. Merge it into another level, or label rows that have it."
                + hint
            )
        return positions


@dataclass(frozen=True)
class Factor:
    """One variable within a term. `coding` maps its levels to columns: (levels, columns)."""

    variable: int
    coding: list[list[float]] | None = None


@dataclass(frozen=True)
class Design:
    """The model's columns without the intercept, named and ordered as in R's `model.matrix`.

    `fillers` replace missing values. Each column in `indicated` also gets an indicator of
    missingness, after the other terms. If `lenient`, a level that no labeled row has counts as the
    baseline.
    """

    variables: list[Variable]
    terms: list[list[Factor]]
    names: list[str]
    fillers: dict[str, Any] = field(default_factory=dict)
    indicated: list[str] = field(default_factory=list)
    lenient: bool = False

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Design:
        return cls(
            [Variable(**variable) for variable in plain["variables"]],
            [[Factor(**factor) for factor in term] for term in plain["terms"]],
            list(plain["names"]),
            dict(plain.get("fillers", {})),
            list(plain.get("indicated", [])),
        )

    @property
    def columns(self) -> list[str]:
        names = (name for v in self.variables for name in columns_of(v.expression))
        return list(dict.fromkeys(names))

    @property
    def text_columns(self) -> list[str]:
        """Columns that a file must not turn into numbers: '01' is a level, and 1 is not."""
        plain = [v for v in self.variables if "column" in v.expression]
        return [
            v.expression["column"]
            for v in plain
            if v.levels and not set(v.levels) <= {"TRUE", "FALSE"}
        ]

    def warnings(self) -> list[str]:
        return [
            text
            for variable in self.variables
            for text in lookalikes(variable.label, variable.levels or [])
        ]

    def matrix(self, frame: pd.DataFrame) -> Array:
        """The columns for these rows, as (columns, rows)."""
        indicators = [gaps_in(frame[name])[None] for name in self.indicated]
        frame = filled(frame, self.fillers)
        values = [variable.values(frame, self.lenient) for variable in self.variables]
        blocks = [np.empty((0, len(frame)))]
        for term in self.terms:
            parts = [
                values[factor.variable]
                if factor.coding is None
                else np.array(factor.coding, dtype=float).T[:, values[factor.variable]]
                for factor in term
            ]
            product = parts[0]
            for part in parts[1:]:
                product = (part[:, None] * product).reshape(len(part) * len(product), len(frame))
            blocks.append(product)
        return np.concatenate(blocks + indicators)


def _as_categories(value: Any) -> Categories:
    return value if isinstance(value, Categories) else Categories.of(pd.Series(value))


def refuse_many_levels(label: str, levels: list[str]) -> None:
    if len(levels) > _limits.LEVELS:
        if all(map(_WRITTEN_DATE.match, levels)):
            raise dates_error(label)
        raise InputError(
            f"'{label}' has more than {_limits.LEVELS} different values ({listed(levels, 3)}), "
            "which is the limit for a category. If it is an id, leave it out. If it should be a "
            "number, remove the text from it."
        )


def learn_variable(
    label: str, node: Node, sample: pd.DataFrame, labeled: pd.DataFrame
) -> tuple[Variable, list[str]]:
    """The variable, and the suffixes of its columns' names."""
    if not columns_of(node):
        raise InputError(f"The term '{label}' uses no column of the data. Remove it.")
    node = functions.learn(node, sample)
    value = functions.evaluate(node, labeled)
    is_array = isinstance(value, np.ndarray) and value.ndim <= 2 - (value.dtype == bool)
    if not (is_array or isinstance(value, Categories)):
        raise InputError(f"The term '{label}' does not give one value a row. Correct it.")
    if isinstance(value, np.ndarray) and value.dtype != bool:
        suffixes = [""] if value.ndim == 1 else [str(k + 1) for k in range(len(value))]
        return Variable(label, node), suffixes
    levels = _as_categories(value).used
    refuse_many_levels(label, levels)
    return Variable(label, node, levels), levels


def learn_design(terms: Terms, sample: pd.DataFrame, labeled: pd.DataFrame) -> Design:
    """Transformations learn from `sample`, the cohort's rows; levels come from `labeled`."""
    labels = list(terms.variables)
    learned = [learn_variable(*item, sample, labeled) for item in terms.variables.items()]
    coded = []
    names: list[str] = []
    for position, term in enumerate(terms.terms):
        factors, pieces = [], []
        for label in term:
            variable, suffixes = learned[labels.index(label)]
            coding = None
            if variable.levels is not None:
                # A lone level keeps its column, so that it is reported as constant.
                first = int(len(suffixes) > 1 and _has_margin(terms.terms[:position], term, label))
                coding, suffixes = np.eye(len(suffixes))[:, first:].tolist(), suffixes[first:]
            factors.append(Factor(labels.index(label), coding))
            pieces.append([label + suffix for suffix in suffixes])
        if len(names) + math.prod(map(len, pieces)) > _limits.BASIS_COLUMNS:
            raise InputError(
                f"The terms give more than {_limits.BASIS_COLUMNS:,} columns. Use fewer terms, "
                "or merge rare categories."
            )
        term_names = pieces[0]
        for piece in pieces[1:]:
            term_names = [f"{left}:{right}" for right in piece for left in term_names]
        coded.append(factors)
        names += term_names
    return Design([variable for variable, _ in learned], coded, names)


def learn_with_gaps(
    terms: Terms, sample: pd.DataFrame, labeled: pd.DataFrame, gaps: list[str], lenient: bool
) -> Design:
    """A design that fills in missing values. `gaps` are the columns that have some.

    A model's other columns may still have missing values in new rows.
    """
    columns = list(dict.fromkeys(terms.columns))
    indicated = [name for name in columns if name in gaps]
    fillers = {
        name: filler_of(labeled[name] if gaps_in(sample[name]).all() else sample[name])
        for name in (indicated if lenient else columns)
    }
    design = learn_design(terms, filled(sample, fillers), filled(labeled, fillers))
    names = [*design.names, *map(indicator_name, indicated)]
    return replace(design, names=names, fillers=fillers, indicated=indicated, lenient=lenient)


def _has_margin(earlier: Sequence[tuple[str, ...]], term: tuple[str, ...], label: str) -> bool:
    """R's rule: a factor drops its baseline if the rest of its term is already in the model."""
    rest = set(term) - {label}
    return not rest or any(rest <= set(other) for other in earlier)
