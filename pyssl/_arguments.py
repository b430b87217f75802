"""Turns the arguments of a call, from Python or R, into a table and a specification."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

from . import _limits
from ._engine.tables import Table
from ._errors import InputError, listed, suggestion
from ._folder import labels as folder_labels
from ._folder import record as records
from ._folder.record import StudyRecord
from ._formula.terms import Terms, expand, split_outcome
from ._io.sources import as_table, wanted_by
from ._io.wanted import Wanted
from ._options import Options
from ._review.labels import labels_of
from ._review.source import LabelSource
from ._study import Specification

ANY_COLUMN = "any other column"
_OF_MODELS = ("components", "target", "missing")
_NOT_FOR = {
    "fit": ("classes",),
    "evaluation": _OF_MODELS,
    "comparison": ("classes",),
    "regression": (*_OF_MODELS, "classes", "by", "reference"),
}
# What to do in the place of an option that only some analyses have.
_INSTEAD = {
    "classes": "here: only evaluate analyses several classes. For one class against the rest, "
    "name it with positive and the others with negative.",
    **dict.fromkeys(
        ("by", "reference"),
        "in a regression. Put the subgroups in the formula, as in y ~ x * site, and choose their "
        "baseline with relevel.",
    ),
}


def refuse_unknown(given: Iterable[str], allowed: list[str]) -> None:
    for name in given:
        if name not in allowed:
            advice = _INSTEAD.get(name) or f"here. {suggestion(name, allowed)}"
            raise InputError(f"There is no option '{name}' {advice}")


@dataclass(frozen=True)
class Expanded:
    """A formula whose columns are already built. R builds its own, so that R's rules apply."""

    text: str
    terms: Terms
    outcome: str | None = None


@dataclass(frozen=True)
class Score:
    column: Any


@dataclass(frozen=True)
class Request:
    """The labeled table and the specification. `texts` has each rule as the user wrote it.

    `dot` are the columns that a formula's `.` stands for.
    """

    labels: LabelSource
    asked: Specification
    texts: dict[str, str]
    dot: list[str]


def read_arguments(
    kind: str,
    rules: Mapping[str, Any],
    data: Any,
    outcome: str | None,
    given: dict[str, Any],
    also: Sequence[str] = (),
) -> Request:
    """`rules` maps names to formulas, `Expanded` formulas, `Score`s or columns' names.

    `also` are further columns to read from a file.
    """
    refuse_unknown(given, [f.name for f in fields(Options) if f.name not in _NOT_FOR.get(kind, ())])
    if kind == "comparison" and not 2 <= len(rules) <= _limits.MODELS:
        raise InputError(f"models must name from 2 to {_limits.MODELS} formulas or scores.")
    basis = given.get("basis")
    written: dict[str, Any] = {"basis": basis.text} if isinstance(basis, Expanded) else {}
    options = Options(**given | written)
    record = None if options.study is None else records.load(options.study)
    formulas = [*rules.values(), *map(Score, also), basis if "~" in options.basis else None]
    table = as_table(data, _wanted(outcome, formulas, options, record))
    rules = {name: _classified(kind, rule, table) for name, rule in rules.items()}
    outcome = _outcome(outcome, rules, record)
    if record is None:
        labels = labels_of(table, outcome, options)
    else:
        folder_labels.refuse_restated(record, outcome, options)
        labels = folder_labels.labels_of(table, record, options)
    if (classes := labels.labeling.coding.classes) and kind != "evaluation":
        raise InputError(
            f"The study has the classes {listed(classes.values(), len(classes))}, and this "
            "analysis needs a binary outcome. Name the classes that count as a case with positive."
        )
    # A site may be both the cluster and a predictor, but only by name.
    spoken_for = {outcome, options.reviewed, options.probabilities, *options.ids}
    spoken_for |= {*options.auxiliary, *(record.ids if record else ())}
    dot = [name for name in table.columns if name not in spoken_for]
    custom = basis.terms if isinstance(basis, Expanded) else None
    if custom is None and "~" in options.basis:
        custom = expand(options.basis, dot)
    parts: list[Any] = [_part(rule, dot) for rule in rules.values()]
    asked = Specification(labels.labeling, parts, list(rules), custom, labels.options)
    return Request(labels, asked, {name: _text(rule) for name, rule in rules.items()}, dot)


def _wanted(
    outcome: object, rules: list[Any], options: Options, record: StudyRecord | None
) -> Wanted:
    """The columns to read from the table. A formula with a `.` may need all of them."""
    columns, outcomes = [], [outcome]
    for rule in rules:
        if isinstance(rule, Expanded):
            outcomes.append(rule.outcome)
        elif isinstance(rule, str) and "~" in rule:
            # It may be an unusual column name. If it is not, a later check gives a better message.
            with suppress(InputError):
                left, right = (None, rule) if rule.lstrip()[0] == "~" else split_outcome(rule)
                columns += expand(right, [ANY_COLUMN]).columns
                outcomes.append(left)
        else:
            columns.append(rule.column if isinstance(rule, Score) else rule)
    names = [name for name in columns if isinstance(name, str) and name != ANY_COLUMN]
    first = next((name for name in outcomes if isinstance(name, str)), None)
    if record is None:
        return wanted_by(options, first, names, only=ANY_COLUMN not in columns)
    wanted = wanted_by(options.changed(id=record.id), None, names, only=ANY_COLUMN not in columns)
    return replace(wanted, named=[*wanted.named, *record.key_columns])


def _classified(kind: str, rule: Any, table: Table) -> str | Expanded | Score:
    if kind == "comparison" and isinstance(rule, str):
        rule = rule if "~" in rule and rule not in table.columns else Score(rule)
    if isinstance(rule, Score) and not isinstance(rule.column, str):
        raise InputError("score must be the name of a column of the data.")
    return rule


def _outcome(outcome: object, rules: Mapping[str, Any], record: StudyRecord | None) -> str:
    if not isinstance(outcome, str | None):
        raise InputError("outcome must be the name of a column of the data.")
    named = [outcome] + [
        rule.outcome if isinstance(rule, Expanded) else split_outcome(rule)[0]
        for rule in rules.values()
        if not isinstance(rule, Score)
    ]
    outcomes = list(dict.fromkeys(name for name in named if name is not None))
    if not outcomes and record is not None:
        return record.outcome
    if not outcomes:
        raise InputError("Name the column of labels with outcome, or give a study.")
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
