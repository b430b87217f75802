"""What the unlabeled rows saved: the reviews that `supervised` needs to be as precise as `ssl`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._results.record import Record
from . import pilot
from .forecast import Target
from .search import fewest_for_each

_COLUMNS = ["kind", "target", "half_width", "labels", "saved"]


def gain(record: Record) -> dict[str, pd.DataFrame]:
    """The table of that name, if the result is about one rule and `ssl` leads it."""
    settings = record.settings
    is_led = settings["estimators"][0] == "ssl" and not settings["reviews_only"]
    if not is_led or "spreads" not in record.tables or "differences" in record.tables:
        return {}
    strata, reported = pilot.strata_of(record), pilot.reported(record)
    rows: list[tuple[str, str, float, float, float]] = []
    targets = pilot.targets(record, "supervised", reported, len(strata.names))
    for kind in ("metric", "coefficient"):
        goals = {
            name: reported[kind, name, "ssl"][1]
            for of_kind, name in targets
            if of_kind == kind and 0 < reported.get((kind, name, "ssl"), ((), 0))[1] < np.inf
        }
        if not goals:
            continue
        together = Target.stacked([targets[kind, name] for name in goals])
        totals = fewest_for_each(replace(strata, targets=[together]), np.array([*goals.values()]))
        saved = totals - strata.labeled.sum()
        rows += zip([kind] * len(goals), goals, goals.values(), totals, saved, strict=True)
    return {"gain": pd.DataFrame(rows, columns=_COLUMNS)} if rows else {}
