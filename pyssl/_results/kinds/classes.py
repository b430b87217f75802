"""The result of `pyssl.evaluate` with `classes`."""

from typing import ClassVar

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
from ..base import NEEDS_BY, Table
from ..blocks import Block, Bullets, Caution
from ..plots import Panels, Plot
from ..summary import Section
from . import class_displays, class_findings
from .class_plot import HeatMap
from .evaluation import Evaluation

_ABSENT = "An evaluation of several classes has no such table."
_AS_BINARY = "evaluate one class against the rest, with positive in the place of classes"
_NO_THRESHOLD = f"a call of a class has no threshold. With a score for that class, {_AS_BINARY}"
_PANELS: dict[str, Plot] = dict.fromkeys(["by_class", "subgroups", "gaps"], Panels())


class ClassEvaluation(Evaluation):
    """The accuracy of a rule that calls one of several classes."""

    _plots: ClassVar = {"confusion": HeatMap(), "accuracy": Plot(), **_PANELS}
    _main_tables = (
        "strata", "design", "answers", "review", "bounds", "bounds_by_class", "agreement",
        "accuracy", "first_readings", "by_class", "confusion", "groups", "subgroups", "gaps",
    )  # fmt: skip
    _tidy_tables = ("accuracy", "by_class", "confusion", "subgroups", "subgroups_by_class", "gaps")

    confusion = Table("Every call by every outcome: its reviews, and its count in the cohort.")
    design = Table("A row for each stratum: its size, labels and weight.")
    groups = Table("A row for each subgroup of `by`: its size and labels.", NEEDS_BY)
    subgroups_by_class = Table("`by_class` within each subgroup of `by`.", NEEDS_BY)
    bounds = Table(
        "How far the unresolved charts could move misclassification.",
        "it needs unresolved charts, and 'omr' among the metrics",
    )
    bounds_by_class = Table(
        "How far the unresolved charts could move each class's metrics.", "no chart is unresolved"
    )
    thresholds = Table(_ABSENT, _NO_THRESHOLD)
    roc = Table(_ABSENT, _NO_THRESHOLD)
    precision_recall = Table(_ABSENT, _NO_THRESHOLD)
    calibration = Table(_ABSENT, _NO_THRESHOLD)
    decision = Table(_ABSENT, _NO_THRESHOLD)
    gain = Table(_ABSENT, f"see relative_efficiency in accuracy and by_class, or {_AS_BINARY}")
    heavy_charts = Table(_ABSENT, f"reread finds such charts for every class. Or {_AS_BINARY}")

    def _title(self) -> str:
        score, outcome = (self._record.settings[name] for name in ("score", "outcome"))
        rule = "rule" if score.casefold() == "rule" else f"rule '{score}'"
        return f"Accuracy of the {rule} against the reviewed classes of '{outcome}'"

    def _metric_labels(self) -> dict[str, str]:
        return {name: phrases.METRIC_NAMES[name] for name in phrases.metric_order(self._record)}

    def _unshown(self) -> list[str]:
        record = self._record
        is_partial = {
            "by_class": len(class_displays.by_class(record)) > 1,
            "confusion": True,
            "bounds_by_class": findings.unresolved(record) > 0,
        }
        names = ["by_class", "confusion", "subgroups", "subgroups_by_class", "gaps", *is_partial]
        return [k for k in names if len(record.tables.get(k, ())) and is_partial.get(k, True)]

    def _by_class_findings(self) -> list[str]:
        record = self._record
        return class_findings.weakest_classes(record) + class_findings.commonest_error(record)

    def _summary(self) -> list[Section]:
        record = self._record
        notes = [
            *findings.reviews_only(record),
            *review_findings.of_review(record),
            *review_findings.how_many_read_again(record),
            *review_findings.first_readings(record),
        ]
        return [
            self._title(),
            class_findings.opening(record),
            *report.paragraph(findings.headlines(record)),
            *report.paragraph(self._by_class_findings()),
            *findings.after_headlines(record),
            *summary.warnings(record.warnings),
            *report.paragraph(notes),
            *class_displays.by_class(record)[:1],
            *class_displays.areas(record),
            *class_displays.matrix_in_brief(record),
            *subject_displays.subgroups_in_brief(record),
            # The headline has the first estimator's numbers already.
            *(one._replace(is_essential=False) for one in displays.accuracy(record, True)),
            *displays.bounds(record),
            *displays.design(record),
            *displays.answers(record),
        ]

    def _report(self) -> list[Block]:
        record = self._record
        images = report.draw_images(record, {"confusion": self._plots["confusion"], **_PANELS})
        headlines = class_findings.explained_headlines(record) + self._by_class_findings()
        sections: dict[str, list[Block]] = {
            "Findings": [
                class_findings.opening(record),
                Bullets(headlines + findings.after_headlines(record)),
                *review_findings.first_readings(record),
                *map(Caution, record.warnings),
            ],
            "Flow": report.flow_section(record),
            "Accuracy": [
                *class_displays.matrices(record),
                *report.figures(images, "confusion"),
                *findings.population(record),
                *displays.accuracy(record, efficiency=False),
                *findings.estimator_key(record),
                *displays.first_readings(record),
                *displays.bounds(record),
            ],
            "Each class": [
                *class_displays.by_class(record),
                *class_displays.areas(record),
                *report.figures(images, "by_class"),
                *class_displays.bounds(record),
            ],
            "Subgroups": [
                *displays.subgroups(record),
                *report.figures(images, "subgroups", "gaps"),
                *displays.gaps(record),
                *class_displays.subgroups_by_class(record),
            ],
            "Methods": [methods_text.paragraph(record, class_findings.methods(record))],
            "Reporting": [report.stard_checklist(record)],
        }
        return report.outline(self._title(), sections)
