"""The worked examples of two papers on the accuracy of land-cover maps, from their counts."""

import pandas as pd
import pytest
from helpers import quietly, rows_of
from several import of_class

import pyssl


def evaluate(counts, sizes):
    """`counts` has, for each stratum and call, the number of reviews that found each class."""
    rows = [
        (stratum, call, found)
        for (stratum, call), row in counts.items()
        for found, count in zip(sizes, row, strict=True)
        for _ in range(count)
    ]
    sample = pd.DataFrame(rows, columns=["stratum", "map", "reference"])
    design = {"strata": "stratum", "sizes": sizes, "classes": list(sizes)}
    return quietly(pyssl.evaluate, sample, outcome="reference", score="map", **design)


def test_olofsson_2014():
    """Olofsson et al. (2014). The strata are the map's classes, and a pixel is 0.09 hectares."""
    pixels = {"loss": 200_000, "gain": 150_000, "forest": 3_200_000, "other": 6_450_000}
    matrix = [(66, 0, 5, 4), (0, 55, 8, 12), (1, 0, 153, 11), (2, 1, 9, 313)]
    result = evaluate({(k, k): row for k, row in zip(pixels, matrix, strict=True)}, pixels)
    loss = of_class(result, "prevalence").iloc[0]
    assert 900_000 * loss.estimate == pytest.approx(21_158, abs=0.5)
    # The paper leaves out the correction for a finite population, which is worth under a hectare.
    assert 900_000 * 1.96 * loss.std_error == pytest.approx(6_158, abs=1)
    assert of_class(result, "ppv").estimate[0] == pytest.approx(0.88, abs=0.005)
    assert of_class(result, "sensitivity").estimate[0] == pytest.approx(0.75, abs=0.005)
    assert 1 - rows_of(result.accuracy, "ssl").estimate["omr"] == pytest.approx(0.95, abs=0.005)


def test_stehman_2014():
    """Stehman (2014). The strata are not the map's classes."""
    counts = {
        ("A", "A"): (5, 1, 1, 0), ("A", "B"): (1, 1, 1, 0),
        ("B", "A"): (1, 0, 0, 0), ("B", "B"): (2, 7, 0, 0),
        ("C", "B"): (1, 1, 2, 0), ("C", "C"): (0, 1, 3, 2),
        ("D", "D"): (0, 1, 2, 7),
    }  # fmt: skip
    result = evaluate(counts, {"A": 40_000, "B": 30_000, "C": 20_000, "D": 10_000})
    error, ppv = rows_of(result.accuracy, "ssl").loc["omr"], of_class(result, "ppv").iloc[1]
    assert (1 - error.estimate, error.std_error) == pytest.approx((0.63, 0.085), abs=0.0005)
    assert (ppv.estimate, ppv.std_error) == pytest.approx((0.574, 0.125), abs=0.0005)
