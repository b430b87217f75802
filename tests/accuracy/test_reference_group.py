"""The option `reference`, and the table of the subgroups' sizes."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, quietly

import pyssl

SCORED = {"outcome": "y", "score": "score", "metrics": ["ppv", "prevalence"], **QUICK}


def pairs(gaps):
    return list(gaps[["group", "reference"]].drop_duplicates().itertuples(index=False, name=None))


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_the_gaps_are_those_of_every_pair_turned_toward_the_reference(cohort, variance):
    options = {"by": "site", "variance": variance, "resamples": 40, **SCORED}
    every = quietly(pyssl.evaluate, cohort, **options)
    found = quietly(pyssl.evaluate, cohort, reference="North", **options)
    assert pairs(found.gaps) == [("east", "North"), ("west", "North")]
    pd.testing.assert_frame_equal(found.subgroups, every.subgroups)
    numbers = ["estimate", "conf_low", "conf_high", "p_value"]
    same = every.gaps.query("group == 'west' and reference == 'North'")
    np.testing.assert_allclose(found.gaps.query("group == 'west'")[numbers], same[numbers])
    turned = every.gaps.query("group == 'North' and reference == 'east'")
    np.testing.assert_allclose(
        found.gaps.query("group == 'east'")[numbers],
        turned[["estimate", "conf_high", "conf_low", "p_value"]] * [-1, -1, -1, 1],
    )


@pytest.mark.parametrize(
    ("by", "typed", "name"),
    [
        ("number", [3, 3.0, "3", "3.0", np.int64(3), [3]], 3),
        ("code", ["03", 3], "03"),
        ("old", [True, "TRUE", "true", np.True_], True),
        ("old", [False, "FALSE", 0], False),
        ("cased", ["a"], "a"),
        (["old", "number"], [(True, 3), ["TRUE", "3"], "TRUE / 3", np.array([1, 3])], "TRUE / 3"),
    ],
)
def test_a_reference_is_found_however_it_is_typed(cohort, by, typed, name, tmp_path):
    cohort = cohort.assign(number=3.0 + cohort.index % 2, old=cohort.b > 0)
    cohort["code"] = np.where(cohort.old, "03", "04")
    cohort["cased"] = np.where(cohort.old, "A", "a")
    for reference in typed:
        found = quietly(pyssl.evaluate, cohort, by=by, reference=reference, **SCORED)
        assert set(found.gaps.reference) == {name} and name not in set(found.gaps.group)
    found.save(tmp_path / "saved.json")
    loaded = pyssl.load(tmp_path / "saved.json")
    assert loaded.settings["reference"] == found.settings["reference"] == name
    pd.testing.assert_frame_equal(loaded._record.tables["groups"], found._record.tables["groups"])


def test_a_model_and_a_comparison_take_a_reference(cohort):
    options = {"reference": "west", "metrics": "brier", **QUICK}
    expected = [("east", "west"), ("North", "west")]
    assert pairs(pyssl.fit("y ~ a", cohort, by="site", **options).gaps) == expected
    options["strata"] = cohort.stratum
    assert pairs(pyssl.fit_arrays(cohort.a, cohort.y, by=cohort.site, **options).gaps) == expected
    both = pyssl.compare({"own": "y ~ a", "vendor": "score"}, cohort, by="site", **options | QUICK)
    assert [pairs(rows) for _, rows in both.gaps.groupby("model")] == [expected] * 2
    assert both.subgroup_differences.group.nunique() == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "east"}, "reference needs by"),
        ({"by": "site", "reference": "south"}, "not a subgroup.*'east', 'North', 'west'"),
        ({"by": "site", "reference": ["east", "west"]}, "not a subgroup"),
        ({"by": "site", "reference": {"site": "east"}}, "must be one subgroup"),
        ({"by": ["site", "stratum"], "reference": "east"}, "'east / high', 'east / low'"),
        ({"by": "code", "reference": 3.0}, "several subgroups.*'003', '03'|'03', '003'"),
    ],
)
def test_a_bad_reference_is_refused(cohort, options, message):
    cohort["code"] = np.where(cohort.b > 0, "03", "003")
    with pytest.raises(pyssl.InputError, match=message):
        quietly(pyssl.evaluate, cohort, **options, **SCORED)


@pytest.mark.parametrize("option", ["by", "reference"])
def test_a_regression_points_to_its_formula(cohort, option):
    with pytest.raises(pyssl.InputError, match=f"no option '{option}'.*in the formula"):
        pyssl.regress("y ~ a", cohort, **{option: "site"})


def test_groups_counts_each_subgroup(cohort):
    cohort.loc[cohort.site == "west", "y"] = np.nan
    found = quietly(pyssl.evaluate, cohort, by="site", **SCORED)._record.tables["groups"]
    expected = cohort.groupby("site").y.agg(["size", "count", "sum"]).loc[["east", "North", "west"]]
    assert list(found) == ["group", "size", "labeled", "cases"]
    assert found.to_numpy().tolist() == expected.reset_index().to_numpy().tolist()


@pytest.mark.parametrize("sizes", [{"low": 4000, "high": 900}, {"low": 0.75, "high": 0.25}])
def test_the_reviews_alone_give_a_size_only_to_whole_strata(cohort, sizes):
    def sizes_by(column):
        found = quietly(pyssl.evaluate, cohort.dropna(), by=column, sizes=sizes, **SCORED)
        return found._record.tables["groups"].set_index("group")["size"]

    assert sizes_by("stratum").to_dict() == pytest.approx(sizes)
    assert sizes_by("site").isna().all()
