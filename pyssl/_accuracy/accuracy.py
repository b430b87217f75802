"""Every metric and difference with its interval, and the reasons to doubt any of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._arrays import ratio
from .._errors import counted, listed
from .._intervals.intervals import Columns, Intervals
from .._intervals.statistic import Statistic
from .._metrics import Metric
from .foregone import Foregone
from .mean_estimates import MeanEstimates, MetricEstimate
from .scoring import Scored
from .subjects import Subject, Subjects

# By metric and estimator.
Estimates = dict[tuple[Metric, str], MetricEstimate]
Reported = dict[tuple[Metric, str], Columns]

# A model's calls are unstable if this much of its scores' variance is noise, and the standard error
# of the share that it flags is over this much of that share.
_NOISY_SCORES, _UNSTABLE_CALLS = 0.2, 1 / 3
_FEW_DISPUTES = 5
# Of what a useless score gets: an estimate under this share of it is well below.
_WELL_BELOW = 0.8


@dataclass(frozen=True)
class Accuracy:
    """`estimates` has the supervised ones even if they are not reported."""

    estimates: dict[Subject, Estimates]
    reported: dict[Subject, Reported]
    differences: dict[tuple[Subject, Subject], Reported]
    warnings: list[str]

    @classmethod
    def of(
        cls,
        scored: Scored,
        subjects: Subjects,
        shown: list[tuple[Metric, str]],
        intervals: Intervals,
        foregone: Foregone,
    ) -> Accuracy:
        found = cls({}, {}, {}, [])
        for subject, by_estimator in scored.items():
            estimates = found.estimates[subject] = {}
            where, whole = subjects.where(subject), subject.group is None
            for name, parts in by_estimator.items():
                for means in (part.at_threshold for part in parts):
                    estimates |= {(m, name): means.metric(m) for m in means.cross_fit.metrics}
                    if name == shown[0][1] and means.points and whole:
                        found.warnings.extend(_unstable_calls(means))
            found.reported[subject] = found._report(estimates, shown, intervals, where)
            own = {key: estimates[key] for key in shown if key in estimates}
            found.warnings.extend(_undefined(own, by_estimator["supervised"][0], where))
            if whole:
                found.warnings.extend(_reversed(own, found.reported[subject], where)[:1])
        for subject, reference in subjects.pairs:
            base, where = found.estimates[reference], subjects.where(subject, reference)
            gaps = {key: one - base[key] for key, one in found.estimates[subject].items()}
            untested = {m for m in dict(shown) if foregone(m, subject, reference)}
            found.differences[subject, reference] = found._report(
                gaps, shown, intervals, where, untested
            )
            if subject.group is None:
                first, second = (scored[one]["supervised"][0] for one in (subject, reference))
                found.warnings.extend(_unknown_disputes(first, second, where))
        return found

    def _report(
        self,
        estimates: Mapping[tuple[Metric, str], Statistic],
        shown: list[tuple[Metric, str]],
        intervals: Intervals,
        where: str,
        untested: set[Metric] | None = None,
    ) -> Reported:
        """For differences, `untested` has the metrics in which they are 0 by construction."""
        interval = intervals.metric if untested is None else intervals.difference
        columns = {key: interval(one, key[0].range) for key, one in estimates.items()}
        reported = {}
        for key in filter(estimates.__contains__, shown):
            errors = columns[key[0], "supervised"]["std_error"], columns[key]["std_error"]
            # Two errors that are both only rounding are equal.
            reported[key] = columns[key] | {
                "relative_efficiency": ratio(*np.square(errors) + 1e-24)
            }
            if isinstance(own := estimates[key], MetricEstimate):
                reported[key] |= {"apparent": own.apparent, "cross_validated": own.cross_validated}
        fragile = []
        for key in reported:
            if key[0] in (untested or ()):
                reported[key] |= _without_a_test(columns[key])
            elif intervals.fails(estimates[key], columns[key]):
                fragile.append(key[0].name)
        if fragile:
            self.warnings.append(
                f"The perturbation interval of {', '.join(dict.fromkeys(fragile))}{where} cannot "
                "be trusted: one unseen label would move the estimate by most of its standard "
                "error, or more. Use variance='influence', which allows for that, or label more."
            )
        return reported


def _without_a_test(columns: Columns) -> Columns:
    """The true difference is 0. So there is no p-value, and the interval must hold 0."""
    return {
        "conf_low": np.minimum(columns["conf_low"], 0.0),
        "conf_high": np.maximum(columns["conf_high"], 0.0),
        "p_value": np.full_like(columns["p_value"], np.nan),
    }


def _undefined(estimates: Estimates, means: MeanEstimates, where: str) -> Iterator[str]:
    study, group = means.study, means.scope.group
    if group is not None and group not in study.rows.group:
        yield f"No row is labeled{where}, so its metrics and gaps are NaN. Label some of its rows."
        return
    hidden = dict.fromkeys(metric for metric, _ in estimates if means.hidden(metric)[0])
    if hidden:
        empty = study.reviews.counts.query("resolved == 0")
        yield (
            f"No row is labeled in stratum {listed(empty['stratum'])} "
            f"({study.reviews.unreviewed_size}), so nothing is known of its outcomes, and these "
            f"are NaN{where}: "
            f"{', '.join(metric.name for metric in hidden)}. Review some of its charts for them."
        )
    for (metric, _), found in estimates.items():
        if metric in hidden:
            continue
        needs = " and ".join(group.description for group in metric.needs)
        if np.isnan(found.estimate[0]):
            yield (
                f"{metric.name}{where} is undefined, and so NaN: it needs {needs} among the "
                "labeled rows. Label more rows, or move the threshold."
            )
        elif np.isnan(found.cross_validated[0]) and found.coefficients:
            yield (
                f"{metric.name}{where} is not corrected for overfitting: no fold has {needs}. "
                "Use fewer folds, or label more rows."
            )


def _reversed(estimates: Estimates, reported: Reported, where: str) -> list[str]:
    return [
        f"The {metric.label}{where} is {found.estimate[0]:.3f}, well under {metric.chance:g}, so "
        "the score may be reversed: higher must mean more likely a case. If so, use its negative, "
        "or 1 minus a probability. Check positive too."
        for (metric, name), found in estimates.items()
        if metric.chance and not found.coefficients
        if found.estimate[0] < _WELL_BELOW * metric.chance
        or reported[metric, name]["conf_high"][0] < metric.chance
    ]


def _unknown_disputes(one: MeanEstimates, other: MeanEstimates, where: str) -> Iterator[str]:
    """An unseen label goes where two rules disagree, which only the cohort can show."""
    study = one.study
    calls = [
        m.cross_fit.batch.scores(study.rows, study.link, slice(1)) > m.scope.threshold
        for m in (one, other)
    ]
    disputes = int((calls[0] != calls[1]).sum())
    if study.reviews.table is None and disputes < _FEW_DISPUTES:
        yield (
            f"The calls differ{where} on {counted(disputes, 'reviewed chart')}, and without the "
            "cohort's other rows nothing shows how often they differ there. The differences' "
            "intervals may be too narrow. Give the whole cohort."
        )


def _unstable_calls(means: MeanEstimates) -> Iterator[str]:
    """Noise spreads a weak model's scores, which pushes too many past a threshold in their tail."""
    assert means.points is not None
    uses_calls = any(metric.uses_calls for metric in means.cross_fit.metrics)
    if not uses_calls or means.points.noise_share < _NOISY_SCORES:
        return
    share, error = means.flagged_share()
    if error > _UNSTABLE_CALLS * max(min(share, 1 - share), 1 / means.study.design.cohort_size):
        whole = "patients" if means.study.reviews.row_area is None else "the total"
        yield (
            f"The labels do not settle whom the best-fitting model would flag: {share:.1%} of "
            f"{whole}, give or take {error:.1%}. Its sensitivity and other metrics at this "
            "threshold may be biased, and their intervals may miss. For the accuracy of the model "
            "in hand, use target='fitted'."
        )
