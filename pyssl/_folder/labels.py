"""A study folder as an analysis sees it: the cohort with its labels and its design."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._engine.tables import Table
from .._errors import InputError, counted, listed, warn
from .._labels.ids import row_keys
from .._labels.joined import JoinedTable, collect
from .._labels.labeling import Labeling
from .._labels.outcome import BLANK, TIE, Coding
from .._options import Options
from .._review.settled import DECIDED_BY, ONE_READING, TIED
from .._review.source import LabelSource
from .chances import cells_of, chances
from .placement import Placement
from .readings import Readings
from .record import StudyRecord

# The columns that a study adds to the cohort.
_STRATUM, _CLUSTER, _ORDER = "(stratum)", "(cluster)", "(order)"
_CHANCE, _CHANCE_OF_DRAW = "(chance of an answer)", "(chance of a draw)"


def refuse_restated(record: StudyRecord, outcome: str | None, options: Options) -> None:
    """Refuse options that conflict with the labels and design that the study supplies."""
    record.refuse_other("id", options.id, record.id)
    record.refuse_other("outcome", outcome, record.outcome)
    for name in ("labels", "reviewed", "probabilities", "sizes"):
        if getattr(options, name) is not None:
            raise InputError(
                f"study supplies the labels and how they were drawn. Leave {name} out."
            )


def given_coding(options: Options) -> Coding:
    """The meanings that the options give to a study's answers."""
    given = Coding.from_options(options)
    if BLANK in given.positive | given.negative:
        raise InputError("In a study, a blank is a chart not yet read. It cannot be an answer.")
    return given


def warn_of_own_labels(record: StudyRecord, cohort: pd.DataFrame) -> None:
    if record.outcome in cohort and cohort[record.outcome].notna().any():
        warn(
            f"The cohort's own column '{record.outcome}' is not used, since a study's labels come "
            "only from its workbooks."
        )


def labels_of(table: Table, record: StudyRecord, options: Options) -> LabelSource:
    if options.strata and any(list(options.strata) != wave.columns for wave in record.waves):
        raise InputError("study supplies the strata within which it drew. Leave strata out.")
    table.require([record.id])
    if table.size == 0:
        raise InputError("The data has no rows.")
    known = [name for name in [*record.key_columns, record.outcome] if name in table.columns]
    cohort = collect(table, list(dict.fromkeys([record.id, *known])))
    placement = Placement.of(record, cohort)
    placement.refuse_damaged_ids()
    placement.refuse_added("Leave them out, or draw a further wave from this cohort with sample.")
    placement.warn_of_removed()
    warn_of_own_labels(record, cohort)

    coding = record.coding.overridden_by(given_coding(options))
    readings = Readings.of(record, coding)
    if readings.rows.empty:
        raise InputError(
            f"No chart has an answer yet. Fill in the workbooks in '{record.sheets}', and save "
            "them there under the same names."
        )

    def source(charts: pd.DataFrame) -> LabelSource:
        return _source(table, cohort, placement, charts, coding, options)

    charts = readings.settled()
    _warn_of_blanks(placement, charts)
    labels = source(charts)
    return replace(
        labels,
        readings=readings.for_agreement(),
        read_once=frozenset(charts.index[charts[DECIDED_BY] == ONE_READING]),
        settings=_settings(record, readings, labels.options),
        before_rereading=source(readings.settled(False)) if readings.rows["again"].any() else None,
    )


def _source(
    table: Table,
    cohort: pd.DataFrame,
    placement: Placement,
    charts: pd.DataFrame,
    coding: Coding,
    options: Options,
) -> LabelSource:
    """Join the settled `charts` and the design to the cohort. The strata are the last wave's."""
    record, drawn_in, stratum = placement.record, placement.drawn_in, placement.stratum
    strata, codes = placement.last_strata()
    by_id = charts["answer"].mask(charts[DECIDED_BY] == TIED, TIE)
    drawn = drawn_in >= 0
    answers = np.full(len(cohort), None, dtype=object)
    answers[drawn] = by_id.reindex(placement.ids[drawn].tolist()).fillna(BLANK)
    names = pd.Index([stratum.name for stratum in strata], dtype=object)
    added = {
        record.outcome: pd.Categorical(answers),
        _STRATUM: pd.Categorical.from_codes(codes, names),
        _ORDER: placement.order,
    }
    design: dict[str, Any] = {"strata": _STRATUM, "id": record.id}
    if options.cluster in (None, record.cluster) and record.cluster:
        added[_CLUSTER], design["cluster"] = placement.cluster, _CLUSTER
    # Earlier waves' strata matter only where they cut across the last one's.
    crossed = cells_of(stratum).max() + 1 > len(np.unique(codes))
    if crossed:
        answered = drawn.copy()
        answered[drawn] = np.isin(coding.keys(answers[drawn]), list(coding.resolving))
        added[_CHANCE] = chances(stratum, drawn_in, answered)
        added[_CHANCE_OF_DRAW] = chances(stratum, drawn_in, drawn)
        design["probabilities"] = _CHANCE
    keys = pd.Index(row_keys(cohort, record.id, placement.keys))
    columns = pd.DataFrame(added).set_axis(keys)[~keys.duplicated()]
    labeling = Labeling(
        record.outcome,
        coding,
        in_table=True,
        id=record.id,
        warnings=_tie_warnings(placement.ids[answers == TIE].nunique()),
        order=_ORDER,
        chance_of_draw=_CHANCE_OF_DRAW if crossed else None,
    )
    definitions = pd.DataFrame([(stratum.name, stratum.definition) for stratum in strata])
    return LabelSource(
        JoinedTable(table, record.id, placement.keys, columns),
        labeling,
        options.changed(**design),
        tables={"strata": definitions.set_axis(["stratum", "definition"], axis=1)},
    )


def _warn_of_blanks(placement: Placement, charts: pd.DataFrame) -> None:
    drawn = set(placement.ids[placement.drawn_in >= 0])
    if blank := drawn - set(charts.index):
        books = [book.name for book in placement.record.workbooks if blank & set(book.charts)]
        warn(
            f"Of the {counted(len(drawn), 'chart')} drawn, {len(blank):,} "
            f"{'is' if len(blank) == 1 else 'are'} still blank, in {listed(books)}. A blank counts "
            "as drawn and unresolved, which biases the estimates if hard charts were skipped."
        )


def _tie_warnings(ties: int) -> list[str]:
    message = (
        f"The reviewers are tied on {counted(ties, 'chart')}, left unresolved. Disputed charts can "
        "decide an estimate, so hand them to a third reviewer with reread before you report it."
    )
    return [message] if ties else []


def _settings(record: StudyRecord, readings: Readings, options: Options) -> dict[str, Any]:
    """The settings that a result records for a study, instead of the added columns' names."""
    reasons = {
        (book.name, chart): why for book in record.workbooks for chart, why in book.charts.items()
    }
    again = readings.rows.loc[readings.rows["again"], ["workbook", "id"]]
    settings: dict[str, Any] = {
        "strata": record.waves[-1].columns,
        "probabilities": None,
        "study": {
            "waves": [[stratum.definition for stratum in wave.strata] for wave in record.waves],
            "crossed": options.probabilities is not None,
            "reviewers": int(readings.rows["by"].nunique()),
            "read_again": dict(
                Counter(reasons[pair] for pair in map(tuple, again.to_numpy()) if pair in reasons)
            ),
        },
    }
    if options.cluster == _CLUSTER:
        settings["cluster"] = record.cluster
    return settings
