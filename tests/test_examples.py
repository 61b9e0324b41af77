"""Run every example in the docstrings and the manual.

In a page, a block titled with a file name is saved; `python` blocks run in turn, `pycon` blocks as
doctests, and `sh` lines that start with invsim or pytest as commands. A `text output` block must
show lines that the commands before it printed; `...` stands for lines left out.
"""

import doctest
import functools
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import invsim
from invsim.scenarios import experiment

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = (
    "analytics",
    "cli",
    "engines",
    "gym",
    "io",
    "model",
    "policies",
    "report",
    "scenarios",
    "testing",
)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
SLOW = {"planning.md", "backtest.md", "perishables.md", "policies.md", "orders.md", "scenarios.md"}
SLOW |= {"invsim.testing.strategies"}
ON_PAPER = pytest.mark.xdist_group("paper")


def example(path, name):
    needs_paper = re.search(r"study\(\)|^invsim study (?!--sales)", path.read_text("utf-8"), re.M)
    marks = [ON_PAPER] * bool(needs_paper) + [pytest.mark.slow] * (Path(name).name in SLOW)
    return pytest.param(name, marks=marks, id=Path(name).name)


@pytest.fixture(autouse=True)
def _sandbox(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if request.node.get_closest_marker("xdist_group"):
        paper, study = request.getfixturevalue("paper"), experiment.study

        @functools.wraps(study)
        def once(sales=None, **settings):
            return paper if sales is None else study(sales, **settings)

        for module in (experiment, invsim.scenarios):
            monkeypatch.setattr(module, "study", once)


def modules():
    for package in (importlib.import_module(f"invsim.{name}") for name in PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            file = Path(found.module_finder.find_spec(found.name).origin)
            if re.search(r"^ *>>> ", file.read_text("utf-8"), re.M):
                yield example(file, found.name)


@pytest.mark.parametrize("name", list(modules()))
def test_docstrings(name):
    result = doctest.testmod(importlib.import_module(name), optionflags=FLAGS, verbose=False)
    assert result.attempted > result.failed == 0


def run_line(line, invsim_command):
    words = shlex.split(line, comments=True)
    if words[:1] == ["pytest"]:
        subprocess.run([sys.executable, "-m", *words], check=True)
    if words[:1] != ["invsim"]:
        return ""
    redirected = words[-2:-1] == [">"]
    printed = invsim_command(*words[1 : -2 if redirected else None])
    if redirected:
        Path(words[-1]).write_text(printed.out, "utf-8")
    return printed.out + printed.err


def test_the_manuals_links_lead_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


@pytest.mark.parametrize("page", [example(page, str(page)) for page in PAGES])
def test_the_manual(page, invsim_command, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())  # as in a session started beside the saved files
    text, scope, printed = Path(page).read_text("utf-8"), {"__name__": __name__}, ""
    for language, note, block in re.findall(r"^```(\w+) ?(.*)\n((?s:.*?))^```$", text, re.M):
        if note.startswith("title="):
            Path(note.removeprefix("title=")).write_text(block, "utf-8")
        elif language == "python":
            exec(block, scope)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, scope, page, page, 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed == 0
            scope = test.globs
        elif language == "sh":
            lines = block.replace("\\\n", "").splitlines()
            printed = " ".join(" ".join(run_line(line, invsim_command) for line in lines).split())
        elif note == "output":
            for line in block.replace("...\n", "").splitlines():
                assert " ".join(line.split()) in printed
