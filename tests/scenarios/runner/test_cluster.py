"""Dask clusters on this machine's loopback address: sound, empty, failing and dying."""

import threading
import time

import pandas as pd
import pytest

from invsim import InvsimError, InvsimWarning, progress, scenarios
from invsim.analytics.parallel import cluster as ours
from invsim.policies import load_plugin
from tests.helpers import CAPPED_PLUGIN

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


@pytest.fixture
def empty(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(ours, "_POLL_SECONDS", 0.05)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOCAL) as cluster,
    ):
        yield cluster


def once_submitted(cluster, action):
    def wait_and_act():
        while not cluster.scheduler.tasks:
            time.sleep(0.01)
        time.sleep(0.4)
        action()

    threading.Thread(target=wait_and_act, daemon=True).start()


def test_a_cluster_runs_a_plugin_that_its_workers_cannot_import(scenario, tmp_path):
    (tmp_path / "rule.py").write_text(CAPPED_PLUGIN)
    load_plugin(tmp_path / "rule.py")
    capped = {'"min_max", reorder_point = 8': '"capped", cap = 6'}
    path = scenario(tables="[grid]\nlead_time = [1, 2, 3]", **capped)
    alone = scenarios.run(path, workers=1)
    (tmp_path / "rule.py").unlink()
    with (
        distributed.LocalCluster(n_workers=1, **LOCAL) as cluster,
        pytest.warns(InvsimWarning, match="no effect with a scheduler"),
    ):
        far = scenarios.run(path, scheduler=cluster.scheduler_address, workers=2)
    pd.testing.assert_frame_equal(far.runs, alone.runs, check_exact=True)


def test_a_run_says_that_it_waits_for_a_worker_and_goes_on_with_one(scenario, empty, capsys):
    once_submitted(empty, lambda: empty.scale(1))
    assert len(scenarios.run(scenario(), scheduler=empty.scheduler_address).runs) == 5
    assert "Waiting for a worker" in capsys.readouterr().err


def test_a_scheduler_that_dies_is_named_as_the_cause(scenario, empty):
    once_submitted(empty, lambda: empty.sync(empty.scheduler.close))
    with pytest.raises(InvsimError, match=r"stopped answering.*resumes") as raised:
        scenarios.run(scenario(), scheduler=empty.scheduler_address)
    assert "version" not in str(raised.value)


def test_a_workers_version_is_checked(scenario, empty, monkeypatch):
    monkeypatch.setattr(ours, "version", lambda name: "99.0")
    once_submitted(empty, lambda: empty.scale(1))
    with pytest.raises(InvsimError, match=r"its version of invsim is .*; install 99\.0"):
        scenarios.run(scenario(), scheduler=empty.scheduler_address)
