"""A full disk, a closed pipe and a request to stop, on a real process."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")
INVSIM = [sys.executable, "-m", "invsim"]


def test_a_full_disk_gets_a_message():
    with Path("/dev/full").open("w") as full:
        ran = subprocess.run([*INVSIM, "--version"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert ran.returncode == 2
    assert ran.stderr.startswith("Error: Cannot write to standard output: No space left")
    assert len(ran.stderr.splitlines()) == 1


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*INVSIM, "policies"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")


@pytest.mark.slow
def test_sigterm_while_saving_events_leaves_no_draft(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import time, pathlib\n"
        "from invsim.policies import Policy, register\n"
        "@register('slow')\n"
        "class Slow(Policy):\n"
        "    def order(self, state):\n"
        "        time.sleep(60 * any(pathlib.Path('out').glob('.*')))\n"
        "        return 1\n"
    )
    (tmp_path / "run.toml").write_text(
        'format_version = 1\nperiods = 5\nreplications = 1\nengine = "simpy"\n[system]\n'
        'lead_time = 1\ndemand = { kind = "poisson", mean = 4 }\npolicy = { name = "slow" }\n'
    )
    command = [*INVSIM, "simulate", "run.toml", "--plugin", "slow.py", "--events", "out/log.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        while not any(tmp_path.glob("out/.*")) and process.poll() is None:
            time.sleep(0.02)
        process.terminate()
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + signal.SIGTERM
    assert not any((tmp_path / "out").iterdir())
