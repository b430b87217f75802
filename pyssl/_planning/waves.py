"""Adds a wave to a study folder: draws it, records it, and hands out its workbooks."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array
from .._design.clusters import cluster_codes
from .._engine.tables import require_columns
from .._errors import InputError, counted, listed, warn
from .._folder import record as records
from .._folder.labels import given_coding, refuse_restated, warn_of_own_labels
from .._folder.placement import Placement, telling_keys
from .._folder.record import FIRST, TWICE, StudyRecord, Wave, Workbook, key_column
from .._folder.workbooks import NOTES, hand_out, restore_missing, reviewer_name
from .._formula.values import as_text
from .._labels.ids import cut_ids_error, id_texts, look_cut, value_texts
from .._labels.outcome import Coding, as_list
from .._options import Options, class_names
from .draws import counts_by_stratum, draw
from .strata import Division, by_columns, by_spans, spanned_scores

_USUAL_ANSWERS = {"positive": ["yes"], "negative": ["no"], "unresolved": ["unclear", "not found"]}


def open_study(outcome: str | None, options: Options) -> StudyRecord:
    """Load the study, or start a new one that is not yet saved."""
    if records.exists(options.study):
        record = records.load(options.study)
        record.refuse_other("cluster", options.cluster, record.cluster)
    elif options.id is None or not isinstance(outcome, str):
        raise InputError(
            f"There is no study in '{options.study}' yet. To start one, give id, and outcome to "
            "name the reviewers' column for the answer."
        )
    elif len({name.casefold() for name in (options.id, outcome, NOTES)}) < 3:
        raise InputError(f"id, outcome and '{NOTES}' are a workbook's columns, and must differ.")
    else:
        record = records.new(options.study, options.id, outcome, options.cluster)
    refuse_restated(record, outcome, options)
    return replace(record, answers=_answers(record, options))


def _answers(record: StudyRecord, options: Options) -> dict[str, list[str]]:
    """The study's answers by meaning. A later wave may add answers, but not change a meaning."""
    given, answers = given_coding(options), {}
    meanings = record.answers or _USUAL_ANSWERS
    if options.classes and not record.waves:
        meanings = {"classes": [], "unresolved": _USUAL_ANSWERS["unresolved"]}
    for option in ("positive", "negative", "classes"):
        if getattr(options, option) is not None and option not in meanings:
            raise InputError(
                f"The study's answers were named with {listed(meanings)}. Leave {option} out."
            )
    for meaning, usual in meanings.items():
        values = [value for value in as_list(getattr(options, meaning)) if not pd.isna(value)]
        named = [text for value in values if (text := as_text(value).strip())]
        if record.waves:
            named = record.answers[meaning] + named
        elif not named:
            named = [
                answer for answer in usual if not Coding.of(answer, None, None).named & given.named
            ]
        if not named and meaning != "unresolved":
            raise InputError(f"Name the reviewers' answers for {meaning} too.")
        answers[meaning] = list({text.casefold(): text for text in named}.values())
    if sum(map(len, answers.values())) > _limits.ANSWERS:
        raise InputError(f"A study can have at most {_limits.ANSWERS} answers. Name fewer.")
    if "classes" in answers:
        class_names(answers["classes"])
    Coding.of(**answers)
    return answers


def add_wave(
    record: StudyRecord,
    frame: pd.DataFrame,
    allocation: pd.DataFrame,
    options: Options,
    reviewers: Any,
    read_twice: float,
) -> tuple[Array, list[Workbook]]:
    """Draw and record a wave. Return the drawn rows' positions and their workbooks.

    Repeating an earlier call returns that wave again, and draws nothing.
    """
    ids = _ids(record, frame)
    warn_of_own_labels(record, frame)
    placement = Placement.of(record, frame)
    if record.waves:
        placement.refuse_damaged_ids()
    division = _division(frame, allocation, options, placement)
    labeled = counts_by_stratum(allocation, "labeled") if "labeled" in allocation else {}
    asked = {
        "allocation": counts_by_stratum(allocation),
        "labeled": sum(labeled.values()),
        "seed": options.seed,
    }
    named = _reviewers(record, reviewers)
    if repeated := _repeated_wave(placement, division, asked):
        return _handed_out(placement, repeated, named, read_twice)
    if record.waves:
        _warn_of_changes(placement)
    elif asked["labeled"]:
        raise InputError(
            f"The allocation adds to earlier labels, but there is no study in '{record.folder}'. "
            "Check the path."
        )
    _warn_of_other_sizes(allocation, division)

    unit = cluster_codes(frame[record.cluster or record.id], True)
    free = placement.drawn_in < 0
    positions = draw(division.names, free, unit, counts_by_stratum(allocation), options.seed)
    if not len(positions):
        raise InputError("The allocation asks for no chart. Ask for at least one.")
    named = named or (record.waves[-1].call["reviewers"] if record.waves else ["A"])
    call = asked | {"reviewers": named, "read_twice": read_twice}
    wave = _wave(record, frame, division, unit, positions, call)
    # A patient whose chart was read for other rows need not be read again.
    earlier = {chart for book in record.workbooks for chart in book.charts}
    charts = [chart for chart in dict.fromkeys(ids.iloc[positions]) if chart not in earlier]
    books = _workbooks(charts, len(record.waves) + 1, named, read_twice, options.seed)
    hand_out(replace(record, waves=[*record.waves, wave]), books)
    return _as_listed(positions, ids, books), books


def _ids(record: StudyRecord, frame: pd.DataFrame) -> pd.Series:
    require_columns(list(frame.columns), [record.id, *filter(None, [record.cluster])])
    if frame.empty:
        raise InputError("The data has no rows.")
    ids = id_texts(frame[record.id])
    if blank := int((ids == "").sum()):
        raise InputError(
            f"'{record.id}' is missing in {counted(blank, 'row')}, and a study finds every patient "
            "by it. Fill it in."
        )
    if not ids.is_unique and look_cut(ids):
        raise cut_ids_error("the cohort")
    return ids


def _division(
    frame: pd.DataFrame, allocation: pd.DataFrame, options: Options, placement: Placement
) -> Division:
    """The wave's strata: from `options.strata`, or else a plan, or else the last wave."""
    scores = spanned_scores(allocation)
    if options.strata:
        given = by_columns(frame, options.strata)
        # A column that only copies the plan's strata is better described by the plan.
        if scores and set(scores) <= set(frame.columns):
            planned = by_spans(frame, allocation)
            return planned if (planned.names == given.names).all() else given
        return given
    if scores:
        return by_spans(frame, allocation)
    if not placement.record.waves:
        return by_columns(frame, [])
    placement.refuse_added("Give strata or a plan, so that they have a stratum too.")
    return Division(placement.record.waves[-1].columns, *placement.last_strata())


def _reviewers(record: StudyRecord, given: Any) -> list[str]:
    if isinstance(given, int | float):
        raise InputError("reviewers must be their names, such as 'A' and 'B'.")
    named = [record.reviewer_named(reviewer_name("reviewers", name)) for name in as_list(given)]
    if len({name.casefold() for name in named}) < len(named):
        raise InputError(f"reviewers has a name twice: {listed(named, 20)}. Give each their own.")
    return named


def _repeated_wave(placement: Placement, division: Division, asked: dict[str, Any]) -> int | None:
    """The number of an earlier wave that was drawn with these same arguments and strata, if any."""
    for number, wave in enumerate(placement.record.waves, 1):
        if asked.items() <= wave.call.items():
            earlier_codes = placement.stratum[number - 1]
            names = Division(wave.columns, wave.strata, earlier_codes).names
            if (earlier_codes >= 0).any() and (names == division.names)[earlier_codes >= 0].all():
                return number
    return None


def _handed_out(
    placement: Placement, number: int, reviewers: list[str], read_twice: float
) -> tuple[Array, list[Workbook]]:
    """The rows and workbooks of the earlier wave `number`. Missing workbooks are written again."""
    record = placement.record
    call, again = record.waves[number - 1].call, "For a further wave like it, give another seed."
    if (reviewers or call["reviewers"], read_twice) != (call["reviewers"], call["read_twice"]):
        raise InputError(
            f"This call drew wave {number}, which was handed out to {listed(call['reviewers'])} "
            f"with read_twice {call['read_twice']:g}. That cannot be changed. {again}"
        )
    restore_missing(record)
    warn(f"This call drew wave {number} already, so nothing new was drawn. {again}")
    rows = np.flatnonzero(placement.drawn_in == number - 1)
    books = [book for book in record.workbooks if book.wave == number]
    return _as_listed(rows, placement.ids, books), books


def _as_listed(rows: Array, ids: pd.Series, books: list[Workbook]) -> Array:
    """The rows in the order of their workbooks, which reveals no stratum."""
    listed_ids = pd.Index(list(dict.fromkeys(chart for book in books for chart in book.charts)))
    rows = np.sort(rows)
    return rows[np.argsort(listed_ids.get_indexer(ids.iloc[rows]), kind="stable")]


def _warn_of_changes(placement: Placement) -> None:
    placement.warn_of_removed()
    if added := int(placement.added.sum()):
        warn(
            f"The cohort has {counted(added, 'row')} added since the last draw. Only this wave "
            "and later ones can draw them, so each of their reviews will weigh more."
        )


def _warn_of_other_sizes(allocation: pd.DataFrame, division: Division) -> None:
    if "size" not in allocation:
        return
    sizes = pd.Series(division.names).value_counts()
    for name, size in zip(map(as_text, allocation["stratum"]), allocation["size"], strict=True):
        if sizes.get(name, size) != size:
            warn(
                f"The allocation was made for {size:,} rows in stratum '{name}', which has "
                f"{sizes[name]:,}. The draw is valid, but may not be the one that was planned."
            )
            return


def _wave(
    record: StudyRecord,
    frame: pd.DataFrame,
    division: Division,
    unit: Array,
    positions: Array,
    call: dict[str, Any],
) -> Wave:
    rows = pd.DataFrame({"id": id_texts(frame[record.id]).array})
    if record.cluster:
        rows["cluster"] = id_texts(frame[record.cluster]).array
    # All of a unit's rows in a stratum are marked, even those that an earlier wave drew.
    group = unit * len(division.strata) + division.codes
    rows = rows.assign(stratum=division.codes, drawn=np.isin(group, group[positions]))
    design_columns = [*division.columns, *filter(None, [record.cluster])]
    preferred = [[name for name in design_columns if name != record.id]]
    preferred += [key for wave in record.waves[-1:] for key in wave.keys]
    used = {*design_columns, record.id, record.outcome}
    others = [name for name in frame.columns.drop_duplicates(keep=False) if name not in used]
    keys = telling_keys(frame, rows, preferred, others)
    for name in dict.fromkeys(name for key in keys for name in key):
        rows[key_column(name)] = value_texts(frame[name]).array
    date = datetime.date.today().isoformat()
    return Wave(date, division.columns, division.strata, keys, call, rows)


def _workbooks(
    charts: list[str], wave: int, reviewers: list[str], read_twice: float, seed: int
) -> list[Workbook]:
    """Deal the charts to the reviewers in turn, and give a random share to a second reviewer.

    If there is only one reviewer, the second is named B.
    """
    rng, count = np.random.default_rng([seed, len(charts), 2]), len(reviewers)
    assigned: dict[str, dict[str, str]] = {name: {} for name in reviewers}
    for k, chart in enumerate(charts):
        assigned[reviewers[k % count]][chart] = FIRST
    for k in rng.permutation(len(charts))[: int(np.ceil(read_twice * len(charts) - 1e-9))]:
        others = [name for name in reviewers if name != reviewers[k % count]]
        others = others or ["A" if reviewers[0].casefold() == "b" else "B"]
        assigned.setdefault(others[rng.integers(len(others))], {})[charts[k]] = TWICE
    books = []
    for name, reasons in assigned.items():
        # Shuffled, so that nobody can tell which charts are read twice.
        ids = list(reasons)
        shuffled = {ids[k]: reasons[ids[k]] for k in rng.permutation(len(ids))}
        books.append(Workbook(f"wave-{wave}-{name}.xlsx", name, wave, shuffled))
    return [book for book in books if book.charts]
