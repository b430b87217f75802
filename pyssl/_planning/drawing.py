"""Forms strata, and draws the rows to review."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import _limits
from .._cohort.clusters import cluster_codes
from .._cohort.partition import count_keys, key_name, keys_of, refuse_many
from .._cohort.scan import count_faults, refuse_faults
from .._cohort.tables import FrameTable, require_columns
from .._errors import InputError, listed
from .._formula.values import as_text
from .._io.sources import as_frame, labeling_of, wanted_by
from .._io.wanted import Wanted
from .._numerics.arrays import Array
from .._options import Options, flag, whole
from .checks import numbers, stratum_names
from .planner import Plan
from .sheet import blinded_sheet, write_sheet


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
) -> pd.DataFrame:
    """The rows to review next: a random draw of unlabeled rows within each stratum.

    Parameters
    ----------
    data : data frame or path
        The whole cohort.
    allocation : table or dict
        The table from `plan` or `allocate`, or a count for each stratum.
    strata : str or list of str, optional
        The column, or columns to cross, that form the strata.
    outcome : str, optional
        The column of the labels so far; before the first wave, only a blinded sheet needs it.
    seed : int
        Fixes the draw.
    reviewed, labels, id, unresolved : optional
        As in `fit`. An unresolved chart is never drawn again.
    cluster : str, optional
        A cluster's rows in a stratum are drawn together, until there are at least as many rows as
        were asked for. An `id` that repeats is the cluster unless another is named.
    blinded : bool or path
        Return a sheet for reviewers instead: `id`, `reviewer`, and an empty column `outcome`. With
        the path of a CSV file, write it there too. Filled in, it goes to `adjudicate` or `labels`.
    read_twice : float
        The share of that sheet's charts that a second reviewer reads.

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
    options = Options(seed=seed, unresolved=unresolved, cluster=cluster, **given)
    frame = cohort_to_sample(data, outcome, options)
    return drawn_or_sheet(frame, allocation, outcome, options, blinded, read_twice, frame.take)


def drawn_or_sheet(
    frame: pd.DataFrame,
    allocation: Any,
    outcome: str | None,
    options: Options,
    blinded: Any,
    read_twice: float,
    as_rows: Callable[[Array], Any],
) -> Any:
    """`as_rows` turns the drawn positions into the answer, unless a sheet is wanted."""
    is_path = isinstance(blinded, str | os.PathLike)
    blind = is_path or flag("blinded", blinded)
    share = numbers(pd.Series([read_twice], name="read_twice"), 0, 1)[0]
    if share and not blind:
        raise InputError("read_twice is for a reviewers' sheet. Ask for one with blinded.")
    columns = wanted_by(options, outcome, [], only=True).spellings(map(str, frame.columns))
    frame = frame.set_axis(columns, axis=1)
    # Before the first wave, outcome only names the sheet's empty column.
    first_wave = blind and outcome not in columns and options.labels is None
    rows = _draw_rows(frame, allocation, None if first_wave else outcome, options)
    if not blind:
        return as_rows(rows)
    sheet = blinded_sheet(frame.iloc[rows], outcome, options, share)
    if is_path:
        write_sheet(sheet, blinded)
    return sheet


def cohort_to_sample(data: Any, outcome: str | None, options: Options) -> pd.DataFrame:
    return as_frame(data, "data", wanted_by(options, outcome, [], only=True))


def _wanted(allocation: Any, outcome: str | None) -> dict[str, int]:
    allocation = allocation.allocation if isinstance(allocation, Plan) else allocation
    if isinstance(allocation, Mapping | pd.Series):
        allocation = pd.DataFrame(list(allocation.items()), columns=["stratum", "additional"])
    table = as_frame(allocation, "allocation", Wanted(codes=["stratum"]))
    require_columns(list(table.columns), ["stratum", "additional"], "allocation")
    if outcome is None and "labeled" in table and table["labeled"].any():
        raise InputError(
            "Some rows are labeled already. Name outcome and say where its labels are, so that "
            "none is drawn again."
        )
    counts = numbers(table["additional"], 0, whole=True).tolist()
    return dict(zip(map(as_text, stratum_names(table["stratum"])), counts, strict=True))


def _draw_rows(
    frame: pd.DataFrame, allocation: Any, outcome: str | None, options: Options
) -> Array:
    wanted, table = _wanted(allocation, outcome), FrameTable(frame)
    table.require(options.strata)
    refuse_faults(*count_faults(frame, options.strata))
    refuse_many(count_keys(frame, options.strata), "strata", options.strata, _limits.STRATA)
    free = np.ones(len(frame), dtype=bool)
    if outcome is not None:
        labeling, _ = labeling_of(table, outcome, options)
        table.require(labeling.columns)
        candidates = labeling.candidates(frame)
        free[candidates] = labeling.answers(frame[candidates])[0] == ""
    elif any(one is not None for one in (options.labels, options.reviewed, options.unresolved)):
        raise InputError("labels, reviewed and unresolved need outcome: the column of labels.")
    table.require(options.ids)
    unit = np.arange(len(frame))
    if column := options.cluster or options.id:
        unit = cluster_codes(frame[column], bool(options.cluster))
    codes, keys = keys_of(frame, options.strata)
    names = [as_text(key_name(key)) for key in keys]
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(
            f"The allocation names the stratum {listed(unknown)}, but the data has "
            f"{listed(names, 20)}. Check the allocation, and that strata names the same columns."
        )
    # A stream of its own: folds and simulated cohorts with the same seed must not echo it.
    rng = np.random.default_rng([options.seed, int(free.sum()), 1])
    drawn = [np.empty(0, dtype=np.intp)]
    for code, name in enumerate(names):
        pool, count = np.flatnonzero(free & (codes == code)), wanted.get(name, 0)
        if count > len(pool):
            raise InputError(
                f"The allocation asks for {count:,} rows of stratum '{name}', which has "
                f"{len(pool):,} unlabeled. Ask for at most that many."
            )
        drawn.append(_draw_whole(pool, unit[pool], count, rng))
    return rng.permutation(np.concatenate(drawn))


def _draw_whole(pool: Array, cluster: Array, count: int, rng: np.random.Generator) -> Array:
    """Clusters at random, until they hold `count` rows of the pool."""
    codes, clusters = pd.factorize(cluster)
    order = rng.choice(len(clusters), min(count, len(clusters)), replace=False)
    if len(clusters) == len(pool):
        return pool[order]
    sizes = np.bincount(codes)[order]
    return pool[np.isin(codes, order[sizes.cumsum() - sizes < count])]
