"""A file as people save it gives the same table as a clean one."""

import codecs
import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import QUICK, assert_same_numbers, small_cohort

import pyssl

CLEAN = "id,y,größe,site,n\n007,1,1.5,Zürich,3\n010,,2.25,Bern,0\n123,0,-0.125,Bern,1200\n"
EXPECTED = pd.DataFrame(
    {
        "id": ["007", "010", "123"],
        "y": [1, np.nan, 0],
        "größe": [1.5, 2.25, -0.125],
        "site": ["Zürich", "Bern", "Bern"],
        "n": [3, 0, 1200],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": EUROPEAN.encode(),
    "grouped digits": EUROPEAN.replace("1200", "1.200").encode(),
    "declared separator": f"sep=;\n{EUROPEAN}".encode(),
    "title": f"Export, December 2026\n\n{CLEAN}".encode(),
    "padded title": f"Export,,,,\n,,,,\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n").encode(),
    "trailing separators": CLEAN.replace("\n", ",,\n").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    **{word: CLEAN.replace(",,", f",{word},").encode() for word in ("NA", "NULL", ".", "#N/A")},
}


@pytest.fixture
def saved(tmp_path):
    def write(content):
        (tmp_path / "cohort.csv").write_bytes(content)
        return tmp_path / "cohort.csv"

    return write


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_text_files(saved, content):
    pd.testing.assert_frame_equal(pyssl.read(saved(content)), EXPECTED)


def test_a_code_page_is_never_guessed_silently(saved):
    with pytest.warns(pyssl.PysslWarning, match="Windows-1252"):
        pd.testing.assert_frame_equal(pyssl.read(saved(CLEAN.encode("cp1252"))), EXPECTED)
    assert pyssl.read(saved("a,b\nŁódź,1\n".encode("cp1250")), encoding="cp1250").a[0] == "Łódź"


def test_a_comma_that_could_mean_either_asks(saved):
    path = saved(b"a;b\n1,250;3\n7;4\n")
    with pytest.raises(pyssl.InputError, match=r"'a' holds '1,250'.*decimal"):
        pyssl.read(path)
    assert [pyssl.read(path, decimal=mark).a[0] for mark in ",."] == [1.25, 1250]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n3,4\n5,6,7\n", "Row 4 .* more cells"),
        (b'a,b\n1,2\n3,"4\n', "not a regular table"),
        (b"PK\x03\x04\x00\x00" + bytes(range(1, 120)), "not a text file"),
    ],
)
def test_a_broken_file_names_the_cause(saved, content, message):
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.read(saved(content))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta", "sav", "sas7bdat"])
def test_a_damaged_file_is_an_input_error(tmp_path, suffix):
    (tmp_path / f"cohort.{suffix}").write_text("not what its name says")
    with pytest.raises(pyssl.InputError, match="cannot be read"):
        pyssl.read(tmp_path / f"cohort.{suffix}")


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, sep="\t", index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_fit(cohort, tmp_path, suffix):
    path = str(tmp_path / f"cohort.{suffix}")
    WRITERS[suffix](cohort, path)
    first, second = (pyssl.fit("y ~ a + score + site", data, **QUICK) for data in (cohort, path))
    assert_same_numbers(first, second)
    np.testing.assert_allclose(first.predict(path), first.predict(cohort))


def test_value_labels_become_categories(tmp_path):
    frame = pd.DataFrame({"y": [1, 2, np.nan], "flag": [0, 1, 1], "age": [40, 50, 99]})
    labels = {"y": {1: "Yes", 2: "No"}, "flag": {0: "no", 1: "yes"}, "age": {99: "99 or more"}}
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    found = pyssl.read(tmp_path / "a.sav")
    assert found.y.tolist()[:2] == ["Yes", "No"]
    assert found[["flag", "age"]].to_numpy().tolist() == [[0, 40], [1, 50], [1, 99]]


def test_a_workbook_of_several_sheets_asks_which(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"note": ["read me"]}).to_excel(book, sheet_name="notes", index=False)
        EXPECTED.to_excel(book, sheet_name="data", index=False)
    with pytest.raises(pyssl.InputError, match="'notes', 'data'"):
        pyssl.read(tmp_path / "book.xlsx")
    pd.testing.assert_frame_equal(pyssl.read(tmp_path / "book.xlsx", sheet="data"), EXPECTED)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_labels_after_thousands_of_blanks_are_kept(tmp_path, suffix):
    cohort = small_cohort(size=5300)[["y", "a", "stratum"]].sort_values("y", na_position="first")
    WRITERS[suffix](cohort.assign(y=cohort.y.map({1: True, 0: False})), tmp_path / f"a.{suffix}")
    assert_same_numbers(
        *(pyssl.fit("y ~ a", d, **QUICK) for d in (cohort, tmp_path / f"a.{suffix}"))
    )
