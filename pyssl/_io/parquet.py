"""A Parquet file or folder, read a batch at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from .._cohort.tables import BLOCK_ROWS, LocalTable
from .._errors import InputError, import_extra

_BUFFER_BYTES = 1 << 20


def is_parquet(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".parquet", ".pq", ".parq")


def _natural(fragment: Any) -> list[Any]:
    """Puts part.2 before part.10, the order in which they were written."""
    pieces = re.split(r"([0-9]+)", fragment.path)
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]


class ParquetTable(LocalTable):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._datasets = import_extra("pyarrow.dataset", "Reading Parquet")
        try:
            dataset = self._datasets.dataset(path, format="parquet", partitioning="hive")
            self._fragments = sorted(dataset.get_fragments(), key=_natural)
            self.size = sum(fragment.metadata.num_rows for fragment in self._fragments)
        except (OSError, ValueError) as error:
            raise self._unreadable(error) from error
        if not self.size:
            raise InputError(f"'{path}' holds no Parquet rows. Check the path.")
        self.columns = [name for name in dataset.schema.names if not name.startswith("__index_")]

    def _unreadable(self, cause: object) -> InputError:
        return InputError(f"'{self._path}' cannot be read as Parquet: {cause}. Export it again.")

    def frames(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        parquet = import_extra("pyarrow.parquet", "Reading Parquet")
        for fragment in self._fragments:
            keys = self._datasets.get_partition_keys(fragment.partition_expression)
            stored = [name for name in columns if name not in keys]
            if absent := set(stored) - set(fragment.physical_schema.names):
                raise self._unreadable(f"{fragment.path} has no column '{min(absent)}'")
            # Without read-ahead, memory does not grow with the file or its row groups.
            try:
                with parquet.ParquetFile(
                    fragment.path, buffer_size=_BUFFER_BYTES, pre_buffer=False
                ) as file:
                    for batch in file.iter_batches(BLOCK_ROWS, columns=stored, use_threads=False):
                        frame = batch.to_pandas(ignore_metadata=True, use_threads=False)
                        yield frame.reindex(range(len(batch))).assign(**keys)[columns]
            except (OSError, ValueError) as error:
                raise self._unreadable(error) from error
