"""A study folder from the command line."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import quietly, small_cohort

import pyssl
from pyssl._cli.main import main

SAMPLE = "sample cohort.csv --allocation plan.csv --study gout"
START = f"{SAMPLE} --id mrn --outcome case"
EVALUATE = "evaluate cohort.csv --score score --study gout --repeats 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cohort = small_cohort().drop(columns=["y", "stratum"])
    cohort.assign(mrn=[f"{k:05d}" for k in cohort.index]).to_csv("cohort.csv", index=False)

    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    run("plan cohort.csv --score score --budget 120 --output plan.csv")
    return run


def review(path, answers=("no", "yes")):
    truth, book = pyssl.read("cohort.csv").set_index("mrn").truth, openpyxl.load_workbook(path)
    for chart, answer, _ in book.worksheets[0].iter_rows(min_row=2):
        answer.value = answers[truth[chart.value]]
    book.save(path)


def test_the_loop_from_a_plan_to_a_second_wave(run):
    printed = run(f"{START} --reviewers Lee Kim --read-twice 0.25 --positive gout --negative none")
    books = sorted(Path("gout/sheets").iterdir())
    assert [book.name for book in books] == ["wave-1-Kim.xlsx", "wave-1-Lee.xlsx"]
    assert sorted(line.split(":")[0] for line in printed.out.splitlines()) == list(map(str, books))
    assert "120 still blank" in run("status gout").out
    for book in books:
        review(book, ("none", "gout"))
    status = json.loads(run("status gout --format json --level 0.9").out)
    assert list(status) == ["progress", "labels", "agreement"] and len(status["labels"]) == 120
    assert status["agreement"][0]["charts"] == 30

    run(f"{EVALUATE} --save pilot.json")
    found, plan = pyssl.load("pilot.json"), pyssl.read("plan.csv")
    expected = quietly(pyssl.evaluate, "cohort.csv", score="score", study="gout", repeats=1)
    pd.testing.assert_frame_equal(found.accuracy, expected.accuracy)
    assert found.design["size"].tolist() == plan["size"].tolist()
    assert found.design.labeled.tolist() == plan.additional.tolist()
    for line in ("fit --formula case~a", "compare --model m=case~a --model s=score"):
        assert "120 labeled" in run(f"{line} cohort.csv --study gout --repeats 1").out

    run("allocate pilot.json --budget 40 --metric ppv --output plan.csv")
    assert "wave-2-Lee.xlsx: 20 charts" in run(SAMPLE).out


def test_the_drawn_rows_come_when_they_are_asked_for(run):
    for _ in range(2):
        printed = run(f"{START} --output rows.csv")
    assert not printed.out and "wave-1-A.xlsx: 120 charts" in printed.err
    assert run(f"{SAMPLE} --format csv").out == Path("rows.csv").read_text()
    assert run(f"{SAMPLE} --format csv --blinded").out.startswith("mrn,reviewer,case\n")
    sheet = pyssl.read("gout/sheets/wave-1-A.xlsx")
    assert pyssl.read("rows.csv").mrn.tolist() == sheet.mrn.tolist()


def test_reread_names_its_workbook(run):
    run(START)
    review("gout/sheets/wave-1-A.xlsx")
    line = "reread cohort.csv --study gout --score score --threshold 0.3 --inclusive --seed 1"
    path = Path(run(f"{line} --reviewer Kim").out.strip())
    assert path.parent == Path("gout/sheets") and "Kim" in path.name
    review(path)
    assert run(f"{EVALUATE} --table first_readings").out.startswith("metric,")


def test_any_table_replaces_any_other_but_none_of_the_studys_files(run):
    assert "also another file" in run(f"{START} --output gout", status=2).err
    run(f"{START} --read-twice 0.1")
    run("status gout --table labels --output labels.csv")
    review("gout/sheets/wave-1-A.xlsx")
    for _ in range(2):
        run("status gout --table labels --output labels.csv")
    assert len(pyssl.read("labels.csv")) == 120
    run("status gout --output gout/out.csv")
    run("status gout --table agreement --output gout/out.csv")
    for table in ("answers", "strata", "accuracy"):
        run(f"{EVALUATE} --table {table} --output gout/out.csv")
    for name in ("study.json", "draws/wave-1.csv", "sheets/wave-1-B.xlsx", "sheets/new.xlsx"):
        for line in (EVALUATE, "plan cohort.csv --score score --budget 50"):
            assert "of the study" in run(f"{line} --output gout/{name}", status=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("status absent", "not a study folder"),
        (SAMPLE, "give id, and outcome"),
        ("evaluate cohort.csv --score score", "outcome"),
        ("sample cohort.csv --allocation plan.csv --reviewers Lee", "Give study"),
    ],
)
def test_what_is_missing_is_named(run, line, message):
    assert message in run(line, status=2).err
