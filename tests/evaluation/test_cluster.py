"""A real Dask scheduler and two worker processes, on the loopback address."""

import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from problems import small_demos, small_world

import ddbnirl_gym as dg

distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")

SCENARIO = {
    "id": "ddbnirl/Garnet-v0",
    "seed_argument": "mdp_seed",
    "demonstrations": {"episodes": 2},
}
AGENTS = [{"name": "SpatialBNIRL", "arguments": {"n_samples": 64}}]


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    quiet = {
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with distributed.LocalCluster(**options, **quiet) as started:
        yield started


def test_chains_give_the_same_samples_on_a_cluster(cluster):
    def labels():
        return (
            dg.TemporalBNIRL(small_world(), n_samples=16, seed=0)
            .fit(small_demos())
            .posterior.labels
        )

    local = labels()
    with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        with distributed.get_task_stream(client) as stream:
            np.testing.assert_array_equal(labels(), local)
        assert stream.data


def test_the_rows_equal_the_local_ones_though_a_worker_is_killed(cluster, tmp_path):
    local = dg.compare(SCENARIO, AGENTS, seeds=24, n_jobs=1)
    journal, finished_at_the_kill = tmp_path / "trials.jsonl", []

    def kill_a_worker():
        for _ in range(12_000):
            if journal.exists() and journal.stat().st_size:
                cluster.workers[0].process.process._process.kill()
                finished_at_the_kill.append(journal.read_text().count("\n"))
                return
            time.sleep(0.01)

    threading.Thread(target=kill_a_worker, daemon=True).start()
    remote = dg.compare(
        SCENARIO, AGENTS, seeds=24, out=tmp_path, scheduler=cluster.scheduler_address
    )
    assert finished_at_the_kill[0] < 24
    pd.testing.assert_frame_equal(*(r.rows.drop(columns="fit_seconds") for r in (local, remote)))
