"""How far unresolved charts could move the metrics of a call."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from .._arrays import Array, finite
from .._design.influence import Influence
from .._engine.blocks import Block
from .._estimates import Batch, CrossFit, Estimate
from .._intervals.intervals import BootstrapIntervals
from .._intervals.variance import Variances
from .._metrics import Metric
from .._options import Options
from .._study import Study
from .accuracy import Reported
from .scoring import score, scores_of
from .subjects import Subject

LIMITS = ("estimate", "conf_low", "conf_high")


def _supervised(study: Study, rule: int, metrics: list[Metric], options: Options) -> Array:
    """Each metric's estimate and limits, (metrics, 3), where every rule is a fixed score."""
    batches = [Batch(k, None, study.design.weight[None]) for k in range(len(study.models))]
    estimates = [
        {
            "": Estimate(
                None, [CrossFit(metrics, one, None, None, lambda t, s: Influence(t, t, s))], []
            )
        }
        for one in batches
    ]
    scored, _ = score(
        replace(study, metrics=metrics), estimates, {}, [None] * len(batches), [], False
    )
    [means] = scored[Subject(rule)][""]
    intervals = BootstrapIntervals(
        Variances(study.design, study.outcome, study.outcome), options.level
    )
    found = [intervals.metric(means.metric(metric), metric.range) for metric in metrics]
    return np.array([[one[k][0] for k in LIMITS] for one in found])


def bounds(
    study: Study, rule: int, leads: list[Estimate], reported: Reported, options: Options
) -> dict[str, list[float]]:
    """The `extremes` of a rule's metrics, by the scores of each rule's first estimator."""

    def fixed(block: Block) -> Block:
        return replace(block, inputs=[scores_of(study, block, *one) for one in enumerate(leads)])

    if study.drawn:
        drawn = replace(study.drawn, rows=fixed(study.drawn.rows))
        study = replace(study, rows=fixed(study.rows), sample=fixed(study.sample), drawn=drawn)
    own = {
        metric: [columns[name][0] for name in LIMITS]
        for (metric, estimator), columns in reported.items()
        if estimator == options.estimators[0] and metric.of_counts
    }
    return extremes(study, rule, own, options)


def extremes(
    study: Study, rule: int, reported: dict[Metric, list[float]], options: Options
) -> dict[str, list[float]]:
    """`lowest, highest, conf_low, conf_high` by metric, from each one's `reported` `LIMITS`.

    A metric of the 2 x 2 table is most extreme when all the unresolved charts on one side of the
    threshold have one outcome. What each such filling does to the supervised estimate, with the
    scores held fixed, is added to the reported one.
    """
    metrics, as_reported = list(reported), np.array(list(reported.values()))
    found = [as_reported]
    if study.drawn and metrics:
        rows, design, outcome = study.drawn.rows, study.drawn.design, study.drawn.outcome
        shift = finite(as_reported - _supervised(study, rule, metrics, options))[:, :1]
        for filling in product((0.0, 1.0), repeat=2):
            filled = np.where(
                np.isnan(outcome),
                np.where(rows.inputs[rule] > study.cutoffs[rule].bound, *filling),
                outcome,
            )
            scenario = replace(study, rows=rows, design=design, outcome=filled)
            found.append(_supervised(scenario, rule, metrics, options) + shift)
    lowest, highest = np.fmin.reduce(found), np.fmax.reduce(found)
    return {
        metric.name: np.clip([low[0], high[0], low[1], high[2]], *metric.range).tolist()
        for metric, low, high in zip(metrics, lowest, highest, strict=True)
    }
