"""Messages between R and Python: JSON, beside one vector of doubles that holds every column.

The hosts' own conversions corrupt NA, so none is used. A frame travels as
`{"$frame": [column, ...], "rows": n}`; a column is its name, its R type, where its values start
in the vector and, for text, its levels. A missing value of any type is NaN.
"""

from __future__ import annotations

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .._arrays import Array
from .._formula.values import Categories

_LARGEST_R_INTEGER = 2**31 - 1


def _encode_column(column: pd.Series) -> tuple[dict[str, Any], Array]:
    if types.infer_dtype(column) == "integer" and (column.dropna().abs() >= 2**53).any():
        # R has no whole number that long.
        column = column.astype("string")
    if column.dtype == object and types.infer_dtype(column) in ("boolean", "integer", "floating"):
        column = column.convert_dtypes()
    is_factor = isinstance(column.dtype, pd.CategoricalDtype)
    if is_factor or not types.is_numeric_dtype(column.dtype):
        categories = Categories.of(column)
        kind = "character" if not is_factor else "ordered" if column.cat.ordered else "factor"
        codes = np.where(categories.codes < 0, np.nan, categories.codes + 1.0)
        return {"type": kind, "levels": categories.texts}, codes
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if types.is_bool_dtype(column.dtype):
        return {"type": "logical"}, values
    fits = types.is_integer_dtype(column.dtype) and not (abs(values) > _LARGEST_R_INTEGER).any()
    return {"type": "integer" if fits else "double"}, values


def _decode_column(column: dict[str, Any], values: Array) -> Any:
    missing, kind = np.isnan(values), column["type"]
    if kind == "double":
        # R's NA is a signalling NaN, on which arithmetic warns.
        return np.where(missing, np.nan, values) if missing.any() else values
    whole = np.where(missing, 0, values).astype(np.int64)
    if kind == "integer":
        return pd.arrays.IntegerArray(whole, missing) if missing.any() else whole
    if kind == "logical":
        return pd.arrays.BooleanArray(whole == 1, missing) if missing.any() else whole == 1
    if kind in ("date", "datetime"):
        dates = map(getattr(datetime, kind).fromisoformat, column["levels"])
        return np.array([None, *dates], dtype=object)[whole]
    if kind == "character":
        return np.array([None, *column["levels"]], dtype=object)[whole]
    return pd.Categorical.from_codes(whole - 1, column["levels"], ordered=kind == "ordered")


def encode(message: Any) -> tuple[str, Array]:
    vectors: list[Array] = []

    def frame(table: Any) -> Any:
        if not isinstance(table, pd.DataFrame):
            return table.tolist()
        columns, start = [], sum(map(len, vectors))
        for name, column in table.items():
            described, values = _encode_column(column)
            columns.append({"name": str(name), "start": start, **described})
            vectors.append(values)
            start += len(values)
        return {"$frame": columns, "rows": len(table)}

    text = json.dumps(message, default=frame, allow_nan=False)
    return text, np.concatenate([np.empty(0), *vectors])


def decode(text: str, numbers: Array) -> Any:
    def frame(encoded: dict[str, Any]) -> Any:
        if "$frame" not in encoded:
            return encoded
        rows, columns = int(encoded["rows"]), encoded["$frame"]
        values = [_decode_column(c, numbers[int(c["start"]) :][:rows]) for c in columns]
        table = pd.DataFrame(dict(enumerate(values)), index=pd.RangeIndex(rows), copy=False)
        return table.set_axis([column["name"] for column in columns], axis=1)

    return json.loads(text, object_hook=frame)
