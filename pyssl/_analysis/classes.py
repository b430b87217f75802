"""The analysis behind `evaluate` with `classes`: overall, by class, and every call by outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _progress
from .._accuracy.bounds import LIMITS, extremes
from .._accuracy.subgroups import group_counts, subjects_of
from .._accuracy.subjects import Subject, Subjects
from .._arguments import Request
from .._arrays import ratio
from .._class_metrics import OverallMetric
from .._classes import binary
from .._classes.arguments import chosen_metrics, for_preparing
from .._classes.cells import CallCells
from .._classes.confusion import confusion
from .._classes.imputation import impute
from .._classes.matrix import Matrix
from .._classes.metrics import ClassMetrics
from .._classes.reasons import reasons
from .._intervals.intervals import Columns
from .._metrics import Metric, definitions
from .._options import Options
from .._study import Study, prepare
from .output import Output
from .tables import ACCURACY, DIFFERENCE, Tables

# By estimator. It has `supervised` even if that is not shown, to measure efficiency against.
Estimators = dict[str, ClassMetrics]
Row = dict[str, Any]


def analyse_classes(request: Request) -> Output:
    options, names = request.asked.options, list(request.asked.labeling.coding.classes.values())
    overall, by_class = chosen_metrics(options)
    study = prepare(request.labels.table, for_preparing(request.asked), 0)
    subjects = subjects_of([], study.reviews.groups, options)
    imputed = None if study.reviews.table is None else impute(study, len(names))
    _progress.stage("Drawing intervals")
    matrices = {"supervised": Matrix(study, len(names), CallCells.of(study, len(names)))}
    matrices["ssl"] = replace(matrices["supervised"], imputed=imputed)
    found = {
        Subject(0, group): {
            name: ClassMetrics(replace(matrices[name], group=group), options.level)
            for name in dict.fromkeys([*options.estimators, "supervised"])
        }
        for group in [None, *subjects.groups]
    }
    layout = _Layout(options, names, overall, by_class)
    tables = layout.of_metrics(found, subjects)
    tables["confusion"] = layout.confusion(matrices)
    if study.drawn:
        tables |= layout.bounds(study, tables)
    settings = {
        "score": request.texts["score"],
        "classes": names,
        "metrics": [metric.name for metric in overall] + [metric.name for metric in by_class],
    }
    if subjects.groups:
        tables["groups"] = group_counts(study).drop(columns="cases")
    if subjects.reference is not None:
        settings["reference"] = subjects.groups[subjects.reference]
    warnings = study.warnings + (imputed.warnings if imputed else [])
    for subject in found:
        matrix = replace(matrices["ssl"], group=subject.group)
        warnings += reasons(matrix, names, overall, subjects.where(subject))
    return Output(study, tables, settings, warnings)


@dataclass(frozen=True)
class _Layout:
    """Makes the tables. `names` are the classes'."""

    options: Options
    names: list[Any]
    overall: list[OverallMetric]
    by_class: list[Metric]

    def of_metrics(self, found: dict[Subject, Estimators], subjects: Subjects) -> Tables:
        def table(
            rows: Callable[[Estimators], Iterator[Row]], which: list[Subject], titles: list[str]
        ) -> pd.DataFrame:
            named = [subjects.names(one) | row for one in which for row in rows(found[one])]
            return pd.DataFrame(named, columns=[*titles, *ACCURACY])

        whole, *parts = found
        tables = {
            "accuracy": table(self._overall, [whole], []),
            "by_class": table(self._by_class, [whole], ["outcome"]),
        }
        if not parts:
            return tables
        gaps = [
            subjects.names(one, reference) | row
            for one, reference in subjects.pairs
            for row in self._gaps(found[one], found[reference])
        ]
        return tables | {
            "subgroups": table(self._overall, parts, ["group"]),
            "subgroups_by_class": table(self._by_class, parts, ["group", "outcome"]),
            "gaps": pd.DataFrame(gaps, columns=["group", "reference", *DIFFERENCE]),
        }

    def _rows(self, metric: str, by_estimator: dict[str, Columns], band: int = 0) -> Iterator[Row]:
        for name in self.options.estimators:
            row = {title: values[band] for title, values in by_estimator[name].items()}
            errors = by_estimator["supervised"]["std_error"][band], row["std_error"]
            # Two errors that are both only rounding are equal.
            row["relative_efficiency"] = float(ratio(*np.square(errors) + 1e-24))
            # A rule that was made without these labels has no optimism.
            row["apparent"] = row["cross_validated"] = row["estimate"]
            yield {"metric": metric, "estimator": name, **row}

    def _overall(self, estimators: Estimators) -> Iterator[Row]:
        for metric in self.overall:
            found = {name: one.overall(metric) for name, one in estimators.items()}
            yield from self._rows(metric.name, found)

    def _gaps(self, estimators: Estimators, references: Estimators) -> Iterator[Row]:
        for metric in self.overall:
            found = {name: one.gap(references[name], metric) for name, one in estimators.items()}
            yield from self._rows(metric.name, found)

    def _by_class(self, estimators: Estimators) -> Iterator[Row]:
        found = {
            metric.name: {name: one.of_each_class(metric) for name, one in estimators.items()}
            for metric in self.by_class
        }
        for band, outcome in enumerate(self.names):
            for metric, by_estimator in found.items():
                yield from (
                    {"outcome": outcome} | row for row in self._rows(metric, by_estimator, band)
                )

    def confusion(self, matrices: dict[str, Matrix]) -> pd.DataFrame:
        study, imputed, called = matrices["ssl"].study, matrices["ssl"].imputed, None
        if imputed:
            called = (study.design.cohort_size * imputed.matrices.sum(axis=(0, 2))).round()
        cells = CallCells.of(study, len(self.names), by_group=False)
        count = partial(confusion, called=called, level=self.options.level)
        pairs = pd.MultiIndex.from_product([self.names] * 2, names=["call", "outcome"])
        parts = {
            name: pd.DataFrame(count(replace(matrices[name], cells=cells)), pairs)
            for name in self.options.estimators
        }
        return pd.concat(parts, names=["estimator"]).reset_index()

    def bounds(self, study: Study, tables: Tables) -> Tables:
        """How far unresolved charts could move misclassification, and each class's metrics."""

        def reported(table: pd.DataFrame) -> pd.DataFrame:
            led = table[table["estimator"] == self.options.estimators[0]]
            return led.set_index("metric")[list(LIMITS)]

        def limits(as_binary: Study, metrics: list[Metric], table: pd.DataFrame) -> pd.DataFrame:
            own = dict(zip(metrics, table.to_numpy().tolist(), strict=True))
            rows = list(extremes(as_binary, 0, own, self.options).values())
            ends = pd.DataFrame(rows, table.index, ["lowest", "highest", "conf_low", "conf_high"])
            return ends.mask(table["estimate"].isna(), axis=0).reset_index()

        by_class = [
            limits(binary.against_the_rest(study, k), self.by_class, reported(table))
            for k, (_, table) in enumerate(tables["by_class"].groupby("outcome", sort=False))
        ]
        stacked = pd.concat(by_class, keys=self.names, names=["outcome"]).droplevel(1)
        found = {"bounds_by_class": stacked.reset_index()}
        if "omr" in (accuracy := reported(tables["accuracy"])).index:
            share = [definitions()["prevalence"]]
            found["bounds"] = limits(binary.errors(study), share, accuracy.loc[["omr"]])
        return found
