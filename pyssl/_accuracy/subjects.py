"""Whose accuracy is reported, and which of them are compared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from .._formula.values import as_text


def with_columns(columns: Sequence[str], value: Any) -> str:
    """Such as "site = 4", or for crossed columns "sex = F, site = 4"."""
    text = as_text(value)
    values = text.split(" / ") if len(columns) > 1 else [text]
    if len(values) != len(columns):
        return f"{' / '.join(columns)} = {text}" if columns else text
    return ", ".join(f"{column} = {value}" for column, value in zip(columns, values, strict=True))


class Subject(NamedTuple):
    """A rule in a subgroup or, if `group` is None, in the whole cohort."""

    rule: int
    group: int | None = None


@dataclass(frozen=True)
class Subjects:
    """`models` names the rules of a comparison. `groups` are the subgroups, in order of display.

    If one of them is the `reference`, the others are compared only with it. `columns` are
    those of `by`, which messages name beside a subgroup's values.
    """

    models: list[str]
    groups: dict[int, Any]
    reference: int | None = None
    columns: Sequence[str] = ()

    @property
    def rules(self) -> range:
        return range(max(len(self.models), 1))

    @property
    def pairs(self) -> list[tuple[Subject, Subject]]:
        """Each subject and its reference: rules among the same patients, then a rule's groups."""
        of_rules = [
            (Subject(rule, group), Subject(reference, group))
            for group in [None, *self.groups]
            for reference, rule in combinations(self.rules, 2)
        ]
        of_groups = list(combinations(self.groups, 2))
        if self.reference is not None:
            of_groups = [(self.reference, one) for one in self.groups if one != self.reference]
        return of_rules + [
            (Subject(rule, group), Subject(rule, reference))
            for rule in self.rules
            for reference, group in of_groups
        ]

    def names(self, subject: Subject, reference: Subject | None = None) -> dict[str, Any]:
        """As columns of a table. `reference` follows the one in which the two differ."""
        found = {"model": self.models[subject.rule]} if self.models else {}
        if subject.group is not None:
            found["group"] = self.groups[subject.group]
        if reference is None:
            return found
        differing = "group" if reference.rule == subject.rule else "model"
        own = found.pop(differing)
        return found | {differing: own, "reference": self.names(reference)[differing]}

    def where(self, subject: Subject, reference: Subject | None = None) -> str:
        """The same in words, to follow a metric's name."""
        names = list(self.names(subject, reference).items())
        is_gap = reference is not None and reference.rule == subject.rule
        of_groups = ("group", "reference") if is_gap else ("group",)
        names = [(k, with_columns(self.columns, v) if k in of_groups else v) for k, v in names]
        shared = names if reference is None else names[:-2]
        words = [f" {'of' if k == 'model' else 'in subgroup'} '{name}'" for k, name in shared]
        if reference is not None:
            words.append(f" between '{names[-2][1]}' and '{names[-1][1]}'")
        return "".join(words)
