"""Scores made elsewhere: probabilities, 0/1 calls, or numbers on any scale."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from .._arrays import Array
from .._errors import InputError
from .._formula.design import LARGEST
from .._formula.values import Categories, read_column
from .._labels.outcome import NO, YES, Coding, word, words

_MARGIN = 1e-3
# A score that is not a probability is summarised by these quantiles, which are denser in the tails.
_RANKS = 1 / (1 + np.exp(-np.linspace(-8, 8, 81)))
# A short number is whole, or is exact in this many digits, as 0.25 and 717/1024 are.
_SHORT_DIGITS = 10
# Check this many rows first: they usually settle the question without reading the rest.
_FIRST_ROWS = 64
_WORDS_REMEDY = (
    " If it has the outcome's words, name them with positive, or with classes in evaluate if there "
    "are several."
)


def _as_number(word: str, coding: Coding | None) -> float:
    """A word as a score: yes is 1, no is 0, and other words follow the outcome's coding."""
    if word in YES | NO:
        return float(word in YES)
    number = float(pd.to_numeric(word, errors="coerce"))
    if coding is None or not np.isnan(number) or word in coding.unresolved:
        return number
    if word in coding.named:
        return float(word in coding.positive)
    # Where only one side is named, every other answer is on the other side.
    return np.nan if bool(coding.positive) == bool(coding.negative) else float(not coding.positive)


def own_words(frame: pd.DataFrame, name: str, coding: Coding) -> dict[str, float]:
    """The score's words that only the outcome's `coding` explains, each with its call."""
    if coding.classes or not isinstance(read_column(frame[name]), Categories):
        return {}
    categories = words(frame[name])
    return {
        word: _as_number(word, coding)
        for word in categories.used
        if np.isnan(_as_number(word, None))
    }


def _called_classes(frame: pd.DataFrame, name: str, coding: Coding) -> Array:
    categories = Categories.of(frame[name])
    used = np.flatnonzero(np.bincount(categories.codes, minlength=len(categories.values)))
    calls = [word(categories.values[code]) for code in used]
    remedy = "It must call one of them in every row: recode it, or add the value to classes."
    positions = np.zeros(len(categories.values))
    positions[used] = coding.positions(calls, f"The score '{name}'", remedy)
    return positions[categories.codes]


def read_score(frame: pd.DataFrame, name: str, coding: Coding | None = None) -> Array:
    """The score as numbers. A rule that calls one of several classes gives its position."""
    if coding and coding.classes:
        return _called_classes(frame, name, coding)
    score = read_column(frame[name])
    if isinstance(score, Categories):
        calls = words(frame[name])
        score = calls.lookup([_as_number(word, coding) for word in calls.values], np.nan)
    score = score.astype(float, copy=False)
    if not (usable := np.abs(score) < LARGEST).all():
        raise InputError(
            f"The score '{name}' must hold numbers or yes/no calls, but holds "
            f"'{frame[name].iloc[usable.argmin()]}'. Recode it."
            + ("" if coding is None else _WORDS_REMEDY)
        )
    return score


def _rounded(values: Any, bits: int) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(values, dtype=float).astype(f"float{bits}")


def _fewest_bits(score: Array) -> int:
    """The width of the narrowest floating-point type that holds every value exactly."""
    for bits in (16, 32):
        if all((_rounded(part, bits) == part).all() for part in (score[:_FIRST_ROWS], score)):
            return bits
    return 64


def _all_short(values: Array) -> bool:
    for part in (values[:_FIRST_ROWS], values):
        fractions = np.abs(pd.unique(part[part != np.rint(part)]))
        shift = 10 ** (_SHORT_DIGITS - 1 - np.floor(np.log10(fractions)))
        if (np.rint(fractions * shift) / shift != fractions).any():
            return False
    return True


@dataclass(frozen=True)
class Scale:
    """The range and precision of a score over the whole cohort.

    File readers widen single precision to double, so the original precision is inferred from the
    values. It was lower if they all fit in fewer `bits`, unless each `is_short` (like 3 or 0.25)
    and would fit anyway. `is_call` says that every value is 0 or 1.
    """

    lowest: float = 0.0
    highest: float = 1.0
    is_call: bool = False
    bits: int = 64
    is_short: bool = False

    @classmethod
    def of(cls, score: Array) -> Scale:
        lowest, highest = float(score.min()), float(score.max())
        is_call = bool(((score == 0) | (score == 1)).all())
        if is_call:
            return cls(lowest, highest, is_call, 16, True)
        bits = _fewest_bits(score)
        return cls(lowest, highest, is_call, bits, bits < 64 and _all_short(score))

    def __add__(self, other: Scale) -> Scale:
        extremes = min(self.lowest, other.lowest), max(self.highest, other.highest)
        storage = max(self.bits, other.bits), self.is_short and other.is_short
        return Scale(*extremes, self.is_call and other.is_call, *storage)

    @property
    def precision(self) -> int:
        """The bits in which the score was held."""
        return 64 if self.is_short else self.bits

    def held(self, values: Any) -> Array:
        """The values rounded to the score's precision: in single precision, 0.7 is 0.699999988."""
        return _rounded(values, self.precision).astype(float)

    def written(self, values: Any) -> Array:
        """The shortest decimals that round to the same numbers in the score's precision."""
        narrow = _rounded(values, self.precision)
        if self.precision == 64:
            return narrow
        decimals = [float(np.format_float_scientific(number)) for number in narrow.flat]
        return np.reshape(decimals, narrow.shape)

    @property
    def is_probability(self) -> bool:
        return self.lowest >= 0 and self.highest <= 1

    @property
    def kind(self) -> str:
        return "call" if self.is_call else "probability" if self.is_probability else "number"

    @property
    def span(self) -> tuple[float, float]:
        """The range in which a threshold must lie: 0 to 1, or that of the cohort's scores."""
        return (0.0, 1.0) if self.is_probability else (self.lowest, self.highest)

    @property
    def possible(self) -> tuple[float, float]:
        """The lowest and highest score that a patient outside the cohort could have."""
        return (0.0, 1.0) if self.is_probability else (-LARGEST, LARGEST)


@dataclass(frozen=True)
class ScoreColumn:
    """A score's column, and its transformation into a predictor of risk.

    `marks` (2, k) holds quantiles of the score and the logits of their mid-ranks. It is None for a
    probability.
    """

    name: str
    marks: Array | None
    coding: Coding | None

    @classmethod
    def learn(
        cls, name: str, scale: Scale, sample: pd.DataFrame, coding: Coding | None = None
    ) -> ScoreColumn:
        if scale.is_probability:
            return cls(name, None, coding)
        ascending = np.sort(read_score(sample, name, coding))
        marks = np.unique(ascending[(_RANKS * len(ascending)).astype(int)])
        ranks = np.searchsorted(ascending, marks) + np.searchsorted(ascending, marks, "right")
        return cls(name, np.array([marks, logit(ranks / 2 / len(ascending))]), coding)

    def as_logit(self, score: Array, margin: float = _MARGIN) -> Array:
        """`logit(score)` for a probability; otherwise `logit(mid-rank)`, which tames outliers."""
        if self.marks is None:
            return logit(score.clip(margin, 1 - margin))
        return np.interp(score, *self.marks)
