"""What each command does with its arguments."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .. import _api, datasets
from ..datasets._neuropathy import FORMULA


def run(given: dict[str, Any]) -> None:
    if given.pop("command") == "demo":
        print("A simulated cohort, with the design of a diabetic neuropathy study.\n")
        print(_api.fit(FORMULA, datasets.neuropathy(), strata="neuro_exam"))
    else:
        print(_api.fit(given.pop("formula"), pd.read_csv(given.pop("file")), **given))
