"""Which tab of a workbook is read, and formulas that were never computed."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from helpers import RIGHT, RULE, estimates, review_cohort

import pyssl
from pyssl._io.files import File
from pyssl._io.wanted import Wanted

pytestmark = pytest.mark.filterwarnings("error::pyssl.PysslWarning")

LABELS = Wanted(["mrn", "y"], only=True)
FINAL = [["mrn", "y"], [1, 1], [2, 0]]
OLD = [["mrn", "y"], [1, 0], [2, 1]]


@pytest.fixture
def book(tmp_path):
    def write(state="hidden", **tabs):
        """The tab named `old` is given that state."""
        book = openpyxl.Workbook()
        for name, rows in tabs.items():
            tab = book.create_sheet(name)
            tab.sheet_state = state if name == "old" else "visible"
            for row in rows:
                tab.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def with_xml(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(old, content) for content in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, re.sub(old, new, content))
    return path


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_tab_is_never_preferred(book, state):
    path = book(state, old=OLD, final=[["mrn", "final y"], *FINAL[1:]])
    for wanted in (LABELS, Wanted()):
        with pytest.warns(pyssl.PysslWarning, match=r"tab 'final'.*not 'old' \(hidden\).*sheet"):
            assert File(path).read(wanted)["final y"].tolist() == [1, 0]
    assert pyssl.read(path, sheet="old").y.tolist() == [0, 1]
    assert pyssl.read(book(state, old=OLD, empty=[[""]])).y.tolist() == [0, 1]


def test_every_table_left_out_is_named_and_the_result_keeps_it(book):
    cohort = review_cohort()
    rows = cohort.dropna()[["mrn", "y"]].to_numpy().tolist()
    waves = {f"wave{k}": [["mrn", "y?"], ["00200", 1]] for k in range(2, 9)}
    path = book(readme=[["Read me"], ["y is 1 for a case"]], wave1=[["mrn", "y"], *rows], **waves)
    with pytest.warns(pyssl.PysslWarning):
        found = pyssl.evaluate(cohort.drop(columns="y"), labels=path, id="mrn", **RULE)
    assert estimates(found) == pytest.approx(RIGHT)
    [message] = [text for text in found.warnings if "Only the tab 'wave1'" in text]
    assert all(f"'{name}'" in message for name in waves) and "readme" not in message


def test_a_list_of_answers_is_left_out_in_silence(book):
    assert pyssl.read(book(final=FINAL, old=[["yes"], ["no"]])).y.tolist() == [1, 0]


def test_formulas_with_no_stored_value_are_refused_in_a_column_in_use(book):
    path = book(final=[["Reviews"], *FINAL, [3, "=1*1"], [4, "=0*1"]])
    with pytest.raises(pyssl.InputError, match=r"'y' has formulas.*'B5', 'B6'\. Open.*save it"):
        File(path).read(LABELS)
    path = book(final=[["mrn", "y", "twice"], [1, 1, "=2*B2"], [2, 0, "=2*B3"], [None, None, "=1"]])
    assert File(path).read(LABELS).y.tolist() == [1, 0]
    with pytest.raises(pyssl.InputError, match="'C2', 'C3', 'C4'"):
        pyssl.read(path)


def test_a_tab_of_nothing_but_formulas_is_not_taken_for_empty(book):
    path = book(old=OLD, final=[["=old!A1", "=old!B1"], ["=old!A2", "=1-old!B2"]])
    with pytest.warns(pyssl.PysslWarning), pytest.raises(pyssl.InputError, match="no stored value"):
        File(path).read(LABELS)


def test_a_stored_value_is_read_and_an_empty_one_is_a_blank(book):
    def stored(kind, value):
        path = book(final=[*FINAL, [3, "=A1"]])
        cell = f'<c r="B4" t="{kind}"><f>A1</f><v>{value}</v></c>'
        return with_xml(path, b'<c r="B4">.*?</c>', cell.encode())

    assert pyssl.read(stored("n", 1)).y.tolist() == [1, 0, 1]
    assert pd.isna(pyssl.read(stored("str", "")).y).tolist() == [False, False, True]
    # A zero is only a placeholder while the workbook asks to be computed.
    with pytest.raises(pyssl.InputError, match="'B4'"):
        pyssl.read(stored("n", 0))
    computed = with_xml(stored("n", 0), b' fullCalcOnLoad="1"', b"")
    assert pyssl.read(computed).y.tolist() == [1, 0, 0]
