"""The reviews that the unlabeled rows saved."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, QUICK, quietly, small_cohort

import pyssl
from pyssl._cli.guard import refuse_answers

SCORE = {"outcome": "y", "score": "score", **QUICK}


def printed(result):
    return " ".join(repr(result).split())


def fit(cohort, **options):
    return quietly(pyssl.fit, "y ~ a + b", cohort, auxiliary="count", **QUICK | options)


@pytest.mark.parametrize("size", [500, 20_000])
def test_the_reviews_agree_with_labels_needed(size):
    result = fit(small_cohort(size=size), metrics=["brier", "auc", "sensitivity", "ppv"])
    gain = result.gain
    assert gain.kind.tolist() == ["metric"] * 4 + ["coefficient"] * 3
    shown = pd.concat([result.accuracy, result.coefficients]).query("estimator == 'ssl'")
    np.testing.assert_allclose(gain.half_width, (shown.conf_high - shown.conf_low) / 2)
    assert gain.saved.equals(gain.labels - 240) and gain.saved.max() > 0
    for row in gain.itertuples():
        needed = quietly(pyssl.labels_needed, result, metric=row.target, half_width=row.half_width)
        assert needed.labels.tolist() == pytest.approx([240, row.labels], rel=0.02, nan_ok=True)


def test_the_summary_gives_the_median_and_range_of_each_kind(tmp_path):
    result = fit(small_cohort())
    for kind, saved in result.gain.groupby("kind").saved:
        span = f"(range {saved.min():.0f} to {saved.max():.0f}"
        assert f"{len(saved)} {kind}s: a median of {saved.median():.0f} {span}" in printed(result)
    result.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(pyssl.load(tmp_path / "fit.json").gain, result.gain)
    result.gain.to_csv(tmp_path / "gain.csv", index=False)
    refuse_answers(str(tmp_path / "gain.csv"))


@pytest.mark.parametrize(
    ("saved", "said"),
    [
        ([0, 0, 0], "nothing here. No interval of ssl is narrower"),
        ([0, 30, np.nan], "median of 30 (range 0 to more than are left; for 1 of them ssl's is no"),
    ],
)
def test_no_gain_and_a_gain_past_the_cohort_are_said(saved, said):
    result = pyssl.evaluate(small_cohort(), metrics=["brier", "ppv", "npv"], **SCORE)
    tables = result._record.tables | {"gain": result.gain.assign(saved=saved)}
    assert said in printed(replace(result, _record=replace(result._record, tables=tables)))


def test_a_term_may_have_the_name_of_a_metric():
    cohort, options = small_cohort(), {"metrics": ["brier", "ppv"], **QUICK}
    named = quietly(pyssl.fit, "y ~ ppv + b", cohort.rename(columns={"a": "ppv"}), **options)
    assert named.gain.labels.equals(quietly(pyssl.fit, "y ~ a + b", cohort, **options).gain.labels)


def test_there_is_no_table_unless_ssl_leads_one_rule():
    cohort, options = small_cohort(), {"outcome": "y", "metrics": "brier", **QUICK}
    plain = pyssl.evaluate(cohort, score="score", estimators="supervised", **options)
    with pytest.raises(pyssl.InputError, match="no gain table"):
        _ = plain.gain
    both = quietly(pyssl.compare, {"m": "y ~ a", "s": "score"}, cohort, **options)
    assert "gain" not in both._record.tables
    assert "unlabeled rows gained" not in printed(plain) + printed(both)


def test_an_earlier_result_gives_its_efficiencies_and_no_reviews():
    result = pyssl.load(DATA / "format-1-python.json")
    ratios = result.accuracy.query("estimator == 'ssl'").relative_efficiency
    assert f"median is {ratios.median():.2f} (range {ratios.min():.2f} to" in printed(result)
    assert "would need" not in printed(result)
