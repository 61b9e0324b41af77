"""The promises of a release: programs keep working, stored files keep opening."""

import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import typer

import invsim
from invsim import scenarios
from invsim.cli.app import app

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"
PACKAGES = ("", ".policies", ".analytics", ".scenarios", ".testing", ".report", ".gym")
FOLDERS = {"invsim": "invsim"} | {n: f"invsim/{n}" for n in ("analytics", "policies", "scenarios")}
# How the engines draw from a model's parts.
INTERNAL = {"blocks", "dense", "quantiles", "windows", "table", "positive_share"}


def arguments(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return re.sub(r"<.*?>", "...", text)


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("invsim")]
    fields = {*getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "_fields", ())}
    for name in sorted({name for base in ours for name in vars(base)} - fields - INTERNAL):
        if not name.startswith("_"):
            member = getattr(kind, name)
            yield name + (arguments(member) if inspect.isfunction(member) else "")


def surface():
    for package in (importlib.import_module(f"invsim{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            is_class = inspect.isclass(value)
            plain = not callable(value) or (is_class and issubclass(value, Exception))
            yield path + ("" if plain else arguments(value))
            yield from (f"{path}.{member}" for member in (members(value) if is_class else ()))
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(["invsim", name, *(parameter.opts[0] for parameter in command.params)])


def test_the_public_surface_is_the_recorded_one():
    """Add to the record when you add to the surface. Never take from it."""
    assert list(surface()) == (SAMPLES / "public_surface.txt").read_text("utf-8").splitlines()


def test_every_public_name_has_a_docstring_and_a_place_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    for package in (importlib.import_module(f"invsim{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            assert f"`{name}`" in manual
            if callable(value):
                assert (">>>" if inspect.isfunction(value) else ".") in value.__doc__, name


def test_the_version_is_the_projects(invsim_command):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert invsim_command("--version").out == f"invsim {project['version']}\n"
    assert invsim.__version__ == project["version"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "invsim", "--help"]
    timings = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in timings.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "statsmodels", "matplotlib"}


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = {
        f"{place}/{file.relative_to(source / folder).as_posix()}"
        for folder, place in FOLDERS.items()
        for file in (source / folder).rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [
        "pip",
        "wheel",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "-w",
        tmp_path,
        source,
    ]
    subprocess.run([sys.executable, "-m", *build], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == files
        wheel.extractall(site)
    (tmp_path / "policies.py").write_text("raise SystemExit('a file of the user was imported')")
    program = "import invsim; invsim.scenarios.check('worked_example'); print(invsim.scenarios)"
    ran = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert str(site) in ran.stdout.replace("\\\\", "\\")


def test_a_version_1_scenario_still_runs():
    scenarios.check(SAMPLES / "scenario_v1.toml")


def test_a_version_1_run_folder_still_opens_and_repeats():
    stored = scenarios.open_run(SAMPLES / "run_v1")
    assert stored.results[["label", "lost"]].to_numpy().tolist() == [["base", 10]]
    assert stored.expectations["verdict"].tolist() == ["pass"] * 3
    assert stored.runs["fill_rate"].tolist() == pytest.approx([2 / 3])
    assert scenarios.run(SAMPLES / "run_v1" / "scenario.json").runs["lost"].tolist() == [10]
