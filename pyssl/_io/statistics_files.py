"""SAS, Stata and SPSS files, with their value labels and declared missing values."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import counted, import_extra, warn
from .._formula.values import as_text
from .._labels.outcome import YES, word
from .portable import read_variables
from .wanted import Wanted

READERS = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}
_TRANSPORT_LINE = 80
_TRANSPORT_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD")


@dataclass(frozen=True)
class _Contents:
    """`frame` has blanks for declared missing values. `declared` keeps the outcomes', by row."""

    frame: pd.DataFrame
    labels: dict[str, dict[Any, str]]
    declared: dict[str, pd.Series]


def read_statistics_file(path: Path, encoding: str | None, wanted: Wanted) -> pd.DataFrame:
    pyreadstat = import_extra("pyreadstat", "Reading a SAS, Stata or SPSS file")
    suffix = path.suffix.lower()
    read = partial(getattr(pyreadstat, READERS[suffix]), str(path))
    if suffix == ".por":
        contents = _portable_contents(read, path, encoding, wanted)
    else:
        read = partial(read, encoding=_iconv_name(encoding)) if encoding else read
        contents = _contents(read, path, wanted)
    frame = contents.frame
    for name in frame:
        if pd.api.types.infer_dtype(frame[name]) == "string":
            # These formats have no missing text but the empty string.
            frame[name] = frame[name].str.strip().replace("", None)
        if labels := contents.labels.get(name, {}):
            frame[name] = _with_value_labels(frame[name], labels)
        if name in contents.declared:
            has_tags = suffix in (".dta", ".sas7bdat", ".xpt")
            frame[name] = _with_missing_codes(
                frame[name], contents.declared[name], labels, has_tags, wanted.unresolved
            )
    return frame


def _iconv_name(encoding: str) -> str:
    """The encoding's name as pyreadstat knows it, which differs for latin-1."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return {"mac-roman": "macintosh"}.get(name, name)


def _outcomes(frame: pd.DataFrame, wanted: Wanted) -> list[str]:
    """The outcome columns, as the file spells their names."""
    pairs = zip(frame.columns, wanted.spellings(frame.columns), strict=True)
    return [spelling for spelling, name in pairs if name in wanted.outcomes]


def _contents(read: Any, path: Path, wanted: Wanted) -> _Contents:
    frame, about = read()
    declared, suffix = {}, path.suffix.lower()
    for name in _outcomes(frame, wanted):
        if suffix == ".xpt":
            codes = _transport_tags(path, about.variable_storage_width, name, len(frame))
        else:
            codes = read(usecols=[name], user_missing=True)[0][name]
        codes = codes[frame[name].isna()].dropna()
        if suffix in (".dta", ".sas7bdat"):
            # Beside tags, pyreadstat may leave any number where a value is plainly missing.
            codes = codes[[isinstance(code, str) for code in codes]]
        declared[name] = codes
    return _Contents(frame, about.variable_value_labels, declared)


def _transport_tags(path: Path, widths: dict[str, int], name: str, size: int) -> pd.Series:
    """Read the tags of missing values (.A, .B, ...), which pyreadstat drops.

    The first byte of a missing number is its letter, or a dot if it has none.
    """
    content = path.read_bytes()
    header = _TRANSPORT_ROWS.search(content)
    if header is None:
        raise ValueError("its rows cannot be found")
    lengths = list(widths.values())
    start = header.start() + _TRANSPORT_LINE + sum(lengths[: list(widths).index(name)])
    first = pd.Series(list(content[start :: sum(lengths)][:size].decode("latin-1")), dtype=object)
    return first.where(first.str.fullmatch("[A-Z_]"))


def _portable_contents(read: Any, path: Path, encoding: str | None, wanted: Wanted) -> _Contents:
    frame, about = read()
    variables = read_variables(path, encoding)
    if variables is None:
        return _Contents(frame, about.variable_value_labels, {})
    frame = frame.set_axis([variable.name for variable in variables], axis=1)
    declared, outcomes = {}, _outcomes(frame, wanted)
    for variable in variables:
        values = pd.Series(variable.values)
        is_declared = np.array([variable.is_declared(value) for value in values], dtype=bool)
        column = values if variable.is_text else frame[variable.name]
        frame[variable.name] = column.mask(is_declared)
        if variable.name in outcomes:
            declared[variable.name] = values[is_declared]
    return _Contents(frame, {variable.name: variable.labels for variable in variables}, declared)


def _with_value_labels(column: pd.Series, labels: dict[Any, str]) -> Any:
    """A category if every value has a label. 0/1 stays as it is, unless 0 is labeled yes."""
    seen = set(column.dropna().unique())
    zero_is_yes = labels.get(0, "").strip().casefold() in YES
    if not seen <= set(labels) or (seen <= {0, 1} and not zero_is_yes):
        return column
    return pd.Categorical(column.map(labels), list(dict.fromkeys(labels[v] for v in sorted(seen))))


def _with_missing_codes(
    column: pd.Series,
    declared: pd.Series,
    labels: dict[Any, str],
    has_tags: bool,
    unresolved: frozenset[str],
) -> pd.Series:
    """Restore each declared missing value that `unresolved` names, under that name."""
    unnamed = []
    for code, count in declared.value_counts(sort=False).items():
        if not word(code):
            continue
        spellings = [f".{code}", code] if has_tags else [code]
        label = labels.get(code, "")
        named = [text for text in (*spellings, label) if word(text) in unresolved - {""}]
        if named:
            column = _filled(column, declared.index[declared == code], named[0])
        else:
            meaning = f" ({label})" if label else ""
            unnamed.append(f"'{as_text(spellings[0])}'{meaning} in {counted(count, 'row')}")
    if unnamed:
        warn(
            f"'{column.name}' has values that its file declares missing: {', '.join(unnamed)}. "
            "They count as blanks. If those charts were sought, name the values with unresolved."
        )
    return column


def _filled(column: pd.Series, rows: pd.Index, answer: Any) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        answer = as_text(answer)
        column = column.cat.set_categories(list(dict.fromkeys([*column.cat.categories, answer])))
    elif isinstance(answer, str):
        column = column.astype(object)
    return column.mask(column.index.isin(rows), answer)
