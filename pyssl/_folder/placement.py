"""Matches the rows of the current cohort to a study's recorded draws, in any order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, counted, listed, warn
from .._labels.ids import cut_ids_error, explain_mismatch, id_texts, look_cut, row_keys, value_texts
from .record import Stratum, StudyRecord, Wave, key_column

# Rows that share an id are identified by their strata's columns. In case those are later revised,
# up to this many other columns are recorded too.
_SPARE_KEYS = 2


@dataclass(frozen=True)
class Placement:
    """Where each row of the cohort is in the study's record.

    `position` (waves, rows) is its index in each wave's rows, or -1 if it was not in the cohort
    then. `keys` are the columns that were needed, besides `ids`, to match the rows.
    """

    record: StudyRecord
    ids: pd.Series
    position: Array
    keys: list[str]

    @classmethod
    def of(cls, record: StudyRecord, cohort: pd.DataFrame) -> Placement:
        matches = [_positions(record, wave, cohort) for wave in record.waves]
        position = np.array([positions for positions, _ in matches], dtype=np.intp).reshape(
            -1, len(cohort)
        )
        keys = list(dict.fromkeys(name for _, key in matches for name in key))
        return cls(record, id_texts(cohort[record.id]), position, keys)

    def _recorded(self, column: str, otherwise: int | str) -> Array:
        """A recorded column as (waves, rows), with `otherwise` where a wave lacks the row."""
        columns = [np.append(wave.rows[column].to_numpy(), otherwise) for wave in self.record.waves]
        return np.array(
            [values[position] for values, position in zip(columns, self.position, strict=True)]
        )

    @property
    def stratum(self) -> Array:
        """Each row's stratum in each wave, (waves, rows); -1 where the wave lacks the row."""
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
        """A sort key that restores the order in which the rows were first recorded."""
        starts = np.cumsum([0, *(len(wave.rows) for wave in self.record.waves[:-1])])
        return self._first_recorded(self.position + starts[:, None])

    def last_strata(self) -> tuple[list[Stratum], Array]:
        """The last wave's strata, and each row's code. Rows not in that wave get a new stratum."""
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
            wave.rows.drop(index=position[position >= 0])
            for wave, position in zip(self.record.waves, self.position, strict=True)
        ]
        if not any(map(len, gone)):
            return
        rows, drawn = max(map(len, gone)), sum(int(lost["drawn"].sum()) for lost in gone)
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
    """Make the keys unique by numbering the repeats of each."""
    codes = pd.Series(pd.factorize(keys)[0])
    return pd.MultiIndex.from_arrays([keys.to_numpy(dtype=object), codes.groupby(codes).cumcount()])


def _positions(record: StudyRecord, wave: Wave, cohort: pd.DataFrame) -> tuple[Array, list[str]]:
    """Each row's position in one wave, and the key columns that matched it.

    The first key whose columns are unchanged is used. An id that has both lost and gained rows is
    the sign of a change.
    """
    for key in wave.keys or [[]]:
        if not set(key) <= set(cohort.columns):
            continue
        recorded = row_keys(wave.rows, "id", list(map(key_column, key)))
        position = _numbered(recorded).get_indexer(_numbered(row_keys(cohort, record.id, key)))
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
    """Lists of columns that will identify a wave's `rows` in a later copy of the cohort.

    None is needed if each id's rows have the same stratum and draw. A column from `others`
    qualifies only if it is unique within every id.
    """

    def combinations(columns: list[str], among: pd.DataFrame) -> int:
        values = {key_column(name): value_texts(cohort[name]).array for name in columns}
        return len(among.assign(**values).drop_duplicates())

    def identifies(key: list[str]) -> bool:
        return combinations(key, rows[["id"]]) == combinations(key, rows)

    if identifies([]):
        return []
    keys = [key for key in preferred if key and set(key) <= set(cohort.columns) and identifies(key)]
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
