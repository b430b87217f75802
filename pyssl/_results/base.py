"""What every result can do, and what each kind of result must define."""

import copy
import os
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from .._errors import InputError
from .._io.writing import write_atomically
from .._options import choice
from . import report_file, storage, summary
from .blocks import Block
from .plots import Plot, new_axes
from .record import Record

NEEDS_BY = "name a column of subgroups with by"


class Table:
    """An attribute that gives a copy of the record's table of the same name.

    If the result lacks that table, the error ends with `remedy`.
    """

    def __init__(self, description: str, remedy: str = "this analysis does not make one") -> None:
        self.__doc__, self.remedy = description, remedy

    def __set_name__(self, kind: type, name: str) -> None:
        self.name = name

    def __get__(self, result: "Result | None", kind: type) -> pd.DataFrame:
        return self if result is None else result._table(self.name, self.remedy)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What a `Fit`, an `Evaluation` and a `Comparison` have in common.

    A result never changes, and keeps no patient rows.
    """

    _record: Record

    def __init_subclass__(cls) -> None:
        """Make each kind read-only too, which a subclass does not inherit."""
        dataclass(frozen=True, repr=False, eq=False)(cls)

    # A kind of result is a subclass. It adds its own `Table`s, and defines what follows.

    # How each table is drawn. The first that the result has is the default.
    _plots: ClassVar[dict[str, Plot]]
    # The tables that R's summary() prints, in order.
    _main_tables: ClassVar[tuple[str, ...]]
    # The tables that R's tidy() offers. The first that the result has is the default.
    _tidy_tables: ClassVar[tuple[str, ...]]

    def _title(self) -> str:
        """What was analysed, in one line."""
        raise NotImplementedError

    def _summary(self) -> list[summary.Section]:
        """What is printed, findings first."""
        raise NotImplementedError

    def _report(self) -> list[Block]:
        """The whole report, with its methods paragraph."""
        raise NotImplementedError

    def _unshown(self) -> list[str]:
        """The tables of findings that `_summary` shows only in part, or not at all."""
        return []

    def _metric_labels(self) -> dict[str, str]:
        """The label of each metric, most important first, for R's plots."""
        return {}

    def _check(self) -> None:
        """Fail on loading, rather than at first use, if a saved result lacks a part."""
        self._summary()

    accuracy = Table("A row for each metric and estimator.")
    confusion = Table(
        "The 2 x 2 table: each cell's reviewed charts, and its estimated count in the cohort.",
        "run it again, with a threshold",
    )
    subgroups = Table("The accuracy within each subgroup of `by`.", NEEDS_BY)
    groups = Table(
        "A row for each subgroup of `by`: its size, labels and cases.",
        f"{NEEDS_BY}, or run it again if it was saved before they were counted",
    )
    gaps = Table("`group` minus `reference`, for each pair of subgroups compared.", NEEDS_BY)
    design = Table("A row for each stratum: its size, labels, cases and weight.")
    review = Table(
        "A row for each stratum: its charts drawn, resolved and unresolved.",
        "it was saved before they were counted",
    )
    bounds = Table(
        "How far the unresolved charts could move the prevalence and each threshold metric.",
        "run it again with such a metric",
    )
    agreement = Table(
        "The reviewers' raw agreement and kappa.",
        "give labels from adjudicate, with charts read twice",
    )
    answers = Table(
        "Each answer that the reviewers gave, how it was counted, and how often.",
        "its labels were plain yes and no, or it was saved without it",
    )
    strata = Table(
        "The definition of each of a study's strata.",
        "only a study records how its strata were defined",
    )
    heavy_charts = Table(
        "How far a metric would move if the few once-read charts that it rests on were misread.",
        "no metric is known to rest on a few charts read once",
    )
    first_readings = Table(
        "`accuracy` as it was before `reread` had any chart read again.",
        "no chart was read again with reread",
    )

    def _table(self, name: str, remedy: str) -> pd.DataFrame:
        if name not in self._record.tables:
            raise InputError(f"This result has no {name} table; {remedy}.")
        return self._record.tables[name].copy()

    def _estimator(self, name: str | None) -> str:
        fitted = self._record.settings["estimators"]
        return choice("estimator", fitted[0] if name is None else name, fitted)

    @property
    def settings(self) -> dict[str, Any]:
        """What was analysed, and with which options."""
        return copy.deepcopy(self._record.settings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that the analysis gave."""
        return tuple(self._record.warnings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON that `pyssl.load` and R's `ssl_load` read."""
        write_atomically(path, storage.dumps(self._record))

    def report(self, path: str | os.PathLike[str], title: str | None = None) -> None:
        """Write the findings, flow diagram, tables, figures and methods for a manuscript.

        Parameters
        ----------
        path : path
            A name that ends in .docx gets a Word file, and any other a self-contained HTML page.
        title : str, optional
            By default, a line that says what was analysed.
        """
        title = self._title() if title is None else report_file.checked_title(title)
        report_file.write(path, title, self._report())

    def plot(self, kind: str | None = None, *, ax: Any = None) -> Any:
        """Draw one table, named by `kind`, and return the matplotlib axes.

        By default that is the main table, such as `accuracy`, or with classes `confusion`.
        Subgroups, classes and differences get a panel for each metric, in the place of those axes.
        """
        available = [name for name in self._plots if name in self._record.tables]
        name = choice("kind", available[0] if kind is None else kind, available)
        ax = ax or new_axes(self._plots[name].size(self._record.tables[name]))
        self._plots[name].draw(ax, self._record, name)
        return ax

    def __repr__(self) -> str:
        return summary.as_plain_text(summary.on_one_screen(self._summary(), self._unshown()))

    def _repr_html_(self) -> str:
        return summary.as_html(summary.on_one_screen(self._summary(), self._unshown()))
