"""The report's flow diagram, as SVG: from the cohort through strata and draws to answers."""

from __future__ import annotations

import html
from typing import Any

from .._errors import counted
from . import findings, phrases
from .record import Record

# More strata than this are shown together; the design's table has each.
_MOST_COLUMNS = 5
_WIDTH, _BOX, _GAP = 680, 44, 26


def _box(middle: float, level: int, width: float, first: str, second: str = "") -> str:
    top, room = 1 + level * (_BOX + _GAP), int(width / 6.4)
    first = first if len(first) <= room else f"{first[: room // 2 - 1]}…{first[-(room // 2) :]}"
    texts = "".join(
        f'<text x="{middle}" y="{top + drop}" font-weight="{weight}">{html.escape(text)}</text>'
        for text, drop, weight in ((first, 19 if second else 27, 600), (second, 35, 400))
    )
    return f'<rect x="{middle - width / 2}" y="{top}" width="{width}" height="{_BOX}"/>{texts}'


def _arrow(start: float, end: float, level: int) -> str:
    """Down from the box above `level`."""
    bottom = 1 + level * (_BOX + _GAP)
    return f'<path d="M{start} {bottom - _GAP}v{_GAP / 2 - 2}H{end}V{bottom}m-4 -6l4 6l4 -6"/>'


def _size(record: Record, size: Any) -> str:
    if findings.of_areas(record):
        return f"size {findings.amount(record, size)}"
    return counted(size, "patient")


def _steps(record: Record, name: str, stratum: Any) -> list[tuple[str, str]]:
    steps = [(name, _size(record, stratum["size"]))]
    if not stratum["drawn"]:
        return [*steps, ("None drawn", "")]
    lost, others = stratum["drawn"] - stratum["labeled"], stratum["labeled"] - stratum["cases"]
    return [
        *steps,
        (f"{counted(stratum['drawn'], 'chart')} drawn", f"{lost:,} without an answer" * bool(lost)),
        (
            f"{stratum['labeled']:,} resolved",
            f"{counted(stratum['cases'], 'case')}, {counted(others, 'non-case')}",
        ),
    ]


def diagram(record: Record) -> str:
    design, columns = record.tables["design"], " / ".join(record.settings["strata"])
    counts = design[["size", "labeled", "cases"]].assign(drawn=findings.drawn(record))
    names = phrases.stratum_labels(record)
    branches = [_steps(record, *one) for one in zip(names, counts.to_dict("records"), strict=True)]
    totals = {name: column.sum() for name, column in counts.items()}
    if not 1 < len(design) <= _MOST_COLUMNS:
        together = _steps(record, f"{len(design)} strata by {columns}", totals)
        branches = [together[len(design) == 1 :]]
    share = _WIDTH / len(branches)
    shapes = [_box(_WIDTH / 2, 0, 240, "Cohort", _size(record, totals["size"]))]
    for k, steps in enumerate(branches):
        middle = share * (k + 0.5)
        for level, texts in enumerate(steps, 1):
            shapes.append(_arrow(middle if level > 1 else _WIDTH / 2, middle, level))
            shapes.append(_box(middle, level, min(share - 8, 240), *texts))
    height = (1 + max(map(len, branches))) * (_BOX + _GAP) - _GAP + 2
    return (
        f'<svg role="img" aria-label="Flow of {findings.noun(record)}s" '
        f'viewBox="0 0 {_WIDTH} {height}" width="{_WIDTH}">{"".join(shapes)}</svg>'
    )
