"""Stored numbers, which change only on purpose."""

import pandas as pd
import pinned
from helpers import quietly


def test_the_papers_procedure_keeps_its_numbers():
    expected = pinned.stored("paper")
    found = pinned.numbers(quietly(pinned.analyses, **pinned.PAPER))
    # Two rules have the same prevalence, so that difference has no p-value.
    expected[[("comparison.differences", "p_value", row) for row in (16, 17)]] = float("nan")
    # Its resamples are scored in single precision, whose rounding depends on the processor.
    pd.testing.assert_series_equal(found[expected.index], expected, rtol=1e-6, atol=1e-6)


def test_the_default_keeps_its_numbers():
    found = pinned.numbers(quietly(pinned.analyses))
    expected = pinned.stored("default")
    # Older releases of scipy compute t's quantiles only to about 1e-8.
    from_t = [t.endswith("coefficients") and c.startswith("conf") for t, c, _ in expected.index]
    pd.testing.assert_series_equal(found, expected, rtol=1e-8, atol=1e-8)
    exact = [not one for one in from_t]
    pd.testing.assert_series_equal(found[exact], expected[exact], rtol=1e-9, atol=1e-9)
