"""A result as plain data: the form in which it is built, saved and handed to R."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Record:
    """`settings` are the options, with what was analysed. `model` is what `predict` needs."""

    kind: str
    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]
    warnings: list[str]
    model: dict[str, Any] | None
