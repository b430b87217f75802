"""Compares R's tables with Python's. A missing table, row or column is a failure."""

import json

import numpy as np
import pandas as pd

WRITE_TABLES = """
write_tables <- function(tables) {
  jsonlite::write_json(
    lapply(tables, function(table) lapply(as.list(table), as.vector)), "tables.json",
    digits = I(17), na = "null"
  )
}
"""


def assert_same_tables(folder, expected):
    found = json.loads((folder / "tables.json").read_text())
    assert sorted(found) == sorted(expected)
    for name, columns in found.items():
        theirs, ours = pd.DataFrame(columns), pd.DataFrame(expected[name])
        assert (list(theirs), len(theirs)) == (list(ours), len(ours)), name
        assert ours.size, name
        for column, values in ours.items():
            if pd.api.types.is_numeric_dtype(values):
                np.testing.assert_allclose(
                    theirs[column].astype(float),
                    values,
                    # R writes 15 digits, which is coarser than `atol` for numbers in the millions.
                    rtol=1e-13,
                    atol=1e-10,
                    err_msg=f"{name} {column}",
                )
            else:
                # An R column cannot mix numbers and text.
                values = values.map(str) if values.map(type).nunique() > 1 else values
                assert theirs[column].tolist() == values.tolist(), f"{name} {column}"
