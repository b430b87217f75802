"""Memory, Parquet and Dask give the same numbers, on a cohort too large to be held expanded."""

import os
import signal
from functools import partial

import dask.dataframe as dd
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from helpers import QUICK, assert_same_numbers, quietly, small_cohort

import pyssl
from benchmarks import shortcuts
from pyssl._data import scan
from pyssl._engine import digest, streaming
from pyssl._estimators import cohort_fits, streamed_fits
from pyssl._io.parquet import ParquetTable

FORMULA = "y ~ poly(a, 2) + b + site"
OPTIONS = {**QUICK, "auxiliary": "count", "estimators": ["ssl", "supervised", "density_ratio"]}


@pytest.fixture(scope="module", autouse=True)
def thinned():
    """So that these cohorts, too, are larger than the sample that scores their folds."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "_SAMPLE_ROWS", 60_000)
        yield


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
    assert len(passes) == 6
    np.testing.assert_allclose(streamed.predict(folder), in_memory.predict(large))


def test_a_default_fit_takes_four_passes_and_a_rule_one(large, folder, tmp_path, monkeypatch):
    passes, frames = [], ParquetTable.frames
    monkeypatch.setattr(ParquetTable, "frames", lambda *a: passes.append(1) or frames(*a))
    pyssl.fit(FORMULA, folder, **QUICK)
    assert len(passes) == 4
    large.assign(rule=large.score > 0.5).to_parquet(tmp_path / "rule.parquet")
    pyssl.evaluate(tmp_path / "rule.parquet", outcome="y", score="rule", by="site", **QUICK)
    assert len(passes) == 5


@pytest.mark.parametrize("procedure", [{}, {"penalty": "paper"}])
def test_equal_rows_count_as_often_as_they_occur(cohort, monkeypatch, procedure):
    options = {**OPTIONS, "by": "site", **procedure}
    monkeypatch.setattr(scan, "SAMPLE_ROWS", 1000)
    monkeypatch.setattr(streamed_fits, "_SAMPLE_REACH", -1)
    few = cohort.assign(a=cohort.a.round(), b=cohort.b > 0)
    counted = quietly(pyssl.fit, "y ~ a + b", few, **options)
    monkeypatch.setattr(digest, "_MOST_DISTINCT", 0)
    every = quietly(pyssl.fit, "y ~ a + b", few, **options)
    assert_same_numbers(counted, every, 1e-6, ("accuracy", "coefficients", "gaps", "confusion"))


@pytest.mark.parametrize("target", ["best", "fitted"])
def test_shortcuts_move_a_rare_outcome_and_a_small_subgroup_little(target, monkeypatch):
    cohort, options = shortcuts.rare_cohort(1_000_000), {"threshold": 0.2, "target": target}
    fit = partial(quietly, pyssl.fit, "y ~ a + b", cohort, strata="stratum", by="small", **options)
    monkeypatch.setattr(streaming, "_SAMPLE_ROWS", 125_000)
    moves = shortcuts.moves(fit, ["coefficients", *shortcuts.TABLES])
    assert moves.min() > 0 and moves.max() < 0.02


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_shortcuts_move_little_when_no_metric_needs_ranks(large, link):
    options = {**QUICK, "metrics": ["brier", "sensitivity"], "link": link, "by": "site"}
    moves = shortcuts.moves(partial(quietly, pyssl.fit, FORMULA, large, **options), ["gaps"])
    assert 0 < moves.max() < 0.02


@pytest.mark.parametrize("procedure", [{"penalty": "paper"}, {"variance": "perturbation"}])
def test_augmented_and_perturbed_fits_are_scored_on_every_row(large, monkeypatch, procedure):
    monkeypatch.setattr(streaming, "_SAMPLE_ROWS", 2_000)
    monkeypatch.setattr(streamed_fits, "_SAMPLE_REACH", -1)
    fit = partial(quietly, pyssl.fit, FORMULA, large, **QUICK, **procedure)
    thinned = fit().accuracy
    monkeypatch.setattr(streaming, "_SAMPLE_ROWS", len(large))
    # With the default penalty the estimate still comes from folds, which are sampled.
    column = "estimate" if "penalty" in procedure else "std_error"
    np.testing.assert_allclose(thinned[column], fit().accuracy[column], rtol=1e-6)


@pytest.mark.parametrize("scale", [1, 1e22])
def test_single_precision_only_shortens_the_way_to_the_fit(monkeypatch, scale):
    cohort = small_cohort(size=15_000)
    cohort.loc[cohort.y.isna().idxmax(), "b"] *= scale
    fit = partial(quietly, pyssl.fit, "y ~ a + b", cohort, basis="linear", **QUICK)
    quick = fit()
    monkeypatch.setattr(cohort_fits._Equations, "approach", lambda self, start, _: start)
    assert_same_numbers(quick, fit(), 1e-7)


def test_a_sample_that_misleads_costs_passes_and_not_accuracy(large, monkeypatch):
    rare = large.assign(rare=large.y.notna() & (large.index % 5 == 0))
    options = {"metrics": "prevalence", "basis": "linear", **QUICK}
    fit = partial(quietly, pyssl.fit, "y ~ a + b + rare", rare, **options)
    monkeypatch.setattr(scan, "SAMPLE_ROWS", 300)
    sampled = fit()
    monkeypatch.setattr(scan, "SAMPLE_ROWS", len(large))
    np.testing.assert_allclose(
        sampled.coefficients.estimate, fit().coefficients.estimate, atol=1e-5
    )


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
