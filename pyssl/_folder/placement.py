"""Finds the rows of today's cohort in a study's draws, whatever their order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, counted, listed, warn
from .._labels.ids import cut_ids_error, explain_mismatch, id_texts, look_cut, row_keys, value_texts
from .record import Stratum, StudyRecord, Wave, key_column

# An id's rows are told apart by their strata's columns, and in case those are later revised, by
# up to this many others.
_SPARE_KEYS = 2


@dataclass(frozen=True)
class Placement:
    """For each row of the cohort: its `ids`, and its `position` (waves, rows) among each wave's
    rows, or -1 where it could not have been drawn. `keys` are the columns that this took.
    """

    record: StudyRecord
    ids: pd.Series
    position: Array
    keys: list[str]

    @classmethod
    def of(cls, record: StudyRecord, cohort: pd.DataFrame) -> Placement:
        found = [_positions(record, wave, cohort) for wave in record.waves]
        position = np.array([own for own, _ in found], dtype=np.intp).reshape(-1, len(cohort))
        keys = list(dict.fromkeys(name for _, key in found for name in key))
        return cls(record, id_texts(cohort[record.id]), position, keys)

    def _recorded(self, column: str, otherwise: int | str) -> Array:
        """A column of every wave's rows, (waves, rows)."""
        columns = [np.append(wave.rows[column].to_numpy(), otherwise) for wave in self.record.waves]
        return np.array([one[own] for one, own in zip(columns, self.position, strict=True)])

    @property
    def stratum(self) -> Array:
        """In each wave, (waves, rows); -1 for a row that it lacks."""
        return self._recorded("stratum", -1)

    @property
    def drawn_in(self) -> Array:
        """The first wave that drew each row, counting from 0, or -1."""
        if not self.record.waves:
            return np.full(len(self.ids), -1)
        drawn = self._recorded("drawn", False)
        return np.where(drawn.any(axis=0), drawn.argmax(axis=0), -1)

    def _first_recorded(self, values: Array) -> Array:
        return values[(self.position >= 0).argmax(axis=0), np.arange(len(self.ids))]

    @property
    def cluster(self) -> Array:
        return self._first_recorded(self._recorded("cluster", ""))

    @property
    def order(self) -> Array:
        """Sorts the rows as they stood when they were first recorded."""
        starts = np.cumsum([0, *(len(wave.rows) for wave in self.record.waves[:-1])])
        return self._first_recorded(self.position + starts[:, None])

    def last_strata(self) -> tuple[list[Stratum], Array]:
        """The last wave's strata, and each row's. Rows that it lacks form one more."""
        strata, codes = list(self.record.waves[-1].strata), self.stratum[-1]
        if (codes < 0).any():
            name = f"not in wave {len(self.record.waves)}"
            codes = np.where(codes < 0, len(strata), codes)
            strata.append(Stratum(name, name))
        return strata, codes

    @property
    def added(self) -> Array:
        """The rows that no wave could have drawn."""
        return self.position.max(axis=0) < 0

    def refuse_damaged_ids(self) -> None:
        if not self.added.any():
            return
        known = pd.concat([wave.rows["id"] for wave in self.record.waves])
        unknown, gone = self.ids[~self.ids.isin(known)], known[~known.isin(self.ids)]
        if look_cut(self.ids) and not look_cut(known):
            raise cut_ids_error("the cohort")
        if len(gone) and (damage := explain_mismatch(unknown.tolist(), gone, ("cohort", "study"))):
            raise InputError(f"The cohort's ids are not those of the study. {damage}")

    def refuse_added(self, remedy: str) -> None:
        if self.added.any():
            raise InputError(
                f"The cohort has {counted(int(self.added.sum()), 'row')} added since the draw, "
                f"with id {listed(self.ids[self.added].unique(), 3)}. They had no chance of being "
                f"drawn, so the reviews say nothing of them. {remedy}"
            )

    def warn_of_removed(self) -> None:
        gone = [
            wave.rows.drop(index=own[own >= 0])
            for wave, own in zip(self.record.waves, self.position, strict=True)
        ]
        if not any(map(len, gone)):
            return
        rows, drawn = max(map(len, gone)), sum(int(own["drawn"].sum()) for own in gone)
        if (self.drawn_in >= 0).all() and rows > drawn:
            raise InputError(
                "The table holds only rows that were drawn. Give the whole cohort, since the "
                "reviews stand for its other rows too."
            )
        warn(
            f"The cohort lacks {counted(rows, 'row')} that it had at the draw, such as id "
            f"'{max(gone, key=len)['id'].iloc[0]}', and {drawn:,} of them had been drawn. "
            "Estimates are for the patients who remain. They hold unless rows were removed for "
            "being drawn, or for what their reviews showed."
        )


def _numbered(keys: pd.Series) -> pd.MultiIndex:
    """Equal keys are told apart by counting them."""
    codes = pd.Series(pd.factorize(keys)[0])
    return pd.MultiIndex.from_arrays([keys.to_numpy(dtype=object), codes.groupby(codes).cumcount()])


def _positions(record: StudyRecord, wave: Wave, cohort: pd.DataFrame) -> tuple[Array, list[str]]:
    """Each row's position in one wave, and the key by which it was found.

    A key serves as long as its columns are unchanged. Then an id may have gained rows or lost
    some, but not both.
    """
    for key in wave.keys or [[]]:
        if not set(key) <= set(cohort.columns):
            continue
        then = row_keys(wave.rows, "id", list(map(key_column, key)))
        position = _numbered(then).get_indexer(_numbered(row_keys(cohort, record.id, key)))
        lost = wave.rows["id"].drop(index=position[position >= 0])
        if not id_texts(cohort[record.id])[position < 0].isin(lost).any():
            return position, key
    choices = " or ".join(listed(key) for key in wave.keys)
    raise InputError(
        f"An id has several rows, and which of them were drawn is recorded by {choices}. The "
        "cohort has none of these as it was at the draw. Put one back, and keep a revised rule in "
        "a column of another name."
    )


def telling_keys(
    cohort: pd.DataFrame, rows: pd.DataFrame, preferred: list[list[str]], others: Iterable[str]
) -> list[list[str]]:
    """The lists of columns by which a later cohort's rows can be found among a wave's `rows`.

    None is needed if all of an id's rows were treated alike. Of the `others`, only a column that
    differs in all of an id's rows will do.
    """

    def combinations(columns: list[str], among: pd.DataFrame) -> int:
        values = {key_column(name): value_texts(cohort[name]).array for name in columns}
        return len(among.assign(**values).drop_duplicates())

    def tells(key: list[str]) -> bool:
        return combinations(key, rows[["id"]]) == combinations(key, rows)

    if tells([]):
        return []
    keys = [key for key in preferred if key and set(key) <= set(cohort.columns) and tells(key)]
    spare: list[list[str]] = []
    # Measurements come last, since files round them.
    for name in sorted(others, key=lambda name: cohort[name].dtype.kind == "f"):
        is_plain = pd.api.types.is_scalar(cohort[name].iloc[0])
        if is_plain and combinations([name], rows[["id"]]) == len(rows):
            spare.append([name])
        if len(spare) == _SPARE_KEYS:
            break
    if not keys + spare:
        raise InputError(
            "An id has several rows, and no column tells them apart. Add one, such as the number "
            "of the visit."
        )
    return [list(key) for key in dict.fromkeys(map(tuple, keys + spare))]
