"""The simulated settings, the runner of the studies, and small seeded studies."""

from functools import partial

import pandas as pd
import pytest

import pyssl
from benchmarks import paper, runner
from benchmarks.cohorts import LINEAR, Cohort
from benchmarks.truth import model_values
from pyssl.datasets import simulate


@pytest.mark.parametrize(
    ("setting", "brier", "omr"), [("i", 0.088, 0.124), ("ii", 0.151, 0.211), ("iii", 0.110, 0.151)]
)
def test_settings_have_their_known_accuracy(setting, brier, omr):
    values = model_values(LINEAR, simulate(setting, size=300_000, truth=True), "true_y")
    assert (values["brier"], values["omr"]) == pytest.approx((brier, omr), abs=0.003)


@pytest.mark.parametrize("setting", ["i", "ii", "iii", "a", "b", "I", "II", "mixture"])
def test_labels_follow_the_design(setting):
    strata = 4 if setting.startswith("i") else 2
    cohort = simulate(setting, size=4000, labeled=200, strata=strata, truth=True)
    assert cohort.groupby("stratum").y.count().tolist() == [200 // strata] * strata
    assert (cohort.dropna().y == cohort.dropna().true_y).all()
    assert simulate(setting, size=4000, sampling="uniform").y.count() == 200
    with pytest.raises(pyssl.InputError, match="Raise size"):
        simulate(setting, size=200, labeled=200)


def small_cell(setting, formula, **options):
    draw = partial(simulate, setting, size=4000, labeled=300, truth=True)
    cohort = Cohort(draw, formula)
    return runner.Cell(partial(paper.analyse, cohort, repeats=1, **options), cohort.true_values)


def test_a_run_resumes_and_does_not_depend_on_the_workers(tmp_path):
    cells = {"(b)": small_cell("b", "y ~ x1", metrics="brier")}
    alone = runner.run(cells, 30, tmp_path / "alone", workers=1)
    pd.testing.assert_frame_equal(runner.run(cells, 30, tmp_path / "two", workers=2), alone)
    (tmp_path / "two" / "b.25-30.csv").unlink()
    kept = (tmp_path / "two" / "b.0-25.csv").stat().st_mtime_ns
    pd.testing.assert_frame_equal(runner.run(cells, 30, tmp_path / "two", workers=1), alone)
    assert (tmp_path / "two" / "b.0-25.csv").stat().st_mtime_ns == kept


def test_a_small_study_covers_gains_and_shows_the_unweighted_bias(tmp_path):
    estimators = ["ssl", "supervised", "intrinsic", "density_ratio", "unweighted"]
    cell = small_cell("a", "y ~ x1 + x2", basis="~ x1:x2", estimators=estimators, metrics="brier")
    found = runner.summarise(runner.run({"a": cell}, 150, tmp_path, workers=1)).loc["a"]
    # With 150 data sets, 0.89 is three Monte Carlo errors below 0.95.
    assert found.drop("unweighted").coverage.min() > 0.89
    assert (found.ase / found.ese).drop("unweighted").between(0.8, 1.25).all()
    efficiency = found.efficiency.groupby("estimator").mean()
    assert efficiency["intrinsic"] > efficiency["ssl"] > 1.1
    assert found.coverage["unweighted", "theta0"] < 0.7
