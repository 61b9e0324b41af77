import json
import os
import sys
from io import StringIO
from types import SimpleNamespace

import hypothesis
import pandas as pd
import pytest

from invsim.cli.app import main
from invsim.model import extensions
from invsim.policies import registry

os.environ["MPLBACKEND"] = "Agg"
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    """What one test registers does not reach the next."""
    monkeypatch.setattr(registry, "_policies", dict(registry._policies))
    monkeypatch.setattr(registry, "_aliases", dict(registry._aliases))
    monkeypatch.setattr(extensions, "_registered", dict(extensions._registered))


@pytest.fixture(autouse=True)
def _no_figures_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file. In text, " // " stands for a line break."""

    def save(content, name="sales.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = (content.replace(" // ", "\n") + "\n").encode(encoding)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.fixture
def invsim_command(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder, on an 80-column terminal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended.value.code == status, out + err
        return SimpleNamespace(
            out=out, err=err, csv=lambda: pd.read_csv(StringIO(out)), json=lambda: json.loads(out)
        )

    return run


@pytest.fixture(scope="session")
def paper():
    """The whole experiment, run once. Its users share the xdist group "paper"."""
    from invsim import scenarios

    return scenarios.study()
