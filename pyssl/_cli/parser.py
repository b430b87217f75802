"""The command line's flags. Their defaults are those of the Python functions."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from .._options import ESTIMATORS, LINKS, METRICS, MISSINGS, TARGETS, VARIANCES, Options
from .._version import __version__
from . import actions

# These are passed on as a list only when there are several.
_ONE_OR_SEVERAL = ("positive", "outcome", "reviewer")


def number_or_text(text: str) -> float | str:
    """The text as a number if it is one. Other text is returned as it is, for a later check."""
    try:
        return float(text)
    except ValueError:
        return text


def _columns(text: str) -> dict[str, Any]:
    return _values(text, "COLUMN")


def _column(text: str) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": text}


def _number(kind: type, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": "N" if kind is int else "X", "help": text}


def _pairs(value: str, text: str) -> dict[str, Any]:
    return {"action": "append", "metavar": f"NAME={value}", "help": f"{text}; once for each"}


def _values(text: str, metavar: str = "VALUE") -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "metavar": metavar, "help": text}


def _several(allowed: tuple[str, ...]) -> dict[str, Any]:
    return _values(", ".join(allowed), "NAME")


_CLASSES = _values("an outcome's several classes, in the place of --positive", "CLASS")
_GROUPS: dict[str, dict[str, dict[str, Any]]] = {
    "labels": {
        "--study": {"metavar": "FOLDER", "help": "holds the draw and the reviewers' workbooks"},
        "--strata": _columns("the columns within which charts were drawn at random"),
        "--reviewed": _column("marks the reviewed rows, where the others are not blank"),
        "--labels": _values("separate sheets of chart reviews", "FILE"),
        "--labels-sheet": {
            "action": "append",
            "metavar": "NAME",
            "help": "the tab to read: one for all those files, one for each, or several of one",
        },
        "--id": _column("joins --labels to the cohort; read as text"),
        "--unresolved": _values("the outcomes that mean a chart was drawn, but gave no answer"),
        "--cluster": _column("rows that share its value are not independent"),
        "--seed": _number(int, "fixes every random draw"),
    },
    "analysis": {
        "--positive": _values("the outcomes that mean a case, if not 1 or yes"),
        "--negative": _values("those that mean a non-case, if not all the rest"),
        "--auxiliary": _columns("columns that only the imputation model uses"),
        "--probabilities": _column("each labeled row's chance of being drawn, if unequal"),
        "--sizes": _values(
            "each stratum's count or area, if the file holds only the reviews", "STRATUM=N"
        ),
        "--estimators": _several(ESTIMATORS),
        "--metrics": _several(METRICS),
        "--threshold": {
            "action": "append",
            "metavar": "X",
            "help": "a score above it is a positive call, and a score that is no probability "
            "needs it given. With several rules, also NAME=X, once for each",
        },
        "--inclusive": {"action": "store_true", "help": "so is a score equal to the threshold"},
        "--by": _columns("report each subgroup, and the gaps between them"),
        "--reference": {"metavar": "GROUP", "help": "the subgroup that each other is set against"},
        "--false-positive-cost": _number(float, "for weighted_omr"),
        "--false-negative-cost": _number(float, "for weighted_omr"),
        "--level": _number(float, "of every interval"),
        "--basis": {"help": "spline, interactions, linear, or a one-sided formula"},
        "--knots": _number(int, "of each spline"),
        "--link": {"choices": LINKS, "help": "of the model and the imputations"},
        "--penalty": {"type": number_or_text, "help": "auto, paper, or a number"},
        "--folds": _number(int, "of cross-validation"),
        "--repeats": _number(int, "of cross-validation"),
        "--variance": {"choices": VARIANCES, "help": "the default intervals, or the paper's"},
        "--resamples": _number(int, "for --variance perturbation"),
        "--progress": {"action": actions.OnOrOff, "help": "a bar on stderr"},
    },
    "models": {
        "--missing": {"choices": MISSINGS, "help": "what to do about a predictor's gaps"},
        "--components": {"nargs": 2, **_number(int, "principal components: linear, quadratic")},
        "--target": {"choices": TARGETS, "help": "the best-fitting model, or the one in hand"},
    },
    "reading": {
        "--encoding": {"help": "of a text file that is neither UTF-8 nor marked, such as cp1250"},
        "--decimal": {"metavar": "MARK", "help": "the decimal mark, where a file leaves it open"},
        "--sheet": {"metavar": "NAME", "help": "of a workbook that has several"},
    },
    "output": {
        "--format": {
            "choices": ("text", "json", "csv"),
            "help": "by default, as --output is named",
        },
        "--table": {"metavar": "NAME", "help": "which table to write (the first)"},
        "--output": {
            "metavar": "FILE",
            "help": "write here: as text, or as .csv, .tsv, .xlsx, .parquet or .json",
        },
    },
    "keeping": {
        "--save": {"metavar": "FILE.json", "help": "keep the result, for allocate or pyssl.load"},
        "--report": {"metavar": "FILE", "help": "write a page (.html) or a Word file (.docx)"},
        "--title": {"metavar": "TEXT", "help": "of the report"},
    },
}
# The flags of an analysis that a regression takes just as the others do.
_OF_REGRESSION = (
    "--positive", "--negative", "--auxiliary", "--probabilities", "--sizes", "--inclusive",
    "--level", "--basis", "--knots", "--folds", "--repeats", "--progress",
)  # fmt: skip
_GROUPS["regression"] = {
    "--phenotype": _column("what only reviews supply (the study's outcome, or else the response)"),
    "--score": _column("the rule or score that stands in for it"),
    "--threshold": {
        "action": "append",
        "metavar": "X",
        "help": "a score above it is a positive call, and a score that is no probability needs "
        "it given",
    },
    "--link": {
        "choices": ("logit", "log", "identity"),
        "help": "for odds ratios, risk and rate ratios, or differences",
    },
    "--offset": _column("added to the linear predictor, such as the log of person-time"),
    "--estimators": _several(("ssl", "supervised")),
    **{flag: _GROUPS["analysis"][flag] for flag in _OF_REGRESSION},
}


def _with_default(flag: str, details: dict[str, Any]) -> dict[str, Any]:
    default = getattr(Options, flag[2:].replace("-", "_"), None)
    text = " ".join(default) if isinstance(default, tuple) else f"{default}".removesuffix(".0")
    stated = f" (default: {text})" if default is not None and text else ""
    return details | {"help": details["help"] + stated}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyssl",
        description="How accurate is a phenotyping model? Estimate it from a stratified sample "
        "of chart reviews and the unlabeled rest of the cohort.",
    )
    parser.add_argument("--version", action="version", version=f"pyssl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, text: str, *groups: str, file: str | None = "the whole cohort, one row a patient"
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=text,
            description=text,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        actions.register(sub)
        if file is not None:
            sub.set_defaults(file=None)
            # Optional only so that `parse` can look for it at the end of a flag's values.
            sub.add_argument("file", metavar="FILE", nargs="?", help=file)
        for title in groups:
            group = sub.add_argument_group(title)
            for flag, details in _GROUPS[title].items():
                group.add_argument(flag, **_with_default(flag, details))
        return sub

    analysis = ("labels", "analysis", "reading", "output", "keeping")
    shared = _GROUPS["labels"] | _GROUPS["analysis"]

    def add_shared(sub: argparse.ArgumentParser, *flags: str) -> None:
        for flag in flags:
            sub.add_argument(flag, **_with_default(flag, shared[flag]))

    command(
        "demo", "analyse a simulated diabetic neuropathy cohort", "output", "keeping", file=None
    )
    fit = command("fit", "fit a model and estimate its accuracy", "models", *analysis)
    fit.add_argument("--formula", required=True, help="as in R: 'y ~ age + log1p(codes)'")

    evaluate = command("evaluate", "estimate the accuracy of a score made elsewhere", *analysis)
    evaluate.add_argument("--outcome", **_column("the labels, unless --study has them"))
    evaluate.add_argument(
        "--score", required=True, **_column("probabilities, 0/1 calls, or any numbers; or classes")
    )
    evaluate.add_argument("--classes", **_CLASSES)

    compare = command("compare", "compare models or scores on the same labels", "models", *analysis)
    compare.add_argument(
        "--model", dest="models", required=True, **_pairs("RULE", "a formula or a score's column")
    )
    compare.add_argument("--outcome", **_column("the labels, if no model is a formula"))

    regress = command(
        "regress",
        "fit a regression on the phenotype, corrected by the reviews",
        *("regression", "labels", "reading", "output", "keeping"),
    )
    regress.add_argument("--formula", required=True, help="as in R: 'stroke ~ gout + age'")

    report = command("report", "write a saved result's report", file="a result saved with --save")
    report.add_argument(
        "--output", required=True, metavar="FILE", help="a page (.html) or a Word file (.docx)"
    )
    report.add_argument("--title", **_GROUPS["keeping"]["--title"])

    plan = command("plan", "choose strata and reviews from a score", "reading", "output")
    plan.add_argument(
        "--score", required=True, **_columns("a score or rule; or two, for their difference")
    )
    add_shared(plan, "--threshold", "--inclusive", "--level")
    add_shared(plan, "--false-positive-cost", "--false-negative-cost")
    plan.add_argument("--budget", **_number(int, "reviews; with --half-width, the most"))
    plan.add_argument("--sensitivity", **_number(float, "a guess, at the threshold"))
    plan.add_argument("--ppv", **_number(float, "a guess, at the threshold"))
    plan.add_argument(
        "--cohort-output", metavar="FILE", help="write the cohort here, with a column 'stratum'"
    )

    needed = command(
        "labels-needed",
        "find the labels that reach a half-width",
        "output",
        file="a pilot saved with --save",
    )
    allocate = command(
        "allocate",
        "split a budget of labels among the strata",
        "reading",
        "output",
        file="a pilot saved with --save, or a table of stratum, size, and spread or prevalence",
    )
    allocate.add_argument(
        "--budget", required=True, **_number(float, "labels, or their total cost")
    )
    for sub in (plan, needed, allocate):
        terms = () if sub is plan else ("or a model's terms",)
        sub.add_argument("--metrics", **_several((*METRICS, *terms)))
        sub.add_argument(
            "--half-width",
            action="append",
            required=sub is needed,
            metavar="X",
            help="the goal; also METRIC=X, once for each",
        )
    for sub in (needed, allocate):
        sub.add_argument(
            "--metric", help="the one metric or term to make precise (brier; or the phenotype's)"
        )
    for sub in (plan, needed):
        sub.add_argument("--plot", metavar="FILE.png", help="draw half-widths against the budget")
    allocate.add_argument("--estimator", help="whose variance to minimise (the pilot's first)")
    allocate.add_argument("--minimum", **_number(int, "labels that every stratum ends with (2)"))
    allocate.add_argument("--cost", dest="costs", **_pairs("COST", "of a label in one stratum"))

    sample = command("sample", "draw the rows to review next", "labels", "reading", "output")
    sample.add_argument("--allocation", required=True, metavar="FILE", help="from plan or allocate")
    sample.add_argument("--outcome", **_column("the labels so far, if there are any"))
    sample.add_argument(
        "--blinded",
        action="store_true",
        help="write only --id, the reviewer and an empty --outcome",
    )
    sample.add_argument("--read-twice", **_number(float, "the share that a second reviewer reads"))
    sample.add_argument("--reviewers", **_values("who share a study's charts (A)", "NAME"))
    sample.add_argument("--positive", **_values("a study's answers that mean a case (yes)"))
    sample.add_argument("--negative", **_values("those that mean a non-case (no)"))
    sample.add_argument("--classes", **_CLASSES)

    status = command("status", "show how far a study's review has come", "output", file=None)
    status.add_argument("study", metavar="STUDY", help="the folder that sample made")
    add_shared(status, "--level")

    reread = command("reread", "hand out the charts that are worth a second reading", "reading")
    reread.add_argument("--study", required=True, **shared["--study"])
    reread.add_argument("--score", required=True, **_column("the rule or score being judged"))
    reread.add_argument("--reviewer", required=True, metavar="NAME", help="who reads them")
    add_shared(reread, "--threshold", "--inclusive", "--seed")

    adjudicate = command(
        "adjudicate",
        "settle each chart on one label, and measure the reviewers' agreement",
        "reading",
        "output",
        file="a sheet with a row for each reading, or a column for each reviewer",
    )
    adjudicate.add_argument("--id", required=True, **_column("the chart"))
    adjudicate.add_argument(
        "--outcome", required=True, **_columns("the answer; or a column for each reviewer")
    )
    adjudicate.add_argument("--reviewer", **_columns("who gave that answer, or each of them"))
    adjudicate.add_argument("--adjudicator", **_values("the reviewers whose answer stands"))
    add_shared(adjudicate, "--positive", "--negative", "--unresolved", "--level")
    adjudicate.add_argument("--classes", **_CLASSES)
    return parser


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    parser = build_parser()
    given = vars(parser.parse_args(arguments))
    ends = given.pop(actions.LIST_ENDS, [])
    if "file" in given and given["file"] is None:
        # In `--positive DN cohort.csv`, the list has swallowed the file.
        end = actions.end_with_the_file(given, ends)
        if end is None:
            parser.error("the following arguments are required: FILE")
        given["file"] = given[end.name].pop(end.position)
    for name in _ONE_OR_SEVERAL:
        if isinstance(given.get(name), list) and len(given[name]) == 1:
            [given[name]] = given[name]
    return given
