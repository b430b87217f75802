"""The one reader of users' files."""

from __future__ import annotations

import codecs
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._cohort.outcome import YES
from .._errors import InputError, MissingExtraError, import_extra
from .._options import choice, names
from . import spreadsheets
from .cells import typed_frame
from .delimited import read_grid
from .parquet import ParquetTable, is_parquet
from .wanted import Wanted

_STATISTICS_READERS = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


def read(
    path: str | os.PathLike[str],
    *,
    text: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, SAS, Stata or SPSS file as people save them.

    Parameters
    ----------
    path : path
        The file, or a folder of Parquet files.
    text : str or list of str, optional
        Columns that must stay text.
    encoding, decimal, sheet : str, optional
        What a file may leave ambiguous: its encoding, its decimal mark, and which sheet holds the
        table.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> _ = Path("reviews.csv").write_text("id;bmi\\n007;31,5\\n")
    >>> pyssl.read("reviews.csv").to_dict("records")
    [{'id': '007', 'bmi': 31.5}]
    """
    return (
        File(path, encoding, decimal, sheet)
        .read(Wanted(text=names("text", text)))
        .reset_index(drop=True)
    )


@dataclass(frozen=True)
class File:
    """A path, with what the file may leave ambiguous."""

    path: str | os.PathLike[str]
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def read(self, wanted: Wanted) -> pd.DataFrame:
        """Indexed by the rows' numbers in the file."""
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
            if suffix in _STATISTICS_READERS:
                return _read_statistics_file(file, encoding).rename(lambda row: row + 1)
            if suffix in spreadsheets.SUFFIXES:
                tab = spreadsheets.read_sheet(file, sheet, wanted)
                grid, uncomputed = tab.grid, tab.uncomputed
            else:
                grid, uncomputed = read_grid(file, encoding), []
        except (InputError, MissingExtraError, MemoryError, Warning):
            raise
        except Exception as error:
            # Each library has errors of its own for a damaged file.
            raise InputError(
                f"'{path}' cannot be read: {error}. Check it, or export it again."
            ) from error
        return typed_frame(grid, wanted, decimal, uncomputed)


def _iconv_name(encoding: str) -> str:
    """These formats' reader knows latin-1 only by another of its names."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return {"mac-roman": "macintosh"}.get(name, name)


def _read_statistics_file(path: Path, encoding: str | None) -> pd.DataFrame:
    pyreadstat = import_extra("pyreadstat", "Reading a SAS, Stata or SPSS file")
    reader = getattr(pyreadstat, _STATISTICS_READERS[path.suffix.lower()])
    frame, about = reader(str(path), **({"encoding": _iconv_name(encoding)} if encoding else {}))
    for name in frame:
        if pd.api.types.is_string_dtype(frame[name]):
            # These formats have no missing text but the empty string.
            frame[name] = frame[name].str.strip().replace("", None)
        if labels := about.variable_value_labels.get(name):
            frame[name] = _with_value_labels(frame[name], labels)
    return frame


def _with_value_labels(column: pd.Series, labels: dict[Any, str]) -> Any:
    """A category if every value has a label. 0/1 stays as it is, unless 0 is labeled yes."""
    seen = set(column.dropna().unique())
    zero_is_yes = labels.get(0, "").strip().casefold() in YES
    if not seen <= set(labels) or (seen <= {0, 1} and not zero_is_yes):
        return column
    return pd.Categorical(column.map(labels), list(dict.fromkeys(labels[v] for v in sorted(seen))))
