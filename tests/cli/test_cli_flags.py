"""What the flags hand to the functions. No repeated flag is dropped."""

from pathlib import Path

import pytest

import pyssl
from pyssl._cli import commands
from pyssl._cli.parser import parse
from pyssl._io.files import File

EVALUATE = "evaluate --outcome y --score s"


@pytest.fixture
def passed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("cohort.csv", "a.csv", "b.csv"):
        Path(name).touch()
    Path("site").mkdir()
    calls = []
    monkeypatch.setattr(commands, "deliver", lambda value, *_: calls.append(value))
    monkeypatch.setattr(commands, "COMMANDS", dict.fromkeys(commands.COMMANDS, dict))

    def passed(line):
        commands.run(parse(line.split()))
        return calls.pop()

    return passed


@pytest.mark.parametrize(
    "flags",
    [
        "--score t",
        "--seed 0 --seed 2",
        "--output a.csv --output b.csv",
        "--sheet a --sheet b",
        "--link logit --link probit",
        "--progress --no-progress",
    ],
)
def test_a_flag_given_twice_must_agree(passed, capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        passed(f"{EVALUATE} cohort.csv {flags}")
    assert "given twice" in capsys.readouterr().err
    assert passed(f"{EVALUATE} cohort.csv --seed 1 --seed 1")["seed"] == 1


@pytest.mark.parametrize(
    "line",
    [
        "cohort.csv --labels a.csv b.csv",
        "--labels a.csv --labels b.csv cohort.csv",
        "--labels a.csv b.csv cohort.csv",
        "--labels a.csv cohort.csv --labels b.csv",
        "--labels a.csv b.csv cohort.csv --positive sure likely --strata sex site",
        "--labels a.csv b.csv --positive sure cohort.csv",
    ],
)
def test_several_label_files_and_the_cohort_are_told_apart(passed, line):
    found = passed(f"{EVALUATE} {line}")
    assert found["labels"] == [File("a.csv"), File("b.csv")]
    assert found["file"] == File(Path("cohort.csv"))


def test_the_file_is_required_and_may_be_mistyped(passed, capsys):
    assert passed(f"{EVALUATE} --positive DN absent.csv")["file"] == File(Path("absent.csv"))
    with pytest.raises(SystemExit):
        passed(f"{EVALUATE} --labels a.csv --positive sure likely")
    assert "required: FILE" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("files", "sheets", "expected"),
    [
        ("a", "", File("a")),
        ("a", "x", File("a", sheet="x")),
        ("a b", "x", [File("a", sheet="x"), File("b", sheet="x")]),
        ("a b", "x y", [File("a", sheet="x"), File("b", sheet="y")]),
        ("a", "x y", [File("a", sheet="x"), File("a", sheet="y")]),
    ],
)
def test_tabs_are_matched_to_label_files(passed, files, sheets, expected):
    tabs = " ".join(f"--labels-sheet {name}" for name in sheets.split())
    assert passed(f"{EVALUATE} cohort.csv --sheet c --labels {files} {tabs}")["labels"] == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--labels a b c --labels-sheet x --labels-sheet y", "one for each"),
        ("--labels-sheet x", "Give that too"),
        ("--labels a.csv b.csv --output b.csv", "also another file"),
    ],
)
def test_label_flags_that_do_not_fit_are_refused(passed, flags, message):
    with pytest.raises(pyssl.InputError, match=message):
        passed(f"{EVALUATE} cohort.csv {flags}")


def test_adjudicate_takes_one_column_or_several(passed):
    one = passed("adjudicate --id mrn --outcome y a.csv --reviewer by")
    assert one == {"file": File(Path("a.csv")), "id": "mrn", "outcome": "y", "reviewer": "by"}
    several = passed("adjudicate --id mrn --outcome first second --outcome third a.csv")
    assert several["outcome"] == ["first", "second", "third"] and "reviewer" not in several
    assert passed("adjudicate a.csv --id i --outcome y z --reviewer A B")["reviewer"] == ["A", "B"]


def test_a_stratums_name_may_have_an_equals_sign(passed):
    sizes = passed(f"{EVALUATE} cohort.csv --sizes codes<2=2400 codes>=2=600")["sizes"]
    assert sizes == {"codes<2": 2400, "codes>=2": 600}


def test_sizes_are_numbers(passed):
    sizes = passed(f"{EVALUATE} cohort.csv --sizes forest=12.5 lake=0 field=3e2")["sizes"]
    assert sizes == {"forest": 12.5, "lake": 0, "field": 300}
