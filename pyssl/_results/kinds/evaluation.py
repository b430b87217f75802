"""The result of `pyssl.evaluate`."""

from ..phrases import only_calls
from .binary import OneRule


class Evaluation(OneRule):
    """The accuracy of a score made elsewhere, from `pyssl.evaluate`."""

    def _title(self) -> str:
        noun = "Rule" if only_calls(self._record) else "Score"
        return "{}: {score}, against {outcome}".format(noun, **self._record.settings)
