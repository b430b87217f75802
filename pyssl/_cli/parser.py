"""The command line's arguments. Defaults are left to the functions that they reach."""

from __future__ import annotations

import argparse
from typing import Any

from .. import __version__
from .._options import ESTIMATORS, LINKS, METRICS, VARIANCES


def _penalty(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _columns(text: str) -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "metavar": "COLUMN", "help": text}


def _column(text: str) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": text}


def _number(kind: type, text: str) -> dict[str, Any]:
    return {"type": kind, "metavar": "N" if kind is int else "X", "help": text}


def _several(allowed: tuple[str, ...]) -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "metavar": "NAME", "help": ", ".join(allowed)}


_GROUPS: dict[str, dict[str, dict[str, Any]]] = {
    "labels": {
        "--strata": _columns("the columns within which charts were drawn at random"),
        "--positive": {
            "metavar": "VALUE",
            "help": "the outcome that means a case, if not 1 or yes",
        },
        "--reviewed": _column("marks the reviewed rows, where the others are not blank"),
        "--labels": {"metavar": "FILE", "help": "a separate sheet of chart reviews"},
        "--id": _column("joins --labels to the cohort; read as text"),
        "--seed": _number(int, "fixes every random draw (0)"),
    },
    "analysis": {
        "--auxiliary": _columns("columns that only the imputation model uses"),
        "--probabilities": _column("each labeled row's chance of being drawn, if unequal"),
        "--estimators": _several(ESTIMATORS),
        "--metrics": _several(METRICS),
        "--threshold": _number(float, "a score above it is a positive call (0.5)"),
        "--false-positive-cost": _number(float, "for weighted_omr (1)"),
        "--false-negative-cost": _number(float, "for weighted_omr (1)"),
        "--level": _number(float, "of every interval (0.95)"),
        "--basis": {"help": "spline (the default), interactions, linear, or a one-sided formula"},
        "--knots": _number(int, "of each spline (3)"),
        "--link": {"choices": LINKS, "help": "(logit)"},
        "--penalty": {"type": _penalty, "help": "auto (the default), paper, or a number"},
        "--components": {"nargs": 2, **_number(int, "principal components: linear, quadratic")},
        "--folds": _number(int, "of cross-validation (6)"),
        "--repeats": _number(int, "of cross-validation (20)"),
        "--variance": {"choices": VARIANCES, "help": "(influence)"},
        "--resamples": _number(int, "for --variance perturbation (500)"),
        "--progress": {"action": argparse.BooleanOptionalAction, "help": "a bar on stderr"},
    },
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyssl",
        description="How accurate is a phenotyping model? Estimate it from a stratified sample "
        "of chart reviews and the unlabeled rest of the cohort.",
    )
    parser.add_argument("--version", action="version", version=f"pyssl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, *groups: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=text,
            description=text,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        if name != "demo":
            sub.add_argument("file", metavar="FILE", help="the whole cohort, one row a patient")
        for title in groups:
            group = sub.add_argument_group(title)
            for flag, details in _GROUPS[title].items():
                group.add_argument(flag, **details)
        return sub

    command("demo", "analyse a simulated diabetic neuropathy cohort")
    fit = command("fit", "fit a model and estimate its accuracy", "labels", "analysis")
    fit.add_argument("--formula", required=True, help="as in R: 'y ~ age + log1p(codes)'")
    return parser
