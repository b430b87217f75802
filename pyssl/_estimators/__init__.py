"""The estimators. Each turns an analysis and a rule into an `Estimate`."""

from __future__ import annotations

from collections.abc import Callable

from .base import Analysis, Estimate
from .density_ratio import density_ratio
from .imputed import ssl, ssl_plain
from .intrinsic import intrinsic
from .weighted import supervised, unweighted

ESTIMATORS: dict[str, Callable[[Analysis, int], Estimate]] = {
    "ssl": ssl,
    "ssl_plain": ssl_plain,
    "supervised": supervised,
    "density_ratio": density_ratio,
    "intrinsic": intrinsic,
    "unweighted": unweighted,
}
