"""A table with further columns, which are looked up by each row's id as its blocks are read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any

import pandas as pd

from .._engine.tables import Combine, Table, Work
from .ids import row_keys


@dataclass(frozen=True)
class _Lookup:
    id: str
    others: Sequence[str]
    added: pd.DataFrame

    def __call__(self, columns: list[str], work: Work, frame: pd.DataFrame, start: Any) -> Any:
        positions = self.added.index.get_indexer(row_keys(frame, self.id, self.others))
        looked_up = {
            name: self.added[name].array.take(positions, allow_fill=True)
            for name in columns
            if name in self.added
        }
        return work(frame.assign(**looked_up)[columns], start)


class JoinedTable(Table):
    """`added` is indexed by the `row_keys` of `id_column` and `others`.

    Its columns hide any of the table's own that have the same names, and are missing in a row
    that it lacks.
    """

    def __init__(
        self, table: Table, id_column: str, others: Sequence[str], added: pd.DataFrame
    ) -> None:
        self._table, self._lookup = table, _Lookup(id_column, others, added)
        self.columns = [*(name for name in table.columns if name not in added), *added.columns]
        self.size, self.row_numbers = table.size, table.row_numbers
        # pandas builds an index's hash table at first use, which threads must not do at once.
        added.index.get_indexer(added.index[:1])

    def reduce(self, columns: list[str], work: Work, combine: Combine) -> Any:
        lookup = self._lookup
        from_table = [name for name in columns if name not in lookup.added]
        stored = list(dict.fromkeys([*from_table, lookup.id, *lookup.others]))
        return self._table.reduce(stored, partial(lookup, columns, work), combine)


def _whole(frame: pd.DataFrame, _: Any) -> list[pd.DataFrame]:
    return [frame]


def collect(table: Table, columns: list[str], choose: Work = _whole) -> pd.DataFrame:
    """These columns in memory. `choose` gives, in a list, the rows to keep of each block."""
    parts = table.reduce(columns, choose, add)
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
