"""From the arguments of a call, in either language, to a finished result."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from . import _limits
from ._cohort.outcome import Labeling, label_sheet
from ._cohort.study import Request
from ._cohort.tables import Table
from ._errors import InputError, PysslWarning, listed, suggestion
from ._formula.terms import Terms, expand, split_outcome
from ._io.sources import as_frame, as_table
from ._options import Options
from ._pipeline import analyse
from ._results.result import KINDS

_NOT_FOR = {"fit": ("by",), "evaluation": ("components", "target"), "comparison": ("by",)}


def option_names(kind: str) -> list[str]:
    return [option.name for option in fields(Options) if option.name not in _NOT_FOR[kind]]


@dataclass(frozen=True)
class Expanded:
    """A formula whose columns the caller has already made. R does, to keep its own rules."""

    text: str
    terms: Terms
    outcome: str | None = None


@dataclass(frozen=True)
class Score:
    column: Any


@dataclass
class Call:
    """`rules` maps names to formulas, `Expanded` formulas, `Score`s or columns' names."""

    kind: str
    rules: Mapping[str, Any]
    data: Any
    outcome: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def run(self) -> Any:
        basis = self.options.get("basis")
        options = self._checked_options()
        table = as_table(self.data, [options.id] if options.id else [])
        rules = {name: self._classified(rule, table) for name, rule in self.rules.items()}
        outcome = self._outcome(rules)
        spoken_for = {outcome, options.id, options.reviewed, options.probabilities}
        dot = [name for name in table.columns if name not in {*spoken_for, *options.auxiliary}]
        custom = basis.terms if isinstance(basis, Expanded) else None
        if custom is None and "~" in options.basis:
            custom = expand(options.basis, dot)
        parts = [_part(rule, dot) for rule in rules.values()]
        request = Request(labeling_of(table, outcome, options), parts, custom, options)
        texts = {name: _text(rule) for name, rule in rules.items()}
        about: dict[str, Any] = {"models": texts} if self.kind == "comparison" else texts
        record = analyse(table, request, self.kind, list(rules), **about)
        for message in record.warnings:
            warnings.warn(message, PysslWarning, stacklevel=3)
        return KINDS[self.kind](record)

    def _checked_options(self) -> Options:
        allowed = option_names(self.kind)
        for name in self.options:
            if name not in allowed:
                raise InputError(f"There is no option '{name}' here. {suggestion(name, allowed)}")
        if self.kind == "comparison" and not 2 <= len(self.rules) <= _limits.MODELS:
            raise InputError(f"models must name from 2 to {_limits.MODELS} formulas or scores.")
        given: dict[str, Any] = {
            k: v.text if isinstance(v, Expanded) else v for k, v in self.options.items()
        }
        return Options(**given)

    def _classified(self, rule: Any, table: Table) -> str | Expanded | Score:
        if self.kind == "comparison" and isinstance(rule, str):
            rule = rule if "~" in rule and rule not in table.columns else Score(rule)
        if isinstance(rule, Score) and not isinstance(rule.column, str):
            raise InputError("score must be the name of a column of the data.")
        return rule

    def _outcome(self, rules: Mapping[str, Any]) -> str:
        if not isinstance(self.outcome, str | None):
            raise InputError("outcome must be the name of a column of the data.")
        named = [self.outcome] + [
            rule.outcome if isinstance(rule, Expanded) else split_outcome(rule)[0]
            for rule in rules.values()
            if not isinstance(rule, Score)
        ]
        outcomes = list(dict.fromkeys(name for name in named if name is not None))
        if not outcomes:
            raise InputError("Name the column of labels with outcome.")
        if len(outcomes) > 1:
            raise InputError(f"The models must share one outcome, but name {listed(outcomes)}.")
        return outcomes[0]


def _part(rule: str | Expanded | Score, dot: list[str]) -> Terms | str:
    if isinstance(rule, str):
        return expand(split_outcome(rule)[1], dot)
    return rule.terms if isinstance(rule, Expanded) else rule.column


def _text(rule: str | Expanded | Score) -> str:
    if isinstance(rule, str):
        return rule
    return rule.text if isinstance(rule, Expanded) else rule.column


def labeling_of(table: Table, outcome: str, options: Options) -> Labeling:
    if options.id is not None:
        table.require([options.id])
    if options.labels is None or options.id is None:
        return Labeling(outcome, in_table=True, reviewed=options.reviewed)
    sheet = label_sheet(as_frame(options.labels, "labels", [options.id]), options.id, outcome)
    return Labeling(outcome, outcome in table.columns, options.reviewed, options.id, sheet)
