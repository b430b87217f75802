"""The patients whom one more review could have drawn, sorted into cells of like rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Array, first_rows
from .._engine.blocks import Block
from .._estimates import Batch
from .._study import Study
from .ranking import even_steps, fortieths

_RISK_BANDS = 10
_DIGITS = 13
_USUALLY_ENOUGH = 48


@dataclass(frozen=True)
class Cells:
    """Rows that share a stratum, a subgroup, a band of each rule's score and of imputed risk.

    `rows` has one real row of each cell, and `risk` the cell's mean imputed risk, if there is
    one. `weight` is the share of the cohort that a label there stands for, and `room` the cell's
    own share in such labels. `unread` is the part of that room whose charts have no label.

    The population may hold kinds of patient that the cohort lacks. So the last cells, `lacking` in
    number, are each subgroup's patients with the lowest and highest possible scores. Each weighs
    one row.
    """

    rows: Block
    risk: Array | None
    weight: Array
    room: Array
    lacking: int
    unread: Array | None = None

    @classmethod
    def of(cls, study: Study, rules: list[Batch]) -> Cells:
        # A large cohort's sample may lack a kind of row that was labeled.
        rows, sampled = study.sample.join(study.rows), len(study.sample)
        keys = [rows.stratum, rows.group]
        for fits in rules:
            score = fits.scores(rows, study.link, slice(1))[0]
            # Scores that differ only by rounding stay together.
            marks, cutoff = fortieths(score[:sampled]), study.cutoffs[fits.rule]
            steps = cutoff.scale.held(even_steps(score, cutoff.scale.is_probability))
            edges = np.unique(np.r_[steps, marks + 1e-9 * np.abs(marks), cutoff.bound])
            keys.append(np.searchsorted(edges, score))
        risk = None
        if rules[0].imputation is not None:
            risk = rules[0].risks(rows, study.link, slice(1))[0]
            keys.append((risk * _RISK_BANDS).astype(np.intp))
        cell = np.zeros(len(rows), dtype=np.intp)
        for key in filter(np.any, keys):
            cell = pd.factorize(cell * (key.max() + 1) + key)[0]
        first = first_rows(cell)
        size, read = study.design.cohort_size, np.bincount(cell[sampled:], minlength=len(first))
        share = np.maximum(np.bincount(cell[:sampled], minlength=len(first)) / sampled, read / size)
        if risk is not None:
            # Labeled rows count only in a cell that the sample lacks.
            counts = np.where(np.arange(len(rows)) < sampled, 1.0, 1e-12)
            risk = np.bincount(cell, counts * risk) / np.bincount(cell, counts)
        weight = _nearest_weight(rows.stratum, keys[2], rules[0].weights[0])[first]
        if study.reviews.table is not None and sampled == size:
            unread = share - read / size
        else:
            # A sample cannot count a small cell, but a label's weight tells how much of it is read.
            unread = share * np.maximum(1 - 1 / (size * weight), 0.0).round(_DIGITS)
        weight *= study.design.clusters.design_effect
        lacking = np.repeat(first_rows(rows.group), 2)
        ones = np.ones(len(lacking))
        return cls(
            rows[np.r_[first, lacking]],
            None if risk is None else np.r_[risk, 0 * ones],
            np.r_[weight, ones / size],
            np.r_[share / weight, ones * size],
            len(lacking),
            np.r_[unread / weight, 0 * ones],
        )

    def take(self, effect: Array, sign: int, labels: Array) -> tuple[Array, Array, Array]:
        """Spend each of a rising number of `labels` on the cells and outcomes that move a metric
        most, up or down as `sign` says.

        `effect` (2, cells, bands) is its rise for each share of the cohort that turns out to be a
        non-case, or a case. A cell gives no more patients than it has; the rest go to the next.
        Returns the outcomes and cells taken (k, bands), and their shares (labels, k, bands).
        """
        gain = (np.maximum if sign > 0 else np.minimum)(*effect)
        gain *= (sign * 10.0**_DIGITS * self.weight)[:, None]
        # A cell without room ranks last, with those that gain nothing.
        gain[self.room == 0] = 0.0
        keys = _ranking_keys(gain)
        # A few cells nearly always hold all the labels.
        for count in (_USUALLY_ENOUGH, len(self.room)):
            order, gains = _best(keys, count)
            room = self.room[order] * gains
            before = room.cumsum(axis=0) - room
            if ((before[-1] >= labels[-1]) | (room[-1] == 0)).all():
                break
        used = slice(max(((before < labels[-1]) & (room > 0)).any(axis=1).sum(), 1))
        order, room, before = order[used], room[used], before[used]
        bands = order.shape[1]
        taken = sign * effect.reshape(2, -1).take(order * bands + np.arange(bands), axis=1)
        outcome = taken[1] >= taken[0]
        shares = np.minimum((labels[:, None, None] - before).clip(0, np.inf), room)
        shares *= self.weight[order]
        return outcome.astype(np.intp), order, shares


def _ranking_keys(gain: Array) -> Array:
    """(bands, cells). The whole part of a key is lower for a higher gain, and 0 for none. Its
    fraction tells the cell, so a plain sort does the work of a stable argsort. Overwrites `gain`.
    """
    # Less than 1 is rounding error, which must not decide between equals, nor pass for a gain.
    np.fmax(np.rint(gain, out=gain), 0.0, out=gain)
    size = 1 << len(gain).bit_length()
    gain *= -(2.0**52 / size) / np.maximum(gain.max(axis=0), 1.0)
    return np.add(np.floor(gain, out=gain).T, np.arange(len(gain)) / size, order="C")


def _best(keys: Array, count: int) -> tuple[Array, Array]:
    """The first cells (count, bands), and whether they gain anything."""
    cells = keys.shape[1]
    if count < cells:
        keys.partition(count)
    first = np.sort(keys[:, :count]).T
    places = (first - np.floor(first)) * (1 << cells.bit_length())
    return places.astype(np.intp, order="C"), first < 0


def _nearest_weight(stratum: Array, band: Array, weight: Array) -> Array:
    """For each row, the largest weight among the labels of its stratum that score most like it.

    The labeled rows come last. With equal probabilities this is just the stratum's weight.
    """
    heaviest = np.full((stratum.max() + 1, band.max() + 1), np.nan)
    np.fmax.at(heaviest, (stratum[-len(weight) :], band[-len(weight) :]), weight)

    def carried(table: Array) -> Array:
        """Each band's own, or else that of the last band below it that has a label."""
        latest = np.maximum.accumulate(~np.isnan(table) * np.arange(table.shape[1]), axis=1)
        return np.take_along_axis(table, latest, axis=1)

    return np.fmax(carried(heaviest), carried(heaviest[:, ::-1])[:, ::-1])[stratum, band]
