"""Values that SPSS, Stata and SAS files declare missing, and text in SPSS portable files."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import RIGHT, RULE, estimates, review_cohort

import pyssl
from pyssl._io.files import File
from pyssl._io.wanted import Wanted
from pyssl._labels.outcome import UNRESOLVED, Coding

pytestmark = pytest.mark.filterwarnings("error::pyssl.PysslWarning")


def read(path, *unresolved):
    """The frame, with names in lower case, and what the analysis makes of its column y."""
    coding = Coding.of(None, None, list(unresolved))
    frame = File(path).read(Wanted(["y"], outcomes=["y"], unresolved=coding.unresolved_words))
    frame = frame.rename(columns=str.lower)
    return frame, coding.keys(coding.answers(frame.y)).tolist()


def portable(path, records):
    """pyreadstat writes neither labels nor missing values, so only its heading is kept."""
    pyreadstat.write_por(pd.DataFrame({"y": [1]}), str(path))
    content = path.read_bytes().replace(b"\r\n", b"")[:464] + b"A8/202601016/120000" + records
    content += b"Z" * (80 - len(content) % 80)
    path.write_bytes(b"".join(content[k : k + 80] + b"\r\n" for k in range(0, len(content), 80)))
    return path


@pytest.mark.parametrize("name", [9, "9.0", "Not Found"])
@pytest.mark.parametrize(("yes", "no"), [(1, 0), (1, 2), (0, 1)])
def test_an_spss_code_that_is_named_is_unresolved(tmp_path, name, yes, no):
    frame = pd.DataFrame({"Y": [yes, no, 9, np.nan], "age": [50, 9, 9, 60]})
    pyreadstat.write_sav(
        frame,
        str(path := tmp_path / "a.sav"),
        missing_ranges={"Y": [9], "age": [9]},
        variable_value_labels={"Y": {yes: "Yes", no: "No", 9: "not found"}},
    )
    found, answers = read(path, name)
    assert answers == ["1", "0", UNRESOLVED, ""]
    assert found.age.isna().tolist() == [False, True, True, False]
    assert pyssl.read(path).Y.count() == 2


def test_a_code_that_is_not_named_stays_missing_with_a_warning(tmp_path):
    path, ranges = tmp_path / "a.sav", {"y": [{"lo": 7, "hi": 9}]}
    pyreadstat.write_sav(pd.DataFrame({"y": [1, 8, 8, 9]}), str(path), missing_ranges=ranges)
    with pytest.warns(pyssl.PysslWarning, match=r"'y' .* missing: '8' in 2 rows\. .*unresolved"):
        assert read(path, 9, "")[1] == ["1", "", "", UNRESOLVED]


@pytest.mark.parametrize("where", ["cohort", "labels", "readings"])
@pytest.mark.parametrize(("suffix", "code"), [("sav", 9), ("dta", "a")])
def test_an_analysis_counts_the_declared_values(tmp_path, where, suffix, code):
    cohort = review_cohort().astype({"y": object}).assign(by="A")
    cohort.loc[2500:2519, "y"] = code
    path, rows = str(tmp_path / f"a.{suffix}"), cohort if where == "cohort" else cohort.dropna()
    if suffix == "sav":
        pyreadstat.write_sav(rows.astype({"y": float}), path, missing_ranges={"y": [code]})
    else:
        pyreadstat.write_dta(rows, path, missing_user_values={"y": [code]})
    if where == "readings":
        with pytest.warns(pyssl.PysslWarning, match="agreement is NaN"):
            path = pyssl.adjudicate(path, id="mrn", outcome="y", reviewer="by", unresolved=code)
    data, labels = (path, None) if where == "cohort" else (cohort.drop(columns="y"), path)
    found = pyssl.evaluate(data, labels=labels, id="mrn", unresolved=code, **RULE)
    assert found.review.unresolved.tolist() == [0, 20] and estimates(found) == pytest.approx(RIGHT)


def test_text_may_be_declared_missing(tmp_path):
    frame = pd.DataFrame({"y": ["yes", "no", "UNK", ""]})
    pyreadstat.write_sav(frame, str(path := tmp_path / "a.sav"), missing_ranges={"y": ["UNK"]})
    assert read(path, "unk")[1] == ["1", "0", UNRESOLVED, ""]


@pytest.mark.parametrize("name", [".a", "a", "not found"])
def test_statas_special_values(tmp_path, name):
    pyreadstat.write_dta(
        pd.DataFrame({"y": [1, 0, "a", "b", np.nan, "a"], "n": [1, "a", 3, 4, 5, 6]}),
        str(path := tmp_path / "a.dta"),
        missing_user_values={"y": ["a", "b"], "n": ["a"]},
        variable_value_labels={"y": {1: "yes", 0: "no", "a": "Not found", "b": "later"}},
    )
    with pytest.warns(pyssl.PysslWarning, match=r"missing: '\.b' \(later\) in 1 row\. "):
        found, answers = read(path, name)
    assert answers == ["1", "0", UNRESOLVED, "", "", UNRESOLVED] and found.n.count() == 5


@pytest.mark.parametrize("version", [5, 8])
def test_special_values_in_a_sas_transport_file(tmp_path, version):
    frame = pd.DataFrame({"site": list("ABCDE"), "y": [1, 0, np.nan, np.nan, np.nan]})
    pyreadstat.write_xport(frame, str(path := tmp_path / "a.xpt"), file_format_version=version)
    blank = bytes(7)
    content = path.read_bytes().replace(b"." + blank, b"A" + blank, 1)
    path.write_bytes(content.replace(b"." + blank, b"_" + blank, 1))
    assert read(path, ".a", "._")[1] == ["1", "0", UNRESOLVED, UNRESOLVED, ""]


@pytest.mark.parametrize("declared", [b"89/", b"B7/9/", b"A8.F/"])
def test_codes_in_a_portable_file(tmp_path, declared):
    labels = b"D1/1/Y3/1/3/Yes2/2/No9/4/lost"
    records = b"41/5B/70/1/Y5/8/2/5/8/2/" + declared + labels + b"F1/2/9/*."
    path = portable(tmp_path / "a.por", records)
    assert read(path, 9)[1] == read(path, "lost")[1] == ["1", "0", UNRESOLVED, ""]
    assert pyssl.read(path).Y.count() == 2


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_a_portable_file_takes_an_encoding(tmp_path, encoding):
    def text(words):
        return b"%d/%s" % (len(words.encode(encoding)), words.encode(encoding))

    variables = b"43/5B/78/4/SITE1/8/0/1/8/0/70/1/X5/8/2/5/8/2/70/1/G5/8/2/5/8/2/"
    rows = text("Łódź") + b"1.F/2/" + text("Bern") + b"-1+1/2/"
    path = portable(tmp_path / "a.por", variables + b"D1/1/G1/2/" + text("mąż") + b"F" + rows)
    assert pyssl.read(path, encoding=encoding).to_dict("list") == {
        "SITE": ["Łódź", "Bern"],
        "X": [1.5, -30],
        "G": ["mąż", "mąż"],
    }
    if encoding != "utf-8":
        with pytest.warns(pyssl.PysslWarning, match="name its encoding"):
            pyssl.read(path)
