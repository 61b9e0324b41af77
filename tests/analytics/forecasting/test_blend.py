"""The default forecaster, on synthetic demand whose true means are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from invsim import SalesHistory
from invsim.analytics.forecasting.blend import Blend
from invsim.analytics.forecasting.smoother import Smoother, smoothed_at
from invsim.errors import InvsimWarning


def history_of(sales, period=None, groups=None, **drivers):
    skus = pd.Index([f"{number:03}" for number in range(len(sales))])
    tables = {name: pd.DataFrame(values, skus) for name, values in drivers.items()}
    groups = None if groups is None else pd.Series(groups, skus)
    return SalesHistory(
        pd.DataFrame(sales, skus, dtype=float), period, drivers=tables, groups=groups
    )


def poisson(means):
    return np.random.default_rng(0).poisson(means).astype(float)


def miss(forecast, truth):
    return np.abs(forecast.mean - truth).sum() / truth.sum()


def wave(periods, cycle):
    return np.sin(2 * np.pi * np.arange(periods) / cycle)


@pytest.fixture(scope="module")
def shop():
    """Enough sales for the trees: 24 SKUs x 120 weeks with a season, which promotions treble."""
    promotion = (np.random.default_rng(1).random((24, 128)) < 0.2) * 1.0
    truth = np.linspace(5, 40, 24)[:, None] * (1 + 0.5 * wave(128, 52.18)) * (1 + 2 * promotion)
    history = history_of(poisson(truth[:, :120]), "week", promotion=promotion)
    return history, truth[:, 120:], Blend().forecasts(history, [80, 100, 120], 8)


def test_it_follows_the_season_and_the_promotions_ahead(shop):
    history, truth, (*_, forecast) = shop
    assert miss(forecast, truth) < 0.1 < 0.2 < miss(Smoother().forecast(history, 8), truth)
    assert "promotions, seasons" in forecast.source
    assert 0.8 < forecast.variance.sum() / truth.sum() < 1.6  # Poisson, and the forecast's error


@pytest.mark.parametrize("known", ["promotion", "price"])
def test_one_driver_given_ahead_foretells_the_lift_that_it_shares_with_the_other(known):
    promotion = (np.random.default_rng(1).random((6, 86)) < 0.2) * 1.0
    truth, both = 100 + 200 * promotion, {"promotion": promotion, "price": 2 - promotion / 2}
    drivers = {name: each[:, : 86 if name == known else 80] for name, each in both.items()}
    forecast = Blend().forecast(history_of(poisson(truth[:, :80]), "week", **drivers), 6)
    assert miss(forecast, truth[:, 80:]) < 0.1


@pytest.mark.parametrize(("periods", "peaks", "again"), [(56, [8], 3), (64, [8, 16], 1)])
def test_last_years_peak_is_expected_again_unless_one_failed_to_repeat(periods, peaks, again):
    truth = np.tile(np.where(np.isin(np.arange(periods), peaks), 60, 20), (12, 1))
    forecast = Blend().forecast(history_of(poisson(truth), "week"), 6)
    assert forecast.mean.mean(axis=0) == pytest.approx([20, 20, 20, 20, 20 * again, 20], rel=0.2)


def test_one_past_promotion_of_one_sku_foretells_the_next():
    promotion = np.isin(np.arange(34), [20, 32])[None] * 1.0
    truth = 20 + 40 * promotion
    forecast = Blend().forecast(history_of(poisson(truth[:, :30]), "week", promotion=promotion), 4)
    assert forecast.mean[0, 2] > 2 * forecast.mean[0, 0]


def test_it_says_when_coming_promotions_are_not_heeded():
    promotion = np.isin(np.arange(16), [3, 14])[None] * 1.0
    with pytest.warns(InvsimWarning, match="promotions change no forecast"):
        Blend().forecast(history_of(np.full((1, 12), 20), "week", promotion=promotion), 4)


def test_later_sales_and_the_order_of_skus_change_nothing(shop):
    history, _, forecasts = shop
    changed = history.quantities.copy()
    changed.iloc[:, 100:] *= 5
    again = Blend().forecasts(replace(history, quantities=changed[::-1]), [80, 100, 120], 8)
    for before, after in zip(forecasts[:2], again, strict=False):
        for field in ("mean", "variance", "level_error"):
            assert np.array_equal(getattr(before, field), getattr(after, field)[::-1])
    assert again[2].mean.sum() > 2 * forecasts[2].mean.sum()


def test_one_absurd_sale_leaves_the_other_skus_be(shop):
    history, _, (*_, forecast) = shop
    changed = history.quantities.copy()
    changed.iloc[0, 90] = 1e9
    again = Blend().forecast(replace(history, quantities=changed), 8)
    assert again.mean == pytest.approx(forecast.mean, rel=0.1)
    assert again.variance[1:].sum() == pytest.approx(forecast.variance[1:].sum(), rel=0.15)


def test_beyond_the_calendar_promotions_come_as_usual():
    promotion = (np.random.default_rng(1).random((10, 142)) < 0.25) * 1.0
    promotion[:, 140:] = [1, 0]
    sales = poisson(10 + 20 * promotion[:, :140])
    forecast = Blend().forecast(history_of(sales, "week", promotion=promotion), 4)
    # Unknown weeks mix Poisson(10) and Poisson(30): mean 15, variance 15 + 400 x 3/16.
    assert forecast.mean.mean(axis=0) == pytest.approx([30, 10, 15, 15], rel=0.1)
    assert forecast.variance.mean(axis=0) == pytest.approx([30, 10, 90, 90], rel=0.35)


def test_a_price_cut_lifts_demand_by_its_elasticity():
    price = np.random.default_rng(1).choice([4.0, 4, 4, 3], (10, 102))
    price[:, 100:] = [4, 3]
    sales = poisson(320 / price[:, :100] ** 2)
    mean = Blend().forecast(history_of(sales, "week", price=price), 2).mean.mean(axis=0)
    assert mean == pytest.approx([20, 320 / 9], rel=0.08)


def test_a_price_recorded_only_with_a_sale_gives_nothing_away():
    sales = poisson(np.full((10, 100), 0.7))
    price = np.where(sales > 0, 5 / np.maximum(sales, 1), np.nan)
    history = history_of(sales[:, :90], "week", price=price)
    assert np.ptp(Blend().forecast(history, 10).mean, axis=1).max() < 0.1


@pytest.mark.parametrize("period", ["day", None])
def test_one_sku_shows_its_weekdays_through_stockouts(period):
    truth = np.resize([20.0, 20, 20, 20, 30, 60, 0], (1, 217))
    sales = poisson(truth[:, :210])
    sales[:, 190:205] = np.nan
    assert miss(Blend().forecast(history_of(sales, period), 7), truth[:, 210:]) < 0.1


def test_slow_skus_borrow_the_season_of_their_group():
    signs = np.repeat([1, -1], 20)
    truth = 0.8 + 0.6 * signs[:, None] * wave(48, 12)
    history = history_of(poisson(truth[:, :36]), "month", groups=signs)
    alone = Blend().forecast(replace(history, groups=None), 12)
    assert miss(Blend().forecast(history, 12), truth[:, 36:]) < 0.7 * miss(alone, truth[:, 36:])


def test_a_trend_is_followed_and_levels_off():
    truth = np.tile(20 + 2.0 * np.arange(64), (8, 1))
    forecast = Blend().forecast(history_of(poisson(truth[:, :60])), 700)
    assert forecast.mean[:, :4].mean() == pytest.approx(truth[:, 60:].mean(), rel=0.04)
    assert forecast.mean.max() < 2 * truth.max()


def test_steady_demand_is_left_to_the_smoother():
    history = history_of(np.random.default_rng(0).negative_binomial(2, 0.3, (20, 70)))
    ours, plain = (each.forecast(history, 2) for each in (Blend(), Smoother()))
    assert ours.source == "smoother"
    assert np.hstack([ours.mean, ours.variance]) == pytest.approx(
        np.hstack([plain.mean, plain.variance])
    )


def test_lumpy_and_steady_skus_each_keep_their_own_spread():
    means = np.tile(10 + 6 * wave(100, 12), (20, 1))
    sales = np.vstack([poisson(means[:10]), 10 * poisson(means[10:] / 10)])
    forecast = Blend().forecast(history_of(sales, "month"), 12)
    ratios = forecast.variance.sum(axis=1) / forecast.mean.sum(axis=1)
    assert "seasons" in forecast.source
    assert [ratios[:10].mean(), ratios[10:].mean()] == pytest.approx([1, 10], rel=0.3)


@pytest.mark.parametrize("periods", [1, 2, 12, 13, 30])
@pytest.mark.parametrize("sale", [0, np.nan, 5, 1e12])
def test_bare_histories_get_finite_forecasts(periods, sale):
    sales = np.full((2, periods), float(sale))
    sales[1, :-1] = np.nan
    history = history_of(sales, price=np.arange(2.0 * periods).reshape(2, -1))
    for forecast in Blend().forecasts(history, [periods // 2 + 1, periods][periods < 3 :], 3):
        assert forecast.mean[0] == pytest.approx(np.nan_to_num(sale), rel=0.01)
        assert np.isfinite(forecast.variance).all()


def test_the_smoother_in_one_pass_gives_numpys_moments():
    sales = 1e7 + poisson(np.full((3, 90), 50))
    for origin, forecast in zip([40, 90], smoothed_at(sales, [40, 90], np.inf), strict=True):
        assert forecast.mean[:, 0] == pytest.approx(sales[:, :origin].mean(axis=1))
        assert forecast.variance[:, 0] == pytest.approx(sales[:, :origin].var(axis=1, ddof=1))
