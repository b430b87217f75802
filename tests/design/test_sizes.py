"""Strata that are empty, and sizes that are areas or shares."""

import numpy as np
import pandas as pd
import pytest
from helpers import RIGHT, RULE, assert_same_numbers, estimates, quietly, review_cohort, rows_of

import pyssl
from pyssl._cli.main import main

SHARES, HECTARES = {0: 0.8, 1: 0.2}, {0: 72_002.0, 1: 18_000.5}


def evaluated(sizes, cohort=None, **options):
    reviews = (review_cohort() if cohort is None else cohort).dropna()
    return quietly(pyssl.evaluate, reviews, sizes=sizes, **RULE | options)


def page(result, tmp_path):
    result.report(tmp_path / "report.html")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("sizes", [{0: 2400, 1: 600}, SHARES, {0: 100, 1: 100}])
def test_an_empty_stratum_changes_nothing(sizes):
    found, right = evaluated(sizes | {"unused": 0}), evaluated(sizes)
    assert_same_numbers(found, right, 0, ["accuracy", "design", "confusion"])
    assert repr(found) == repr(right)


@pytest.mark.parametrize("sizes", [SHARES, HECTARES, {0: 50, 1: 12.5}, {0: 4e-6, 1: 1e-6}])
def test_areas_have_no_finite_population_correction(sizes):
    found, total = evaluated(sizes), sum(sizes.values())
    assert estimates(found) == pytest.approx(RIGHT) and not found.warnings
    error = np.sqrt((0.8**2 * 0.1 * 0.9 + 0.2**2 * 0.7 * 0.3) / 99)
    assert rows_of(found.accuracy, "supervised").std_error["prevalence"] == pytest.approx(error)
    assert found.design["size"].tolist() == list(sizes.values())
    np.testing.assert_allclose(found.design.weight, found.design["size"] / 100)
    table = rows_of(found.confusion, "supervised")
    assert table.labeled.tolist() == [70, 30, 10, 90]
    np.testing.assert_allclose(table.estimate / total, [0.14, 0.06, 0.08, 0.72])
    # The mid-p limits of 70 in 100.
    limits = table[["conf_low", "conf_high"]].iloc[0] / sizes[1]
    np.testing.assert_allclose(limits, [0.605, 0.784], atol=0.01)


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_shares_are_the_limit_of_large_counts(variance):
    found, large = (evaluated(one, variance=variance) for one in (SHARES, {0: 8e13, 1: 2e13}))
    assert_same_numbers(found, large, 1e-6, ["accuracy"])
    for one, other in zip(*map(forecasts, (found, large)), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-4)


def forecasts(result):
    split = pyssl.allocate(result, 5000, metric="sensitivity", costs=[1, 2])
    needed = pyssl.labels_needed(result, metric="sensitivity", half_width=0.05)
    return split.additional, split.expected.half_width, needed.additional, needed.curve.half_width


def test_areas_are_saved_and_planned_from(tmp_path):
    (found := evaluated(HECTARES)).save(tmp_path / "found.json")
    loaded = pyssl.load(tmp_path / "found.json")
    assert repr(loaded) == repr(found)
    for one, other in zip(*map(forecasts, (loaded, evaluated(SHARES))), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6)
    assert pyssl.allocate(loaded, 10, metric="ppv")["size"].tolist() == list(HECTARES.values())
    with pytest.warns(pyssl.PysslWarning, match="out of reach: 200,000 labels"):
        assert pyssl.labels_needed(loaded, metric="ppv", half_width=1e-4).labels.isna().all()
    with pytest.raises(pyssl.InputError, match="199,800, which buys the most labels"):
        pyssl.allocate(loaded, 200_000, metric="ppv")


def test_areas_are_not_called_patients(tmp_path):
    found, few = evaluated(SHARES), review_cohort((20, 100), (1, 70))
    assert "0.1400 (0.12" in repr(found) and "0.008000" in repr(found)
    assert "case in the stratum with rule = 0" in " ".join(repr(evaluated(SHARES, few)).split())
    assert "size 18,000.5" in page(evaluated(HECTARES), tmp_path)
    partly = evaluated(SHARES, review_cohort((0, 100), (0, 70)))
    assert "(of size 0.8)" in partly.warnings[0] and "total size 0.8" in page(partly, tmp_path)
    assert partly.confusion.estimate[0] == pytest.approx(0.14)
    reviews = review_cohort().dropna()
    options = {"strata": "rule", "sizes": SHARES, "repeats": 1, "target": "fitted"}
    fit = quietly(pyssl.fit, "y ~ rule + age", reviews, **options)
    lone = evaluated(1, strata=None)
    for result in (found, partly, fit, lone):
        text = page(result, tmp_path).split("<h2>Reporting")[0]
        assert "patient" not in text + repr(result) and "no finite-population" in text
    assert "200 charts drawn" in page(lone, tmp_path)


def test_a_count_with_a_rounding_error_is_a_count():
    found = evaluated({0: np.nextafter(2400, 0), 1: 600.0})
    assert found.design["size"].tolist() == [2400, 600] and "3,000 patients" in repr(found)


def test_shares_on_the_command_line(tmp_path, capsys):
    review_cohort().dropna().to_csv(path := tmp_path / "reviews.csv", index=False)
    flags = "--outcome y --score rule --strata rule --sizes 0=0.8 1=.2 2=0"
    main(["evaluate", str(path), *flags.split()])
    assert "a total size of 1. Of the 200 units labeled" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({0: 80, 1: 20}, "fewer rows.*areas, give them as shares"),
        ({0: 0.8, 1: 0}, "stratum '1' a size of 0, but the table has rows"),
        ({0: 2400, 1: 0}, "stratum '1' a size of 0, but the table has rows"),
        *(({0: 0.8, 1: bad}, "at least 0") for bad in (-0.2, np.nan, np.inf, True, "a", pd.NA)),
    ],
)
def test_impossible_sizes_are_refused(sizes, message):
    with pytest.raises(pyssl.InputError, match=message):
        evaluated(sizes)
