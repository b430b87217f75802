"""The result of `pyssl.regress`."""

from typing import ClassVar

import pandas as pd

from ..._options import choice
from .. import displays, findings, methods_text, report, review_findings, summary
from ..base import Result, Table
from ..blocks import Block, Bullets, Caution
from ..summary import Section
from . import regression_findings, regression_methods
from .regression_plot import Forest

_OF_A_RULE = "a regression has coefficients, and evaluate gives a rule's accuracy"
_OF_SUBGROUPS = "to compare subgroups in a regression, put a product term in its formula"
_ABSENT = "A regression has no such table."


class Regression(Result):
    """A regression that the reviews correct, from `pyssl.regress`."""

    _plots: ClassVar = {"coefficients": Forest()}
    _main_tables = (
        "strata", "design", "answers", "review", "agreement", "coefficients", "first_readings",
        "gain",
    )  # fmt: skip
    _tidy_tables = ("coefficients",)

    coefficients = Table("A row for each term and estimator, on the scale of the link.")
    gain = Table(
        "The reviews that `supervised` would need to print each interval as narrow as `ssl` does.",
        "run it again on the whole cohort, with 'ssl' as the first estimator",
    )
    first_readings = Table(
        "`coefficients` as it was before `reread` had any chart read again.",
        "no chart was read again with reread",
    )
    accuracy = Table(_ABSENT, _OF_A_RULE)
    confusion = Table(_ABSENT, _OF_A_RULE)
    bounds = Table(_ABSENT, _OF_A_RULE)
    heavy_charts = Table(_ABSENT, _OF_A_RULE)
    subgroups = Table(_ABSENT, _OF_SUBGROUPS)
    gaps = Table(_ABSENT, _OF_SUBGROUPS)

    def covariance(self, estimator: str | None = None) -> pd.DataFrame:
        """The coefficients' covariance matrix; by default the first estimator's."""
        assert self._record.model is not None
        rows, matrices = self.coefficients, self._record.model["covariance"]
        name = self._estimator(None) if estimator is None else estimator
        name = choice("estimator", name, list(matrices))
        terms = rows.loc[rows["estimator"] == name, "term"].tolist()
        return pd.DataFrame(matrices[name], index=terms, columns=terms, dtype=float)

    def _check(self) -> None:
        super()._check()
        for name in self.coefficients["estimator"].unique():
            self.covariance(name)

    def _title(self) -> str:
        return f"Regression: {self._record.settings['formula']}"

    def _counts(self) -> str:
        record = self._record
        return " ".join([findings.counts(record), *regression_findings.rule(record)])

    def _summary(self) -> list[Section]:
        record = self._record
        notes = [
            *regression_findings.adjustment(record),
            *regression_findings.related_terms(record),
            *regression_findings.without_rule(record),
            *review_findings.of_review(record),
            *findings.reviews_only(record),
            *regression_findings.gain(record),
        ]
        return [
            self._title(),
            self._counts(),
            *regression_findings.headlines(record),
            *summary.warnings(record.warnings),
            *regression_findings.estimates(record),
            *report.paragraph(notes),
            *regression_findings.first_readings(record),
            *displays.design(record),
            *displays.answers(record),
        ]

    def _report(self) -> list[Block]:
        record = self._record
        images = report.draw_images(record, self._plots)
        sections: dict[str, list[Block]] = {
            "Findings": [
                self._counts(),
                Bullets(regression_findings.headlines(record)),
                *regression_findings.adjustment(record),
                *map(Caution, record.warnings),
            ],
            "Estimates": [
                *regression_findings.estimates(record),
                *regression_findings.related_terms(record),
                *report.figures(images, "coefficients"),
                *regression_findings.coefficients(record),
                *regression_findings.first_readings(record),
            ],
            "Flow": report.flow_section(record),
            "Methods": [methods_text.paragraph(record, regression_methods.sentences(record))],
        }
        return report.outline(self._title(), sections)
