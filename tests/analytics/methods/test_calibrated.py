import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import invsim
from invsim import NegativeBinomial, SalesHistory, System, analytics
from invsim.analytics.forecasting.blend import Blend
from invsim.analytics.forecasting.contract import Footing
from invsim.analytics.forecasting.paths import draw
from invsim.analytics.methods.calibration import calibrate
from invsim.analytics.methods.inner_backtests import LOSSES, Evidence
from invsim.errors import InputError, InvsimWarning
from invsim.policies import MinMax


def history_of(sales):
    return SalesHistory(pd.DataFrame(sales, dtype=float).rename(index=str))


def synthetic(skus=20, periods=60, mean=10.0):
    rng = np.random.default_rng(2)
    return rng.negative_binomial(2, 2 / (2 + mean), (skus, periods)).astype(float)


def plan(sales, **settings):
    settings = {"lead_time": 2, "target": 0.95, "workers": 1} | settings
    return analytics.plan(history_of(sales), **settings)


def test_calibrated_is_the_default_for_a_history():
    table = plan(synthetic())
    assert set(table["method"]) == {"calibrated"}
    assert set(table["status"]) == {"ok"}
    assert table["fill_rate"].between(table["low"], table["high"]).all()
    pd.testing.assert_frame_equal(table, plan(synthetic(), method="calibrated"))


@pytest.mark.parametrize("shape", [(9, 60), (20, 11), (1, 1)])
def test_too_few_skus_or_periods_fall_back_and_say_so(shape):
    sales = synthetic(*shape) + 1
    with pytest.warns(InvsimWarning, match="uncalibrated method forecast"):
        table = plan(sales)
    assert set(table["method"]) == {"forecast"}
    assert table["note"].str.contains("too few SKUs or periods").all()
    assert table["reorder_point"].equals(plan(sales, method="forecast")["reorder_point"])


def test_a_history_too_short_to_use_up_the_first_shelf_is_no_evidence():
    with pytest.warns(InvsimWarning, match="several lead times"):
        table = plan(synthetic(), lead_time=60)
    assert set(table["method"]) == {"forecast"}
    assert table["reorder_point"].mean() > 0.95 * 60 * 10 - 40


def test_a_low_target_expects_what_the_lowest_plan_delivers():
    table = plan(synthetic(periods=200), target=0.3)
    exact = analytics.exact(System(NegativeBinomial(2, 1 / 6), MinMax(0, 40), 2)).fill_rate
    assert set(table["reorder_point"]) == {0}
    # The inner backtests hold about 250 cycles, whose fill rates have a deviation near 0.12.
    assert table["fill_rate"].mean() == pytest.approx(exact, abs=4 * 0.12 / np.sqrt(250))


def test_flags():
    sales = synthetic()
    sales[0, :52] = np.nan
    sales[1] = np.isin(np.arange(60), [10, 35, 58])
    sales[2, 45:] = 0
    sales[3] = np.arange(60)
    sales[4] = np.arange(60, 0, -1)
    sales[5] = [9, 11] * 30
    sales[6] = [0, 0, 0, 0, 0, 4] * 9 + [0] * 6  # a silence that is usual for it
    flags = plan(sales)["flag"].tolist()
    assert flags[:7] == ["thin", "thin", "stopped", "trending", "trending", "", ""]


def test_misses_from_before_the_season_was_known_raise_the_levels_less(monkeypatch):
    def level(footing, method="calibrated"):
        def forecasts(self, history, origins, periods):
            means = [np.full((20, periods), 10 if at == 60 else 6) for at in origins]
            *earlier, today = (analytics.Forecast(mean, mean + mean**2 / 2) for mean in means)
            return [*earlier, today._on(footing)]

        monkeypatch.setattr(Blend, "forecasts", forecasts)
        return plan(synthetic(), method=method)["reorder_point"].mean()

    plain, alike = level(Footing.TESTED, "forecast"), level(Footing.NO_SEASON)
    assert plain < level(Footing.TESTED) < (plain + alike) / 2


def evidence(skus, gap, units):
    """SKUs that each lose `gap` more than they promise, in log-odds."""
    promised, lost = (np.tile(units * expit(logit(LOSSES) + each), (skus, 1)) for each in (0, gap))
    classes = np.full((skus, 1), "smooth")
    return Evidence(np.arange(skus), classes, np.full(skus, units), np.ones(skus), promised, lost)


def test_plenty_of_evidence_gives_the_whole_correction():
    corrected = calibrate(evidence(3000, 1, 1000.0)).for_classes(["smooth"])(
        expit(np.array([-3.0]))
    )
    assert logit(corrected) == pytest.approx(-2, abs=0.01)


def test_backtests_too_small_to_run_short_change_nothing():
    loss = np.array([0.05, 0.02])
    assert calibrate(evidence(10, -20, 4.0)).for_classes(["smooth"])(loss) == pytest.approx(loss)


@pytest.fixture(scope="module")
def runs():
    """A backtest of demand that comes in runs of three, which an i.i.d. plan does not expect."""
    history = history_of(synthetic(150, 60).repeat(3, axis=1))
    methods = ["calibrated", "forecast"]
    return analytics.backtest(
        history, lead_time=3, target=0.95, method=methods, workers=1, forecaster="smoother"
    )


def test_calibration_closes_a_known_gap(runs):
    rows = runs.by_method.set_index("method")
    error = (rows["high"] - rows["low"]) / (2 * 1.96)
    misses = (rows["fill_rate"] - 0.95) / error
    assert misses["forecast"] < -6
    assert misses["normal"] < -6
    assert abs(misses["calibrated"]) < 3 * np.sqrt(2)  # the map has as much noise again


def test_the_range_holds_nine_times_in_ten(runs):
    plans = runs.plans[runs.plans["method"] == "calibrated"]
    held = plans["fill_rate"].between(plans["promised_low"], plans["promised_high"]).mean()
    # A range that ends at 1 cannot be exceeded, so up to 0.95 is right.
    error = np.sqrt(2 * 0.9 * 0.1 / len(plans))
    assert 0.9 - 3 * error < held < 0.95 + 3 * error


@pytest.mark.slow
def test_long_iid_histories_get_the_exact_answer():
    table = plan(synthetic(30, 2000), method="forecast")
    rates = [
        analytics.exact(System(NegativeBinomial(2, 1 / 6), MinMax(low, high), 2)).fill_rate
        for low, high in zip(table["reorder_point"], table["order_up_to"], strict=True)
    ]
    # All SKUs share one simulated path, whose 350 cycles or more give an error of 0.005.
    assert np.mean(rates) == pytest.approx(0.95, abs=3 * 0.005)


@pytest.mark.parametrize("law", [stats.nbinom(2, 0.2), stats.nbinom(0.1, 0.3), stats.poisson(4)])
def test_the_demand_path_follows_its_law(law):
    path = draw(np.full(20_000, law.mean()), law.var(), np.random.default_rng(0))
    units = np.arange(law.ppf(0.999))
    gap = np.abs((path[:, None] <= units).mean(axis=0) - law.cdf(units)).max()
    assert gap < stats.kstwo.isf(0.001, len(path))


def test_a_higher_target_or_a_longer_lead_time_raises_the_reorder_point():
    sales = np.tile(synthetic(10), (3, 1))
    items = pd.DataFrame(
        {
            "sku": [str(sku) for sku in range(30)],
            "target": np.repeat([0.9, 0.98, 0.9], 10),
            "lead_time": np.repeat([1, 1, 5], 10),
        }
    )
    usual, higher, longer = plan(sales, items=items)["reorder_point"].to_numpy().reshape(3, 10)
    assert (higher > usual).all()
    assert (longer > usual).all()


def test_very_large_quantities_scale():
    sales = synthetic(mean=1000)
    small, large = (plan(sales * factor)["reorder_point"].sum() for factor in (1, 10_000))
    assert large / small == pytest.approx(10_000, rel=0.02)


def test_constant_demand_needs_the_lead_time_and_at_most_a_period_of_undershoot():
    table = plan(np.full((12, 40), 10), method="forecast")
    assert table["reorder_point"].between(20, 30).all()


def test_a_fixed_order_up_to_that_is_too_low_is_unreachable():
    sales = synthetic()
    sales[0] *= 20
    table = plan(sales, order_up_to=120)
    assert table["status"].tolist() == ["unreachable"] + ["ok"] * 19
    assert table.loc[0, "fill_rate"] < 120 / sales[0].mean()


def test_a_sku_without_demand_does_not_stop_the_rest():
    sales = synthetic()
    sales[0], sales[1] = 0, np.nan
    assert plan(sales)["status"].tolist() == ["not_planned"] * 2 + ["ok"] * 18


def test_another_measure_goes_to_the_exact_method():
    settings = {"method": "calibrated", "measure": "cycle_service_level", "order_cover": 10}
    row = plan(synthetic(1), **settings).iloc[0]
    assert row["method"] == "exact"
    assert "calibrated plans for fill_rate" in row["note"]


def test_it_needs_a_history():
    with pytest.raises(InputError, match="needs a sales history"):
        analytics.plan(invsim.Poisson(3), lead_time=1, target=0.9, method="calibrated")
