"""`pyssl regress`, and reports from the command line."""

import datetime
import inspect
import io
import shlex
import zipfile
from pathlib import Path

import docx
import pandas as pd
import pytest
from helpers import quietly

import pyssl
from pyssl._cli.main import main
from pyssl._cli.parser import build_parser

DESIGN = "--strata stratum --repeats 2"
REGRESS = f"regress cohort.csv --formula 'count ~ y + a' --phenotype y --link log {DESIGN}"
EVALUATE = f"evaluate cohort.csv --outcome y --score score {DESIGN}"


@pytest.fixture
def run(cohort, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cohort.to_csv("cohort.csv", index=False)

    def run(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


def table(text):
    return pd.read_csv(io.StringIO(text))


def word_text(path):
    with zipfile.ZipFile(path) as document:
        return document.read("word/document.xml").decode()


def test_regress_has_a_flag_for_every_argument():
    command = build_parser()._subparsers._group_actions[0].choices["regress"]
    own = "help file labels_sheet encoding decimal sheet format table output save report title"
    flags = {action.dest for action in command._actions} - set(own.split())
    assert flags == set(inspect.signature(pyssl.regress).parameters) - {"data"}


def test_regress_matches_python_and_feeds_planning(run, cohort):
    options = {"phenotype": "y", "link": "log", "strata": "stratum", "repeats": 2}
    options |= {"score": "score", "threshold": 0.4, "offset": "b"}
    result = quietly(pyssl.regress, "count ~ y + a", cohort, **options)
    line = f"{REGRESS} --score score --threshold 0.4 --offset b"
    assert run(f"{line} --save pilot.json").out == f"{result}\n"
    pd.testing.assert_frame_equal(table(run(f"{line} --format csv").out), result.coefficients)
    split = run("allocate pilot.json --budget 100 --format csv")
    assert table(split.out).additional.tolist() == pyssl.allocate(result, 100).additional.tolist()
    assert "coefficient of 'y'" in split.err


def test_planning_says_that_it_took_the_brier_score(run):
    run(f"{EVALUATE} --save pilot.json")
    for line in ("allocate pilot.json --budget 50", "labels-needed pilot.json --half-width 0.1"):
        assert "Brier score" in run(line).out
        assert "Brier score" in run(f"{line} --format json").err
        assert "Brier score" not in run(f"{line} --metric ppv").out


@pytest.mark.parametrize("analysis", [REGRESS, EVALUATE])
def test_a_saved_result_gives_the_same_report(run, analysis):
    run(f"{analysis} --save saved.json --report first.html --title 'Gout & stroke'")
    assert run("report saved.json --output second.html --title 'Gout & stroke'").out == ""
    page = Path("second.html").read_text(encoding="utf-8")
    assert page == Path("first.html").read_text(encoding="utf-8")
    assert "<h1>Gout &amp; stroke</h1>" in page
    run(f"{analysis} --report first.docx --title Earlier")
    assert "Earlier" in word_text("first.docx")
    run("report saved.json --output first.docx --title Later")
    assert "Later" in word_text("first.docx")


def test_a_word_file_that_someone_wrote_in_is_kept(run):
    run(f"{REGRESS} --save saved.json --report edited.docx")
    edited = docx.Document("edited.docx")
    edited.core_properties.modified += datetime.timedelta(hours=1)
    edited.save("edited.docx")
    docx.Document().save("manuscript.docx")
    for name in ("edited.docx", "manuscript.docx"):
        before = Path(name).read_bytes()
        assert "choose a new name" in run(f"report saved.json --output {name}", status=2).err
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report saved.json --output paper.pdf", ".html or .docx"),
        ("report saved.json --output saved.json", ".html or .docx"),
        ("report cohort.csv --output page.html", "not a saved pyssl result"),
        (f"{EVALUATE} --title Gout", "Give --report too"),
        (f"{EVALUATE} --output paper.docx", "--report"),
    ],
)
def test_a_report_that_cannot_be_written_says_why(run, line, message):
    assert message in run(line, status=2).err


def test_reference_names_a_subgroup(run):
    gaps = table(run(f"{EVALUATE} --metrics ppv --by site --reference west --table gaps").out)
    assert set(gaps.reference) == {"west"} and set(gaps.group) == {"east", "North"}
