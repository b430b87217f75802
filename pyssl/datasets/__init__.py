"""Simulated cohorts. No row in them is a real patient."""

from ._claims import claims
from ._neuropathy import neuropathy
from ._settings import simulate

__all__ = ["claims", "neuropathy", "simulate"]
