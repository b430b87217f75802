"""The numeric columns behind an analysis: each rule's inputs, and the auxiliary columns."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np
import pandas as pd

from .._arrays import Array
from .._data.scores import ScoreColumn, read_score
from .._formula.design import Design
from .._formula.predictors import Predictors
from .._labels.outcome import Coding


class Role(IntEnum):
    """The kind of a column of the imputation basis. Each kind gets its own ridge penalty."""

    CORE = 0
    AUXILIARY = 1
    NONLINEAR = 2
    NONLINEAR_AUXILIARY = 3
    INDICATOR = 4


class LearnedRule(Protocol):
    """Reads a further kind of analysis's inputs, and its columns for the imputation basis."""

    @property
    def names(self) -> list[str]: ...

    @property
    def roles(self) -> list[tuple[Role, bool]]:
        """Each column's role, and whether it gets nonlinear terms."""

    def read(self, frame: pd.DataFrame) -> tuple[Array, Array]: ...


@dataclass(frozen=True)
class CalledClass:
    """A rule that calls one of several classes. The basis gets an indicator for each of `calls`."""

    name: str
    coding: Coding
    calls: Array

    @classmethod
    def learn(cls, name: str, coding: Coding, labeled: pd.DataFrame) -> CalledClass:
        """The commonest call comes last, and so is the baseline, however the classes are listed."""
        codes, calls = pd.factorize(read_score(labeled, name, coding))
        return cls(name, coding, calls[np.argsort(np.bincount(codes), kind="stable")])

    @property
    def names(self) -> list[str]:
        return [self.name] * len(self.calls)

    @property
    def roles(self) -> list[tuple[Role, bool]]:
        return [(Role.CORE, False)] * len(self.calls)

    def read(self, frame: pd.DataFrame) -> tuple[Array, Array]:
        call = read_score(frame, self.name, self.coding)
        return call, 1.0 * (call == self.calls[:, None])


Rule = Predictors | ScoreColumn | LearnedRule


@dataclass(frozen=True)
class Features:
    """Reads the numeric columns from rows."""

    rules: list[Rule]
    auxiliary: Design

    def read(self, frame: pd.DataFrame) -> tuple[list[Array], Array]:
        """Each rule's inputs, and all the columns that the imputation basis starts from."""
        inputs, columns = [], []
        for rule in self.rules:
            if isinstance(rule, ScoreColumn):
                score = read_score(frame, rule.name, rule.coding)
                inputs.append(score)
                columns += [rule.as_logit(score)[None], score[None]]
            elif not isinstance(rule, Predictors):
                own_inputs, own_columns = rule.read(frame)
                inputs.append(own_inputs)
                columns.append(own_columns)
            else:
                original = rule.design.matrix(frame)
                inputs.append(rule.from_columns(original))
                columns += [inputs[-1], original] if rule.components else [original]
        if self.auxiliary.names:
            columns.append(self.auxiliary.matrix(frame))
        return inputs, columns[0] if len(columns) == 1 else np.concatenate(columns)

    @property
    def names(self) -> list[str]:
        """The names of the basis columns that `read` returns."""
        names = []
        for rule in self.rules:
            if isinstance(rule, ScoreColumn):
                names += [rule.name, rule.name]
            elif isinstance(rule, Predictors) and rule.components:
                names += [*rule.names, *rule.design.names]
            else:
                names += rule.names
        return [*names, *self.auxiliary.names]

    def describe(self) -> tuple[Array, Array]:
        """Each column's role, and whether it gets nonlinear terms."""
        described: list[tuple[Role, bool]] = []
        for rule in self.rules:
            if isinstance(rule, ScoreColumn):
                described += [(Role.CORE, True), (Role.NONLINEAR, False)]
            elif not isinstance(rule, Predictors):
                described += rule.roles
            elif rule.components:
                described += [(Role.CORE, False)] * len(rule.names)
                described += [(Role.AUXILIARY, True)] * len(rule.design.names)
            else:
                described += [(Role.CORE, True)] * len(rule.names)
        described += [(Role.AUXILIARY, True)] * len(self.auxiliary.names)
        table = np.array(described, dtype=int).reshape(-1, 2)
        return table[:, 0], table[:, 1].astype(bool)
