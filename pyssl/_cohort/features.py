"""The numeric columns behind an analysis: each rule's inputs, and the auxiliary columns."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from scipy.special import logit

from .._errors import InputError
from .._formula.design import Design
from .._formula.predictors import Predictors
from .._formula.values import Categories, read_column
from .._numerics.arrays import Array
from .outcome import NO, YES, words

_SCORE_MARGIN = 1e-3


class Role(IntEnum):
    """What a column of the imputation basis is. Each role is shrunk on its own."""

    CORE = 0
    AUXILIARY = 1
    NONLINEAR = 2
    NONLINEAR_AUXILIARY = 3
    INDICATOR = 4


def read_score(frame: pd.DataFrame, name: str) -> Array:
    score = read_column(frame[name])
    if isinstance(score, Categories):
        calls = words(frame[name])
        known = ["1" if word in YES else "0" if word in NO else word for word in calls.values]
        score = calls.lookup(list(pd.to_numeric(known, errors="coerce")), np.nan)
    score = score.astype(float)
    if (outside := ~((score >= 0) & (score <= 1))).any():
        raise InputError(
            f"The score '{name}' must hold probabilities from 0 to 1, or 0/1 or yes/no calls, "
            f"but holds '{frame[name].iloc[outside.argmax()]}'. Rescale or recode it."
        )
    return score


@dataclass(frozen=True)
class Features:
    """A rule is a model's predictors, or the name of a column of scores."""

    rules: list[Predictors | str]
    auxiliary: Design

    def read(self, frame: pd.DataFrame) -> tuple[list[Array], Array]:
        """Each rule's inputs, and all the columns that the imputation basis starts from."""
        inputs, columns = [], []
        for rule in self.rules:
            if isinstance(rule, str):
                score = read_score(frame, rule)
                inputs.append(score)
                columns += [logit(score.clip(_SCORE_MARGIN, 1 - _SCORE_MARGIN))[None], score[None]]
            else:
                original = rule.design.matrix(frame)
                inputs.append(rule.from_columns(original))
                columns += [inputs[-1], original] if rule.components else [original]
        return inputs, np.concatenate([*columns, self.auxiliary.matrix(frame)])

    @property
    def names(self) -> list[str]:
        """Of the columns that `read` gives."""
        names = []
        for rule in self.rules:
            if isinstance(rule, str):
                names += [rule, rule]
            else:
                names += [*rule.names, *rule.design.names] if rule.components else rule.names
        return [*names, *self.auxiliary.names]

    def describe(self) -> tuple[Array, Array]:
        """Each column's role, and whether it gets nonlinear terms."""
        described: list[tuple[Role, bool]] = []
        for rule in self.rules:
            if isinstance(rule, str):
                described += [(Role.CORE, True), (Role.NONLINEAR, False)]
            elif rule.components:
                described += [(Role.CORE, False)] * len(rule.names)
                described += [(Role.AUXILIARY, True)] * len(rule.design.names)
            else:
                described += [(Role.CORE, True)] * len(rule.names)
        described += [(Role.AUXILIARY, True)] * len(self.auxiliary.names)
        table = np.array(described, dtype=int).reshape(-1, 2)
        return table[:, 0], table[:, 1].astype(bool)
