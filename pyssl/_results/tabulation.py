"""Lays an analysis's findings out as tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._cohort.study import Study
from .._errors import Doubts
from .._inference.assessment import Measured, Measurement
from .._inference.curves import Grid
from .._inference.influence import Influence
from .._inference.intervals import Columns, Inference
from .._numerics.arrays import Array, ratio
from .coefficients import ModelTables

Row = dict[str, Any]

_INTERVAL = ["estimate", "std_error", "conf_low", "conf_high"]
_ACCURACY = ["metric", "estimator", *_INTERVAL, "apparent", "cross_validated"]
_UNSEEN = ["metric", "stratum", "outcome", "estimate", "moved"]
_DIFFERENCE = ["metric", "estimator", *_INTERVAL, "p_value"]
# A normal interval fails when one label is this many standard errors: it rests on about two.
_HEAVY_LABEL = 2 / 3
# The flagged share's standard error over the share itself, past which a model's calls are unstable.
_UNSTABLE_CALLS = 1 / 3


class Key(NamedTuple):
    rule: int
    estimator: str
    group: int | None


@dataclass(frozen=True)
class Findings:
    """`coefficients` and the `sampled` scores are the first rule's, by estimator."""

    coefficients: dict[str, tuple[Array, Influence]]
    measurements: dict[Key, list[Measurement]]
    grid: Grid | None
    sampled: dict[str, Array]


class Tabulator:
    def __init__(
        self, study: Study, findings: Findings, inference: Inference, doubts: Doubts
    ) -> None:
        self._study, self._findings, self._inference = study, findings, inference
        self._options, self._doubts = inference.options, doubts
        self._measured: dict[tuple[Key, str], Measured] = {}
        for key, measurements in findings.measurements.items():
            for measurement in map(Measurement.at_threshold, measurements):
                for name in measurement.assessment.metrics:
                    self._measured[key, name] = measurement.measure(self._options.metric(name))
                if key.estimator == self._options.estimators[0] and measurement.nudges:
                    self._check_calls(measurement)
        model = study.models[0]
        self.model = ModelTables(model, findings.coefficients, inference) if model else None

    def single(self) -> dict[str, pd.DataFrame]:
        """The tables of one model or one score."""
        tables = {"accuracy": self._frame(self._accuracy(0, None), _ACCURACY)}
        if self.model:
            tables["coefficients"] = self.model.coefficients()
        tables |= {"design": self._design(), "spreads": self._spreads()}
        tables["unseen"] = pd.DataFrame(self._unseen(0), columns=_UNSEEN)
        if self._options.by:
            tables |= self._subgroups()
        if self._findings.grid:
            tables |= self._curves(self._findings.grid)
        return tables

    def comparison(self, names: list[str]) -> dict[str, pd.DataFrame]:
        accuracy = [
            {"model": name, **row}
            for rule, name in enumerate(names)
            for row in self._accuracy(rule, None, f" of '{name}'")
        ]
        differences = [
            {"model": names[rule], "reference": names[reference], **row}
            for reference, rule in combinations(range(len(names)), 2)
            for row in self._differences(
                (rule, None), (reference, None), f"'{names[rule]}' and '{names[reference]}'"
            )
        ]
        return {
            "differences": self._frame(differences, ["model", "reference", *_DIFFERENCE]),
            "accuracy": self._frame(accuracy, ["model", *_ACCURACY]),
            "design": self._design(),
            "unseen": pd.DataFrame(
                [(name, *row) for rule, name in enumerate(names) for row in self._unseen(rule)],
                columns=["model", *_UNSEEN],
            ),
        }

    def _check_calls(self, measurement: Measurement) -> None:
        metrics = map(self._options.metric, measurement.assessment.metrics)
        share, error = measurement.flagged_share()
        smaller = max(min(share, 1 - share), 1 / self._study.labels.cohort_size)
        if error > _UNSTABLE_CALLS * smaller and any(metric.uses_calls for metric in metrics):
            self._doubts.note(
                f"The labels do not settle whom the best-fitting model would flag: {share:.1%} of "
                f"patients, give or take {error:.1%}. Its sensitivity and other metrics at this "
                "threshold may be biased, and their intervals may miss. For the accuracy of the "
                "model in hand, use target='fitted'."
            )

    def _unseen(self, rule: int) -> Iterator[tuple[Any, ...]]:
        """Where one more label could move each of the first estimator's metrics furthest."""
        key, strata = Key(rule, self._options.estimators[0], None), self._study.labels.strata
        for name in self._options.metrics:
            if measured := self._measured.get((key, name)):
                side = measured.draws.further_side(measured.estimate[0])
                moved = (side.moved + 0 * measured.estimate).clip(*self._options.metric(name).range)
                stratum = strata.names[side.stratum[0]]
                yield name, stratum, int(side.outcome[0]), measured.estimate[0], moved[0]

    def _is_fragile(self, found: dict[str, Measured], columns: dict[str, Columns]) -> bool:
        return self._options.variance == "perturbation" and any(
            measured.draws.largest_move(measured.estimate)[0]
            > _HEAVY_LABEL * columns[name]["std_error"][0] + 1e-9
            for name, measured in found.items()
            if name in self._options.estimators
        )

    def _note_fragile(self, metrics: list[str], where: str) -> None:
        if metrics:
            self._doubts.note(
                f"The perturbation interval of {', '.join(metrics)}{where} cannot be trusted: one "
                "unseen label would move the estimate by most of its standard error, or more. Use "
                "variance='influence', which allows for that, or label more rows."
            )

    @staticmethod
    def _frame(rows: Any, columns: list[str]) -> pd.DataFrame:
        return pd.DataFrame(list(rows), columns=[*columns, "relative_efficiency"])

    def _rows(self, metric: str, by_estimator: dict[str, dict[str, Array]]) -> Iterator[Row]:
        baseline = by_estimator["supervised"]["std_error"]
        for name in self._options.estimators:
            if columns := by_estimator.get(name):
                gain = ratio(baseline**2, columns["std_error"] ** 2)
                cells = {**columns, "relative_efficiency": gain}
                yield {"metric": metric, "estimator": name, **{k: v[0] for k, v in cells.items()}}

    def _by_estimator(self, metric: str, rule: int, group: int | None) -> dict[str, Measured]:
        keys = {
            name: (Key(rule, name, group), metric)
            for name in (*self._options.estimators, "supervised")
        }
        return {name: self._measured[key] for name, key in keys.items() if key in self._measured}

    def _accuracy(self, rule: int, group: int | None, where: str = "") -> Iterator[Row]:
        fragile = []
        for name in self._options.metrics:
            metric, found = self._options.metric(name), self._by_estimator(name, rule, group)
            needs = " and ".join(group.description for group in metric.needs)
            shown = [
                found[estimator] for estimator in self._options.estimators if estimator in found
            ]
            if any(np.isnan(measured.estimate[0]) for measured in shown):
                self._doubts.note(
                    f"{name}{where} is undefined, and so NaN: it needs {needs} among the "
                    "labeled rows. Label more rows, or move the threshold."
                )
            elif any(np.isnan(one.cross_validated[0]) and one.coefficients for one in shown):
                self._doubts.note(
                    f"{name}{where} is not corrected for overfitting: no fold has {needs}. "
                    "Use fewer folds, or label more rows."
                )
            columns = {
                estimator: {
                    **self._inference.bounded(measured, metric.range),
                    "apparent": measured.apparent,
                    "cross_validated": measured.cross_validated,
                }
                for estimator, measured in found.items()
            }
            fragile += [name] * self._is_fragile(found, columns)
            yield from self._rows(name, columns)
        self._note_fragile(fragile, where)

    def _differences(
        self, which: tuple[int, int | None], reference: tuple[int, int | None], pair: str
    ) -> Iterator[Row]:
        fragile = []
        for name in self._options.metrics:
            base, bounds = self._by_estimator(name, *reference), self._options.metric(name).range
            found = {k: one - base[k] for k, one in self._by_estimator(name, *which).items()}
            columns = {k: self._inference.difference(one, bounds) for k, one in found.items()}
            fragile += [name] * self._is_fragile(found, columns)
            yield from self._rows(name, columns)
        self._note_fragile(fragile, f" between {pair}")

    def _subgroups(self) -> dict[str, pd.DataFrame]:
        groups = self._study.groups
        names, order = groups.names, groups.display_order
        accuracy = [
            {"group": names[group], **row}
            for group in order
            for row in self._accuracy(0, group, f" in subgroup '{names[group]}'")
        ]
        gaps = [
            {"group": names[group], "reference": names[reference], **row}
            for reference, group in combinations(order, 2)
            for row in self._differences(
                (0, group), (0, reference), f"'{names[group]}' and '{names[reference]}'"
            )
        ]
        return {
            "subgroups": self._frame(accuracy, ["group", *_ACCURACY]),
            "gaps": self._frame(gaps, ["group", "reference", *_DIFFERENCE]),
        }

    def _design(self) -> pd.DataFrame:
        labels = self._study.labels
        order = labels.strata.display_order
        return pd.DataFrame(
            {
                "stratum": [labels.strata.names[stratum] for stratum in order],
                "size": labels.strata.sizes[order],
                "labeled": labels.per_stratum[order],
                "cases": np.bincount(labels.stratum, labels.outcome).astype(int)[order],
                "weight": (labels.strata.sizes / labels.per_stratum)[order],
            }
        )

    def _spreads(self) -> pd.DataFrame:
        """What planning needs: each estimate's variance, split by stratum."""
        strata = self._study.labels.strata
        order = strata.display_order
        targets = [
            ([metric], key.estimator, measured.influence)
            for (key, metric), measured in self._measured.items()
            if key.group is None and not np.isnan(measured.estimate[0])
        ]
        if self.model:
            targets += [(self.model.terms, *pair) for pair in self.model.influences.items()]
        rows = []
        for names, estimator, influence in targets:
            within, cohort = self._inference.by_stratum(influence)
            rows += [
                (name, estimator, strata.names[stratum], np.sqrt(within[stratum, k]), cohort[k])
                for k, name in enumerate(names)
                for stratum in order
            ]
        return pd.DataFrame(
            rows, columns=["target", "estimator", "stratum", "spread", "cohort_variance"]
        )

    def _curves(self, grid: Grid) -> dict[str, pd.DataFrame]:
        parts: dict[str, dict[str, pd.DataFrame]] = {"thresholds": {}, "calibration": {}}
        for name in self._options.estimators:
            for measurement in self._findings.measurements[Key(0, name, None)]:
                if "auc" in measurement.assessment.metrics:
                    sampled = self._findings.sampled[name]
                    for title, table in grid.tables(measurement, self._inference, sampled).items():
                        parts[title][name] = table
        if not parts["thresholds"]:
            return {}
        tables = {
            title: pd.concat(frames, names=["estimator"]).reset_index(0).reset_index(drop=True)
            for title, frames in parts.items()
        }
        return {**tables, "roc": _roc(tables["thresholds"])}


def _roc(thresholds: pd.DataFrame) -> pd.DataFrame:
    """Sorting makes the curve and its bands monotone, and can only bring them nearer the truth."""
    parts = []
    for estimator, rows in thresholds.groupby("estimator", sort=False):
        columns = {"estimator": estimator, "threshold": rows["threshold"].unique()}
        for metric, direction in (("sensitivity", -1), ("specificity", 1)):
            curve = rows[rows["metric"] == metric]
            for source, suffix in (("estimate", ""), ("conf_low", "_low"), ("conf_high", "_high")):
                columns[metric + suffix] = np.sort(curve[source].to_numpy())[::direction]
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
