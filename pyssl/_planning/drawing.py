"""Forms strata, and draws the rows to review."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array
from .._design.clusters import cluster_codes
from .._engine.tables import FrameTable
from .._errors import InputError, counted, warn
from .._io.sources import as_frame, wanted_by
from .._io.wanted import Wanted
from .._labels.ids import id_texts
from .._options import Classes, Options, flag, whole
from .._review.labels import REVIEWER, labels_of
from .checks import numbers
from .draws import allocation_table, counts_by_stratum, draw
from .sheet import blinded_sheet, write_sheet
from .strata import by_columns
from .waves import add_wave, open_study


def stratify(score: Any, quantiles: int | Sequence[float] = 4) -> Array:
    """Strata 1, 2, ... from low scores to high.

    Parameters
    ----------
    score : array
        Equal scores stay together, so there may be fewer strata than asked for.
    quantiles : int or list of float
        A number of equal parts, or the shares at which to cut: ``[0.8, 0.95]`` sets apart the top
        20% and the top 5%.

    Returns
    -------
    array of int

    Examples
    --------
    >>> pyssl.stratify([0.9, 0.1, 0.4, 0.6], 2).tolist()
    [2, 1, 1, 2]
    """
    if np.ndim(score) != 1 or not len(score):
        raise InputError("score must be a column of numbers, such as data['score'].")
    values = numbers(pd.Series(np.asarray(score), name="score"), -1e300, 1e300)
    given: Any = quantiles
    if np.ndim(given) == 0 and not (isinstance(given, float) and 0 < given < 1):
        shares = np.linspace(0, 1, whole("quantiles", given, 2, _limits.STRATA) + 1)[1:-1]
    else:
        shares = numbers(pd.Series(np.atleast_1d(given), name="quantiles"), 0, 1)
    cuts = np.quantile(values, np.sort(shares), method="inverted_cdf")
    return np.unique(np.searchsorted(cuts, values), return_inverse=True)[1] + 1


def sample(
    data: Any,
    allocation: Any,
    *,
    strata: str | Sequence[str] | None = None,
    outcome: str | None = None,
    seed: int = 0,
    reviewed: str | None = None,
    labels: Any = None,
    id: str | None = None,
    unresolved: object = None,
    cluster: str | None = None,
    blinded: bool | str | os.PathLike[str] = False,
    read_twice: float = 0.0,
    study: str | os.PathLike[str] | None = None,
    reviewers: str | Sequence[str] | None = None,
    positive: object = None,
    negative: object = None,
    classes: Classes | None = None,
) -> pd.DataFrame:
    """The rows to review next: a random draw of unlabeled rows within each stratum.

    Parameters
    ----------
    data : data frame or path
        The whole cohort.
    allocation : table or dict
        The table from `plan` or `allocate`, or a count for each stratum.
    strata : str or list of str, optional
        The column, or columns to cross, that form the strata. With `study`, they are by default
        those of the plan, or else of the last wave.
    outcome : str, optional
        The column of the labels so far, or the name of the reviewers' column for the answer.
    seed : int
        Fixes the draw.
    reviewed, labels, id, unresolved : optional
        As in `fit`. An unresolved chart is never drawn again.
    cluster : str, optional
        A cluster's rows in a stratum are drawn together, until there are at least as many rows as
        were asked for. An `id` that repeats is the cluster unless another is named.
    blinded : bool or path
        Return a sheet for reviewers instead: `id`, `reviewer`, and an empty column `outcome`. With
        the path of a file, write it there too. Filled in, it goes to `adjudicate` or `labels`.
    read_twice : float
        The share of the charts that a second reviewer reads, on that sheet or in a study.
    study : path, optional
        A folder that records the draw, and gets a blinded workbook for each reviewer. The first
        wave needs `id` and `outcome`; later waves and every analysis need only `study`.
    reviewers : list of str, optional
        The names of a study's reviewers, who share the charts equally. By default they are the
        last wave's, or one reviewer, A.
    positive, negative : optional
        With `unresolved`, the answers in a study's drop-down list, by what they mean. They are by
        default yes; no; and unclear and not found.
    classes : list, optional
        In the place of `positive` and `negative`, the answers for an outcome with several classes.

    Returns
    -------
    DataFrame
        The rows keep their index, and are shuffled so that order reveals no stratum.

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> drawn = pyssl.sample(cohort, {0: 3, 1: 2}, strata="neuro_exam", outcome="neuropathy")
    >>> sorted(drawn.neuro_exam)
    [0, 0, 0, 1, 1]
    """
    given: dict[str, Any] = {"strata": strata, "reviewed": reviewed, "labels": labels, "id": id}
    given |= {"positive": positive, "negative": negative, "unresolved": unresolved}
    options = Options(seed=seed, classes=classes, cluster=cluster, study=study, **given)
    frame = cohort_to_sample(data, outcome, options)
    drawn = draw_sample(frame, allocation, outcome, options, blinded, read_twice, reviewers)
    return frame.take(drawn.rows) if drawn.sheet is None else drawn.sheet


@dataclass(frozen=True)
class Sample:
    """The result of a draw.

    `rows` are the drawn positions. `sheet` is the blinded sheet, if one was asked for. `summary`
    lists the workbooks that a study wrote.
    """

    rows: Array
    sheet: pd.DataFrame | None = None
    summary: str | None = None


def cohort_to_sample(data: Any, outcome: str | None, options: Options) -> pd.DataFrame:
    return as_frame(data, "data", _wanted(outcome, options))


def _wanted(outcome: str | None, options: Options) -> Wanted:
    if options.study is not None:
        record = open_study(outcome, options)
        outcome, options = None, options.changed(id=record.id, cluster=record.cluster)
    return wanted_by(options, outcome, [], only=True)


def draw_sample(
    frame: pd.DataFrame,
    allocation: Any,
    outcome: str | None,
    options: Options,
    blinded: Any = False,
    read_twice: float = 0.0,
    reviewers: Any = None,
) -> Sample:
    is_path = isinstance(blinded, str | os.PathLike)
    blind = is_path or flag("blinded", blinded)
    share = float(numbers(pd.Series([read_twice], name="read_twice"), 0, 1)[0])
    frame = frame.set_axis(_wanted(outcome, options).spellings(map(str, frame.columns)), axis=1)
    table = allocation_table(allocation)
    if options.study is not None:
        if is_path:
            raise InputError("A study writes its own blinded workbooks. Leave blinded out.")
        return _in_a_study(frame, table, outcome, options, blind, share, reviewers)
    if share and not blind:
        raise InputError("read_twice is for reviewers' sheets. Ask for them with study or blinded.")
    if any(
        value is not None
        for value in (reviewers, options.positive, options.negative, options.classes)
    ):
        raise InputError(
            "reviewers, positive, negative and classes are for a study's workbooks. Give study."
        )
    # Before the first wave, outcome only names the sheet's empty column.
    first_wave = blind and outcome not in frame.columns and options.labels is None
    rows, stratum = _draw_rows(frame, table, None if first_wave else outcome, options)
    if not blind:
        return Sample(rows)
    sheet = blinded_sheet(frame.iloc[rows], outcome, options, share)
    if is_path:
        write_sheet(sheet, blinded)
    _warn_of_lost_rows(id_texts(frame[options.id]), stratum, rows)
    return Sample(rows, sheet)


def _in_a_study(
    frame: pd.DataFrame,
    allocation: pd.DataFrame,
    outcome: str | None,
    options: Options,
    blind: bool,
    read_twice: float,
    reviewers: Any,
) -> Sample:
    record = open_study(outcome, options)
    rows, books = add_wave(record, frame, allocation, options, reviewers, read_twice)
    lines = [f"{record.sheets / book.name}: {counted(len(book.charts), 'chart')}" for book in books]
    summary = "\n".join(lines) or "Every drawn patient's chart was handed out in an earlier wave."
    charts = [(chart, book.reviewer, "") for book in books for chart in book.charts]
    sheet = pd.DataFrame(charts, columns=[record.id, REVIEWER, record.outcome])
    return Sample(rows, sheet if blind else None, summary)


def _draw_rows(
    frame: pd.DataFrame, allocation: pd.DataFrame, outcome: str | None, options: Options
) -> tuple[Array, Array]:
    """The drawn positions, and every row's stratum."""
    if outcome is None and "labeled" in allocation and allocation["labeled"].any():
        raise InputError(
            "Some rows are labeled already. Give study; or name outcome and say where its labels "
            "are, so that none is drawn again."
        )
    wanted, table = counts_by_stratum(allocation), FrameTable(frame)
    stratum = by_columns(frame, options.strata).names
    table.require(options.ids)
    free = np.ones(len(frame), dtype=bool)
    if outcome is not None:
        labeling = labels_of(table, outcome, options).labeling
        table.require(labeling.columns)
        candidates = labeling.candidates(frame)
        free[candidates] = labeling.answers(frame[candidates])[0] == ""
    elif any(value is not None for value in (options.labels, options.reviewed, options.unresolved)):
        raise InputError("labels, reviewed and unresolved need outcome: the column of labels.")
    unit = np.arange(len(frame))
    if column := options.cluster or options.id:
        unit = cluster_codes(frame[column], bool(options.cluster))
    return draw(stratum, free, unit, wanted, options.seed), stratum


def _warn_of_lost_rows(ids: pd.Series, stratum: Array, rows: Array) -> None:
    """Warn if a drawn id has rows in several strata: the sheet cannot say which were drawn."""
    on_sheet = ids.isin(ids.iloc[rows]).to_numpy(dtype=bool)
    if (pd.Series(stratum[on_sheet]).groupby(ids[on_sheet].to_numpy()).nunique() > 1).any():
        warn(
            f"Some drawn ids have rows in several strata, and a sheet of '{ids.name}' does not say "
            "which were drawn, so it cannot be analysed alone. Draw with study, which records that."
        )
