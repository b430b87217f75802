"""The estimators. Each turns an analysis and a rule into an `Estimate`."""

from __future__ import annotations

from collections.abc import Callable

from .base import Analysis, Estimate
from .imputed import ssl, ssl_plain
from .weighted import supervised, unweighted

ESTIMATORS: dict[str, Callable[[Analysis, int], Estimate]] = {
    "ssl": ssl,
    "ssl_plain": ssl_plain,
    "supervised": supervised,
    "unweighted": unweighted,
}
