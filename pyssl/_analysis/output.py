"""What one kind of analysis hands to the pipeline."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from .._study import Study


class Output(NamedTuple):
    """`settings` add to the options, or settle them. `model` is what a result keeps of a model."""

    study: Study
    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]
    warnings: list[str]
    model: dict[str, Any] | None = None
