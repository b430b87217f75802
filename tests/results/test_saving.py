import json
import os

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, QUICK, quietly

import pyssl

FORMULA = "y ~ poly(a, 2) + ns(b, df = 2) + site * log1p(count) + scale(score)"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.json"


@pytest.mark.parametrize(
    "analyse",
    [
        lambda c: pyssl.fit(FORMULA, c, link="probit", **QUICK),
        lambda c: pyssl.fit("y ~ a + b", c, components=2, variance="perturbation", resamples=9),
        lambda c: pyssl.evaluate(c, outcome="y", score="score", by="site", threshold=0.9999),
        lambda c: pyssl.compare({"a": "y ~ a", "s": "score"}, c, strata="truth", repeats=1),
    ],
)
def test_a_result_comes_back_whole(cohort, path, analyse):
    result = quietly(analyse, cohort)
    result.save(path)
    loaded = pyssl.load(path)
    assert type(loaded) is type(result)
    assert (repr(loaded), loaded.settings) == (repr(result), result.settings)
    for name, table in result._record.tables.items():
        pd.testing.assert_frame_equal(loaded._record.tables[name], table, check_exact=True)
    if isinstance(result, pyssl.Fit):
        np.testing.assert_array_equal(loaded.predict(cohort[:9]), result.predict(cohort[:9]))


@pytest.mark.parametrize("language", ["python", "r"])
def test_files_of_format_1_still_open(language):
    loaded = pyssl.load(DATA / f"format-1-{language}.json")
    rows = pd.read_csv(DATA / "format-1-predictions.csv")
    np.testing.assert_allclose(loaded.predict(rows), rows[language], atol=1e-12)
    assert loaded.design.labeled.sum() == 240
    assert pyssl.allocate(loaded, 50).additional.sum() == 50
    assert len(loaded.roc) and len(loaded.covariance()) and "Brier score" in repr(loaded)


def test_a_clustered_fit_with_gaps_still_predicts_and_plans():
    loaded = pyssl.load(DATA / "format-1-clustered.json")
    rows = pd.read_csv(DATA / "format-1-clustered-predictions.csv")
    assert rows.b.isna().any() and "share a value of 'family'" in repr(loaded)
    np.testing.assert_allclose(loaded.predict(rows), rows.predicted, atol=1e-12)
    assert pyssl.allocate(loaded, 50, metric="ppv").additional.sum() == 50


def test_an_evaluation_keeps_its_unresolved_charts_and_agreement():
    printed = " ".join(repr(pyssl.load(DATA / "format-1-reviewed.json")).split())
    assert "Of 220 charts drawn, 11 had no answer or tied" in printed and "kappa 0.9" in printed


FIRST_RELEASE = ["python", "r", "evaluation", "comparison"]


@pytest.mark.parametrize("name", [*FIRST_RELEASE, "reviewed", "clustered"])
def test_files_of_format_1_open_whole(name, path):
    file = DATA / f"format-1-{name}.json"
    document, loaded = json.loads(file.read_text()), pyssl.load(file)
    for title in set(document["tables"]) - {"spreads", "unseen"}:
        table = getattr(loaded, title)
        cells = table.astype(object).where(table.notna(), None).to_dict("list")
        assert cells == {k: v["values"] for k, v in document["tables"][title].items()}
    assert document["settings"].items() <= loaded.settings.items()
    assert list(loaded.warnings) == document["warnings"]
    assert f"{loaded.accuracy.conf_low[0]:.3f}" in repr(loaded)
    loaded.report(page := path.with_suffix(".html"))
    intervals = "held-out influence functions" if name in FIRST_RELEASE else "Bayesian bootstrap"
    assert intervals in page.read_text()
    loaded.save(path)
    assert json.loads(path.read_text())["tables"] == document["tables"]
    assert repr(pyssl.load(path)) == repr(loaded)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "not a saved pyssl result"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*Upgrade"),
        (lambda text: text.replace('"design"', '"other"'), "damaged"),
    ],
)
def test_a_bad_file_is_explained(path, change, message):
    path.write_text(change((DATA / "format-1-python.json").read_text()))
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.load(path)


def test_a_file_can_call_only_the_fixed_functions(cohort, path):
    document = json.loads((DATA / "format-1-python.json").read_text())
    call = {"call": "eval", "args": [{"value": "1 / 0"}, {"column": "a"}], "named": {}}
    document["model"]["predictors"]["design"]["variables"][0]["expression"] = call
    path.write_text(json.dumps(document))
    with pytest.raises(pyssl.InputError, match=r"eval\(\) is not one"):
        pyssl.load(path).predict(cohort)


def test_a_failed_write_leaves_the_old_file(cohort, path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("the old result")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pyssl.InputError, match="No space left"):
        pyssl.fit("y ~ a", cohort, **QUICK).save(path)
    assert path.read_text() == "the old result"
    assert list(path.parent.iterdir()) == [path]
