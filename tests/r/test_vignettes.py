"""Each notebook and its R Markdown twin give the same tables, under each host."""

import json
from functools import cache

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient
from parity import WRITE_TABLES, assert_same_tables

SHOWN = {
    "neuropathy": {"design", "coefficient_table", "accuracy_table", "accuracy", "gain"},
    "rule": {"drawn", "progress", "agreement", "first_readings", "more", "second_wave"}
    | {"accuracy", "confusion", "bounds", "differences"},
    "planning": {"expected", "first_wave", "needed", "more", "second_wave", "final_accuracy"},
    "regression": {"drawn", "as_outcome", "as_exposure", "needed", "more", "final_coefficients"},
}
PRINT_TABLES = """
import json
import pandas as pd
print(json.dumps({name: table.to_dict("list") for name, table in globals().items()
                  if isinstance(table, pd.DataFrame) and not name.startswith("_")}))
"""


def notebook(name):
    return nbformat.read(ROOT / "vignettes" / f"{name}.ipynb", as_version=4)


@cache
def executed(name):
    copy = notebook(name)
    copy.cells.append(nbformat.v4.new_code_cell(PRINT_TABLES))
    return NotebookClient(copy).execute()


@pytest.mark.parametrize("name", SHOWN)
def test_every_table_agrees(name, run_r, tmp_path):
    run_r(
        f"""{WRITE_TABLES}
        env <- new.env()
        file.copy("{ROOT}/vignettes/{name}.Rmd", ".")
        rmarkdown::render("{name}.Rmd", envir = env, quiet = TRUE)
        write_tables(Filter(is.data.frame, as.list(env)))"""
    )
    expected = json.loads("".join(output.text for output in executed(name).cells[-1].outputs))
    assert SHOWN[name] <= set(expected)
    assert_same_tables(tmp_path, expected)


@pytest.mark.parametrize("name", SHOWN)
def test_the_committed_output_is_current(name):
    def summaries(book):
        texts = (
            o.get("data", {}).get("text/plain", "")
            for c in book.cells
            for o in c.get("outputs", [])
        )
        starts = ("Accuracy of", "Regression:")
        return [text for text in texts if text.startswith(starts)]

    assert summaries(notebook(name)) == summaries(executed(name)) != []


@pytest.mark.parametrize(
    "theirs", [{}, {"t": {"a": [1.0]}}, {"t": {"a": [1.0, 2.0 + 1e-9]}}, {"t": {"b": [1.0, 2.0]}}]
)
def test_the_comparison_can_fail(tmp_path, theirs):
    (tmp_path / "tables.json").write_text(json.dumps(theirs))
    with pytest.raises(AssertionError):
        assert_same_tables(tmp_path, {"t": {"a": [1.0, 2.0]}})
