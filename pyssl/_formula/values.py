"""A column's values as numbers or as categories, whatever type holds them."""

from __future__ import annotations

import datetime
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._arrays import Array
from .._errors import InputError


def plain(value: Any) -> bool | int | float | str:
    """A cell as a built-in type; 1.0 and 1 are the same category."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, bool | int | float):
        return value
    # An accent may be stored with its letter or after it.
    return unicodedata.normalize("NFC", str(value))


def as_text(value: Any) -> str:
    """A category's name, spelled as R spells it."""
    value = plain(value)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def natural_order(value: Any) -> tuple[bool, Any, str]:
    """Numbers by size, then words alphabetically, as in R's usual locales."""
    if isinstance(value, str):
        return True, value.casefold(), value.swapcase()
    return False, value, ""


@dataclass(frozen=True)
class Categories:
    """Row `i` holds `values[codes[i]]`, or nothing where the code is -1."""

    codes: Array
    values: list[Any]

    @classmethod
    def of(cls, column: Any) -> Categories:
        """Values are in the order of a categorical's levels, or else in natural order."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            values = [plain(v) for v in column.cat.categories]
            return cls._in_order(column.cat.codes.to_numpy(), values, values)
        try:
            codes, uniques = pd.factorize(column)
        except TypeError as error:
            raise InputError(
                f"Column '{column.name}' holds lists or other objects. Give it one value a row."
            ) from error
        values = [plain(value) for value in uniques.tolist()]
        return cls._in_order(codes, values, sorted(values, key=natural_order))

    @classmethod
    def _in_order(cls, codes: Array, values: list[Any], order: list[Any]) -> Categories:
        position = {value: index for index, value in enumerate(dict.fromkeys(order))}
        return cls(np.array([*(position[value] for value in values), -1])[codes], list(position))

    @property
    def texts(self) -> list[str]:
        return [as_text(value) for value in self.values]

    @property
    def used(self) -> list[str]:
        """The categories that occur in some row, as text and in order."""
        texts = self.texts
        return list(dict.fromkeys(texts[code] for code in np.unique(self.codes) if code >= 0))

    def lookup(self, by_value: list[Any], missing: Any) -> Array:
        """For each row, the entry of `by_value` that belongs to its value."""
        return np.array([*by_value, missing])[self.codes]


def _is_date(value: object) -> bool:
    return isinstance(value, datetime.date | datetime.time | datetime.timedelta)


def dates_error(name: str) -> InputError:
    return InputError(
        f"Column '{name}' holds dates, durations or complex numbers. Turn it into plain numbers "
        "first, such as years since a fixed date."
    )


def read_column(column: pd.Series) -> Array | Categories:
    """Floats, booleans or categories."""
    if column.dtype == object:
        kind = types.infer_dtype(column)
        if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
            return pd.to_numeric(column).to_numpy(dtype=float)
        if kind.startswith(("date", "time", "mixed")) and column.map(_is_date).any():
            raise dates_error(str(column.name))
        column = column.infer_objects()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Categories.of(column)
    if types.is_bool_dtype(column.dtype):
        return column.to_numpy(dtype=bool)
    if column.dtype.kind in "mMc":
        raise dates_error(str(column.name))
    if types.is_numeric_dtype(column.dtype):
        return column.to_numpy(dtype=float)
    return Categories.of(column)
