"""Workers, clusters, and runs that are cut short."""

import errno
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from invsim import InputError, InvsimError, scenarios
from invsim.policies import load_plugin
from tests.helpers import CAPPED_PLUGIN

GRID = "[grid]\nlead_time = [1, 2, 3]\npolicy.order_up_to = [14, 17, 20]"
CAPPED = {'"min_max", reorder_point = 8': '"capped", cap = 6'}

# While the file `trouble` exists, it does what that says at the longest lead time.
TROUBLED_PLUGIN = """
import os, pathlib, time
from dataclasses import dataclass
from invsim.policies import Policy, register

TROUBLE = pathlib.Path(__file__).with_name("trouble")

@register("capped")
@dataclass(frozen=True)
class Capped(Policy):
    order_up_to: int
    cap: int

    def order(self, state):
        if state.time == 0 and state.lead_time == 3 and TROUBLE.exists():
            TROUBLE.with_name(f"hanging_{os.getpid()}").touch()
            {"hang": lambda: time.sleep(60), "die": lambda: os._exit(1)}[TROUBLE.read_text()]()
        return max(0, min(self.cap, self.order_up_to - state.position))
"""


@pytest.fixture
def plugin(tmp_path):
    def load(code=TROUBLED_PLUGIN):
        (tmp_path / "rule.py").write_text(code)
        load_plugin(tmp_path / "rule.py")
        return tmp_path / "rule.py"

    return load


def is_running(process_id):
    try:
        return "zombie" not in Path("/proc", process_id, "status").read_text()
    except OSError:
        return False


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.runs, other.runs, check_exact=True)
    pd.testing.assert_frame_equal(one.results, other.results, check_exact=True)


def test_threads_and_engines_give_identical_results(scenario):
    path = scenario(tables=GRID)
    threads = scenarios.run(path, engine="compiled", workers=2)
    assert_same(threads, scenarios.run(path, engine="simpy", workers=1))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process table in /proc")
@pytest.mark.slow
def test_sigterm_ends_the_workers_and_leaves_no_drafts(scenario, plugin, tmp_path):
    file, path, out = plugin(), scenario('engine = "simpy"', GRID, **CAPPED), tmp_path / "out"
    (tmp_path / "trouble").write_text("hang")
    command = ["simulate", path, "--plugin", file, "--out", out, "--workers", "2"]
    with subprocess.Popen([sys.executable, "-m", "invsim", *command]) as process:
        while len(list(tmp_path.glob("hanging_*"))) < 2 and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
    workers = [mark.name.removeprefix("hanging_") for mark in tmp_path.glob("hanging_*")]
    assert len(workers) == 2
    deadline = time.monotonic() + 20  # they would hang for 60 seconds
    while any(map(is_running, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert not list(out.rglob(".*"))


def test_a_killed_run_resumes(scenario, plugin, tmp_path, capsys):
    file, path, out = plugin(), scenario('engine = "simpy"', GRID, **CAPPED), tmp_path / "out"
    whole = scenarios.run(path, workers=1)
    (tmp_path / "trouble").write_text("hang")
    command = ["simulate", path, "--plugin", file, "--out", out, "--workers", "1"]
    with subprocess.Popen([sys.executable, "-m", "invsim", *command]) as process:
        while len(list(out.glob("parts/case_*"))) < 6 and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    with pytest.raises(InputError, match="not finished"):
        scenarios.open_run(out)
    (tmp_path / "trouble").unlink()
    assert_same(scenarios.run(path, out=out, progress=True), whole)
    assert "Resuming after 6 cases" in capsys.readouterr().err
    assert_same(scenarios.open_run(out), whole)


@pytest.mark.slow
def test_a_run_that_lost_a_worker_resumes_on_other_processes(scenario, plugin, tmp_path):
    plugin()
    path, out = scenario('engine = "simpy"', GRID, **CAPPED), tmp_path / "out"
    whole = scenarios.run(path, workers=1)
    (tmp_path / "trouble").write_text("die")
    with pytest.raises(InvsimError, match="worker process died"):
        scenarios.run(path, out=out, workers=2)
    (tmp_path / "trouble").unlink()
    assert_same(scenarios.run(path, out=out, workers=2), whole)


@pytest.mark.parametrize(
    ("trouble", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_run_resumes_after_a_write_is_cut_short(scenario, tmp_path, monkeypatch, trouble, raised):
    path, out, write = scenario(tables=GRID), tmp_path / "out", pd.DataFrame.to_parquet

    def write_half(table, file, **options):
        if table["case"].max() > 5:
            Path(file).write_bytes(b"PAR1")
            raise trouble
        write(table, file, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pd.DataFrame, "to_parquet", write_half)
        with pytest.raises(raised):
            scenarios.run(path, out=out)
    assert sorted(file.name for file in out.glob("parts/*")) == ["case_0.parquet", "case_3.parquet"]
    assert_same(scenarios.run(path, out=out), scenarios.run(path))


def test_old_results_are_never_mixed_with_new(scenario, plugin, tmp_path):
    plugin(CAPPED_PLUGIN)
    path, out = scenario(**CAPPED), tmp_path / "out"
    first = scenarios.run(path, out=out)
    with pytest.raises(InputError, match="another scenario or seed"):
        scenarios.run(path, out=out, seed=1)
    plugin(CAPPED_PLUGIN.replace("max(0,", "max(1,"))
    with pytest.raises(InputError, match="other plug-in code"):
        scenarios.run(path, out=out)
    assert_same(scenarios.open_run(out), first)


def test_a_folder_holds_enough_to_repeat_its_run(scenario, tmp_path):
    first = scenarios.run(scenario(tables=GRID), seed=5, out=tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (record["seed"], "numpy" in record["versions"]) == (5, True)
    assert_same(scenarios.run(tmp_path / "out" / "scenario.json"), first)


def test_a_folder_without_counts_of_cycles_can_be_run_again(tmp_path):
    out = shutil.copytree(Path(__file__).parents[2] / "samples" / "run_v1", tmp_path / "out")
    again = scenarios.run(out / "scenario.json", out=out)
    assert again.results["cycle_fill_rate"].tolist() == pytest.approx([8 / 12])
    assert again.expectations["verdict"].tolist() == ["pass"] * 3


def test_one_failing_case_does_not_lose_the_others(scenario, plugin):
    plugin(CAPPED_PLUGIN.replace("max(0,", "max(0 // (self.order_up_to - 17),"))
    results = scenarios.run(scenario(tables=GRID, **CAPPED)).results
    failed = results["policy.order_up_to"] == 17
    assert results.loc[failed, "error"].str.contains("ZeroDivisionError").all()
    assert results["fill_rate"].isna().equals(failed)
