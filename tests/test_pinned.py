"""Stored numbers, which change only on purpose."""

import pandas as pd
import pinned
from helpers import quietly


def test_the_papers_procedure_keeps_its_numbers():
    expected = pinned.stored("paper")
    found = pinned.numbers(quietly(pinned.analyses, **pinned.PAPER))
    # Its resamples are scored in single precision, whose rounding depends on the processor.
    pd.testing.assert_series_equal(found[expected.index], expected, rtol=1e-6, atol=1e-6)


def test_the_default_keeps_its_numbers():
    found = pinned.numbers(quietly(pinned.analyses))
    pd.testing.assert_series_equal(found, pinned.stored("default"), rtol=1e-9, atol=1e-9)
