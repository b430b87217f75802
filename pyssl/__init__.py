"""Semi-supervised evaluation of prediction rules under stratified sampling."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import InputError, MissingExtraError, PysslWarning
from ._version import __version__ as __version__

__all__ = [
    "Adjudication", "Allocation", "Comparison", "Evaluation", "Fit", "InputError", "LabelsNeeded",
    "MissingExtraError", "Plan", "PysslWarning", "Regression", "Result", "Status", "adjudicate",
    "allocate", "compare", "datasets", "evaluate", "fit", "fit_arrays", "labels_needed", "load",
    "plan", "r", "read", "regress", "reread", "sample", "status", "stratify",
]  # fmt: skip

if TYPE_CHECKING:
    from . import datasets, r
    from ._api import compare, evaluate, fit, fit_arrays, regress
    from ._folder.status import Status, status
    from ._io.files import read
    from ._planning.allocation import Allocation, allocate
    from ._planning.budget import LabelsNeeded, labels_needed
    from ._planning.drawing import sample, stratify
    from ._planning.planner import Plan, plan
    from ._reread import reread
    from ._results.result import Comparison, Evaluation, Fit, Regression, Result, load
    from ._review.adjudication import Adjudication, adjudicate
else:
    # Imported on first use, so that `pyssl --help` does not wait for pandas. Type checkers must
    # not see this, or they would accept any name.
    _HOMES = {
        **dict.fromkeys(["compare", "evaluate", "fit", "fit_arrays", "regress"], "._api"),
        **dict.fromkeys(
            ["Comparison", "Evaluation", "Fit", "Regression", "Result", "load"], "._results.result"
        ),
        **dict.fromkeys(["sample", "stratify"], "._planning.drawing"),
        **dict.fromkeys(["Allocation", "allocate"], "._planning.allocation"),
        **dict.fromkeys(["LabelsNeeded", "labels_needed"], "._planning.budget"),
        **dict.fromkeys(["Adjudication", "adjudicate"], "._review.adjudication"),
        **dict.fromkeys(["Plan", "plan"], "._planning.planner"),
        **dict.fromkeys(["Status", "status"], "._folder.status"),
        "read": "._io.files",
        "reread": "._reread",
    }

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(_HOMES[name], __name__), name)
        if name in __all__:
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module 'pyssl' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
