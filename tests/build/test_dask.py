"""Data that are not in memory, on a real cluster of two worker processes."""

import json
import os
import signal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import wasscov as wc
from wasscov._analyses.moments import moments_of
from wasscov._build.dask.frames import _cuts
from wasscov._build.dask.tasks import TASK_BYTES

COLUMNS = {"subject": "id", "component": "region", "value": "x", "group": "arm"}
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


def assert_same(found, expected):
    # As lists, since under pandas 2 Dask gives text a type of its own.
    assert list(found.subjects) == list(expected.subjects)
    assert list(found.components) == list(expected.components)
    assert expected.groups is None or list(found.groups) == list(expected.groups)
    assert_allclose(found.quantiles, expected.quantiles, atol=1e-6)
    assert_allclose(found.sizes, expected.sizes)
    assert_allclose(moments_of(found).covariance, moments_of(expected).covariance, rtol=1e-6)
    if expected.debiased:
        assert_allclose(
            found._noise.correction.scatter, expected._noise.correction.scatter, rtol=1e-6
        )


def scattered(table):
    return dd.from_pandas(
        table.sample(frac=1, random_state=0).reset_index(drop=True), npartitions=7
    )


def test_memory_map(tmp_path, rng):
    samples = rng.normal(size=(9, 2, 50)).astype(np.float32)
    np.save(tmp_path / "x.npy", samples)
    assert_same(
        wc.from_samples(np.load(tmp_path / "x.npy", mmap_mode="r")), wc.from_samples(samples)
    )


@pytest.mark.usefixtures("client")
def test_array(rng):
    samples, weights = rng.normal(size=(11, 3, 60)), rng.random(60)
    options = {"weights": weights, "debias": True, "paired": True}
    assert_same(
        wc.from_samples(da.from_array(samples, (4, 2, 25)), **options),
        wc.from_samples(samples, **options),
    )
    samples[[6, 9], 1, 7] = np.inf
    with pytest.raises(wc.InputError, match="subject 6, component 1: a value is infinite"):
        wc.from_samples(da.from_array(samples, 4))


@pytest.mark.usefixtures("client")
@pytest.mark.parametrize("layout", [COLUMNS, {"subject": "id", "value": ["x", "y"], "weight": "w"}])
def test_frame_whose_subjects_span_partitions(long_table, rng, layout):
    table = long_table.assign(y=rng.normal(size=1080), w=rng.random(1080)).sample(
        frac=1, random_state=1
    )
    assert_same(
        wc.from_frame(scattered(table), **layout, debias=True),
        wc.from_frame(table, **layout, debias=True),
    )


@pytest.mark.parametrize("partitions", [1, 2, 40])
def test_frame_with_subjects_of_very_unequal_size(partitions, rng):
    ids = np.repeat(np.arange(9), [4, 2000, 6, 4, 4, 300, 8, 4, 900])
    table = pd.DataFrame({"id": ids, "side": np.arange(len(ids)) % 2, "x": rng.random(len(ids))})
    columns = {"subject": "id", "component": "side", "value": "x"}
    lazy = dd.from_pandas(table, npartitions=partitions)
    assert_same(wc.from_frame(lazy, **columns), wc.from_frame(table, **columns))


def test_no_task_gets_more_than_its_share_and_one_subject(rng):
    sizes = rng.lognormal(15, 1, 1000)
    tasks = np.add.reduceat(sizes, _cuts(sizes, 8)[:-1])
    assert tasks.sum() == pytest.approx(sizes.sum())
    assert tasks.max() <= TASK_BYTES + sizes.max()


def test_frame_with_faults(long_table):
    table = long_table.assign(x=long_table["x"].mask(long_table.index // 30 == 4))
    with pytest.raises(wc.InputError, match=r"subject 's1', component 'mid'.*missing"):
        wc.from_frame(scattered(table), **COLUMNS)
    with pytest.warns(wc.WasscovWarning, match="Dropped 1 subject"):
        found, expected = (
            wc.from_frame(t, **COLUMNS, missing="drop") for t in (scattered(table), table)
        )
    assert_same(found, expected)
    with pytest.raises(wc.InputError, match="'s0' is in more than one group"):
        wc.from_frame(
            scattered(pd.concat([long_table, long_table[:1].assign(arm="new")])), **COLUMNS
        )


def test_command_line(cluster, command, long_table, tmp_path):
    scattered(long_table).to_parquet(tmp_path)
    flags = [f"--{role}={name}" for role, name in COLUMNS.items()]
    status, output, errors = command(
        "analyze", tmp_path, *flags, "--scheduler", cluster.scheduler_address, "--json"
    )
    assert status == 0, errors
    assert_allclose(
        json.loads(output)["covariance"],
        wc.covariance(wc.from_frame(long_table, **COLUMNS)).covariance,
    )


@pytest.mark.usefixtures("client")
@pytest.mark.parametrize("kind", ["array", "frame"])
@pytest.mark.end_to_end
def test_own_plugin_and_a_worker_killed_midway(kind, long_table, tmp_path):
    fatal, marker = long_table["x"][600:630].to_numpy(), str(tmp_path / "killed")

    class KillsItsWorkerOnce:
        rate = 1 / 2

        def estimate(self, sample):
            if np.isin(sample.values, fatal).all() and not os.path.exists(marker):
                os.mkdir(marker)
                os.kill(os.getpid(), signal.SIGKILL)
            return wc.Distribution.from_sample(sample.values)

    samples = long_table["x"].to_numpy().reshape(12, 3, 30)
    if kind == "array":
        found = wc.from_samples(da.from_array(samples, (2, 3, 30)), estimator=KillsItsWorkerOnce())
    else:
        found = wc.from_frame(scattered(long_table), **COLUMNS, estimator=KillsItsWorkerOnce())
    assert os.path.exists(marker)
    assert_allclose(
        found.quantiles, wc.from_samples(samples, estimator="empirical").quantiles, atol=1e-6
    )
