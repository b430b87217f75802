"""What a scan keeps of a large cohort to spare later passes: its extremes and distinct rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array, first_rows

# A cohort with no more different rows than this is kept as their counts.
_MOST_DISTINCT = 4_096


def extreme_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Those in which some numeric column is lowest or highest."""
    positions = set()
    for _, column in frame.items():
        if column.dtype.kind in "fiub":
            values = column.to_numpy(dtype=float, na_value=np.nan)
            ends = values.argmin(), values.argmax()
            if np.isnan(values[ends[0]]) and not np.isnan(values).all():
                ends = np.nanargmin(values), np.nanargmax(values)
            positions |= set(ends)
    return frame.take(sorted(positions))


def _row_codes(frame: pd.DataFrame) -> Array | None:
    """Equal rows share a code, from 0; None if there are too many."""
    codes, count = np.zeros(len(frame), dtype=np.intp), 1
    for _, column in frame.items():
        try:
            own, values = pd.factorize(column, use_na_sentinel=False)
        except TypeError:
            return None
        codes, found = (own, values) if count == 1 else pd.factorize(codes * len(values) + own)
        if (count := len(found)) > _MOST_DISTINCT:
            return None
    return codes


@dataclass(frozen=True)
class Distinct:
    """Rows and how often each occurs. They may still repeat until they are `merged`."""

    rows: list[pd.DataFrame]
    counts: list[Array]

    @classmethod
    def of(cls, frame: pd.DataFrame, counts: Array | None = None) -> Distinct | None:
        # The first rows of a measurement show at once that it is hopeless.
        if len(frame) > 3 * _MOST_DISTINCT and _row_codes(frame[: 2 * _MOST_DISTINCT]) is None:
            return None
        codes = _row_codes(frame)
        if codes is None:
            return None
        return cls([frame.take(first_rows(codes))], [np.bincount(codes, counts)])

    def __add__(self, other: Distinct) -> Distinct:
        return Distinct(self.rows + other.rows, self.counts + other.counts)

    def merged(self) -> Distinct | None:
        return Distinct.of(pd.concat(self.rows, ignore_index=True), np.concatenate(self.counts))
