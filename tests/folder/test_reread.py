"""Charts on which a metric rests, and their second reading."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly
from reviewers import NEW, QUICKLY, fill, flagged_cohort, reviewed_study, rows_in, supervised

import pyssl


@pytest.fixture
def slipped(tmp_path):
    """Only flagged patients are cases, but reviewer A says yes to two unflagged ones."""
    rule = np.repeat([0, 1], [19_600, 400])
    cohort = pd.DataFrame({"mrn": [f"P{k}" for k in range(20_000)], "rule": rule})
    cohort["truth"] = np.where(rule & (cohort.index % 4 > 0), "yes", "no")
    drawn = pyssl.sample(cohort, {0: 200, 1: 200}, strata="rule", study=tmp_path, **NEW)
    slips = drawn.mrn[drawn.rule == 0].tolist()[:2]
    cohort["first"] = cohort.truth.mask(cohort.mrn.isin(slips), "yes")
    fill(tmp_path / "sheets" / "wave-1-A.xlsx", cohort, "first")
    return cohort, slips


def words(text):
    return " ".join(text.split())


def test_slips_are_pointed_out_hidden_among_others_and_undone(slipped, tmp_path):
    cohort, slips = slipped
    given = {"study": tmp_path, "score": "rule"}
    before = pyssl.evaluate(cohort, study=tmp_path, **QUICKLY)
    first = supervised(before)["sensitivity"]
    assert (
        f"Had 2 cases among them been misread, the labels alone would give 1.000, not {first:.3f}"
        in words(repr(before))
    )

    second = pyssl.reread(cohort, reviewer="B", **given)
    assert pyssl.reread(cohort, reviewer="b", **given) == second
    ids = fill(second, cohort)
    assert set(slips) < set(ids) and len(ids) == 12
    assert sorted(pyssl.status(tmp_path).ties) == sorted(slips)
    with pytest.warns(pyssl.PysslWarning, match="tied on 2 charts"):
        tied = words(repr(pyssl.evaluate(cohort, study=tmp_path, **QUICKLY)))
    assert "2 had tied reviewers" in tied and "no answer" not in tied
    assert "12 charts were read again" in tied
    with pytest.warns(pyssl.PysslWarning, match="B has already read 2 charts"):
        assert pyssl.reread(cohort, reviewer="B", **given) is None

    fill(pyssl.reread(cohort, reviewer="C", **given), cohort)
    assert pyssl.reread(cohort, reviewer="D", **given) is None
    after = pyssl.evaluate(cohort, study=tmp_path, **QUICKLY)
    assert supervised(after)["sensitivity"] == 1 and "rests on" not in repr(after)
    pd.testing.assert_frame_equal(after.first_readings, before.accuracy)
    assert after.agreement[["estimate", "charts"]].to_numpy().tolist() == [[1, 20]] * 2
    after.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "follows: 2 because a metric rested" in page and "20 at random" in page
    for text in (page, words(repr(after))):
        assert "22 charts were read again, and ties got 2 further readings" in text
    assert "From the first readings alone" in page and f"{first:.3f}" in page


def test_a_confirmed_case_stays_and_is_not_read_a_third_time(slipped, tmp_path):
    cohort, _ = slipped
    fill(pyssl.reread(cohort, study=tmp_path, score="rule", reviewer="B"), cohort, "first")
    assert pyssl.reread(cohort, study=tmp_path, score="rule", reviewer="C") is None
    result = pyssl.evaluate(cohort, study=tmp_path, **QUICKLY)
    assert result.accuracy.equals(result.first_readings) and "rests on" not in repr(result)


def test_a_threshold_is_on_the_scores_own_scale(slipped, tmp_path):
    cohort, slips = slipped
    given = {"study": tmp_path, "score": "codes", "reviewer": "B"}
    cohort["codes"] = 1 + cohort.rule
    with pytest.raises(pyssl.InputError, match="without a threshold"):
        pyssl.reread(cohort, **given)
    path = pyssl.reread(cohort, threshold=2, inclusive=True, **given)
    assert set(slips) < {row[0] for row in rows_in(path)}


def test_a_well_supported_study_needs_no_second_reading(tmp_path):
    cohort = flagged_cohort()
    reviewed_study(tmp_path, cohort, (500, 200))
    assert pyssl.reread(cohort, study=tmp_path, score="rule", reviewer="B") is None
    assert "rests on" not in repr(pyssl.evaluate(cohort, study=tmp_path, **QUICKLY))


def test_adjudicated_labels_get_the_same_sentence(slipped, tmp_path):
    cohort, _ = slipped
    sheet = pyssl.read(tmp_path / "sheets" / "wave-1-A.xlsx").assign(by="A")
    labels = quietly(pyssl.adjudicate, sheet, reviewer="by", **NEW)
    result = pyssl.evaluate(cohort, labels=labels, strata="rule", **NEW, **QUICKLY)
    assert "rests on a few charts" in words(repr(result))
