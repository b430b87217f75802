"""Finds the threshold that reaches a target."""

from __future__ import annotations

import pandas as pd

from .._errors import InputError
from .._options import between


def threshold_for(
    table: pd.DataFrame, targets: dict[str, float | None], confident: bool, estimator: str
) -> pd.DataFrame:
    given = {metric: target for metric, target in targets.items() if target is not None}
    if len(given) != 1:
        raise InputError("Give exactly one target: specificity, ppv or sensitivity.")
    [(metric, target)] = given.items()
    target = between(metric, target, 0, 1)
    table = table[table["estimator"] == estimator]
    curve = table[table["metric"] == metric]
    reached = curve["conf_low" if confident else "estimate"]
    passing = curve.loc[reached >= target, "threshold"]
    if passing.empty:
        raise InputError(
            f"No threshold reaches a {metric} of {target:g}"
            f"{' with confidence' if confident else ''}; the best is {reached.max():.3f}. "
            "Lower the target."
        )
    chosen = passing.max() if metric == "sensitivity" else passing.min()
    return table[table["threshold"] == chosen].reset_index(drop=True)
