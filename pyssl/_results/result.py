"""The kinds of result, and how a saved one becomes the right kind again."""

import os
from pathlib import Path
from typing import Any

from .._errors import InputError
from . import storage
from .base import Result
from .kinds.classes import ClassEvaluation
from .kinds.comparison import Comparison
from .kinds.evaluation import Evaluation
from .kinds.fit import Fit
from .kinds.regression import Regression
from .record import Record

# Each kind by the name that it is saved under. R's class is that name after "ssl_".
KINDS: dict[str, type[Result]] = {
    "fit": Fit,
    "evaluation": Evaluation,
    "class_evaluation": ClassEvaluation,
    "comparison": Comparison,
    "regression": Regression,
}


def _checked(record: Record) -> Result:
    result = KINDS[record.kind](record)
    result._check()
    return result


def from_document(text: str | bytes, source: str = "The result") -> Any:
    """A result from its saved JSON. Errors call it `source`."""
    return storage.loads(text, source, _checked)


def load(path: str | os.PathLike[str]) -> Fit | Evaluation | Comparison | Regression:
    """Read a result that was saved from Python or R.

    Parameters
    ----------
    path : path
        The JSON file.

    Returns
    -------
    Fit, Evaluation, Comparison or Regression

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
    return from_document(text, f"'{path}'")
