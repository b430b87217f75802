import io
import json
import subprocess
import sys

import pandas as pd
import pytest
from helpers import QUICK

import pyssl
from pyssl._cli.main import main

FIT = ["fit", "cohort.csv", "--formula", "y ~ a + site", "--strata", "stratum", "--repeats", "2"]


@pytest.fixture
def run(cohort, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cohort["id"] = [f"{k:05d}" for k in cohort.index]
    cohort.to_csv("cohort.csv", index=False)

    def run(*arguments, status=0):
        assert main(arguments) == status
        return capsys.readouterr()

    return run


def table(text):
    return pd.read_csv(io.StringIO(text), dtype={"id": str})


def test_the_demo_says_that_it_is_simulated(run):
    printed = run("demo")
    assert "16,826 patients" in printed.out and "simulated" in printed.err


def test_fit_in_every_format_matches_python(run, cohort):
    fit = pyssl.fit("y ~ a + site", cohort, **QUICK)
    assert run(*FIT).out == f"{fit}\n"
    pd.testing.assert_frame_equal(table(run(*FIT, "--table", "coefficients").out), fit.coefficients)
    printed = run(*FIT, "--format", "json", "--progress")
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(printed.out)["accuracy"]), fit.accuracy)
    assert "Reading the cohort" in printed.err


def test_evaluate_and_compare_match_python(run, cohort):
    common = ["cohort.csv", "--outcome", "y", "--strata", "stratum", "--repeats", "2"]
    printed = run("evaluate", *common, "--score", "score", "--by", "site", "--table", "gaps")
    expected = pyssl.evaluate(cohort, outcome="y", score="score", by="site", **QUICK)
    pd.testing.assert_frame_equal(table(printed.out), expected.gaps)
    printed = run("compare", *common, "--model", "m=y ~ a", "--model", "s=score", "--format", "csv")
    expected = pyssl.compare({"m": "y ~ a", "s": "score"}, cohort, **QUICK)
    pd.testing.assert_frame_equal(table(printed.out), expected.differences)


def test_the_planning_loop(run, cohort):
    cohort["stratum"] = cohort.stratum.map({"low": "-ve", "high": "+ve"})
    cohort.to_csv("cohort.csv", index=False)
    run(*FIT, "--save", "pilot.json")
    run("allocate", "pilot.json", "--budget", "100", "--output", "plan.csv")
    draw = ["--allocation", "plan.csv", "--strata", "stratum", "--outcome", "y", "--id", "id"]
    drawn = table(run("sample", "cohort.csv", *draw).out)
    plan = pyssl.allocate(pyssl.load("pilot.json"), 100)
    assert (
        drawn.id.tolist() == pyssl.sample(cohort, plan, strata="stratum", outcome="y").id.tolist()
    )
    drawn[["id"]].assign(y=drawn.truth).to_csv("wave.csv", index=False)
    assert "340 labeled" in run(*FIT, "--labels", "wave.csv", "--id", "id").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv", "--formula", "y ~ a"], "no file 'absent.csv'"),
        (["fit", "cohort.csv", "--formula", "y ~ z"], "no column 'z'"),
        ([*FIT, "--level", "95"], "level must be"),
        ([*FIT, "--table", "gaps"], "Choose from 'accuracy'"),
        ([*FIT, "--output", "cohort.csv"], "also another file"),
        ([*FIT, "--report", "absent/report.html"], "cannot be written"),
        (["compare", "cohort.csv", "--model", "y ~ a"], "NAME=VALUE"),
        (["allocate", "cohort.csv", "--budget", "5"], "no column 'size'"),
    ],
)
def test_bad_input_gives_one_line(run, arguments, message):
    printed = run(*arguments, status=2)
    assert printed.out == "" and printed.err.count("\n") == 1 and message in printed.err


def test_users_text_stays_text(run, cohort, tmp_path):
    hostile = {"low": "=1+1", "high": "<script>alert(1)</script>"}
    cohort.assign(stratum=cohort.stratum.map(hostile)).to_csv("cohort.csv", index=False)
    printed = run(*FIT, "--table", "design", "--report", "report.html", "--threshold", "0.9999")
    assert "'=1+1" in table(printed.out).stratum.tolist()
    assert "pyssl: warning: ppv is undefined" in printed.err
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert page.count('src="data:image/png') == page.count("src=") == 4
    assert "ppv is undefined" in page and "6-fold cross-validation" in page


@pytest.mark.parametrize(
    "command", ["", "demo", "fit", "evaluate", "compare", "allocate", "sample"]
)
def test_help_imports_no_numerics(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "pyssl", *command.split(), "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "usage: pyssl" in done.stdout and "numpy" not in done.stderr
