"""A whole study from a score: its strata, its allocation, and the intervals to expect."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._cohort.cutoffs import Cutoff, cutoffs, suitable_metrics
from .._cohort.scan import count_faults, refuse_faults
from .._cohort.scores import Scale, ScoreColumn, read_score
from .._cohort.tables import require_columns
from .._errors import InputError, PysslWarning
from .._io.sources import as_frame
from .._io.wanted import Wanted
from .._numerics.arrays import Array
from .._options import USUAL_THRESHOLD, Data, Names, Options, Thresholds, between, whole
from .._results import summary
from .._results.displays import Display
from .._results.phrases import in_a_sentence, joined
from .._results.precision_plots import draw_widths
from .allocation import Allocation, tabulated
from .checks import metrics_and_goals
from .designs import Design, best_design, customary
from .prior import Prior, guessed_risk, with_traceless_cases

_USUAL_METRICS = ("sensitivity", "ppv")
_USUAL_GUESS = 0.75
# Few studies read more charts than this.
_MANY_REVIEWS = 2_000
# An interval this wide either way, as a share of its metric's range, says little.
_TOO_WIDE = 0.2
_CURVE_POINTS = 12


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
    asked, goals = metrics_and_goals(metrics, half_width, _USUAL_METRICS)
    costs = {"false_positive_cost": false_positive_cost, "false_negative_cost": false_negative_cost}
    given: dict[str, Any] = {
        "threshold": threshold,
        "inclusive": inclusive,
        "level": level,
        **costs,
    }
    options = Options(metrics=asked, **given)
    rules = _rules(score)
    columns = list(rules.values())
    scores = _read(data, list(dict.fromkeys(columns)))
    scales = {name: Scale.of(scores[name].to_numpy()) for name in scores}
    chosen = suitable_metrics(options, scales)
    cuts = cutoffs(options, rules, scales, chosen)
    risk, assumption, messages = _risk(scores, columns, cuts, sensitivity, ppv)
    values = [scores[name].to_numpy() for name in columns]
    flagged = np.any([one > cut.bound for one, cut in zip(values, cuts, strict=True)], axis=0)
    prior = Prior.of(values, with_traceless_cases(risk, flagged), cuts, chosen, options.level)
    most = (
        len(scores) if budget is None else whole("budget", budget, min(5, len(scores)), len(scores))
    )
    design, total = _settle(prior, most, goals, len(columns) == 1)
    messages += _doubts(prior, design, total, budget is None)
    for message in messages:
        warnings.warn(message, PysslWarning, stacklevel=2)

    designs = {
        "plan": design,
        **{k: one for k, one in customary(prior).items() if one.smallest <= total},
    }
    strata, expected = design.stratum[prior.cell] + 1, _expected(prior, designs, total)
    allocation = tabulated(design.strata, design.labels(total), np.ones_like(design.strata.size), 1)
    subject = " minus ".join(f"'{name}'" for name in reversed(rules))
    sections: list[summary.Section] = [
        f"A plan of {total:,} reviews among {len(scores):,} patients, for the "
        f"{joined([in_a_sentence(name) for name in asked])} of {subject}. {assumption}",
        *(f"Warning: {message}" for message in messages),
        _strata_display(scores, strata, allocation),
        _expected_display(expected, options.level),
    ]
    wanted = {} if goals is None else dict(zip(asked, goals.tolist(), strict=True))
    return Plan(
        strata, allocation, expected, _curve(designs, total), options.level, wanted, sections
    )


def _rules(score: Any) -> dict[str, str]:
    """Columns by the rules' names. One column may make two rules, with two thresholds."""
    given = score.values() if isinstance(score, Mapping) else score
    columns: list[Any] = list(given) if pd.api.types.is_list_like(given) else [given]
    if not 1 <= len(columns) <= 2 or not all(isinstance(name, str) for name in columns):
        raise InputError("score must name one column, or two to plan for their difference.")
    if isinstance(score, Mapping):
        return dict(score)
    return {
        f"{name} again" if name in columns[:k] else name: name for k, name in enumerate(columns)
    }


def _read(data: Data, columns: list[str]) -> pd.DataFrame:
    wanted = Wanted(columns, only=True)
    frame = as_frame(data, "data", wanted)
    frame = frame.set_axis(wanted.spellings(map(str, frame.columns)), axis=1)
    require_columns(list(frame.columns), columns)
    if frame.empty:
        raise InputError("The data has no rows.")
    refuse_faults(*count_faults(frame, columns))
    return pd.DataFrame({name: read_score(frame, name) for name in columns})


def _risk(
    scores: pd.DataFrame, columns: list[str], cuts: list[Cutoff], sensitivity: Any, ppv: Any
) -> tuple[Array, str, list[str]]:
    """Each row's supposed risk, the assumption in words, and any warning."""
    if (sensitivity is None) != (ppv is None):
        raise InputError("Guess both sensitivity and ppv, or neither.")
    if sensitivity is None and all(cut.scale.kind == "probability" for cut in cuts):
        return (
            scores.mean(axis=1).to_numpy(),
            "It takes the probabilities as roughly calibrated.",
            [],
        )
    warning = (
        f"Only a probability tells how many cases to expect, so a sensitivity and PPV of "
        f"{_USUAL_GUESS} were supposed. Give your own guesses as sensitivity and ppv."
    )
    messages = [warning] * (sensitivity is None)
    guesses = [
        _USUAL_GUESS if guess is None else 0.999 if guess == 1 else between(name, guess, 0, 1)
        for name, guess in (("sensitivity", sensitivity), ("ppv", ppv))
    ]
    risks = []
    for name, cut in zip(columns, cuts, strict=True):
        score = scores[name].to_numpy()
        if cut.threshold is None and sensitivity is None:
            # Metrics of ranks need no threshold of the user's, but the guesses need some.
            middle = np.quantile(score, _USUAL_GUESS, method="lower")
            cut = replace(cut, threshold=middle, inclusive=middle == score.max())
        if not 0 < (score > cut.bound).mean() < 1:
            raise InputError(
                f"The guessed sensitivity and PPV need a threshold that flags some of the rows by "
                f"'{name}', and not all. Give one."
            )
        risks.append(guessed_risk(score, ScoreColumn.learn(name, cut.scale, scores), cut, *guesses))
    assumption = "It supposes a sensitivity of {:g} and a PPV of {:g}.".format(*guesses)
    return np.mean(risks, axis=0), assumption, messages


def _settle(prior: Prior, most: int, goals: Array | None, cuts_scores: bool) -> tuple[Design, int]:
    """The design, and its reviews: the fewest that reach the goals, up to `most`."""
    if goals is None:
        return best_design(prior, most, None, cuts_scores), most
    total = min(Design.of(prior, prior.calls, goals).fewest(goals) or most, most)
    design = best_design(prior, total, goals, cuts_scores)
    return design, min(design.fewest(goals) or most, most)


def _doubts(prior: Prior, design: Design, total: int, unlimited: bool) -> list[str]:
    metrics, widths = [effect.metric for effect in prior.effects], design.half_widths(total)

    def within_reach(count: int) -> str:
        pairs = zip(metrics, design.half_widths(count), strict=True)
        parts = [f"{width:.2g} for {metric.name}" for metric, width in pairs]
        return f"{count:,} reviews give a half-width of about {joined(parts)}"

    if design.goals is None:
        return [
            f"A useful interval for {metric.name} is out of reach: {total:,} reviews give a "
            f"half-width of about {width:.2f}. Review more, or plan for the other metrics alone."
            for metric, width in zip(metrics, widths, strict=True)
            if width > _TOO_WIDE * np.ptp(metric.range)
        ]
    if (widths > design.goals).any():
        needed = design.fewest(design.goals)
        cost = (
            f"it needs {needed:,} reviews" if needed else "even a review of every chart falls short"
        )
        fewer = min(total, _MANY_REVIEWS // 2) if unlimited else total
        return [f"The goal is out of reach: {cost}. Within reach, {within_reach(fewer)}."]
    warning = (
        f"The goal needs {total:,} reviews, which is out of reach for most studies. Within reach, "
        f"{within_reach(min(total, _MANY_REVIEWS // 2))}."
    )
    return [warning] * (unlimited and total > _MANY_REVIEWS)


def _expected(prior: Prior, designs: dict[str, Design], total: int) -> pd.DataFrame:
    planned = designs["plan"].half_widths(total)
    rows = []
    for name, design in designs.items():
        match = total if name == "plan" else design.fewest(planned + 1e-12) or np.nan
        for effect, width in zip(prior.effects, design.half_widths(total), strict=True):
            rows.append((name, effect.metric.name, total, effect.value, width, float(match)))
    columns = ["design", "metric", "labels", "estimate", "half_width", "labels_to_match"]
    return pd.DataFrame(rows, columns=columns)


def _curve(designs: dict[str, Design], total: int) -> pd.DataFrame:
    first, size = designs["plan"], int(designs["plan"].strata.size.sum())
    least = max(total // 4, *(one.smallest for one in designs.values()))
    totals = np.unique(np.geomspace(least, min(4 * total, size), _CURVE_POINTS).round().astype(int))
    rows = [
        (name, target.name, count, width)
        for name, design in designs.items()
        for count in totals
        for target, width in zip(first.strata.targets, design.half_widths(count), strict=True)
    ]
    return pd.DataFrame(rows, columns=["design", "metric", "labels", "half_width"])


def _strata_display(scores: pd.DataFrame, strata: Array, allocation: Allocation) -> Display:
    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))

    spans = scores.groupby(strata).agg(span).reset_index(drop=True)
    counts = pd.DataFrame(allocation)[["size", "additional"]].map("{:,}".format)
    cells = [allocation["stratum"].astype(str), spans, counts.set_axis(["size", "reviews"], axis=1)]
    return Display("Strata", pd.concat(cells, axis=1))


def _expected_display(expected: pd.DataFrame, level: float) -> Display:
    cells = expected.pivot_table("half_width", "design", "metric", sort=False).map("{:.3g}".format)
    match = expected.groupby("design", sort=False)["labels_to_match"].first()
    cells["reviews to match the plan"] = match.map("{:,.0f}".format).replace("nan", "more than all")
    title = f"Expected half-width of the {100 * level:g}% interval"
    return Display(title, cells.rename_axis(columns=None).reset_index())
