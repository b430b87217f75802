"""Hands a second reviewer the charts whose reading matters most, hidden among random others."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ._arguments import Request, Score, read_arguments
from ._classes.arguments import for_preparing
from ._classes.binary import against_the_rest
from ._errors import counted, recording_warnings, warn
from ._folder import record as records
from ._folder.readings import Readings
from ._folder.record import AT_RANDOM, INFLUENTIAL, TIED, StudyRecord, Workbook
from ._folder.workbooks import hand_out, restore_missing, reviewer_name
from ._metrics import definitions
from ._options import USUAL_THRESHOLD, Data, Folder
from ._review import settled
from ._review.heavy import HEADLINE_METRICS, heavy_charts
from ._study import Study, prepare

# Random charts are added as decoys: this many for each chosen chart, and at least this many in all.
_DECOYS_EACH, _FEWEST_DECOYS = 2, 10


def reread(
    data: Data,
    *,
    study: Folder,
    score: str,
    threshold: float = USUAL_THRESHOLD,
    inclusive: bool = False,
    reviewer: str,
    seed: int = 0,
) -> Path | None:
    """Write a reviewer's workbook of the charts to read again, if there are any.

    It holds the few charts, read only once, on which a headline metric rests, and any ties. Random
    others hide them. Where two readings then differ, call it again for a third reviewer.

    Parameters
    ----------
    data : data frame or path
        The whole cohort.
    study : path
        The folder that `sample` made.
    score, threshold, inclusive : as in `evaluate`
        The rule that is being validated.
    reviewer : str
        Who is to read them. Nobody is given the same chart twice.
    seed : int
        Fixes the choice of the random charts.

    Returns
    -------
    Path or None
        The workbook, or None if this reviewer has no chart to read again.

    Examples
    --------
    >>> cohort = pyssl.datasets.claims(truth=True)
    >>> drawn = pyssl.sample(cohort, {"all": 400}, id="patient_id", outcome="case", study="rare")
    >>> sheet = drawn[["patient_id"]].assign(case=drawn.reading_a)
    >>> sheet.to_excel("rare/sheets/wave-1-A.xlsx", index=False)
    >>> pyssl.reread(cohort, study="rare", score="codes", threshold=1, reviewer="B").name
    'reread-1-B.xlsx'
    """
    record = records.load(study)
    name = record.reviewer_named(reviewer_name("reviewer", reviewer))
    given = {"study": study, "threshold": threshold, "inclusive": inclusive, "seed": seed}
    # The workbooks are read twice, so suppress repeated warnings.
    with recording_warnings():
        request = read_arguments(
            "evaluation", {"score": Score(score)}, data, None, given | {"metrics": HEADLINE_METRICS}
        )
        readings = Readings.of(record, record.coding)
    groups = [
        group
        for binary in _binary_studies(request)
        for group in heavy_charts(binary, request.labels, 0, binary.rows.inputs[0])
    ]
    rng = np.random.default_rng([request.asked.options.seed, len(record.workbooks), 3])
    heavy = [chart for group in groups for chart in group.ids]
    charts = _charts(record, readings, heavy, name, rng)
    if not charts:
        restore_missing(record)
        return _still_unread(record, readings, name)
    number = 1 + sum(book.wave is None for book in record.workbooks)
    book = Workbook(f"reread-{number}-{name}.xlsx", name, None, charts)
    hand_out(record, [book])
    return record.sheets / book.name


def _binary_studies(request: Request) -> list[Study]:
    """The study itself or, if it has several classes, each of them against the rest."""
    table, classes = request.labels.table, len(request.asked.labeling.coding.classes)
    if not classes:
        return [prepare(table, request.asked, 0)]
    metrics = [definitions()[name] for name in HEADLINE_METRICS]
    study = replace(prepare(table, for_preparing(request.asked), 0), metrics=metrics)
    return [against_the_rest(study, position) for position in range(classes)]


def _charts(
    record: StudyRecord,
    readings: Readings,
    heavy: list[str],
    reviewer: str,
    rng: np.random.Generator,
) -> dict[str, str]:
    """The workbook's charts in a random order, each with the reason that it is there."""
    decided_by = readings.settled()[settled.DECIDED_BY]
    chosen = dict.fromkeys(heavy, INFLUENTIAL)
    chosen |= dict.fromkeys(decided_by.index[decided_by == settled.TIED], TIED)
    # A chart that is waiting in some workbook will get its next reading there.
    waiting = {chart for book in record.workbooks for chart in readings.unread(book)}
    already_read = set(readings.rows.loc[readings.rows["by"] == reviewer, "id"])
    if seen := already_read & set(chosen) - waiting:
        warn(
            f"{reviewer} has already read {counted(len(seen), 'chart')} that another reviewer "
            "should now read. Call reread again with another reviewer."
        )
    chosen = {chart: why for chart, why in chosen.items() if chart not in already_read | waiting}
    if not chosen:
        return {}
    read_once = set(decided_by.index[decided_by == settled.ONE_READING])
    others = sorted(read_once - already_read - waiting - set(chosen))
    decoys = rng.permutation(len(others))[: max(_DECOYS_EACH * len(chosen), _FEWEST_DECOYS)]
    chosen |= {others[k]: AT_RANDOM for k in decoys}
    ids = sorted(chosen)
    return {ids[k]: chosen[ids[k]] for k in rng.permutation(len(ids))}


def _still_unread(record: StudyRecord, readings: Readings, reviewer: str) -> Path | None:
    """This reviewer's latest unfinished workbook, which a repeated call returns again."""
    for book in reversed(record.workbooks):
        if book.wave is None and book.reviewer == reviewer and readings.unread(book):
            return record.sheets / book.name
    return None
