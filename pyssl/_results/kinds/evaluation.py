"""The result of `pyssl.evaluate`."""

from ..phrases import only_calls
from .binary import OneRule


class Evaluation(OneRule):
    """The accuracy of a score made elsewhere, from `pyssl.evaluate`."""

    def _title(self) -> str:
        settings = self._record.settings
        subject = "rule" if only_calls(self._record) else "score"
        # A column that is called "rule" needs no second mention.
        if settings["score"].casefold() != subject:
            subject += f" '{settings['score']}'"
        return f"Accuracy of the {subject} against the reviewed outcome '{settings['outcome']}'"
