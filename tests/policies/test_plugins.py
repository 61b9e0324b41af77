import json
import os
import subprocess
import sys

import pytest

from invsim import InputError, PolicyError
from invsim.policies import load_plugin, registered
from tests.helpers import CAPPED_PLUGIN


def test_a_plugin_may_be_called_policies_and_be_loaded_twice(tmp_path):
    (tmp_path / "policies.py").write_text("from __future__ import annotations" + CAPPED_PLUGIN)
    (tmp_path / "copy.py").write_text(CAPPED_PLUGIN)
    load_plugin(tmp_path / "policies.py")
    load_plugin(tmp_path / "policies.py")
    assert {"capped", "min_max"} <= set(registered())
    with pytest.raises(InputError, match="is taken by"):
        load_plugin(tmp_path / "copy.py")


@pytest.mark.parametrize("code", ["\n1 / 0", "\nraise SystemExit(3)", "\ndef ("])
def test_a_broken_plugin_names_its_line(tmp_path, code):
    (tmp_path / "broken.py").write_text(code)
    with pytest.raises(PolicyError, match="line 2"):
        load_plugin(tmp_path / "broken.py")


def test_a_broken_plugin_does_not_take_down_the_rest(invsim_command, tmp_path):
    (tmp_path / "broken.py").write_text("import nothing_like_this")
    (tmp_path / "good.py").write_text(CAPPED_PLUGIN)
    listed = invsim_command("policies", "--plugin", "broken.py", "--plugin", "good.py")
    assert "capped " in listed.out
    assert "broken.py, line 1" in listed.err


def test_an_installed_package_adds_its_policies(tmp_path):
    project, site = tmp_path / "project", tmp_path / "site"
    project.mkdir()
    (project / "their_rules.py").write_text(CAPPED_PLUGIN.replace('@register("capped")\n', ""))
    (project / "pyproject.toml").write_text(
        '[project]\nname = "their-rules"\nversion = "1"\n[project.entry-points."invsim.policies"]\n'
        'broken = "their_rules:Missing"\ntheirs = "their_rules:Capped"\n'
    )
    install = ["pip", "install", "--no-index", "--no-build-isolation", "--target", site, project]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)
    listed = subprocess.run(
        [sys.executable, "-m", "invsim", "policies", "--format", "json"],
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert {"theirs", "min_max"} <= {row["name"] for row in json.loads(listed.stdout)}
    assert "'broken' (their_rules:Missing) was skipped" in listed.stderr
