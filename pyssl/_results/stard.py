"""Which items of STARD 2015 (Bossuyt et al., doi:10.1136/bmj.h5527) a report answers."""

from __future__ import annotations

import pandas as pd

from . import findings
from .displays import Display
from .record import Record

_AUTHORS = "the authors"


def checklist(record: Record) -> Display:
    tables = record.tables

    def unless_absent(title: str, place: str) -> str:
        return place if title in tables else _AUTHORS

    unresolved = (
        "Methods; Accuracy" if findings.unresolved(record) else f"none recorded; {_AUTHORS} confirm"
    )
    threshold = _AUTHORS
    if findings.calls(record):
        threshold = f"Findings; {_AUTHORS} say why, and whether it was set beforehand"
    rows = [
        ("9", "How charts were sampled", f"Flow; {_AUTHORS} say how the cohort was formed"),
        ("12a", "What counts as a positive call", threshold),
        ("14", "How accuracy was estimated", "Methods"),
        ("15, 16", "Indeterminate and missing results", unresolved),
        ("17", "Variation between subgroups", unless_absent("subgroups", "Subgroups")),
        ("19", "Flow of participants", "Flow"),
        ("23", "The 2 x 2 table", unless_absent("confusion", "Accuracy")),
        ("24", "Estimates and their precision", "Accuracy"),
        ("1-8", "Title, aims, design, eligibility and setting", _AUTHORS),
        ("10, 11, 12b, 13", "The rule and the review in detail; blinding", _AUTHORS),
        ("18", "The intended sample size", _AUTHORS),
        ("20-22, 25", "Who the patients were; timing; harms", _AUTHORS),
        ("26-30", "Limits, implications, registration, protocol, funding", _AUTHORS),
    ]
    return Display("STARD 2015 items", pd.DataFrame(rows, columns=["item", "topic", "answered by"]))
