"""The cohort together with its labels, wherever those came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._engine.tables import Table
from .._labels.labeling import Labeling
from .._options import Options


@dataclass(frozen=True)
class LabelSource:
    """`table` and `options` are the user's, with any columns that the labels brought along.

    `readings` has each chart's answers by reviewer. `read_once` are the ids that are known to have
    had only one reading. A study folder also has `tables` and `settings` for the result, and, once
    charts have been read again, `before_rereading`: the same with the first readings alone.
    """

    table: Table
    labeling: Labeling
    options: Options
    readings: list[dict[str, str]] = field(default_factory=list)
    read_once: frozenset[str] = frozenset()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    before_rereading: LabelSource | None = None
