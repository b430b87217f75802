"""What editors, type checkers and readers of the help see."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, documented_options, python_options

import pyssl
from pyssl._cli.parser import build_parser
from pyssl._options import METRICS, Options

FUNCTIONS = [
    found
    for module in (pyssl, pyssl.datasets)
    for name in module.__all__
    if inspect.isfunction(found := getattr(module, name))
]
ANALYSES = pytest.mark.parametrize("name", ["fit", "evaluate", "compare"])


@pytest.mark.filterwarnings("ignore::pyssl.PysslWarning")
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_describes_every_argument_and_its_example_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    described = ", ".join(re.findall(r"(?m)^([\w, ]+) : ", text)).split(", ")
    assert sorted(described) == sorted(inspect.signature(function).parameters)
    example = doctest.DocTestParser().get_doctest(
        text, {"pyssl": pyssl, "pd": pd, "Path": Path}, "", "", 0
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize("name", ["fit", "fit_arrays", "evaluate", "compare"])
def test_python_and_the_reference_agree_on_options_and_defaults(name):
    assert python_options(name) == documented_options(name)
    # R and the command line reach these defaults without passing through a signature.
    assert Options(**python_options(name)) == Options()


@ANALYSES
def test_the_command_line_has_the_same_options_and_states_their_defaults(name):
    command = build_parser()._subparsers._group_actions[0].choices[name]
    helps = {action.dest: action.help for action in command._actions}
    own = "help file formula models outcome score labels_sheet encoding decimal sheet format table"
    expected = documented_options(name)
    assert set(helps) - {*own.split(), "output", "save", "report", "title"} == set(expected)
    for option, default in expected.items():
        stated = re.findall(r"\(default: (.*)\)", helps[option])
        words = " ".join(default) if isinstance(default, tuple) else f"{default}".removesuffix(".0")
        assert stated == ([] if default is None else [words]), option


def test_the_docs_name_every_metric():
    for page, pattern in (("reference", '`"{}"`'), ("methods", "`{}`")):
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in METRICS if pattern.format(name) not in text] == []


def test_a_type_checker_sees_mistakes(tmp_path):
    lines = [
        "import pyssl",
        'pyssl.fit("y ~ a", "c.csv", strata=["a"], penalty=0.1).coefficients',
        'pyssl.fit("y ~ a", "c.csv", stratta="a")',
        'pyssl.fit("y ~ a", "c.csv", folds="six")',
        'pyssl.evaluate("c.csv", outcome="y", score="s", link="log")',
        "pyssl.nonsense",
        'pyssl.load("f.json").nonsense',
        "kinds = pyssl.MissingExtraError, pyssl.Allocation, pyssl.LabelsNeeded, pyssl.Result",
    ]
    (script := tmp_path / "script.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", script]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert set(re.findall(r"script.py:(\d+): error", printed)) == set("34567")
