"""Dask clusters on this machine's loopback address: sound, empty, failing and dying."""

import threading
import time

import numpy as np
import pandas as pd
import pytest

from invsim import InvsimError, InvsimWarning, SalesHistory, analytics, progress, scenarios
from invsim.analytics.parallel import cluster as ours
from invsim.policies import load_plugin
from tests.helpers import CAPPED_PLUGIN

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
LOCAL["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # else its status page takes 8787


pytestmark = pytest.mark.xdist_group("cluster")
COSTS = "--holding-cost 1 --shortage-cost 5"
SALES = pd.DataFrame(
    np.random.default_rng(3).poisson(5, (12, 30)), pd.Index(list("abcdefghijkl"), name="sku")
)


@pytest.fixture(scope="module")
def sound():
    """A scheduler, and a worker in a process of its own."""
    with distributed.LocalCluster(n_workers=1, **LOCAL) as cluster:
        yield cluster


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


def test_a_cluster_runs_a_plugin_that_its_workers_cannot_import(scenario, sound, tmp_path):
    (tmp_path / "rule.py").write_text(CAPPED_PLUGIN)
    load_plugin(tmp_path / "rule.py")
    capped = {'"min_max", reorder_point = 8': '"capped", cap = 6'}
    path = scenario(tables="[grid]\nlead_time = [1, 2, 3]", **capped)
    alone = scenarios.run(path, workers=1)
    (tmp_path / "rule.py").unlink()
    with pytest.warns(InvsimWarning, match="no effect with a scheduler"):
        far = scenarios.run(path, scheduler=sound.scheduler_address, workers=2)
    pd.testing.assert_frame_equal(far.runs, alone.runs, check_exact=True)


@pytest.mark.parametrize(
    "command",
    [
        "design --target 0.9",
        "backtest --target 0.9 --origins 1 --by plan",
        pytest.param(f"order --stock stock.csv {COSTS}", marks=pytest.mark.slow),
        pytest.param(f"backtest --method order --origins 1 {COSTS}", marks=pytest.mark.slow),
    ],
)
def test_a_command_gives_the_same_on_a_cluster(command, sound, invsim_command, monkeypatch):
    SALES.add_prefix("week ").to_csv("sales.csv")
    SALES[0].rename("on_hand").to_csv("stock.csv")
    arguments = [*command.split(), "sales.csv", "--lead-time", 1, "--format", "json"]
    alone = invsim_command(*arguments).out
    # Only the worker's process can still simulate a forecast.
    monkeypatch.setattr("invsim.analytics.forecasting.paths.draw", None)
    assert invsim_command(*arguments, "--scheduler", sound.scheduler_address).out == alone


def test_a_catalogue_is_sent_in_portions(sound, monkeypatch):
    monkeypatch.setattr(ours, "_MOST_BYTES", 1)
    history, terms = SalesHistory(SALES), {"lead_time": 1, "target": 0.9}
    far = analytics.schedule(history, scheduler=sound.scheduler_address, **terms)
    pd.testing.assert_frame_equal(far, analytics.schedule(history, **terms), check_exact=True)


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
