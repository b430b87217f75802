"""The limits of `regress` where a cell is small, against exact distributions."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly, rows_of
from scipy import stats
from scipy.special import logit

import pyssl

REVIEWS = 400


def reviewed(*cases):
    """A simple random sample from a huge cohort, with this many cases in each equal group."""
    outcome = [np.arange(REVIEWS) < count for count in cases]
    return pd.DataFrame(
        {"case": np.concatenate(outcome) * 1, "drug": np.repeat(range(len(cases)), REVIEWS)}
    ).assign(chance=1e-4)


def limits(formula, rows, term, **options):
    result = quietly(pyssl.regress, formula, rows, probabilities="chance", **options)
    return rows_of(result.coefficients, "supervised").loc[term, ["conf_low", "conf_high"]].tolist()


def mid_p_upper(cases):
    """The upper limit of a risk, from an equal mixture of two beta distributions."""
    risks = np.linspace(0, 0.2, 20_001)
    below = stats.binom.sf(cases, REVIEWS, risks) + stats.binom.pmf(cases, REVIEWS, risks) / 2
    return risks[np.searchsorted(below, 0.975)]


@pytest.mark.parametrize("cases", [2, 5, 20])
@pytest.mark.parametrize(("link", "scale"), [("logit", logit), ("log", np.log)])
def test_a_rare_outcome_has_the_limits_of_its_risk_on_the_links_scale(cases, link, scale):
    low, high = limits("case ~ 1", reviewed(cases), "(Intercept)", link=link)
    assert high == pytest.approx(scale(mid_p_upper(cases)), abs=0.1)
    assert low == pytest.approx(scale(stats.beta.ppf(0.025, cases, REVIEWS - cases)), abs=0.3)


def test_a_risk_itself_stays_linear():
    low, high = limits("case ~ 1", reviewed(5), "(Intercept)", link="identity")
    assert high == pytest.approx(mid_p_upper(5), rel=0.1)
    assert low == pytest.approx(stats.beta.ppf(0.025, 5, REVIEWS - 5), rel=0.2)


def test_an_empty_cell_leaves_a_useful_limit_on_the_other_side():
    low, high = limits("case ~ drug", reviewed(40, 0), "drug")
    assert low == -np.inf
    assert high == pytest.approx(logit(mid_p_upper(0)) - logit(0.1), abs=0.4)


def test_equations_that_barely_have_a_solution_give_way_to_the_labels_alone():
    cohort = pyssl.datasets.neuropathy().iloc[:8000]
    with pytest.warns(pyssl.PysslWarning, match="no stable solution"):
        result = pyssl.regress("neuropathy ~ poly(age, 3)", cohort, strata="neuro_exam")
    ssl, supervised = (rows_of(result.coefficients, name) for name in ("ssl", "supervised"))
    assert ssl.estimate.equals(supervised.estimate) and ssl.conf_low.equals(supervised.conf_low)
