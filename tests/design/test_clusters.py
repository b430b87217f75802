"""Several rows for a patient, site or prompt."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, small_cohort

import pyssl

SCORE = {"outcome": "y", "score": "score", **QUICK}


def widths(table):
    return table.conf_high - table.conf_low


@pytest.mark.parametrize(
    ("analyse", "tables"),
    [
        (
            lambda data, **more: pyssl.evaluate(data, by="site", **SCORE, **more),
            ["accuracy", "gaps"],
        ),
        (
            lambda data, **more: pyssl.evaluate(data, variance="perturbation", **SCORE, **more),
            ["accuracy"],
        ),
        (
            lambda data, **more: pyssl.fit("y ~ a + b", data, **QUICK, **more),
            ["accuracy", "coefficients"],
        ),
        (
            lambda data, **more: pyssl.compare({"m": "y ~ a", "s": "score"}, data, **QUICK, **more),
            ["differences"],
        ),
    ],
)
def test_copying_every_row_leaves_the_intervals_as_they_were(cohort, analyse, tables):
    cohort["patient"] = cohort.index
    once, copied = quietly(analyse, cohort), quietly(analyse, pd.concat([cohort] * 4), id="patient")
    assert (once.settings["cluster"], copied.settings["cluster"]) == (None, "patient")
    for name in tables:
        first, second = getattr(once, name), getattr(copied, name)
        np.testing.assert_allclose(widths(second), widths(first), rtol=0.05, atol=1e-9)
        np.testing.assert_allclose(second.std_error, first.std_error, rtol=0.05, atol=1e-9)


def test_the_unseen_label_is_a_whole_copied_patient_and_a_sheet_may_label_all_of_them():
    cohort = review_cohort(cases=(0, 70))
    copied, sheet = pd.concat([cohort] * 4).drop(columns="y"), cohort.dropna()[["mrn", "y"]]
    found = pyssl.evaluate(copied, labels=sheet, id="mrn", cluster="mrn", **RULE)
    expected = pyssl.evaluate(cohort, **RULE)
    np.testing.assert_allclose(found.accuracy.conf_low, expected.accuracy.conf_low, atol=2e-3)
    with pytest.raises(pyssl.InputError, match="name 'mrn' as the cluster"):
        pyssl.evaluate(copied, labels=sheet, id="mrn", **RULE)


def test_few_clusters_get_a_warning_and_a_missing_one_an_error(cohort):
    with pytest.warns(pyssl.PysslWarning, match="only 12 clusters"):
        pyssl.evaluate(cohort.assign(ward=cohort.index % 12), cluster="ward", **SCORE)
    with pytest.raises(pyssl.InputError, match="only 3 labeled clusters"):
        pyssl.evaluate(cohort, cluster="site", **SCORE)
    with pytest.raises(pyssl.InputError, match="'ward', which is missing in 240 rows"):
        pyssl.evaluate(cohort.assign(ward=None), cluster="ward", **SCORE)


def test_sites_whose_rows_were_drawn_singly_keep_the_variance_between_them():
    rng, site = np.random.default_rng(0), np.arange(20_000) % 50
    rule = rng.random(len(site)) < rng.uniform(0.05, 0.6, 50)[site]
    cohort = pd.DataFrame({"rule": rule * 1, "site": site}).assign(y=lambda c: c.rule[:2000])
    options = RULE | {"strata": None, "metrics": "prevalence", "cluster": "site"}
    between = cohort.rule.groupby(site).mean().sem()
    found = pyssl.evaluate(cohort, **options).accuracy
    np.testing.assert_allclose(found.std_error, between, rtol=0.25)


def test_sample_draws_a_clusters_rows_of_a_stratum_together():
    cohort = small_cohort().assign(patient=lambda c: c.index // 3)
    sizes = cohort.groupby(["patient", "stratum"]).size()
    for option in ("cluster", "id"):
        drawn = pyssl.sample(
            cohort, {"low": 60, "high": 40}, strata="stratum", **{option: "patient"}
        )
        taken = drawn.groupby(["patient", "stratum"]).size()
        assert taken.equals(sizes[taken.index])
        assert (
            60 <= taken.xs("low", level=1).sum() <= 62
            and 40 <= taken.xs("high", level=1).sum() <= 42
        )


def sites(clusters, flagged, seed=0):
    """12,000 rows, of which 400 are read. A fifth of a cluster's rows are copies of its first."""
    rng, site = np.random.default_rng(seed), np.arange(12_000) % clusters
    rule = rng.random(len(site)) < flagged
    truth = rng.random(len(site)) < np.where(rule, 0.6, 0.05)
    source = np.where(rng.random(len(site)) < 0.2, site, np.arange(len(site)))
    cohort = pd.DataFrame({"rule": rule[source] * 1, "site": site, "y": truth[source] * 1.0})
    drawn = pyssl.sample(cohort, {0: 300, 1: 100}, strata="rule", seed=seed)
    return cohort.assign(y=cohort.y[drawn.index])


def is_warned_of_rare_calls(result):
    return any("clusters' worth" in message for message in result.warnings)


def test_with_large_sites_and_rare_flags_specificity_is_covered_or_warned_of():
    truth = 0.98 * 0.95 / (0.98 * 0.95 + 0.02 * 0.4)
    for seed in range(20):
        found = quietly(
            pyssl.evaluate, sites(40, 0.02, seed), cluster="site", metrics="specificity", **RULE
        )
        row = found.accuracy.iloc[0]
        assert row.conf_low <= truth <= row.conf_high or is_warned_of_rare_calls(found)


@pytest.mark.parametrize(
    ("clusters", "flagged", "metric", "warned"),
    [
        (40, 0.02, "specificity", True),
        (40, 0.3, "specificity", False),
        (3_000, 0.02, "specificity", False),
        (40, 0.02, "prevalence", False),
    ],
)
def test_rare_flags_are_warned_of_only_beside_large_clusters(clusters, flagged, metric, warned):
    found = quietly(
        pyssl.evaluate, sites(clusters, flagged), cluster="site", metrics=metric, **RULE
    )
    assert is_warned_of_rare_calls(found) == warned


def test_a_comparison_names_the_rule_that_passes_too_few():
    cohort = sites(40, 0.3).assign(most=lambda c: (c.index % 97 > 0) * 1)
    options = {"outcome": "y", "strata": "rule", "cluster": "site", "metrics": "sensitivity"}
    found = quietly(pyssl.compare, {"a": "rule", "b": "most"}, cohort, **options)
    [message] = [text for text in found.warnings if "clusters' worth" in text]
    assert "1.0% of rows are not flagged" in message and "'b'" in message
