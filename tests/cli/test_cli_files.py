"""The files that commands write, and those that they must leave alone."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import review_cohort

import pyssl
from pyssl._cli.main import main
from pyssl._io.writing import table_bytes, write_atomically

EVALUATE = "evaluate cohort.csv --outcome y --score rule --strata rule --repeats 1"
SAMPLE = "sample cohort.csv --allocation plan.csv --strata rule --id mrn --outcome y"
PLAN = "plan cohort.csv --score risk --budget"
ADJUDICATE = "adjudicate readings.csv --id mrn --outcome y --reviewer by"
TABLES = ["csv", "tsv", "csv.gz", "xlsx", "parquet", "json"]


def write_table(table, path):
    write_atomically(path, table_bytes(table, path))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    cohort = review_cohort().assign(risk=rng.random(3000), code="250.10", sign="-ve")
    cohort["bmi"] = np.where(cohort.index % 3, rng.normal(25, 3, 3000), np.nan)
    cohort.to_csv("cohort.csv", index=False)
    Path("plan.csv").write_text("stratum,additional\n0,20\n1,20\n")
    Path("readings.csv").write_text("mrn,by,y\n01,A,1\n01,B,1\n02,A,1\n02,B,0\n03,A,0\n")

    def run(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


def refused(run, line, message="may hold answers"):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(line, status=2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def edit(path, **columns):
    """Types into the first row."""
    rows = pyssl.read(path, text=list(pyssl.read(path).columns)).astype(object)
    for name, value in columns.items():
        rows.loc[0, name] = value
    write_table(rows, path)


@pytest.mark.parametrize("suffix", TABLES)
def test_output_has_the_format_that_it_is_named(run, suffix):
    for table in ("accuracy", "design"):
        run(f"{EVALUATE} --table {table} --output out.{suffix} --save a.json --report a.html")
        expected = getattr(pyssl.load("a.json"), table)
        pd.testing.assert_frame_equal(pyssl.read(f"out.{suffix}"), expected, check_dtype=False)


@pytest.mark.parametrize("suffix", TABLES)
def test_a_plan_in_any_format_can_be_drawn_and_made_again(run, suffix):
    for budget in (100, 200):
        run(f"{PLAN} {budget} --output p.{suffix} --cohort-output c.{suffix}")
    written = pyssl.read(f"c.{suffix}", text="code")
    assert written.mrn[7] == "00007" and written.sign[0] == "-ve"
    assert written.code[0] == "250.10" or suffix == "parquet"
    run(f"sample c.{suffix} --allocation p.{suffix} --strata stratum --output drawn.csv")
    assert len(pyssl.read("drawn.csv")) == 200
    edit(f"c.{suffix}", y="0")
    refused(run, f"{PLAN} 200 --output new.csv --cohort-output c.{suffix}")


def test_a_refreshed_cohort_can_be_planned_again(run):
    run(f"{PLAN} 100 --cohort-output c.csv")
    assert "'" not in Path("c.csv").read_text()
    cohort = pyssl.read("cohort.csv", text="code")
    cohort.assign(risk=cohort.risk**2, age=cohort.age + 1).to_csv("cohort.csv", index=False)
    run(f"{PLAN} 100 --cohort-output c.csv")
    assert pyssl.read("c.csv").age[0] == pytest.approx(cohort.age[0] + 1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--output a.dta", "cannot be written as .dta"),
        ("--output a.html", "--report"),
        ("--output a.csv --format json", "names csv"),
        ("--output a.json --format csv", "names json"),
        ("--output a.xlsx --format text", "names xlsx"),
        ("--save a.csv", "in .json"),
        ("--report a.pdf", "in .html"),
    ],
)
def test_a_name_that_promises_another_format_is_refused_at_once(run, flags, message):
    refused(run, f"evaluate absent.csv --outcome y --score rule {flags}", message)
    refused(run, "plan absent.csv --score a --cohort-output a.sav", "cannot be written as .sav")


def test_other_names_get_what_format_says_and_can_be_written_again(run):
    for _ in range(2):
        run(f"{EVALUATE} --output a.xlsx --format csv --save a.result --report a.page")
        run(f"{EVALUATE} --output a.txt --format json")
        assert "accuracy" in json.loads(Path("a.txt").read_text())
        run(f"{EVALUATE} --output a.txt --format csv")
        for line in (EVALUATE, f"{PLAN} 100", ADJUDICATE):
            run(f"{line} --output a.txt")
            assert Path("a.txt").read_text() == run(line).out
    assert openpyxl.load_workbook("a.xlsx").active["A1"].value == "metric"


@pytest.mark.parametrize("flags", ["s.csv", "s.csv --format csv", "s.xlsx", "s.json", "s.txt"])
def test_a_blinded_sheet_is_never_overwritten(run, flags):
    line = f"{SAMPLE} --blinded --output {flags}"
    run(line)
    run(line)
    edit(flags.split()[0], y="yes")
    refused(run, line)


@pytest.mark.parametrize("typed", [{"y": "1"}, {"y": "N/A"}, {"notes": "lost"}, {"sign": "yes"}])
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "txt"])
def test_an_unblinded_sample_is_replaced_until_it_is_filled_in(run, suffix, typed):
    for seed in (0, 1):
        run(f"{SAMPLE} --seed {seed} --output s.{suffix}")
    edit(f"s.{suffix}", **typed)
    refused(run, f"{SAMPLE} --output s.{suffix}")
    refused(run, f"{SAMPLE.removesuffix(' --outcome y')} --output s.{suffix}")


@pytest.mark.parametrize(
    "sheet",
    [
        "mrn,reviewer,y\n00000,A,1\n00001,A,\n",
        "Reviews\nmrn;y;notes\n00000;1;\n00001;1;\n",
        "chart,case\n1,yes\n",
    ],
)
def test_no_flag_overwrites_a_filled_sheet(run, sheet):
    for name in ("s.csv", "s.txt"):
        Path(name).write_text(sheet)
        for line in (EVALUATE, SAMPLE, ADJUDICATE, f"{PLAN} 100"):
            refused(run, f"{line} --output {name}")
        refused(run, f"{PLAN} 100 --cohort-output {name}")
    for flag in ("--save", "--report"):
        refused(run, f"{EVALUATE} --output new.csv {flag} s.txt")
    write_table(pyssl.read("s.csv"), "s.json")
    refused(run, f"{EVALUATE} --save s.json")


def test_answers_on_a_later_tab_or_in_a_broken_file_are_kept(run):
    run(f"{EVALUATE} --output a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    tab = book.create_sheet("reviews")
    for row in (["mrn", "y"], ["00001", "yes"]):
        tab.append(row)
    book.save("a.xlsx")
    Path("b.xlsx").write_bytes(Path("a.xlsx").read_bytes()[:-50])
    Path("c.csv").write_text("mrn,y,notes\n1,yes,seen, twice\n2,no,\n")
    for name in ("a.xlsx", "b.xlsx", "c.csv"):
        refused(run, f"{EVALUATE} --output {name}")


@pytest.mark.parametrize("suffix", TABLES)
def test_a_tie_that_was_settled_by_hand_is_kept(run, suffix):
    line, readings = f"{ADJUDICATE} --output labels.{suffix}", Path("readings.csv")
    run(line)
    first = readings.read_text()
    readings.write_text(f"{first}02,C,0\n03,C,1\n04,A,1\n")
    for _ in range(2):
        run(f"{line} --adjudicator C")
    assert pyssl.read(f"labels.{suffix}").y.tolist() == [1, 0, 1, 1]
    readings.write_text(first)
    Path(f"labels.{suffix}").unlink()
    run(line)
    labels = pyssl.read(f"labels.{suffix}")
    for decided_by in ("tie", "adjudicator", "majority", "me"):
        labels.loc[1, ["y", "decided_by"]] = "1", decided_by
        write_table(labels, f"labels.{suffix}")
        refused(run, line)


def test_a_warning_is_printed_before_the_error_that_it_explains(run):
    Path("old.csv").write_bytes("größe,y\n1,1\n".encode("cp1252"))
    warning, error = run("evaluate old.csv --outcome y --score rule", status=2).err.splitlines()
    assert "warning" in warning and "Windows-1252" in warning and "no column 'rule'" in error


def test_allocate_takes_a_table_of_guesses_as_json(run):
    guesses = {"stratum": ["low", "high"], "size": [9000, 1000], "prevalence": [0.02, 0.5]}
    write_table(pd.DataFrame(guesses), "guesses.json")
    run("allocate guesses.json --budget 200 --output a.csv")
    assert pyssl.read("a.csv").additional.tolist() == [143, 57]
