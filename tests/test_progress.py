"""Long work shows signs of life, also in a file; quick work shows nothing."""

import time

import pytest

from invsim import progress


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.001)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.001)


def wait_for(text, capsys):
    for _ in range(2000):
        if text in capsys.readouterr().err:
            return
        time.sleep(0.005)
    pytest.fail(f"{text!r} was never shown")


def test_quick_work_is_quiet(capsys):
    assert list(progress.tracked("abc", 3, "Planning")) == ["a", "b", "c"]
    assert capsys.readouterr().err == ""


def test_one_long_step_shows_with_the_work_around_it(impatient, capsys):
    with progress.working("Planning", 3) as skus, progress.detail("Periods", 2000) as periods:
        skus.advance()
        periods.advance(1500)
        wait_for("Planning: 1 of 3; Periods: 1,500 of 2,000 (", capsys)


def test_nothing_shows_unless_the_caller_asked(impatient, capsys):
    with progress.working(None), progress.detail("Periods"):
        time.sleep(0.05)
    assert capsys.readouterr().err == ""
