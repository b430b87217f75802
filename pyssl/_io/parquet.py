"""A Parquet file or folder, read a batch at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from .._engine.tables import LocalTable, block_rows
from .._errors import InputError, import_extra

_BUFFER_BYTES = 1 << 20
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# These keep superseded files beside the current ones.
_TABLE_FORMATS = {"_delta_log": "Delta", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


def is_parquet(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".parquet", ".pq", ".parq")


def from_arrow(batch: Any, **options: Any) -> pd.DataFrame:
    """Integers past 2^53 stay exact, as Python's, where a null would have made them floats."""
    frame = batch.to_pandas(**options)
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if str(column.type) in ("int64", "uint64") and name in frame and len(frame):
            values = column.drop_null().to_numpy()
            if max(-int(values.min(initial=0)), int(values.max(initial=0))) >= 2**53:
                frame[name] = np.array(column.to_pylist(), dtype=object)
    return frame


def _natural(fragment: Any) -> list[Any]:
    """Puts part.2 before part.10, the order in which they were written."""
    pieces = re.split(r"([0-9]+)", fragment.path)
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]


def _partitions(root: Path, files: list[Path]) -> list[dict[str, Any]]:
    """Each file's values from folders such as site=007 below `root`: text, unless every value
    of that column is a plain whole number.
    """
    pairs = [
        [part.partition("=") for part in file.relative_to(root).parts[:-1] if "=" in part]
        for file in files
    ]
    keys = [{unquote(name): unquote(text) for name, _, text in own} for own in pairs]
    number = re.compile(rf"0|-?[1-9]\d{{0,14}}|{_NULL_PARTITION}")
    texts = {name for own in keys for name, text in own.items() if not number.fullmatch(text)}
    return [
        {k: None if v == _NULL_PARTITION else v if k in texts else int(v) for k, v in own.items()}
        for own in keys
    ]


class ParquetTable(LocalTable):
    """Its columns are those of all its files. Unless `padded`, every file needs those in use."""

    def __init__(self, path: Path, padded: bool = False) -> None:
        self._path, self._padded = path, padded
        datasets = import_extra("pyarrow.dataset", "Reading Parquet")
        for mark, kind in _TABLE_FORMATS.items():
            if path.is_dir() and any(path.glob(mark)):
                raise InputError(
                    f"'{path}' is a {kind} table, whose folder also holds superseded rows. Load it "
                    f"with a {kind} reader and pass the frame, or export it as plain Parquet."
                )
        try:
            dataset = datasets.dataset(path.resolve(), format="parquet")
            self._fragments = sorted(dataset.get_fragments(), key=_natural)
            self.size = sum(fragment.metadata.num_rows for fragment in self._fragments)
        except (OSError, ValueError) as error:
            raise self._unreadable(error) from error
        if not self.size:
            raise InputError(f"'{path}' holds no Parquet rows. Check the path.")
        self._keys = _partitions(path.resolve(), [Path(one.path) for one in self._fragments])
        stored = [name for one in self._fragments for name in one.physical_schema.names]
        names = dict.fromkeys([*stored, *(name for own in self._keys for name in own)])
        self.columns = [name for name in names if not name.startswith("__index_")]

    def _unreadable(self, cause: object) -> InputError:
        return InputError(f"'{self._path}' cannot be read as Parquet: {cause}. Export it again.")

    def _refuse_mixed(self, name: str) -> None:
        schemas = (one.physical_schema for one in self._fragments)
        types = {str(schema.field(name).type) for schema in schemas if name in schema.names}
        if len({"string" in kind for kind in types - {"null"}}) > 1:
            raise self._unreadable(f"'{name}' is text in some of its files, and not in others")

    def frames(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        parquet = import_extra("pyarrow.parquet", "Reading Parquet")
        for name in columns:
            self._refuse_mixed(name)
        for fragment, keys in zip(self._fragments, self._keys, strict=True):
            stored = [name for name in columns if name in fragment.physical_schema.names]
            added = {name: keys.get(name, np.nan) for name in columns if name not in stored}
            if not self._padded and (absent := set(added) - set(keys)):
                raise self._unreadable(f"{fragment.path} has no column '{min(absent)}'")
            # Without read-ahead, memory does not grow with the file or its row groups.
            try:
                with parquet.ParquetFile(
                    fragment.path, buffer_size=_BUFFER_BYTES, pre_buffer=False
                ) as file:
                    for batch in file.iter_batches(
                        block_rows(columns), columns=stored, use_threads=False
                    ):
                        frame = from_arrow(
                            batch, ignore_metadata=True, use_threads=False, split_blocks=True
                        )
                        if added or list(frame.columns) != columns:
                            frame = frame.reindex(range(len(batch))).assign(**added)[columns]
                        yield frame
            except (OSError, ValueError) as error:
                raise self._unreadable(error) from error
