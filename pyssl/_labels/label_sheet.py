"""Places the answers of a labels sheet on the cohort's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, counted, listed
from .ids import (
    cut_ids_error,
    explain_mismatch,
    has_intact_long_id,
    id_texts,
    look_cut,
    row_keys,
    value_texts,
)

USE_A_STUDY = "Draw with sample and study, which records the draw."


@dataclass(frozen=True)
class LabelSheet:
    """A sheet's `answers`, indexed by id. If `shared`, one answer may label several rows.

    `design` lists the cohort's columns by which rows were drawn. If the sheet has them too, `drawn`
    holds its values of them, with the id. `cut` says that a spreadsheet seems to have truncated the
    ids in one of the files. `intact` says that some long ids were not truncated.
    """

    id: str
    answers: pd.Series
    shared: bool
    design: Sequence[str]
    drawn: pd.DataFrame | None
    cut: bool
    intact: bool

    def candidates(self, frame: pd.DataFrame) -> Array:
        """Mark the rows of one block whose ids may be on the sheet."""
        ids = id_texts(frame[self.id])
        if self.cut and has_intact_long_id(ids):
            raise cut_ids_error("the labels sheet")
        if self.intact and look_cut(ids) and not has_intact_long_id(ids):
            raise cut_ids_error("the cohort")
        # Ids that differ only in leading zeros do not join, but are kept to explain why.
        return ids.str.lstrip("0").isin(self.answers.index.str.lstrip("0")).to_numpy(dtype=bool)

    def placed(self, rows: pd.DataFrame, marked: Array | None) -> tuple[Array, list[str]]:
        """Each candidate's answer, or '' if it was not drawn; and any warning.

        `marked` are the rows that the cohort itself marks as reviewed, if it does.
        """
        ids = id_texts(rows[self.id])
        self.refuse_unknown(ids)
        answers = np.append(self.answers.to_numpy(dtype=str), "")
        answers = answers[self.answers.index.get_indexer(ids)]
        named = answers != ""
        if len(repeated := ids[named & ids.duplicated()].unique()):
            if look_cut(ids):
                raise cut_ids_error("the cohort")
            drawn = self._drawn_rows(rows[named], None if marked is None else marked[named])
            if not self.shared:
                raise InputError(
                    f"The cohort has several rows for id {listed(repeated)}, so a label cannot be "
                    f"placed. If it holds for all of them, name '{self.id}' as the cluster; if "
                    "not, join by an id of the row."
                )
            answers[np.flatnonzero(named)[~drawn]] = ""
        return answers, self._changed_design(rows[answers != ""])

    def refuse_unknown(self, ids: pd.Series) -> None:
        if len(unknown := self.answers.index.difference(ids)):
            remedy = explain_mismatch(unknown.tolist(), ids, ("sheet", "cohort"))
            raise InputError(
                f"The labels sheet has {counted(len(unknown), 'id')} that the cohort lacks: "
                f"{listed(unknown)}. {remedy or 'Correct them.'}"
            )

    def _drawn_rows(self, rows: pd.DataFrame, marked: Array | None) -> Array:
        """Which rows of the sheet's ids were drawn.

        An id's rows in one stratum are drawn together. If it has rows in several strata, its label
        does not tell which of them were drawn, and counting them all would bias every estimate.
        """
        ids = id_texts(rows[self.id]).to_numpy(dtype=object)
        keys = row_keys(rows, self.id, self.design).to_numpy(dtype=object)
        in_several_strata = pd.Series(keys).groupby(ids).transform("nunique").to_numpy() > 1
        known = np.zeros(len(rows), dtype=bool) if marked is None else marked
        if marked is None and self.drawn is not None:
            known = pd.Index(keys).isin(row_keys(self.drawn, self.id, self.design))
        if len(unknown := pd.Index(ids[in_several_strata]).difference(ids[known])):
            raise InputError(
                f"Which rows were drawn cannot be known for {counted(len(unknown), 'id')}, such as "
                f"'{unknown[0]}': its rows differ in {listed(self.design)}, and the labels sheet "
                f"names only the id. {USE_A_STUDY} For a draw already made, add "
                f"{listed(self.design)} of the drawn rows to the sheet, or mark those rows in the "
                "cohort and name that column with reviewed. If all of an id's rows were drawn "
                "together, give strata or probabilities that are the same in all of them."
            )
        return known | ~in_several_strata

    def _changed_design(self, rows: pd.DataFrame) -> list[str]:
        """Warns if the sheet and the cohort divide the charts into different strata."""
        if self.drawn is None or self.drawn.empty:
            return []
        # A blank on the sheet contradicts nothing.
        stated = self.drawn[self.drawn[list(self.design)].apply(value_texts).ne("").all(axis=1)]
        sides = [
            pd.DataFrame(
                {
                    "id": id_texts(side[self.id]),
                    name: row_keys(side.assign(**{self.id: ""}), self.id, self.design),
                }
            ).drop_duplicates("id", keep=False)
            for name, side in (("cohort", rows), ("sheet", stated))
        ]
        # The two may spell a stratum differently, so only how they divide the charts is compared.
        pairs = sides[0].merge(sides[1], on="id")[["cohort", "sheet"]].drop_duplicates()
        if pairs["cohort"].is_unique and pairs["sheet"].is_unique:
            return []
        return [
            f"The labels sheet and the cohort disagree on {listed(self.design)}, and the cohort's "
            "values were used. If they changed after the draw, the estimates are biased: give the "
            f"cohort's column as it was then. {USE_A_STUDY}"
        ]
