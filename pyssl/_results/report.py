"""The pieces from which a kind of result builds its report."""

from typing import Any

import pandas as pd

from .._errors import counted
from . import displays, findings, images, phrases, review_findings
from .blocks import Block, Box, Display, Figure, Flow, Heading, Image
from .plots import Plot
from .record import Record

# More strata than this share one branch of the flow diagram. The design's table has each.
_MOST_BRANCHES = 5
_AUTHORS = "the authors"


def outline(title: str, sections: dict[str, list[Block]]) -> list[Block]:
    """The title, then each section under its heading. Empty sections are left out."""
    blocks: list[Block] = [Heading(title, 1)]
    for heading, contents in sections.items():
        if contents:
            blocks += [Heading(heading, 2), *contents]
    return blocks


def paragraph(sentences: list[str]) -> list[str]:
    """The sentences as one paragraph, if there are any."""
    return [" ".join(sentences)] if sentences else []


def draw_images(record: Record, plots: dict[str, Plot]) -> dict[str, Image]:
    """An image of each plot that has something to draw. Without matplotlib, there are none."""
    return images.draw(record, plots)


def figures(by_name: dict[str, Image], *names: str, across: int = 1) -> list[Block]:
    """Those of the named images that were drawn, `across` to a row."""
    drawn = [(name, by_name[name]) for name in names if name in by_name]
    return [Figure(dict(drawn[k : k + across])) for k in range(0, len(drawn), across)]


def _size(record: Record, size: Any) -> str:
    if findings.of_areas(record):
        return f"size {findings.amount(record, size)}"
    return counted(size, findings.noun(record))


def _steps(record: Record, name: str, stratum: Any) -> list[Box]:
    steps = [(name, _size(record, stratum["size"]))]
    if not stratum["drawn"]:
        return [*steps, ("None drawn", "")]
    lost, answers = stratum["drawn"] - stratum["labeled"], ""
    unanswered = f"{lost:,} unresolved" if lost else ""
    if "cases" in stratum:
        others = stratum["labeled"] - stratum["cases"]
        answers = f"{counted(stratum['cases'], 'case')}, {counted(others, 'non-case')}"
    steps.append((f"{counted(stratum['drawn'], findings.drawn_noun(record))} drawn", unanswered))
    return [*steps, (f"{stratum['labeled']:,} resolved", answers)]


def _flow(record: Record) -> Flow:
    """From the cohort, through its strata and the charts drawn, to their answers."""
    design = record.tables["design"]
    counts = design.filter(["size", "labeled", "cases"]).assign(drawn=findings.drawn(record))
    totals = {name: column.sum() for name, column in counts.items()}
    if len(design) == 1:
        # The only stratum is the cohort, which already has the top box.
        branches = [_steps(record, "", totals)[1:]]
    elif len(design) > _MOST_BRANCHES:
        branches = [_steps(record, f"{len(design)} strata", totals)]
    else:
        strata = zip(phrases.stratum_labels(record), counts.to_dict("records"), strict=True)
        branches = [_steps(record, name, stratum) for name, stratum in strata]
    cohort = ("Cohort", _size(record, totals["size"]))
    caption = f"Flow of {findings.noun(record)}s from the cohort to the reviewers' answers."
    return Flow(caption, cohort, branches)


def flow_section(record: Record) -> list[Block]:
    """How the charts were drawn and read."""
    sentences = review_findings.of_review(record) + review_findings.rereading(record)
    tables = displays.design(record) + displays.answers(record) + displays.agreement(record)
    return [*paragraph(sentences), _flow(record), *tables]


def stard_checklist(record: Record) -> Display:
    """Which items of STARD 2015 (Bossuyt et al., doi:10.1136/bmj.h5527) the report answers."""

    def unless_absent(title: str, place: str) -> str:
        return place if title in record.tables else _AUTHORS

    unresolved, threshold = f"none recorded; {_AUTHORS} confirm", _AUTHORS
    if findings.unresolved(record):
        unresolved = "Methods; Accuracy"
    call = "What counts as a positive call"
    if phrases.has_classes(record):
        call = "How the rule calls each class"
    elif findings.calls(record):
        threshold = f"Findings; {_AUTHORS} say why, and whether it was set beforehand"
    rows = [
        ("9", "How charts were sampled", f"Flow; {_AUTHORS} say how the cohort was formed"),
        ("12a", call, threshold),
        ("14", "How accuracy was estimated", "Methods"),
        ("15, 16", "Indeterminate and missing results", unresolved),
        ("17", "Variation between subgroups", unless_absent("subgroups", "Subgroups")),
        ("19", "Flow of participants", "Flow"),
        ("23", f"The {phrases.cross_table(record)}", unless_absent("confusion", "Accuracy")),
        ("24", "Estimates and their precision", "Accuracy"),
        ("1-8", "Title, aims, design, eligibility and setting", _AUTHORS),
        ("10, 11, 12b, 13", "The rule and the review in detail; blinding", _AUTHORS),
        ("18", "The intended sample size", _AUTHORS),
        ("20-22, 25", "Who the patients were; timing; harms", _AUTHORS),
        ("26-30", "Limits, implications, registration, protocol, funding", _AUTHORS),
    ]
    cells = pd.DataFrame(rows, columns=["item", "topic", "answered by"])
    return Display("STARD 2015 items", cells, align="left")
