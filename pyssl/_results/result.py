"""The results that users hold. They never change, and keep no patient rows."""

from __future__ import annotations

import copy
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._arrays import Array
from .._errors import InputError
from .._io.writing import write_atomically
from .._options import choice
from . import plots, report, storage, summary
from .prediction import predict
from .record import Record
from .thresholds import threshold_for

_NEEDS_AUC = "curves come with the metric 'auc': add it to metrics"
_NEEDS_RISK = "it needs a score that is a probability, and 'auc' among the metrics"
_NEEDS_BY = "name a column of subgroups with by"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What a `Fit`, an `Evaluation` and a `Comparison` have in common."""

    _record: Record

    def _table(self, name: str, remedy: str = "") -> pd.DataFrame:
        if name not in self._record.tables:
            raise InputError(f"This result has no {name} table; {remedy}.")
        return self._record.tables[name].copy()

    def _estimator(self, name: str | None) -> str:
        fitted = self._record.settings["estimators"]
        return choice("estimator", fitted[0] if name is None else name, fitted)

    @property
    def accuracy(self) -> pd.DataFrame:
        """A row for each metric and estimator."""
        return self._table("accuracy")

    @property
    def confusion(self) -> pd.DataFrame:
        """The 2 x 2 table: each cell's reviewed charts, and its estimated count in the cohort."""
        return self._table("confusion", "run it again, with a threshold")

    @property
    def subgroups(self) -> pd.DataFrame:
        """The accuracy within each subgroup of `by`."""
        return self._table("subgroups", _NEEDS_BY)

    @property
    def gaps(self) -> pd.DataFrame:
        """`group` minus `reference`, for each pair of subgroups."""
        return self._table("gaps", _NEEDS_BY)

    @property
    def design(self) -> pd.DataFrame:
        """A row for each stratum: its size, labels, cases and weight."""
        return self._table("design")

    @property
    def review(self) -> pd.DataFrame:
        """A row for each stratum: its charts drawn, resolved and unresolved."""
        return self._table("review", "it was saved before they were counted")

    @property
    def bounds(self) -> pd.DataFrame:
        """How far the unresolved charts could move the prevalence and each threshold metric."""
        return self._table("bounds", "run it again with such a metric")

    @property
    def agreement(self) -> pd.DataFrame:
        """The reviewers' raw agreement and kappa."""
        return self._table("agreement", "give labels from adjudicate, with charts read twice")

    @property
    def answers(self) -> pd.DataFrame:
        """Each answer that the reviewers gave, how it was counted, and how often."""
        return self._table(
            "answers", "its labels were plain yes and no, or it was saved without it"
        )

    @property
    def strata(self) -> pd.DataFrame:
        """The definition of each of a study's strata."""
        return self._table("strata", "only a study records how its strata were defined")

    @property
    def heavy_charts(self) -> pd.DataFrame:
        """How far a metric would move if the few once-read charts that it rests on were misread."""
        return self._table("heavy_charts", "no metric is known to rest on a few charts read once")

    @property
    def first_readings(self) -> pd.DataFrame:
        """`accuracy` as it was before `reread` had any chart read again."""
        return self._table("first_readings", "no chart was read again with reread")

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

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained HTML page to attach to a manuscript."""
        write_atomically(path, report.page(self._record))

    def plot(self, kind: str = "accuracy", *, ax: Any = None) -> Any:
        """Draw one table, named by `kind`, and return the matplotlib axes.

        Subgroups and differences get a panel for each metric, in the place of those axes.
        """
        choice("kind", kind, [name for name in plots.KINDS if name in self._record.tables])
        ax = ax or plots.new_axes(plots.figure_size(self._record, kind))
        plots.draw(ax, self._record, kind)
        return ax

    def __repr__(self) -> str:
        return summary.as_plain_text(summary.sections(self._record))

    def _repr_html_(self) -> str:
        return summary.as_html(summary.sections(self._record))


@dataclass(frozen=True, repr=False, eq=False)
class _OneRule(Result):
    @property
    def thresholds(self) -> pd.DataFrame:
        """Sensitivity, specificity, PPV, NPV, F1 and misclassification over many thresholds."""
        return self._table("thresholds", _NEEDS_AUC)

    @property
    def roc(self) -> pd.DataFrame:
        """The ROC curve, with pointwise bands."""
        return self._table("roc", _NEEDS_AUC)

    @property
    def calibration(self) -> pd.DataFrame:
        """The share of cases in each tenth of the cohort by score, with intervals."""
        return self._table("calibration", _NEEDS_RISK)

    @property
    def precision_recall(self) -> pd.DataFrame:
        """PPV against sensitivity, with pointwise bands."""
        return self._table("precision_recall", _NEEDS_AUC)

    @property
    def decision(self) -> pd.DataFrame:
        """The decision curve: net benefit at each threshold, beside that of flagging everyone."""
        return self._table("decision", _NEEDS_RISK)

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
        return threshold_for(self.thresholds, targets, confident, self._estimator(estimator))


@dataclass(frozen=True, repr=False, eq=False)
class Fit(_OneRule):
    """A model and its accuracy, from `pyssl.fit`."""

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each term and estimator."""
        return self._table("coefficients")

    def covariance(self, estimator: str | None = None) -> pd.DataFrame:
        """The coefficients' covariance matrix; by default the first estimator's."""
        assert self._record.model is not None
        rows, name = self.coefficients, self._estimator(estimator)
        terms = rows.loc[rows["estimator"] == name, "term"].tolist()
        return pd.DataFrame(self._record.model["covariance"][name], index=terms, columns=terms)

    def predict(self, data: Any, *, estimator: str | None = None) -> Array:
        """Each row's probability of being a case; by default from the first estimator.

        A Dask frame whose row order is not fixed, as after a merge, gets a lazy column instead of
        an array: use it in `data.assign`.
        """
        return predict(self._record, data, self._estimator(estimator))


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(_OneRule):
    """The accuracy of a score made elsewhere, from `pyssl.evaluate`."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Several rules on the same labels and folds, from `pyssl.compare`."""

    @property
    def differences(self) -> pd.DataFrame:
        """`model` minus `reference`, for each pair of models."""
        return self._table("differences")

    @property
    def subgroup_differences(self) -> pd.DataFrame:
        """`differences` within each subgroup of `by`."""
        return self._table("subgroup_differences", _NEEDS_BY)


KINDS: dict[str, type[Fit | Evaluation | Comparison]] = {
    "fit": Fit,
    "evaluation": Evaluation,
    "comparison": Comparison,
}


def load(path: str | os.PathLike[str]) -> Fit | Evaluation | Comparison:
    """Read a result that was saved from Python or R.

    Parameters
    ----------
    path : path
        The JSON file.

    Returns
    -------
    Fit, Evaluation or Comparison

    Examples
    --------
    >>> cohort = pyssl.datasets.neuropathy()
    >>> pilot = pyssl.evaluate(
    ...     cohort, outcome="neuropathy", score="note_score", strata="neuro_exam", metrics="brier"
    ... )
    >>> pilot.save("pilot.json")
    >>> pyssl.load("pilot.json").accuracy.equals(pilot.accuracy)
    True
    """
    try:
        text = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"'{path}' cannot be read: {error.strerror}. Check the path.") from error
    record = storage.loads(text, f"'{path}'")
    return KINDS[record.kind](record)
