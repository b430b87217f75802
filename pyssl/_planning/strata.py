"""The strata of a wave and their definitions: from columns, or from a plan's spans of scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array
from .._data.scan import count_faults, refuse_faults
from .._design.partition import Key, count_keys, key_name, keys_of, refuse_many
from .._engine.tables import require_columns
from .._folder.record import Stratum
from .._formula.values import as_text, natural_order
from .assumptions import read_scores
from .checks import numbers, stratum_names

# A plan's table has these two columns for each score, followed by the score's name.
_LOWEST, _HIGHEST = "lowest ", "highest "


@dataclass(frozen=True)
class Division:
    """The cohort divided into `strata` by its `columns`. `codes` is each row's stratum."""

    columns: list[str]
    strata: list[Stratum]
    codes: Array

    @property
    def names(self) -> Array:
        """Each row's stratum, as text."""
        names = [as_text(stratum.name) for stratum in self.strata]
        return np.array(names, dtype=object)[self.codes]


def by_columns(frame: pd.DataFrame, columns: Sequence[str]) -> Division:
    require_columns(list(frame.columns), columns)
    refuse_faults(*count_faults(frame, columns))
    refuse_many(count_keys(frame, columns), "strata", columns, _limits.STRATA)
    codes, keys = keys_of(frame, columns)
    order = sorted(range(len(keys)), key=lambda k: list(map(natural_order, keys[k])))

    def stratum(key: Key) -> Stratum:
        parts = [f"{name} = {as_text(value)}" for name, value in zip(columns, key, strict=True)]
        return Stratum(key_name(key), ", ".join(parts) or "everyone")

    return Division(list(columns), [stratum(keys[k]) for k in order], np.argsort(order)[codes])


def spans_of(scores: pd.DataFrame, strata: Array) -> pd.DataFrame:
    """The lowest and highest value of each score in each stratum, which identify the stratum."""
    groups = scores.groupby(strata)
    ends = {_LOWEST: groups.min(), _HIGHEST: groups.max()}
    columns = {end + name: values[name] for name in scores for end, values in ends.items()}
    return pd.DataFrame(columns).reset_index(drop=True)


def spanned_scores(allocation: pd.DataFrame) -> list[str]:
    """The scores whose ranges a plan's allocation holds. Any other allocation has none."""
    names = [str(name) for name in allocation.columns]
    scores = [name.removeprefix(_LOWEST) for name in names if name.startswith(_LOWEST)]
    return [name for name in scores if _HIGHEST + name in names]


def by_spans(frame: pd.DataFrame, allocation: pd.DataFrame) -> Division:
    """Assign each row to the stratum whose range of scores contains it, or else the nearest.

    Positions are not used, so the cohort may have been sorted since the plan was made.
    """
    columns = spanned_scores(allocation)
    scores, distance = read_scores(frame, columns), np.zeros((len(allocation), len(frame)))
    texts = []
    for name in columns:
        low, high = (numbers(allocation[end + name], -1e300, 1e300) for end in (_LOWEST, _HIGHEST))
        score = scores[name].to_numpy()
        distance += np.abs(score - score.clip(low[:, None], high[:, None]))
        texts.append(_span_texts(name, low, high))
    names = stratum_names(allocation["stratum"])
    definitions = map(", ".join, zip(*texts, strict=True))
    return Division(columns, list(map(Stratum, names, definitions)), distance.argmin(axis=0))


def _span_texts(name: str, low: Array, high: Array) -> list[str]:
    """Such as "rule = 1" or "score 0.2 to 0.6". Whole numbers are written in full."""

    def text(value: float) -> str:
        digits = None if value % 1 == 0 else 3
        return np.format_float_positional(value, digits, fractional=False, trim="-")

    return [
        f"{name} = {text(start)}" if start == end else f"{name} {text(start)} to {text(end)}"
        for start, end in zip(low, high, strict=True)
    ]
