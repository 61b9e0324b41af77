"""A job that is stopped goes on from its finished work, and never from that of another job."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from invsim import Costs, InvsimWarning, SalesHistory, analytics
from invsim.analytics.forecasting import blend
from invsim.analytics.forecasting.smoother import Smoother
from invsim.analytics.methods import from_forecast
from invsim.analytics.parallel import kept, runner
from invsim.analytics.parallel.kept import digest_of

SALES = pd.DataFrame(
    np.random.default_rng(3).poisson(5, (12, 30)).astype(float),
    pd.Index([f"sku{n}" for n in range(12)], name="sku"),
)
TERMS = {"lead_time": 1, "target": 0.9, "forecaster": "smoother"}


class Work:
    """Counts the forecasts and the SKUs planned, and interrupts after `stop_after` of these."""

    def __init__(self, monkeypatch):
        self.forecasts, self.skus, self.stop_after = 0, 0, None
        forecasts, promise = Smoother.forecasts, from_forecast._promise

        def counted_forecasts(*arguments):
            self.forecasts += 1
            return forecasts(*arguments)

        def counted_promise(*arguments, **keywords):
            if self.skus == self.stop_after:
                self.forecasts, self.skus, self.stop_after = 0, 0, None
                raise KeyboardInterrupt
            self.skus += 1
            return promise(*arguments, **keywords)

        monkeypatch.setattr(Smoother, "forecasts", counted_forecasts)
        monkeypatch.setattr(from_forecast, "_promise", counted_promise)

    def stopped(self, after, call, *arguments, **keywords):
        self.skus, self.stop_after = 0, after
        with pytest.raises(KeyboardInterrupt):
            call(*arguments, **keywords)


@pytest.fixture
def work(monkeypatch):
    monkeypatch.setattr(kept, "KEEP_AFTER_SECONDS", 0)
    monkeypatch.setattr(runner, "_CHUNKS_PER_START", 10**6)  # a chunk per SKU
    return Work(monkeypatch)


def order(history, **settings):
    stock = pd.DataFrame({"sku": SALES.index, "on_hand": 3})
    return analytics.order(history, stock=stock, **settings)


def backtest(history, **settings):
    return analytics.backtest(history, origins=1, **settings).plans


@pytest.mark.parametrize("call", [analytics.plan, analytics.schedule, order, backtest])
def test_only_the_unfinished_skus_are_planned_again(call, work, tmp_path):
    folder, history = tmp_path / "work", SalesHistory(SALES)
    work.stopped(7, call, history, resume=folder, **TERMS)
    resumed = call(SalesHistory(SALES.copy()), resume=folder, workers=2, **TERMS)
    assert (work.forecasts, work.skus) == (0, 5)
    assert not folder.exists()
    pd.testing.assert_frame_equal(resumed, call(history, **TERMS), check_exact=True)


@pytest.mark.parametrize(
    ("sales", "change", "forecasts"),
    [
        (SALES, {"target": 0.99}, 0),
        (SALES, {"seed": 1}, 0),
        (SALES, {"costs": Costs(holding=1, order=9)}, 0),
        (SALES, {"lead_time": 3}, 1),
        (SALES + np.eye(12, 30) * 40, {}, 1),
    ],
)
def test_other_inputs_reuse_no_plan(sales, change, forecasts, work, tmp_path):
    work.stopped(11, analytics.plan, SalesHistory(SALES), resume=tmp_path, **TERMS)
    resumed = analytics.plan(SalesHistory(sales), resume=tmp_path, **TERMS | change)
    assert (work.forecasts, work.skus) == (forecasts, 12)
    pd.testing.assert_frame_equal(resumed, analytics.plan(SalesHistory(sales), **TERMS | change))


@pytest.mark.parametrize("fault", ["other code", "damaged files"])
def test_doubtful_work_is_done_again(fault, work, tmp_path, monkeypatch):
    work.stopped(7, analytics.plan, SalesHistory(SALES), resume=tmp_path, **TERMS)
    if fault == "other code":
        monkeypatch.setattr(kept, "_code_digest", lambda: b"upgraded")
    else:
        for file in tmp_path.iterdir():
            file.write_bytes(file.read_bytes()[:-9])
    (tmp_path / "notes.txt").write_text("mine")
    analytics.plan(SalesHistory(SALES), resume=tmp_path, **TERMS)
    assert (work.forecasts, work.skus) == (1, 12)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


def test_a_users_own_code_is_never_filed():
    @dataclass
    class Own:
        level: int

    assert digest_of(Own(1)) is digest_of([order]) is None
    assert digest_of(blend.Blend(1, workers=2)) == digest_of(blend.Blend(1))
    assert digest_of(blend.Blend(1)) != digest_of(blend.Blend(2))


def test_a_kept_forecast_warns_again(work, tmp_path):
    own = pd.DataFrame({"sku": ["sku0"], "period": [30], "forecast": [9.0]})
    settings = TERMS | {"forecaster": own, "method": "forecast", "resume": tmp_path / "work"}
    with pytest.warns(InvsimWarning, match="fills the gaps"):
        work.stopped(7, analytics.plan, SalesHistory(SALES), **settings)
    with pytest.warns(InvsimWarning, match="fills the gaps"):
        analytics.plan(SalesHistory(SALES), **settings)
    assert work.skus == 5


def test_a_folder_that_cannot_be_written_does_not_stop_the_job(work, tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(InvsimWarning, match="could not resume"):
        plan = analytics.plan(SalesHistory(SALES), resume=tmp_path / "file" / "work", **TERMS)
    assert plan["reorder_point"].count() == 12


def test_the_command_keeps_its_work_beside_the_output(work, invsim_command, tmp_path):
    SALES.add_prefix("week ").to_csv(tmp_path / "sales.csv")
    design = "design sales.csv --lead-time 1 --target 0.9 --forecaster smoother --out plan.csv"
    work.stop_after = 7
    invsim_command(*design.split(), status=130)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["plan.csv.unfinished", "sales.csv"]
    assert "Resuming" in invsim_command(*design.split()).err
    assert (work.forecasts, work.skus) == (0, 5)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["plan.csv", "sales.csv"]


def test_a_design_without_any_plan_is_refused_and_replaces_nothing(invsim_command, tmp_path):
    (tmp_path / "plan.csv").write_text("earlier")
    terms = ["--lead-time", 1, "--target", 0.9, "--out", "plan.csv"]
    refusal = invsim_command("design", "--demand", "poisson(1e8)", *terms, status=2).err
    assert "cannot be planned" in refusal
    assert (tmp_path / "plan.csv").read_text() == "earlier"


def test_threads_do_not_change_the_forecasts(monkeypatch):
    monkeypatch.setattr(blend, "THREADED_CELLS", range(10**6))
    rising = np.random.default_rng(1).poisson(
        np.linspace(2, 30, 60) * (1 + np.arange(60) % 2), (45, 60)
    )
    history, one = SalesHistory(pd.DataFrame(rising)), blend.Blend()
    made = [each.forecasts(history, [40, 50, 60], 4) for each in (one, replace(one, workers=2))]
    assert made[0][-1].source != "smoother"
    for alone, shared in zip(*made, strict=True):
        np.testing.assert_array_equal([alone.mean, alone.variance], [shared.mean, shared.variance])
