"""A sheet for reviewers that shows nothing of the scores or strata."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from .._cohort.labeling import id_texts
from .._errors import InputError
from .._options import Options
from .._results.storage import write_atomically

REVIEWER = "reviewer"


def blinded_sheet(
    drawn: pd.DataFrame, outcome: str | None, options: Options, read_twice: float
) -> pd.DataFrame:
    """Reviewer A has every chart, in the order drawn; then B has some, in another order."""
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


def write_sheet(sheet: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Never over another file, which may hold the reviewers' work."""
    target = Path(path).expanduser()
    if target.suffix.lower() != ".csv":
        raise InputError(f"The sheet is written as CSV, so '{path}' must end in .csv.")
    text = sheet.assign(**{sheet.columns[0]: id_texts(sheet.iloc[:, 0])}).to_csv(
        index=False, lineterminator="\n"
    )
    if target.is_file() and target.read_bytes() != text.encode():
        raise InputError(f"'{path}' exists, and may hold answers. Move it, or choose a new name.")
    write_atomically(target, text)
