"""The subgroups of `by`: which one is the reference, and how large each is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._design.partition import Key, Partition, key_name
from .._errors import InputError, listed, shown
from .._formula.values import as_text, plain
from .._limits import GROUPS
from .._options import Options
from .._study import Study
from .subjects import Subjects


def _loosely(value: Any) -> float | str:
    """The same for 3 and "3.0", for True, "true" and 1, and for words in either case."""
    text = as_text(value).strip().casefold()
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text


def subjects_of(models: list[str], groups: Partition, options: Options) -> Subjects:
    shown = {k: groups.names[k] for k in groups.display_order if options.by}
    return Subjects(models, shown, find_reference(options.reference, groups), options.by)


def find_reference(given: Key | None, groups: Partition) -> int | None:
    """The position of the subgroup that `given` names, by its values or by its printed name.

    The strictest reading that finds any subgroup decides, so "a" is never taken for "A" if both
    exist.
    """
    if given is None:
        return None
    readings: list[Callable[[Any], Any]] = [plain, as_text, _loosely]
    for read in readings:
        wanted = list(map(read, given))
        matches = [
            position
            for position, key in enumerate(groups.keys)
            if wanted in (list(map(read, key)), [read(key_name(key))])
        ]
        if matches:
            break
    if len(matches) == 1:
        return matches[0]
    names = [as_text(groups.names[k]) for k in matches or groups.display_order]
    raise InputError(
        f"reference is {shown(list(given) if len(given) > 1 else given[0])}, which "
        f"{'could be several subgroups' if matches else 'is not a subgroup'} of "
        f"{listed(groups.columns)}. Choose one of {listed(names, GROUPS)}."
    )


def group_counts(study: Study) -> pd.DataFrame:
    """Each subgroup's size in the cohort, its labels and its cases."""
    groups, group = study.reviews.groups, study.rows.group
    count = len(groups.keys)
    table = {
        "group": groups.names,
        "size": groups.sizes if study.reviews.table else _sizes_from_strata(study),
        "labeled": np.bincount(group, minlength=count),
        "cases": np.bincount(group[study.outcome == 1], minlength=count),
    }
    return pd.DataFrame(table).iloc[groups.display_order].reset_index(drop=True)


def _sizes_from_strata(study: Study) -> list[float]:
    """Without the cohort's rows, a subgroup's size is known only if it is made of whole strata."""
    reviews = study.reviews
    groups, strata = reviews.groups, reviews.strata
    if reviews.unreviewed is not None or not set(groups.columns) <= set(strata.columns):
        return [np.nan] * len(groups.keys)
    group_of_stratum = groups.codes(pd.DataFrame(strata.keys, columns=list(strata.columns)))
    sizes = np.bincount(group_of_stratum, strata.sizes, len(groups.keys))
    return (sizes * reviews.row_area if reviews.row_area else sizes.round().astype(int)).tolist()
