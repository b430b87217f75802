"""A Dask DataFrame, whose partitions are summed where they live."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._engine.memory import keeping_freed_memory
from .._engine.tables import Combine, FrameTable, Table, Work
from .._errors import import_extra

_FAN_IN = 8


def is_shuffled(frame: Any) -> bool:
    """After a merge, each partition has the same rows every time, but in a new order."""
    steps = {type(step).__name__ for step in frame.optimize(fuse=False).expr.walk()}
    return any("Shuffle" in name or "P2P" in name for name in steps)


def _by_content(partition: pd.DataFrame) -> pd.DataFrame:
    hashes = pd.util.hash_pandas_object(partition, index=False).to_numpy()
    return partition.iloc[np.argsort(hashes, kind="stable")]


def in_fixed_order(frame: Any) -> Any:
    return frame.map_partitions(_by_content, meta=frame._meta) if is_shuffled(frame) else frame


@dataclass(frozen=True)
class _Pass:
    """Holds no state, so Dask can rerun it on another worker when one is lost."""

    columns: list[str]
    work: Work
    combine: Combine

    def __call__(self, partition: pd.DataFrame, start: int) -> Any:
        # Dask's workers already use the cores.
        blocks = FrameTable(partition).positioned(self.columns)
        with keeping_freed_memory():
            return self.merge(*(self.work(frame, start + offset) for frame, offset in blocks))

    def merge(self, *parts: Any) -> Any:
        return reduce(self.combine, parts)


class DaskTable(Table):
    def __init__(self, frame: Any) -> None:
        self._dask = import_extra("dask", "A Dask DataFrame")
        self._frame, self._names = frame, list(frame.columns)
        self.columns = [str(name) for name in self._names]
        self.size = len(frame)
        self._cut_for: set[str] | None = None

    def _cut(self, columns: list[str]) -> None:
        """Dask's partitions depend on the columns asked for, so one cut serves every pass."""
        if self._cut_for is None or not self._cut_for >= set(columns):
            names = [self._names[self.columns.index(name)] for name in columns] or self._names[:1]
            self._partitions, self._cut_for = (
                in_fixed_order(self._frame[names]).to_delayed(),
                set(columns),
            )
            self._lengths = np.array(
                self._dask.compute(*map(self._dask.delayed(len), self._partitions))
            )

    def reduce(self, columns: list[str], work: Work, combine: Combine) -> Any:
        self._cut(columns)
        one_pass = self._dask.delayed(_Pass(columns, work, combine), traverse=False)
        partitions, starts = self._partitions, self._lengths.cumsum() - self._lengths
        parts = [
            one_pass(partition, int(start))
            for partition, start, length in zip(partitions, starts, self._lengths, strict=True)
            if length
        ]
        while len(parts) > 1:
            parts = [one_pass.merge(*parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
        return parts[0].compute()
