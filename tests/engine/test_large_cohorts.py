"""A cohort too large to be held expanded: its sample moves the numbers little, and memory, Parquet
and Dask give the same ones.
"""

import os
import signal
from functools import partial

import dask.dataframe as dd
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from helpers import QUICK, assert_same_numbers, quietly, small_cohort
from scipy.special import expit

import pyssl
from benchmarks import shortcuts
from pyssl._accuracy import tally
from pyssl._data import scan
from pyssl._engine import digest
from pyssl._engine.blocks import Block
from pyssl._engine.streaming import StreamedCohort
from pyssl._io.parquet import ParquetTable

FORMULA = "y ~ poly(a, 2) + b + site"
OPTIONS = {**QUICK, "auxiliary": "count", "estimators": ["ssl", "supervised", "density_ratio"]}


def assert_moves_little(analyse, titles):
    moves = shortcuts.moves(partial(quietly, analyse), titles)
    assert moves["sample"].max() > 0 and not shortcuts.too_far(moves).any(), moves.to_string()


@pytest.fixture
def kept_rows(monkeypatch):
    """Call it for the rows of the first analysis's weighted sample."""
    cohorts, favouring = [], StreamedCohort.favouring
    monkeypatch.setattr(
        StreamedCohort, "favouring", lambda *a: cohorts.append(favouring(*a)) or cohorts[-1]
    )
    return lambda: Block.joined(cohorts[0].sample.blocks)


@pytest.fixture(scope="module")
def larger():
    """About eight times its sample."""
    return small_cohort(size=500_000)


@pytest.fixture(scope="module")
def large():
    # Sorted, so that no partition has every site or the whole range of a.
    return small_cohort(size=90_000).sort_values(["site", "a"], ignore_index=True)


@pytest.fixture(scope="module")
def in_memory(large):
    return pyssl.fit(FORMULA, large, **OPTIONS)


@pytest.fixture(scope="module")
def folder(large, tmp_path_factory):
    path = tmp_path_factory.mktemp("cohort")
    dd.from_pandas(large, npartitions=12).to_parquet(path)
    return path


def test_parquet_is_streamed_in_few_passes(large, in_memory, folder, monkeypatch):
    monkeypatch.setattr(scan, "_MOST_PIECES", 5)
    passes, frames = [], ParquetTable.frames
    monkeypatch.setattr(ParquetTable, "frames", lambda *a: passes.append(1) or frames(*a))
    streamed = pyssl.fit(FORMULA, folder, **OPTIONS)
    assert_same_numbers(streamed, in_memory, tables=("accuracy", "coefficients", "thresholds"))
    assert len(passes) == 4
    np.testing.assert_allclose(streamed.predict(folder), in_memory.predict(large))


def test_a_default_fit_takes_three_passes_and_a_rule_one(large, folder, tmp_path, monkeypatch):
    passes, frames = [], ParquetTable.frames
    monkeypatch.setattr(ParquetTable, "frames", lambda *a: passes.append(1) or frames(*a))
    pyssl.fit(FORMULA, folder, **QUICK)
    assert len(passes) == 3
    large.assign(rule=large.score > 0.5).to_parquet(tmp_path / "rule.parquet")
    pyssl.evaluate(tmp_path / "rule.parquet", outcome="y", score="rule", by="site", **QUICK)
    assert len(passes) == 4


@pytest.mark.parametrize("procedure", [{}, {"penalty": "paper"}])
def test_equal_rows_count_as_often_as_they_occur(cohort, monkeypatch, procedure):
    options = {**OPTIONS, "by": "site", **procedure}
    monkeypatch.setattr(scan, "SAMPLE_ROWS", 1000)
    few = cohort.assign(a=cohort.a.round(), b=cohort.b > 0)
    counted = quietly(pyssl.fit, "y ~ a + b", few, **options)
    monkeypatch.setattr(digest, "_MOST_DISTINCT", 0)
    with shortcuts.on_every_row():
        every = quietly(pyssl.fit, "y ~ a + b", few, **options)
    assert_same_numbers(counted, every, 1e-6, ("accuracy", "coefficients", "gaps", "confusion"))


@pytest.mark.parametrize("target", ["best", "fitted"])
def test_the_sample_moves_a_rare_outcome_and_a_small_subgroup_little(target):
    cohort, options = shortcuts.rare_cohort(1_000_000), {"threshold": 0.2, "target": target}
    fit = partial(pyssl.fit, "y ~ a + b", cohort, strata="stratum", by="small", **options)
    assert_moves_little(fit, shortcuts.TABLES + shortcuts.CURVES)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_the_sample_moves_little_when_no_metric_needs_ranks(large, link):
    options = {**QUICK, "metrics": ["brier", "sensitivity"], "link": link, "by": "site"}
    assert_moves_little(partial(pyssl.fit, FORMULA, large, **options), shortcuts.TABLES)


@pytest.mark.parametrize(
    "procedure",
    [
        {"penalty": "paper"},
        {"variance": "perturbation"},
        {"penalty": "paper", "variance": "perturbation"},
        {"estimators": ["intrinsic", "density_ratio"], "metrics": ["brier", "omr"]},
    ],
    ids=["penalty", "variance", "both", "other estimators"],
)
def test_the_sample_moves_the_papers_procedure_little(larger, procedure):
    options = {**QUICK, "by": "site", "resamples": 50, **procedure}
    curves = [] if "metrics" in procedure else shortcuts.CURVES
    fit = partial(pyssl.fit, "y ~ a + b", larger, **options)
    assert_moves_little(fit, shortcuts.TABLES + curves)


def with_a_rare_stratum(cohort, rare):
    """The `rare` rows become the last stratum, and the first 40 of them are labeled."""
    read = rare & (rare.cumsum() <= 40)
    return cohort.assign(
        stratum=cohort.stratum.mask(rare, "rare"), y=cohort.y.mask(read, cohort.truth)
    )


def test_a_rare_category_survives_the_sample(larger, kept_rows):
    rare = larger.index.to_series() % 5_000 == 7
    cohort = with_a_rare_stratum(larger, rare).assign(ward=np.where(rare, "rare", "general"))
    fit = partial(pyssl.fit, "y ~ a + b + ward", cohort, **QUICK)
    assert_moves_little(fit, ["coefficients", "accuracy"])
    kept = kept_rows()
    assert len(kept) < len(cohort) / 5
    assert kept.count[kept.inputs[0][-1] > 0].tolist() == [1] * rare.sum()


def test_rare_flags_survive_the_sample(larger, kept_rows):
    score = expit(larger.a + larger.b / 2 - 4)
    cohort = with_a_rare_stratum(larger, score > 0.5).assign(score=score)
    # By default a fixed score's estimates owe nothing to the folds, and so to the sample.
    options = {**QUICK, "outcome": "y", "score": "score", "penalty": "paper"}
    evaluate = partial(pyssl.evaluate, cohort, **options)
    assert_moves_little(evaluate, ["accuracy", *shortcuts.CURVES])
    kept = kept_rows()
    assert len(kept) < len(cohort) / 5
    assert kept.count[kept.inputs[0] > 0.5].tolist() == [1] * (score > 0.5).sum()


@pytest.mark.parametrize("scale", [1, 1e22])
def test_resamples_in_single_precision_give_the_same_intervals(monkeypatch, scale):
    cohort = small_cohort(size=15_000)
    cohort.loc[cohort.y.isna().idxmax(), "b"] *= scale
    options = {**QUICK, "basis": "linear", "variance": "perturbation", "resamples": 50}
    fit = partial(quietly, pyssl.fit, "y ~ a + b", cohort, metrics="brier", **options)
    quick = fit()
    monkeypatch.setattr(tally, "_is_rough", lambda *_: False)
    columns = ["estimate", "std_error", "conf_low", "conf_high"]
    np.testing.assert_allclose(quick.accuracy[columns], fit().accuracy[columns], 0, 1e-7)


def test_a_sample_that_misleads_costs_passes_and_not_accuracy(large, monkeypatch):
    rare = large.assign(rare=large.y.notna() & (large.index % 5 == 0))
    options = {"metrics": "prevalence", "basis": "linear", **QUICK}
    fit = partial(quietly, pyssl.fit, "y ~ a + b + rare", rare, **options)
    monkeypatch.setattr(scan, "SAMPLE_ROWS", 300)
    sampled = fit()
    monkeypatch.setattr(scan, "SAMPLE_ROWS", len(large))
    moves = shortcuts.between(sampled, fit(), ["coefficients", "accuracy"])
    assert moves.max() <= shortcuts.LARGEST_MOVE


def test_folders_named_for_a_column_supply_it(large, in_memory, tmp_path):
    large.to_parquet(tmp_path, partition_cols=["site"])
    assert_same_numbers(pyssl.fit(FORMULA, tmp_path, **OPTIONS), in_memory)


def test_evaluate_and_compare_agree_on_every_route(large, folder):
    routes = (large, folder, dd.read_parquet(folder))
    options = {**QUICK, "outcome": "y", "penalty": "paper"}
    first, *others = (pyssl.evaluate(data, score="score", by="site", **options) for data in routes)
    for other in others:
        assert_same_numbers(first, other, 1e-7, ("accuracy", "gaps", "roc"))
    first, *others = (pyssl.compare({"m": "y ~ a", "s": "score"}, d, **options) for d in routes)
    for other in others:
        assert_same_numbers(first, other, 1e-7, ("differences",))


def test_the_papers_procedure_agrees_on_every_route(large, folder):
    options = {**QUICK, "penalty": "paper", "variance": "perturbation", "resamples": 30}
    routes = (large, folder, dd.read_parquet(folder))
    first, *others = (quietly(pyssl.fit, FORMULA, data, **options) for data in routes)
    for other in others:
        assert_same_numbers(first, other, 1e-6)


def test_every_route_agrees_when_a_stratum_has_no_label(large):
    options = {"outcome": "y", "score": "score", "repeats": 2, "strata": "part", "threshold": 0.9}
    frame = large.assign(part=large.stratum.mask(large.y.isna() & (large.score < 0.05), "unread"))
    routes = frame, dd.from_pandas(frame, npartitions=7)
    first, other = (quietly(pyssl.evaluate, data, **options) for data in routes)
    assert first.accuracy.estimate.notna().any()
    assert_same_numbers(first, other, tables=["accuracy"])


def test_the_sample_of_a_large_cohort_moves_estimates_little(large, in_memory, monkeypatch):
    monkeypatch.setattr(scan, "SAMPLE_ROWS", len(large))
    exact = pyssl.fit(FORMULA, large, **OPTIONS).accuracy
    moved = abs(exact.estimate - in_memory.accuracy.estimate) / exact.std_error
    assert 0 < moved.max() < 0.02


def test_a_fault_outside_the_sample_is_still_found(large, monkeypatch):
    monkeypatch.setattr(scan, "SAMPLE_ROWS", 500)
    rare = large.assign(site=large.site.where(large.index != large.y.isna().idxmax(), "south"))
    for data in (rare, dd.from_pandas(rare, npartitions=5)):
        with pytest.raises(pyssl.InputError, match="level 'south'"):
            pyssl.fit(FORMULA, data, **OPTIONS)


@pytest.mark.parametrize("threads", ["1", "5"])
def test_the_number_of_threads_changes_nothing(large, in_memory, monkeypatch, threads):
    monkeypatch.setenv("PYSSL_NUM_THREADS", threads)
    assert_same_numbers(pyssl.fit(FORMULA, large, **OPTIONS), in_memory, 0)


def test_a_cluster_survives_a_worker_killed_mid_run(in_memory, folder, tmp_path):
    log = tmp_path / "reads"
    log.mkdir()

    def read(partition):
        get_worker()  # raises on the client
        (log / f"{os.getpid()}-{os.urandom(8).hex()}").touch()
        if len(os.listdir(log)) > 40 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return partition

    source = dd.read_parquet(folder)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster):
        found = pyssl.fit(FORMULA, source.map_partitions(read, meta=source._meta), **OPTIONS)
    assert int((tmp_path / "killed").read_text()) != os.getpid()
    assert_same_numbers(found, in_memory)
