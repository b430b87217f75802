"""A sheet for reviewers that shows nothing of the scores or strata."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import InputError
from .._io.existing import as_texts, has_content, tables_in
from .._io.writing import table_bytes, write_atomically
from .._labels.ids import id_texts
from .._options import Options
from .._review.labels import REVIEWER


def blinded_sheet(
    drawn: pd.DataFrame, outcome: str | None, options: Options, read_twice: float
) -> pd.DataFrame:
    """A sheet with every chart for reviewer A, then a random share of them for reviewer B."""
    if options.id is None or outcome is None:
        raise InputError("A blinded sheet needs id, and outcome to name its column for the answer.")
    if len({options.id, outcome, REVIEWER}) < 3:
        raise InputError(f"id, outcome and '{REVIEWER}' are the sheet's columns, and must differ.")
    ids = drawn[options.id][~id_texts(drawn[options.id]).duplicated().to_numpy()]
    if (id_texts(ids) == "").any():
        raise InputError(
            f"A drawn row has no '{options.id}', so its chart cannot be found. Fill it in."
        )
    rng = np.random.default_rng([options.seed, len(ids), 2])
    again = ids.iloc[rng.permutation(len(ids))[: int(np.ceil(read_twice * len(ids) - 1e-9))]]
    sheet = pd.concat([ids, again], ignore_index=True).to_frame()
    return sheet.assign(**{REVIEWER: ["A"] * len(ids) + ["B"] * len(again), outcome: ""})


def with_text_ids(sheet: pd.DataFrame) -> pd.DataFrame:
    """The sheet with its ids as text, so that a spreadsheet keeps every digit."""
    return sheet.assign(**{sheet.columns[0]: id_texts(sheet.iloc[:, 0])})


def write_sheet(sheet: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the sheet in the format that the path's extension names."""
    sheet = with_text_ids(sheet)
    write_new_sheet(sheet, path, table_bytes(sheet, path))


def write_new_sheet(sheet: pd.DataFrame, path: str | os.PathLike[str], content: bytes) -> None:
    """Write a sheet unless the file exists. An existing file must hold this same sheet."""
    if not has_content(path):
        write_atomically(path, content)
    elif not _holds(path, sheet, content):
        raise InputError(f"'{path}' exists, and may hold answers. Move it, or choose a new name.")


def _holds(path: str | os.PathLike[str], sheet: pd.DataFrame, content: bytes) -> bool:
    if Path(path).expanduser().read_bytes() == content:
        return True
    # A workbook's bytes change with the time at which it is saved.
    tables = tables_in(path) or []
    return len(tables) == 1 and tables[0].equals(as_texts(sheet))
