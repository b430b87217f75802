"""Whatever pyssl writes, it reads back."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, RULE, quietly, review_cohort

import pyssl
from pyssl._io.writing import table_bytes, write_atomically

SUFFIXES = ["csv", "TSV", "csv.gz", "tsv.gz", "xlsx", "parquet", "json", "txt"]
TABLE = pd.DataFrame(
    {
        "id": ["007", "-5", "-010"],
        "=text": ["=1+1", "'-ve", "@Zürich, 'a'\tb"],
        "whole": [1, -2, 3],
        "share": [0.1, np.nan, -2.5],
        "limit": [np.inf, 1.0, -np.inf],
    }
)


def write_table(table, path):
    write_atomically(path, table_bytes(table, path))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_table_comes_back(tmp_path, suffix):
    write_table(TABLE, path := tmp_path / f"a.{suffix}")
    pd.testing.assert_frame_equal(pyssl.read(path), TABLE)
    odd = pd.DataFrame(
        {
            "long": pd.array([2**60 + 1, -(2**60) - 1], "Int64"),
            "y": [1, "(unresolved)"],
            "short": np.float32([0.7, 0.3]),
            "flag": [True, False],
        }
    )
    write_table(odd, path)
    found = pyssl.read(path)
    assert list(map(int, found.long)) == odd.long.tolist()
    assert found.y.tolist() == ["1", "(unresolved)"] and found.flag.tolist() == [True, False]
    assert found.short.astype(str).tolist() == ["0.7", "0.3"]


def test_each_file_is_what_its_name_says(tmp_path):
    for suffix in ("tsv.gz", "xlsx"):
        write_table(TABLE, tmp_path / f"a.{suffix}")
    lines = gzip.decompress((tmp_path / "a.tsv.gz").read_bytes()).decode().splitlines()
    assert [line.split("\t")[:2] for line in lines[1:3]] == [["007", "'=1+1"], ["-5", "''-ve"]]
    row = openpyxl.load_workbook(tmp_path / "a.xlsx").active[2][:3]
    assert [(cell.value, cell.data_type) for cell in row] == [("007", "s"), ("=1+1", "s"), (1, "n")]


@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsm", "dta", "sav", "xpt", "rds", "json.gz"])
def test_other_formats_are_refused(tmp_path, suffix):
    with pytest.raises(pyssl.InputError, match=rf"cannot be written as \.{suffix}\. End .* \.csv"):
        write_table(TABLE, tmp_path / f"a.{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["a\x0bb", "a" * 40_000], ids=["control", "long"])
def test_text_that_a_workbook_cannot_hold_is_refused(tmp_path, text):
    with pytest.raises(pyssl.InputError, match="'note' in row 2"):
        write_table(pd.DataFrame({"note": [text]}), tmp_path / "a.xlsx")


def test_an_apostrophe_is_undone_only_before_text_like_a_formula(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,town\n'-5,'s-Hertogenbosch\n")
    assert pyssl.read(path, text="id").to_numpy().tolist() == [["-5", "'s-Hertogenbosch"]]


def test_a_saved_results_tables_can_be_read():
    path = DATA / "format-1-evaluation.json"
    found = pyssl.read(path, sheet="accuracy")
    assert found.estimate.tolist() == pyssl.load(path).accuracy.estimate.tolist()
    with pytest.raises(pyssl.InputError, match=r"Choose from .*'accuracy'"):
        pyssl.read(path, sheet="absent")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_blinded_sheet_in_any_format_joins_and_is_never_overwritten(tmp_path, suffix):
    cohort = review_cohort().drop(columns="y").assign(mrn=lambda rows: -1 - rows.index)
    path = tmp_path / f"sheet.{suffix}"

    def draw(seed=0):
        options = {"strata": "rule", "outcome": "y", "id": "mrn", "seed": seed}
        return pyssl.sample(cohort, {0: 20, 1: 20}, blinded=path, **options)

    sheet = draw()
    assert draw().equals(sheet)
    with pytest.raises(pyssl.InputError, match="may hold answers"):
        draw(seed=1)
    write_table(
        pyssl.read(path, text="mrn").assign(y=(sheet.mrn >= -2400).map({True: 0, False: 1})), path
    )
    with pytest.raises(pyssl.InputError, match="may hold answers"):
        draw()
    found = quietly(pyssl.evaluate, cohort, labels=path, id="mrn", **RULE)
    assert found.design[["labeled", "cases"]].to_numpy().tolist() == [[20, 0], [20, 20]]
