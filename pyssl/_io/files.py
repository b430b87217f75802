"""The one reader of users' files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .._errors import InputError, MissingExtraError
from .._options import choice, names
from . import spreadsheets, statistics_files
from .cells import typed_frame
from .delimited import read_grid
from .json_tables import read_json_grid
from .parquet import ParquetTable, is_parquet
from .wanted import Wanted


def read(
    path: str | os.PathLike[str],
    *,
    text: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, JSON, SAS, Stata or SPSS file as people save them.

    Parameters
    ----------
    path : path
        The file, or a folder of Parquet files.
    text : str or list of str, optional
        Columns that must stay text.
    encoding, decimal, sheet : str, optional
        What a file may leave ambiguous: its encoding, its decimal mark, and which sheet holds the
        table. In JSON, `sheet` names one of its tables.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> _ = Path("reviews.csv").write_text("id;bmi\\n007;31,5\\n")
    >>> pyssl.read("reviews.csv").to_dict("records")
    [{'id': '007', 'bmi': 31.5}]
    """
    file = File(path, encoding, decimal, sheet)
    return file.read(Wanted(text=names("text", text))).reset_index(drop=True)


@dataclass(frozen=True)
class File:
    """A path, with hints for reading it: the encoding, decimal mark and sheet."""

    path: str | os.PathLike[str]
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def read(self, wanted: Wanted) -> pd.DataFrame:
        """The file as a frame, indexed by its row numbers in the file."""
        path, encoding, decimal, sheet = self.path, self.encoding, self.decimal, self.sheet
        file = Path(path).expanduser()
        if not file.exists():
            raise InputError(f"There is no file '{path}'. Check the path.")
        if decimal is not None:
            choice("decimal", decimal, (".", ","))
        suffix = file.suffix.lower()
        try:
            if is_parquet(file):
                table = ParquetTable(file, padded=True)
                frame = pd.concat(table.frames(table.columns), ignore_index=True)
                return frame.apply(
                    lambda column: column if column.hasnans else column.infer_objects()
                )
            if suffix in statistics_files.READERS:
                frame = statistics_files.read_statistics_file(file, encoding, wanted)
                return frame.rename(lambda row: row + 1)
            if suffix in spreadsheets.SUFFIXES:
                tab = spreadsheets.read_sheet(file, sheet, wanted)
                grid, uncomputed = tab.grid, tab.uncomputed
            elif suffix == ".json":
                grid, uncomputed = read_json_grid(file, sheet, encoding), []
                if grid.empty:
                    # A list of no rows has no columns either.
                    return grid
            else:
                grid, uncomputed = read_grid(file, encoding, restore=not wanted.verbatim), []
        except (InputError, MissingExtraError, MemoryError, Warning):
            raise
        except Exception as error:
            # Each library has errors of its own for a damaged file.
            raise InputError(
                f"'{path}' cannot be read: {error}. Check it, or export it again."
            ) from error
        return typed_frame(grid, wanted, decimal, uncomputed)
