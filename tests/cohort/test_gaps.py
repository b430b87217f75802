"""Auxiliary columns and predictors that lack some values."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, assert_same_numbers, quietly

import pyssl

INDICATOR = {"missing": "indicator", **QUICK}
FORMULA = "y ~ a + log1p(count) + site"


@pytest.fixture
def gappy(cohort):
    lost = np.random.default_rng(0).random((2, len(cohort))) < 0.2
    return cohort.assign(count=cohort["count"].mask(lost[0]), site=cohort.site.mask(lost[1]))


def by_hand(rows):
    counts = np.sort(rows["count"].dropna())
    return rows.assign(
        count=rows["count"].fillna(counts[(len(counts) - 1) // 2]),
        site=rows.site.fillna("east"),
        no_count=rows["count"].isna() * 1,
        no_site=rows.site.isna() * 1,
    )


def test_the_default_is_an_error_that_names_the_option(gappy):
    with pytest.raises(pyssl.InputError, match=r"'count' in 305 rows.*missing='indicator'"):
        pyssl.fit(FORMULA, gappy, **QUICK)
    with pytest.raises(pyssl.InputError, match=r"'site' in .* or columns\.$"):
        pyssl.fit("y ~ a", gappy, by="site", **INDICATOR)


def test_an_indicator_is_the_term_one_would_add_by_hand(gappy, tmp_path):
    fit = pyssl.fit(FORMULA, gappy, **INDICATOR)
    manual = pyssl.fit(f"{FORMULA} + no_count + no_site", by_hand(gappy), **QUICK)
    assert_same_numbers(fit, manual)
    assert fit.coefficients.term.tolist()[-3:-1] == ["is.na(count)TRUE", "is.na(site)TRUE"]
    fit.save(tmp_path / "fit.json")
    loaded, expected = pyssl.load(tmp_path / "fit.json"), manual.predict(by_hand(gappy))
    gappy.to_csv(tmp_path / "new.csv")
    for rows in (gappy, gappy.convert_dtypes(), tmp_path / "new.csv"):
        np.testing.assert_allclose(loaded.predict(rows), expected)
    last = gappy[gappy.site.isna() & gappy["count"].isna()][:1].assign(site=np.nan, count=None)
    np.testing.assert_allclose(loaded.predict(last), expected[last.index])


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.convert_dtypes(),
        lambda rows: rows.assign(site=rows.site.fillna(" ")),
        lambda rows: rows.assign(site=pd.Categorical(rows.site, ["east", "North", "west"])),
        lambda rows: dd.from_pandas(rows, npartitions=3),
    ],
)
def test_any_kind_of_gap_is_the_same(gappy, change):
    assert_same_numbers(*(pyssl.fit(FORMULA, d, **INDICATOR) for d in (gappy, change(gappy))))


def test_a_gap_in_a_column_that_had_none_is_filled_with_a_warning(gappy):
    fit = pyssl.fit(FORMULA, gappy, **INDICATOR)
    with pytest.warns(pyssl.PysslWarning, match="'a' had no gaps"):
        found = fit.predict(gappy.assign(a=np.nan))
    np.testing.assert_allclose(found, fit.predict(gappy.assign(a=np.sort(gappy.a)[749])))


def test_gaps_that_go_together_or_were_never_labeled_get_an_answer(gappy):
    gappy = gappy.assign(
        b=gappy.b.mask(gappy["count"].isna()), a=gappy.a.mask(gappy.y.isna() & (gappy.a > 2))
    )
    with pytest.warns(pyssl.PysslWarning, match=r"'is.na\(a\)TRUE', 'is.na\(count\)TRUE' is left"):
        fit = pyssl.fit("y ~ a + b + count", gappy, **INDICATOR)
    assert fit.coefficients.estimate.isna().sum() == 4 and np.isfinite(fit.predict(gappy)).all()


def test_auxiliary_columns_may_have_gaps_and_unlabeled_levels(gappy):
    gappy["flag"] = (gappy.b > 0).astype("boolean").mask(gappy.a > 1)
    options = {"outcome": "y", "score": "score", **QUICK}
    found = pyssl.evaluate(gappy, auxiliary=["count", "site"], **options)
    manual = pyssl.evaluate(
        by_hand(gappy), auxiliary=["count", "site", "no_count", "no_site"], **options
    )
    assert_same_numbers(found, manual, tables=["accuracy"])
    rare = gappy.assign(
        site=gappy.site.mask(gappy.y.isna() & (gappy.site == "east") & (gappy.a > 1), "far")
    )
    for given in ({"auxiliary": ["count", "site", "flag"]}, {"basis": "~ site + log1p(count)"}):
        same = (quietly(pyssl.evaluate, rows, **given, **options) for rows in (gappy, rare))
        assert_same_numbers(*same, tables=["accuracy"])
    with pytest.raises(pyssl.InputError, match="'b' has no value"):
        pyssl.evaluate(gappy.assign(b=np.nan), auxiliary="b", **options)
