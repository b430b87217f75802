"""Rows divided by the values of some columns: strata, or subgroups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listed
from .._formula.values import Categories, as_text, natural_order

Key = tuple[Any, ...]


def keys_of(frame: pd.DataFrame, columns: Sequence[str]) -> tuple[Array, list[Key]]:
    """The distinct keys in order of first appearance, and each row's position among them."""
    if len(columns) == 1 and frame[columns[0]].dtype in (np.int64, np.int32, np.int8, bool):
        # A shortcut: integers have no missing values, and no alternative spellings to merge.
        codes, distinct = pd.factorize(frame[columns[0]].to_numpy())
        return codes, [(value,) for value in distinct.tolist()]
    codes = np.zeros(len(frame), dtype=np.intp)
    keys: list[Key] = [()]
    for name in columns:
        categories = Categories.of(frame[name])
        values = [*categories.values, None]
        codes, pairs = pd.factorize(codes * len(values) + categories.codes % len(values))
        keys = [(*keys[pair // len(values)], values[pair % len(values)]) for pair in pairs.tolist()]
    return codes, keys


def count_keys(frame: pd.DataFrame, columns: Sequence[str]) -> Counter[Key]:
    if not columns:
        return Counter({(): len(frame)})
    codes, keys = keys_of(frame, columns)
    return Counter(dict(zip(keys, np.bincount(codes, minlength=len(keys)).tolist(), strict=True)))


def refuse_many(counts: Counter[Key], option: str, columns: Sequence[str], limit: int) -> None:
    if len(counts) > limit:
        raise InputError(
            f"{option} ({listed(columns)}) has more than {limit} different values, which is the "
            "limit. An id or a measurement cannot serve here: use a column with a few values."
        )


def key_name(key: Key) -> Any:
    """What tables show: the column's own value, or crossed values joined by a slash."""
    if len(key) == 1:
        return key[0]
    return " / ".join(map(as_text, key)) or "all"


@dataclass(frozen=True)
class Partition:
    """Strata or subgroups: each part's key (its values in `columns`) and its size.

    Parts are ordered by their first labeled row, so that renaming them changes no result.
    """

    columns: Sequence[str]
    keys: list[Key]
    sizes: Array

    @classmethod
    def of(cls, labeled: pd.DataFrame, columns: Sequence[str], counts: Counter[Key]) -> Partition:
        """The parts in `counts`, with those that have no labeled row last."""
        keys = list(dict.fromkeys([*keys_of(labeled, columns)[1], *counts]))
        return cls(columns, keys, np.array([counts[key] for key in keys]))

    def among(self, count: int) -> Partition:
        """The first `count` parts."""
        return Partition(self.columns, self.keys[:count], self.sizes[:count])

    @property
    def names(self) -> list[Any]:
        return [key_name(key) for key in self.keys]

    @property
    def display_order(self) -> list[int]:
        ranks = [[natural_order(value) for value in key] for key in self.keys]
        return sorted(range(len(ranks)), key=ranks.__getitem__)

    def codes(self, frame: pd.DataFrame) -> Array:
        """The position of each row's part."""
        codes, keys = keys_of(frame, self.columns)
        if not self.columns:
            return codes
        position = {key: index for index, key in enumerate(self.keys)}
        return np.array([position[key] for key in keys], dtype=np.intp)[codes]
