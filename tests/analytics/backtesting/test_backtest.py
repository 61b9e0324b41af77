import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invsim
from invsim import Replay, SalesHistory, Supplier, System, analytics
from invsim.analytics.backtesting.scores import pooled
from invsim.errors import InputError, InvsimWarning
from invsim.policies import MinMax


def history_of(sales):
    return SalesHistory(pd.DataFrame(sales, dtype=float).rename(index=str))


def synthetic(skus=16, periods=40):
    rng = np.random.default_rng(1)
    means = rng.uniform(2, 30, (skus, 1))
    return rng.negative_binomial(2, 2 / (2 + means), (skus, periods)).astype(float)


def backtest(sales, **settings):
    settings = {"lead_time": 2, "target": 0.95, "workers": 1} | settings
    return analytics.backtest(history_of(sales), **settings)


@pytest.mark.parametrize(
    ("origin", "method", "skus"), [(24, "calibrated", 16), (29, "calibrated", 16), (29, "exact", 2)]
)
def test_changing_the_future_changes_no_earlier_plan(origin, method, skus):
    sales = synthetic(skus)
    sales[0, :origin] = 0  # launched later
    changed = sales.copy()
    changed[:, origin:] = 5 * changed[::-1, origin:]
    changed[-1, origin:] = np.nan
    settings = {"method": method, "lead_time": 1, "order_cover": 10}
    before, after = (
        backtest(each, **settings).plans.loc[:, :"promised_high"] for each in (sales, changed)
    )
    earlier = [table[table["origin"] <= origin].reset_index(drop=True) for table in (before, after)]
    assert set(earlier[0]["answered_by"]) == {method, "normal"}
    pd.testing.assert_frame_equal(*earlier)
    assert not before.equals(after)  # later plans do see the change


def test_each_sku_is_planned_and_replayed_with_its_own_settings():
    sales = synthetic()
    items = pd.DataFrame(
        {
            "sku": [str(sku) for sku in range(16)],
            "lead_time": [0, 1, 3, 5] * 4,
            "pack_size": [1, 24] * 8,
            "target": [0.8] * 8 + [0.97] * 8,
        }
    )
    plans = backtest(sales, items=items, origins=1).plans.set_index(["method", "sku"])
    for method in ("calibrated", "normal"):
        horizon = 16 if method == "calibrated" else None
        past = history_of(sales[:, :24])
        direct = analytics.plan(past, items=items, method=method, horizon=horizon, workers=1)
        for item, levels in zip(items.itertuples(), direct.itertuples(), strict=True):
            policy = MinMax(levels.reorder_point, levels.order_up_to)
            future = Replay(sales[item.Index, 24:].astype(int))
            system = System(future, policy, item.lead_time, supplier=Supplier(1, item.pack_size))
            engine = invsim.simulate(system, engine="simpy").runs.iloc[0]
            row = plans.loc[method, item.sku]
            assert (row["reorder_point"], row["target"]) == (levels.reorder_point, item.target)
            assert row["lost"] == engine["lost"]
            assert row["mean_on_hand"] == pytest.approx(engine["mean_on_hand"])


@pytest.mark.parametrize(
    ("target", "reorder_point", "k"), [(0.95, 87, 0.35), (0.99, 106, 1.3), (0.8, 63, -0.85)]
)
def test_the_normal_formula_by_hand(target, reorder_point, k):
    # Over 4 periods μ = 80 and σ = 20, so G(k) = (1 - target) 100 / 20 = 0.25, 0.05 and 1.
    # Those are k = 0.345, 1.256 and -0.8995, and s = 80 + 20 k is rounded up.
    plans = backtest(
        [[10, 20, 30, 20, 20]],
        method="normal",
        lead_time=4,
        target=target,
        order_quantity=100,
        origins=1,
    ).plans
    assert plans[["reorder_point", "order_up_to"]].to_numpy().tolist() == [
        [reorder_point, reorder_point + 100]
    ]
    loss = stats.norm.pdf(k) - k * stats.norm.sf(k)
    assert plans["promised"].item() == pytest.approx(1 - 20 * loss / 100, abs=1e-5)


def test_the_formula_in_hindsight_needs_the_stock_of_the_target_that_delivers_the_same():
    sales = synthetic(40, 100)
    row = backtest(sales, method="normal").by_method.iloc[0]
    assert row["normal_on_hand"] == pytest.approx(row["mean_on_hand"])
    ours = backtest(sales, method="forecast").by_method.iloc[0]
    raised = backtest(sales, method="normal", target=0.9995).by_method.iloc[0]
    assert row["fill_rate"] < ours["fill_rate"] < raised["fill_rate"]
    assert row["mean_on_hand"] < ours["normal_on_hand"] < raised["mean_on_hand"]


def skus_with(demand, lost):
    table = pd.DataFrame({"demand": demand, "lost": lost, "fill_rate": 1 - lost / demand})
    return table.assign(method="m", target=0.9, promised=0.9, mean_on_hand=1.0, cost=0.0)


def test_units_are_pooled_and_skus_are_counted():
    row = pooled(skus_with(np.array([900, 50, 50]), np.array([0, 5, 45])), ["method"], 0).iloc[0]
    assert (row["fill_rate"], row["on_target"]) == pytest.approx((0.95, 2 / 3))


def test_the_bootstrap_interval_is_the_binomial_one_for_all_or_nothing_skus():
    lost = np.repeat([0, 10], [320, 80])
    row = pooled(skus_with(np.full(400, 10), lost), ["method"], seed=0).iloc[0]
    # The standard error of a 2.5% quantile of 1,000 draws, and one step of the binomial.
    error = 0.02 * np.sqrt(0.025 * 0.975 / 1000) / stats.norm.pdf(1.96)
    expected = stats.binom.ppf([0.025, 0.975], 400, 0.8) / 400
    assert [row["low"], row["high"]] == pytest.approx(expected, abs=4 * error + 1 / 400)


def test_one_sku_has_no_interval():
    assert backtest(synthetic(1), method="normal").by_method[["low", "high"]].isna().all(axis=None)


def test_new_dead_and_unknown_skus():
    sales = synthetic()
    sales[0, :26] = np.nan  # launched inside the first window
    sales[1] = 0
    sales[2, 15:] = 0
    sales[3, 15:] = np.nan
    result = backtest(sales)
    for method, row in result.by_method.set_index("method").iterrows():
        plans = result.plans[result.plans["method"] == method]
        assert plans.loc[plans["sku"] == "0", "origin"].tolist() == [29, 34]
        assert "1" not in set(plans["sku"])
        assert row["unplanned"] == pytest.approx(sales[0, 26:29].sum() / np.nansum(sales[:, 24:]))
        skus = result.by_sku[result.by_sku["method"] == method].set_index("sku")
        assert skus.loc[["2", "3"], "fill_rate"].isna().all()
        assert skus.loc["2", "mean_on_hand"] > 0
        classes = result.by_class[result.by_class["method"] == method]
        assert classes["demand"].sum() == row["demand"]


def test_a_fallback_is_reported_once():
    with pytest.warns(InvsimWarning, match="at 3 of 3 origins") as said:
        result = backtest(synthetic(3))
    assert len(said) == 1
    assert set(result.plans["answered_by"]) == {"forecast", "normal"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"holdout": 40}, "between 0 and 1"),
        ({"holdout": 0.02}, "longer history"),
        ({"origins": 0}, "origins"),
        ({"method": "calibrate"}, "Did you mean 'calibrated'"),
        ({"target": None}, "target"),
        ({"lead_time": invsim.Poisson(2)}, "fixed lead time"),
        ({"supplier": Supplier(outages=[(3, 9)])}, "without outages"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        backtest(synthetic(), **settings)


def test_nothing_to_replay_is_refused():
    with pytest.raises(InputError, match="nothing to replay"):
        backtest([[3] * 6 + [0] * 4])
