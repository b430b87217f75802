"""Scores made elsewhere: probabilities, 0/1 calls, or numbers on any scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logit

from .._errors import InputError
from .._formula.design import LARGEST
from .._formula.values import Categories, read_column
from .._numerics.arrays import Array
from .outcome import NO, YES, words

_MARGIN = 1e-3
# The ranks at which another score's distribution is kept; closer together in the tails.
_RANKS = 1 / (1 + np.exp(-np.linspace(-8, 8, 81)))


def read_score(frame: pd.DataFrame, name: str) -> Array:
    score = read_column(frame[name])
    if isinstance(score, Categories):
        calls = words(frame[name])
        known = ["1" if word in YES else "0" if word in NO else word for word in calls.values]
        score = calls.lookup(list(pd.to_numeric(known, errors="coerce")), np.nan)
    score = score.astype(float, copy=False)
    if not (usable := np.abs(score) < LARGEST).all():
        raise InputError(
            f"The score '{name}' must hold numbers or yes/no calls, but holds "
            f"'{frame[name].iloc[usable.argmin()]}'. Recode it."
        )
    return score


@dataclass(frozen=True)
class Scale:
    """What a score's values are, over the whole cohort."""

    lowest: float = 0.0
    highest: float = 1.0
    is_call: bool = False

    @classmethod
    def of(cls, score: Array) -> Scale:
        lowest, highest = float(score.min()), float(score.max())
        return cls(lowest, highest, bool(((score == 0) | (score == 1)).all()))

    def __add__(self, other: Scale) -> Scale:
        extremes = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return Scale(*extremes, self.is_call and other.is_call)

    @property
    def is_probability(self) -> bool:
        return self.lowest >= 0 and self.highest <= 1

    @property
    def kind(self) -> str:
        return "call" if self.is_call else "probability" if self.is_probability else "number"

    @property
    def span(self) -> tuple[float, float]:
        """A threshold must divide this: all probabilities, or the cohort's own scores."""
        return (0.0, 1.0) if self.is_probability else (self.lowest, self.highest)

    @property
    def possible(self) -> tuple[float, float]:
        """The lowest and highest score that a patient outside the cohort could have."""
        return (0.0, 1.0) if self.is_probability else (-LARGEST, LARGEST)


@dataclass(frozen=True)
class ScoreColumn:
    """`marks` are scores and the logits of their mid-ranks, or None for a probability."""

    name: str
    marks: Array | None

    @classmethod
    def learn(cls, name: str, scale: Scale, sample: pd.DataFrame) -> ScoreColumn:
        if scale.is_probability:
            return cls(name, None)
        ascending = np.sort(read_score(sample, name))
        marks = np.unique(ascending[(_RANKS * len(ascending)).astype(int)])
        ranks = np.searchsorted(ascending, marks) + np.searchsorted(ascending, marks, "right")
        return cls(name, np.array([marks, logit(ranks / 2 / len(ascending))]))

    def as_logit(self, score: Array, margin: float = _MARGIN) -> Array:
        """The score as a predictor of risk. Ranks tame a skewed count or an outlier."""
        if self.marks is None:
            return logit(score.clip(margin, 1 - margin))
        return np.interp(score, *self.marks)
