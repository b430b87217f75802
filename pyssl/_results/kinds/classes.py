"""The result of `pyssl.evaluate` with `classes`."""

from ..base import NEEDS_BY, Table
from .evaluation import Evaluation


class ClassEvaluation(Evaluation):
    """The accuracy of a rule that calls one of several classes."""

    by_class = Table("Each class against the rest: `outcome`, then the columns of `accuracy`.")
    subgroups_by_class = Table("`by_class` within each subgroup of `by`.", NEEDS_BY)
    bounds_by_class = Table("How far the unresolved charts could move each class's metrics.")

    def _summary(self) -> list:
        return [self._title()]
