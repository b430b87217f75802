"""What the results about a 0/1 outcome share: their summary, report, methods and plots."""

from dataclasses import replace
from typing import ClassVar

import pandas as pd

from ..._errors import InputError
from ..._numerics.links import LINKS
from ..._options import between
from .. import (
    displays,
    findings,
    methods_text,
    phrases,
    report,
    review_findings,
    subject_displays,
    summary,
)
from ..base import Result, Table
from ..blocks import Block, Bullets, Caution, Display
from ..plots import CURVES, Panels, Plot
from ..record import Record
from ..summary import Section

_CONTRASTS = ("gaps", "differences", "subgroup_differences")
_PANELS: dict[str, Plot] = dict.fromkeys(["subgroups", *_CONTRASTS], Panels())
# A summary leaves the metrics of more rules than this to its table.
_MOST_HEADLINES = 3
_NEEDS_AUC = "curves come with the metric 'auc': add it to metrics"
_NEEDS_RISK = "it needs a score that is a probability, and 'auc' among the metrics"


def _without_repeats(record: Record) -> tuple[Record, list[str]]:
    """The record without the metrics that tell nothing new, and a sentence that names them.

    For a 0/1 rule, a metric such as the AUC only restates the 2 x 2 table.
    """
    metrics = phrases.by_importance(record)
    repeats = [metric.name for metric in metrics if metric.usual and not metric.of_counts]
    if not phrases.only_calls(record) or len(repeats) in (0, len(metrics)):
        return record, []
    tables = {
        title: table[~table["metric"].isin(repeats)] if "metric" in table else table
        for title, table in record.tables.items()
    }
    names = phrases.joined([phrases.in_a_sentence(name) for name in repeats])
    verb, pronoun = ("is", "it adds") if len(repeats) == 1 else ("are", "they add")
    sentence = (
        f"The {names} {verb} not shown, because for a yes/no rule {pronoun} nothing to the "
        "2 x 2 table."
    )
    return replace(record, tables=tables), [sentence]


def _opening(record: Record) -> str:
    sentences = [findings.counts(record), *findings.compared_rules(record), *findings.calls(record)]
    return " ".join(sentences)


class BinaryResult(Result):
    """The accuracy of rules or models. A table that the record lacks is simply not shown."""

    _plots: ClassVar = {"accuracy": Plot(), "coefficients": Plot(), **CURVES, **_PANELS}
    _main_tables: ClassVar[tuple[str, ...]] = (
        "strata", "design", "answers", "review", "bounds", "agreement", "accuracy",
        "first_readings", "heavy_charts", "confusion", "coefficients", "gain", "groups", *_PANELS,
    )  # fmt: skip
    _tidy_tables: ClassVar[tuple[str, ...]] = (
        "coefficients", "differences", "accuracy", "subgroups", "gaps", "thresholds",
        "calibration", "confusion", "decision", "subgroup_differences",
    )  # fmt: skip

    def _headlines(self) -> list[str]:
        """The sentences that open the report."""
        return findings.headlines(self._record)

    def _interval_methods(self) -> list[str]:
        return [methods_text.metric_intervals(self._record)]

    def _methods(self) -> str:
        analysis = methods_text.accuracy(self._record) + self._interval_methods()
        return methods_text.paragraph(self._record, analysis)

    def _metric_labels(self) -> dict[str, str]:
        return {metric.name: metric.label for metric in phrases.by_importance(self._record)}

    def _check(self) -> None:
        super()._check()
        LINKS[self._record.settings["link"]]

    def _unshown(self) -> list[str]:
        tables = self._record.tables
        names = [k for k in ("subgroups", "gaps", "subgroup_differences") if len(tables.get(k, ()))]
        if "models" in self._record.settings:
            is_split = len(subject_displays.estimates(self._record, "accuracy")) > 1
            return ["accuracy", *names] if is_split else names
        return names

    def _accuracy_in_brief(self) -> list[Display]:
        if "models" in self._record.settings:
            return subject_displays.estimates(self._record, "accuracy")[:1]
        return displays.accuracy(self._record, efficiency=True)

    def _summary(self) -> list[Section]:
        record = self._record
        distinct, _ = _without_repeats(record)
        headlines = findings.headlines(distinct)
        review = [
            *review_findings.of_review(record),
            *review_findings.how_many_read_again(record),
            *review_findings.first_readings(distinct),
        ]
        return [
            self._title(),
            _opening(record),
            *report.paragraph(headlines if len(headlines) <= _MOST_HEADLINES else []),
            *findings.after_headlines(distinct),
            *report.paragraph(findings.target(record) + findings.reviews_only(record)),
            *summary.warnings(record.warnings),
            *report.paragraph(findings.unseen(distinct) + review_findings.heavy_charts(distinct)),
            *report.paragraph(review),
            *subject_displays.subgroups_in_brief(distinct),
            *subject_displays.differences(distinct, "differences"),
            *self._accuracy_in_brief(),
            *displays.coefficients(record, efficiency=True),
            *displays.two_by_two(record),
            *findings.population(record),
            *displays.bounds(record),
            *displays.design(record),
            *displays.answers(record),
        ]

    def _report(self) -> list[Block]:
        record, left_out = _without_repeats(self._record)
        shown = replace(self, _record=record)
        # A 0/1 rule has one point, and so no curve.
        plots = _PANELS if phrases.only_calls(record) else _PANELS | CURVES
        images = report.draw_images(record, plots)
        sections: dict[str, list[Block]] = {
            "Findings": [
                _opening(record),
                Bullets(shown._headlines() + findings.after_headlines(record)),
                *([findings.whose_accuracy(record)] if phrases.has_model(record) else []),
                # What to review next is advice for the analyst, and not for a manuscript.
                *findings.unseen(record, advise=False),
                *review_findings.heavy_charts(record, advise=False),
                *review_findings.first_readings(record),
                *map(Caution, record.warnings),
            ],
            "Flow": report.flow_section(record),
            "Accuracy": [
                *displays.two_by_two(record),
                *findings.population(record),
                *displays.accuracy(record, efficiency=False),
                *report.paragraph(findings.estimator_key(record) + left_out),
                *displays.first_readings(record),
                *displays.bounds(record),
                *report.figures(images, *CURVES, across=2),
            ],
            "Differences": [*report.figures(images, "differences"), *displays.differences(record)],
            "Subgroups": [
                *displays.subgroups(record),
                *report.figures(images, "subgroups"),
                *report.figures(images, "gaps", "subgroup_differences"),
                *displays.gaps(record),
            ],
            "Model": [*displays.coefficients(record, efficiency=False)],
            "Methods": [shown._methods()],
            "Reporting": [report.stard_checklist(record)],
        }
        return report.outline(self._title(), sections)


class OneRule(BinaryResult):
    """A result about a single rule or model, which therefore has curves."""

    thresholds = Table(
        "Sensitivity, specificity, PPV, NPV, F1 and misclassification over many thresholds.",
        _NEEDS_AUC,
    )
    roc = Table("The ROC curve, with pointwise bands.", _NEEDS_AUC)
    precision_recall = Table("PPV against sensitivity, with pointwise bands.", _NEEDS_AUC)
    calibration = Table(
        "The share of cases in each tenth of the cohort by score, with intervals.", _NEEDS_RISK
    )
    decision = Table(
        "Net benefit at each threshold, beside that of flagging everyone.", _NEEDS_RISK
    )

    gain = Table(
        "The reviews that `supervised` would need to print each interval as narrow as `ssl` does.",
        "run it again on the whole cohort, with 'ssl' as the first estimator",
    )

    def _headlines(self) -> list[str]:
        return findings.explained_headlines(self._record)

    def _summary(self) -> list[Section]:
        return [*super()._summary(), *findings.gain(self._record)]

    def threshold_for(
        self,
        *,
        specificity: float | None = None,
        ppv: float | None = None,
        sensitivity: float | None = None,
        confident: bool = False,
        estimator: str | None = None,
    ) -> pd.DataFrame:
        """The rows of `thresholds` at the threshold that reaches one target.

        Parameters
        ----------
        specificity, ppv, sensitivity : float, optional
            The target; give one. The lowest threshold that reaches a specificity or PPV is chosen,
            and the highest that reaches a sensitivity.
        confident : bool
            Whether the interval's lower end must reach the target, not just the estimate.
        estimator : str, optional
            By default, the first.

        Returns
        -------
        DataFrame
        """
        targets = {"specificity": specificity, "ppv": ppv, "sensitivity": sensitivity}
        table, estimator = self.thresholds, self._estimator(estimator)
        given = {metric: target for metric, target in targets.items() if target is not None}
        if len(given) != 1:
            raise InputError("Give exactly one target: specificity, ppv or sensitivity.")
        [(metric, target)] = given.items()
        target = between(metric, target, 0, 1)
        table = table[table["estimator"] == estimator]
        curve = table[table["metric"] == metric]
        reached = curve["conf_low" if confident else "estimate"]
        passing = curve.loc[reached >= target, "threshold"]
        if passing.empty:
            raise InputError(
                f"No threshold reaches a {metric} of {target:g}"
                f"{' with confidence' if confident else ''}; the best is {reached.max():.3f}. "
                "Lower the target."
            )
        chosen = passing.max() if metric == "sensitivity" else passing.min()
        return table[table["threshold"] == chosen].reset_index(drop=True)
