from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import invsim
from invsim import Costs, Replay, SalesHistory, System, analytics
from invsim.errors import InputError
from invsim.policies import BaseStock, ForecastCover, MinMax, Myopic
from tests.helpers import WORKED_EXAMPLE, synthetic_history

COSTS = Costs(holding=0.2, shortage=1)
QUICK = {"lead_time": 2, "forecaster": "smoother", "workers": 1}


def until(history, periods):
    return replace(history, quantities=history.quantities.iloc[:, :periods])


def test_a_given_policy_by_window_by_hand():
    # period   1 2 3 4 | 5 6 7 8 | 9 10 11 12   The worked example, after 12 earlier periods.
    # on hand  5 5 0 0 | 0 8 7 1 | 0 0  7  3    Orders follow periods 3 and 8.
    # lost     0 0 0 2 | 4 0 0 0 | 2 2  0  0
    sales = SalesHistory(pd.DataFrame([[1] * 12 + list(WORKED_EXAMPLE.demand.quantities)]))
    settings = {"lead_time": 2, "costs": Costs(1, 10, order=100), "method": MinMax(3, 8)}
    result = analytics.backtest(sales, holdout=0.5, replan_every=4, **settings)
    windows = result.by_window
    assert windows["period"].tolist() == [12, 16, 20]
    assert windows["fill_rate"].tolist() == pytest.approx([8 / 10, 7 / 11, 5 / 9])
    assert (4 * windows["cost"]).tolist() == [10 + 20 + 100, 16 + 40, 10 + 40 + 100]
    assert result.by_method["cost"].item() == pytest.approx(336 / 12)
    late = analytics.backtest(sales, holdout=0.5, warmup=6, **settings).by_method.iloc[0]
    assert (late["demand"], late["mean_on_hand"], late["unplanned"]) == (16, 3, 0)


@pytest.mark.slow
def test_a_policy_keeps_its_memory_and_a_name_is_tuned_on_the_past():
    history, policy = synthetic_history(1), ForecastCover(cover=2)
    sales = history.quantities.to_numpy()[0]
    plans = analytics.backtest(
        history, lead_time=2, costs=COSTS, method=[policy, "base_stock"], origins=2
    ).plans.set_index("method")
    engine = invsim.simulate(System(Replay(sales[36:]), policy, 2), engine="simpy").runs
    assert plans.loc[repr(policy), "lost"].sum() == engine["lost"].item()

    def cost(level):
        system = System(Replay(sales[:48]), BaseStock(level), 2, costs=COSTS)
        return invsim.simulate(system, warmup=3, engine="simpy").runs["cost"].item()

    assert plans.loc["base_stock", "order_up_to"].iloc[1] == min(range(5, 30), key=cost)


def test_a_policy_that_needs_probabilities_gets_those_of_the_past():
    sales = SalesHistory(pd.DataFrame([[4] * 12 + [9] * 8]))
    result = analytics.backtest(sales, lead_time=0, costs=COSTS, method=Myopic(), origins=1)
    assert result.by_method["fill_rate"].item() == pytest.approx(4 / 9)


def test_a_schedule_is_replayed_step_by_step():
    days = pd.date_range("2025-01-06", periods=70)
    sales = np.random.default_rng(0).poisson(np.resize([2, 2, 2, 2, 9, 30, 9], 70), (12, 70))
    history = SalesHistory(pd.DataFrame(sales, columns=days).rename(index=str), "day")
    settings = {"lead_time": 0, "target": 0.9, "order_cover": 1, "workers": 1}
    steps = analytics.schedule(until(history, 56), horizon=14, **settings).query("sku == '0'")
    assert steps["reorder_point"].nunique() > 1
    stock, held = steps["order_up_to"].iloc[0], 0
    for step, demand in zip(steps.itertuples(), sales[0, 56:], strict=True):
        stock = max((step.order_up_to if stock <= step.reorder_point else stock) - demand, 0)
        held += stock
    result = analytics.backtest(history, method="schedule", holdout=0.2, origins=1, **settings)
    assert result.plans["mean_on_hand"][0] == pytest.approx(held / 14)


def test_orders_are_those_that_order_gives_week_by_week():
    history = synthetic_history(3, 30)
    settings = QUICK | {"lead_time": 1, "costs": COSTS}
    history.quantities.iloc[:, 24] = 99  # this empties the first shelf
    sales, skus = history.quantities.to_numpy(), history.quantities.index
    plans = analytics.backtest(
        history, method="order", holdout=0.2, replan_every=1, **settings
    ).plans
    left, lost = (
        plans.pivot(index="sku", columns="origin", values=name) for name in ("mean_on_hand", "lost")
    )
    on_hand = 99 - lost[24].to_numpy()
    for now in range(24, 30):
        stock = pd.DataFrame({"sku": skus, "on_hand": on_hand})
        placed = analytics.order(until(history, now), stock=stock, **settings)["quantity"]
        on_hand = (on_hand - sales[:, now]).clip(0)
        assert left[now].tolist() == on_hand.tolist()
        on_hand = on_hand + placed.to_numpy(int)


@pytest.mark.parametrize(
    ("method", "goal"), [("order", {"costs": COSTS}), ("schedule", {"target": 0.9})]
)
def test_later_sales_change_no_earlier_order(method, goal):
    weeks = pd.date_range("2023-01-02", periods=70, freq="7D")
    sales = np.random.default_rng(0).poisson(np.linspace(3, 30, 70), (10, 70)).astype(float)
    changed = sales.copy()
    changed[:, 62:] = 5 * sales[::-1, 62:]
    before, after = (
        analytics.backtest(
            SalesHistory(pd.DataFrame(each, columns=weeks).rename(index=str), "week"),
            **{"method": method, "lead_time": 0, "holdout": 0.2, "replan_every": 6} | goal,
        ).plans
        for each in (sales, changed)
    )
    pd.testing.assert_frame_equal(*(each[each["origin"] == 56] for each in (before, after)))
    assert not before.equals(after)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "base_stok"}, "Did you mean 'base_stock'"),
        ({"method": "normal"}, "needs a target"),
        ({"warmup": 24}, "warmup must be at most 23"),
        ({"replan_every": 0}, "replan_every"),
        ({"forecaster": pd.DataFrame({"sku": "item-0", "period": [61], "mean": 3.5})}, "cutoff"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        analytics.backtest(synthetic_history(2), **QUICK | {"costs": COSTS} | settings)
