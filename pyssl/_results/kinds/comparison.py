"""The result of `pyssl.compare`."""

from ..base import NEEDS_BY, Table
from .binary import BinaryResult


class Comparison(BinaryResult):
    """Several rules on the same labels and folds, from `pyssl.compare`."""

    differences = Table("`model` minus `reference`, for each pair of models.")
    subgroup_differences = Table("`differences` within each subgroup of `by`.", NEEDS_BY)

    def _title(self) -> str:
        return "Comparison of " + "; ".join(map(": ".join, self._record.settings["models"].items()))
