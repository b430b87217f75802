"""The result of `pyssl.evaluate`."""

from ..base import Table
from ..phrases import only_calls
from .binary import OneRule

_NEEDS_CLASSES = (
    "its outcome is binary. For an outcome with several classes, list them with classes"
)


class Evaluation(OneRule):
    """The accuracy of a score made elsewhere, from `pyssl.evaluate`."""

    by_class = Table(
        "With `classes`, each class against the rest: `outcome`, then the columns of `accuracy`.",
        _NEEDS_CLASSES,
    )
    subgroups_by_class = Table("With `classes`, `by_class` within each subgroup.", _NEEDS_CLASSES)
    bounds_by_class = Table("With `classes`, the `bounds` of each class.", _NEEDS_CLASSES)

    def _title(self) -> str:
        settings = self._record.settings
        subject = "rule" if only_calls(self._record) else "score"
        # A column that is called "rule" needs no second mention.
        if settings["score"].casefold() != subject:
            subject += f" '{settings['score']}'"
        return f"Accuracy of the {subject} against the reviewed outcome '{settings['outcome']}'"
