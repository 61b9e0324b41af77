"""A run's folder does not outlive a change to anything that its policy reads."""

import json

import pandas as pd
import pytest

from invsim import InputError, scenarios
from invsim.policies import load_plugin

SCENARIO = """
format_version = 1
periods = 60
replications = 2
[system]
demand = { kind = "poisson", mean = 5 }
policy = { name = "reader" }
lead_time = 2
"""
PLUGIN = """
import functools, json, os, pathlib
from dataclasses import dataclass, field
import numpy as np, pandas as pd
from invsim.policies import Policy, register

def load(name="levels"):
    return json.loads(pathlib.Path(name + ".json").read_text())
{top}

@register("reader")
@dataclass
class Reader(Policy):
    {member}
    def order(self, state):
        return max(0, int({level}) - state.position)
"""
WAYS = {
    "a list": ("LEVELS = load()", "", "LEVELS[0]"),
    "an array in a dict": ("DATA = {'levels': np.array(load())}", "", "DATA['levels'][0]"),
    "a table": ("TABLE = pd.DataFrame({'level': load()})", "", "TABLE.iat[0, 0]"),
    "a class attribute": ("", "levels = load()", "self.levels[0]"),
    "a field": ("", "levels: list = field(default_factory=load)", "self.levels[0]"),
    "as it runs": ("", "", "load()[0]"),
    "through a cache": ("cached = functools.cache(load)", "", "cached()[0]"),
    "the environment": ("", "", "os.environ['LEVEL']"),
    # This change would show in no order of so short a run.
    "a named file": ("", "", "state.time < 99 or open('levels.json').read()"),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_folder_is_reused_only_while_the_data_is_the_same(way, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    top, member, level = WAYS[way]
    (tmp_path / "rule.py").write_text(PLUGIN.format(top=top, member=member, level=level))
    (tmp_path / "scenario.toml").write_text(SCENARIO)

    def run(level):
        (tmp_path / "levels.json").write_text(f"[{level}]")
        monkeypatch.setenv("LEVEL", str(level))
        load_plugin("rule.py")
        return scenarios.run("scenario.toml", out="out").runs

    pd.testing.assert_frame_equal(run(25), run(25))
    with pytest.raises(InputError, match="never mixed"):
        run(5)
    assert [file.name for file in (tmp_path / "out" / "plugins").iterdir()] == ["rule.py"]


@pytest.mark.parametrize(
    ("level", "extra", "reused"), [(25, "", True), (5, "", False), (25, "#", False)]
)
def test_a_folder_of_the_first_release_goes_by_its_copies_and_runs(
    level, extra, reused, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenario.toml").write_text(SCENARIO)

    def run(level, extra):
        (tmp_path / "levels.json").write_text(f"[{level}]")
        (tmp_path / "rule.py").write_text(
            PLUGIN.format(top="L = load()", member=extra, level="L[0]")
        )
        load_plugin("rule.py")
        return scenarios.run("scenario.toml", out="out").runs

    first, file = run(25, ""), tmp_path / "out" / "run.json"
    record = json.loads(file.read_text()) | {"plugin_digest": "made another way"}
    del record["plugin_inputs"]
    file.write_text(json.dumps(record))
    if reused:
        for _ in range(2):
            pd.testing.assert_frame_equal(first, run(level, extra))
    else:
        with pytest.raises(InputError, match="never mixed"):
            run(level, extra)
