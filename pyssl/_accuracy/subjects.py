"""Whose accuracy is reported, and which of them are compared."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple


class Subject(NamedTuple):
    """A rule in a subgroup or, if `group` is None, in the whole cohort."""

    rule: int
    group: int | None = None


@dataclass(frozen=True)
class Subjects:
    """`models` names the rules of a comparison. `groups` are the subgroups, in order of display.

    If one of them is the `reference`, the others are compared only with it.
    """

    models: list[str]
    groups: dict[int, Any]
    reference: int | None = None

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
        shared = names if reference is None else names[:-2]
        words = [f" {'of' if k == 'model' else 'in subgroup'} '{name}'" for k, name in shared]
        if reference is not None:
            words.append(f" between '{names[-2][1]}' and '{names[-1][1]}'")
        return "".join(words)
