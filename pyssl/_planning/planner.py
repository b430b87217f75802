"""A whole study from a score: its strata, its allocation, and the intervals to expect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._data.cutoffs import cutoffs, suitable_metrics
from .._data.scores import Scale
from .._errors import InputError, warn
from .._options import USUAL_THRESHOLD, Data, Names, Options, Thresholds, whole
from .._results import summary
from .._results.phrases import in_a_sentence, joined
from .._results.precision_plots import draw_widths
from .allocation import Allocation, tabulated
from .assumptions import named_rules, read_scores, supposed_risk
from .checks import metrics_and_goals
from .designs import Design, best_design, customary
from .outlook import doubts, expected_display, expected_widths, strata_display, widths_by_budget
from .prior import Prior
from .strata import spans_of

_USUAL_METRICS = ("sensitivity", "ppv")


@dataclass(frozen=True, eq=False)
class Plan:
    """From `pyssl.plan`.

    `strata` is each row's stratum, and `allocation` the table to hand to `sample`. `expected` has
    `design, metric, labels, estimate, half_width, labels_to_match` for the plan and the customary
    designs; `curve` has their half-widths at other budgets, and `plot()` draws it.
    """

    strata: Array
    allocation: Allocation
    expected: pd.DataFrame
    curve: pd.DataFrame
    level: float
    goals: dict[str, float]
    _sections: list[summary.Section] = field(repr=False)
    # The allocation plus each stratum's range of scores, from which a study rebuilds the strata.
    _table: pd.DataFrame = field(repr=False)

    def plot(self, ax: Any = None) -> Any:
        return draw_widths(ax, self.curve, "design", self.goals, self.level)

    def __repr__(self) -> str:
        return summary.as_plain_text(self._sections)

    def _repr_html_(self) -> str:
        return summary.as_html(self._sections)


def plan(
    data: Data,
    *,
    score: Names | Mapping[str, str],
    threshold: Thresholds = USUAL_THRESHOLD,
    inclusive: bool = False,
    budget: int | None = None,
    half_width: float | Sequence[float] | Mapping[str, float] | None = None,
    metrics: Names | None = None,
    sensitivity: float | None = None,
    ppv: float | None = None,
    level: float = 0.95,
    false_positive_cost: float = 1.0,
    false_negative_cost: float = 1.0,
) -> Plan:
    """Choose the strata and the allocation that make the reported intervals narrowest.

    Parameters
    ----------
    data : data frame or path
        The whole cohort. No label is used.
    score : str, list or dict
        The column of a score or rule; or two, which may be named as in `compare`,
        to plan for their difference.
    threshold, inclusive : optional
        As in `evaluate`. Two scores may each have their own threshold.
    budget : int, optional
        The number of reviews; with `half_width`, the most that can be afforded.
    half_width : float, list or dict, optional
        The wanted half-width, for all the metrics or for each.
    metrics : str or list of str, optional
        By default those that `half_width` names, or else sensitivity and PPV.
    sensitivity, ppv : float, optional
        Guesses, at the threshold. Without them a probability is taken as roughly calibrated, and
        any other score as having 0.75 of each.
    level : float
        Of the intervals.
    false_positive_cost, false_negative_cost : float
        In "weighted_omr".

    Returns
    -------
    Plan

    Examples
    --------
    >>> cohort = pyssl.datasets.claims()
    >>> found = pyssl.plan(cohort, score="codes", threshold=0, sensitivity=0.8, ppv=0.6, budget=900)
    >>> cohort["stratum"] = found.strata
    >>> len(pyssl.sample(cohort, found.allocation, strata="stratum"))
    900
    """
    if budget is None and half_width is None:
        raise InputError("Give a budget of reviews, or the half_width that is wanted.")
    metric_names, goals = metrics_and_goals(metrics, half_width, _USUAL_METRICS)
    costs = {"false_positive_cost": false_positive_cost, "false_negative_cost": false_negative_cost}
    given: dict[str, Any] = {"threshold": threshold, "inclusive": inclusive, **costs}
    options = Options(metrics=metric_names, level=level, **given)
    rules = named_rules(score)
    columns = list(rules.values())
    scores = read_scores(data, list(dict.fromkeys(columns)))
    scales = {name: Scale.of(scores[name].to_numpy()) for name in scores}
    chosen = suitable_metrics(options, scales)
    cuts = cutoffs(options, rules, scales, chosen)
    risk, assumption, messages = supposed_risk(scores, columns, cuts, sensitivity, ppv)
    values = [scores[name].to_numpy() for name in columns]
    prior = Prior.of(values, risk, cuts, chosen, options.level)
    size = len(scores)
    most = size if budget is None else whole("budget", budget, min(5, size), size)
    design, total = _settle(prior, most, goals, len(columns) == 1)
    messages += doubts(prior, design, total, budget is None)
    for message in messages:
        warn(message)

    designs = {"plan": design}
    designs |= {name: other for name, other in customary(prior).items() if other.smallest <= total}
    strata = design.stratum[prior.cell] + 1
    expected = expected_widths(prior, designs, total)
    allocation = tabulated(design.strata, design.labels(total), np.ones_like(design.strata.size), 1)
    subject = " minus ".join(f"'{name}'" for name in reversed(rules))
    sections: list[summary.Section] = [
        f"A plan of {total:,} reviews among {len(scores):,} patients, for the "
        f"{joined([in_a_sentence(name) for name in metric_names])} of {subject}. {assumption}",
        *(f"Warning: {message}" for message in messages),
        strata_display(scores, strata, allocation),
        expected_display(expected, options.level),
    ]
    wanted = {} if goals is None else dict(zip(metric_names, goals.tolist(), strict=True))
    curve = widths_by_budget(designs, total)
    with_spans = pd.concat([pd.DataFrame(allocation), spans_of(scores, strata)], axis=1)
    return Plan(strata, allocation, expected, curve, options.level, wanted, sections, with_spans)


def _settle(prior: Prior, most: int, goals: Array | None, cuts_scores: bool) -> tuple[Design, int]:
    """The best design, and the fewest reviews (up to `most`) with which it reaches the goals."""
    if goals is None:
        return best_design(prior, most, None, cuts_scores), most
    total = min(Design.of(prior, prior.calls, goals).fewest(goals) or most, most)
    design = best_design(prior, total, goals, cuts_scores)
    return design, min(design.fewest(goals) or most, most)
