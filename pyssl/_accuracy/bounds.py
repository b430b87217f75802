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
    return np.array([[one[k][0] for k in ("estimate", "conf_low", "conf_high")] for one in found])


def bounds(
    study: Study, rule: int, leads: list[Estimate], reported: Reported, options: Options
) -> dict[str, list[float]]:
    """`lowest, highest, conf_low, conf_high` by metric, for each rule's first estimator, `leads`.

    A metric of the 2 x 2 table is most extreme when all the unresolved charts on one side of the
    threshold have one outcome. What each such filling does to the supervised estimate, with the
    scores held fixed, is added to the reported one.
    """
    own = {m: row for (m, name), row in reported.items() if name == options.estimators[0]}
    metrics = [metric for metric in own if metric.of_counts]
    as_reported = np.array(
        [[own[m][k][0] for k in ("estimate", "conf_low", "conf_high")] for m in metrics]
    )
    found = [as_reported]
    if study.drawn and metrics:

        def fixed(block: Block) -> Block:
            return replace(
                block, inputs=[scores_of(study, block, *one) for one in enumerate(leads)]
            )

        resolved = replace(study, rows=fixed(study.rows), sample=fixed(study.sample))
        rows, design, outcome = fixed(study.drawn.rows), study.drawn.design, study.drawn.outcome
        shift = finite(as_reported - _supervised(resolved, rule, metrics, options))[:, :1]
        for filling in product((0.0, 1.0), repeat=2):
            filled = np.where(
                np.isnan(outcome),
                np.where(rows.inputs[rule] > study.cutoffs[rule].bound, *filling),
                outcome,
            )
            scenario = replace(resolved, rows=rows, design=design, outcome=filled)
            found.append(_supervised(scenario, rule, metrics, options) + shift)
    lowest, highest = np.fmin.reduce(found), np.fmax.reduce(found)
    return {
        metric.name: np.clip([low[0], high[0], low[1], high[2]], *metric.range).tolist()
        for metric, low, high in zip(metrics, lowest, highest, strict=True)
    }
