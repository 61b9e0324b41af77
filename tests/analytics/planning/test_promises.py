"""Plans against demand whose distribution is known."""

import inspect

import numpy as np
import pandas as pd
import pytest

import invsim
from invsim import Costs, InputError, InvsimWarning, Poisson, SalesHistory, Supplier, System
from invsim.analytics import backtest, design, evaluate, exact, fit_corrector, plan
from invsim.policies import MinMax
from tests.known_truth import case, score

pytestmark = pytest.mark.filterwarnings("ignore:Calibration needs")


def history_of(sales, period=None):
    return SalesHistory(pd.DataFrame(sales, dtype=float).rename(index=str), period)


def poisson(mean, skus, periods):
    return history_of(np.random.default_rng(3).poisson(mean, (skus, periods)))


@pytest.mark.parametrize(
    ("method", "catalogue"),
    [
        ("calibrated", case("mixed", periods=26, skus=20, review_period=2)),
        ("forecast", case("poisson", lead_time=30, periods=40, skus=20)),
        ("exact", case("erratic", periods=14, skus=15, order_cover=10)),
        ("normal", case("lumpy", periods=30, skus=15, supplier=Supplier(pack_size=12))),
    ],
    ids=str,
)
def test_ok_rows_deliver_and_ranges_hold(method, catalogue):
    result = score(catalogue, method)
    assert result.keeps_its_promise
    assert result.covers


@pytest.mark.parametrize(
    "orders",
    [
        {"order_cover": 26},
        {"order_quantity": 260},
        {"supplier": Supplier(min_order=260)},
        {"costs": Costs(holding=0.01, order=34)},
    ],
)
def test_large_orders_still_need_a_reorder_point(orders):
    table = plan(poisson(10, 30, 52), lead_time=8, target=0.98, **orders)
    assert set(table["method"]) == {"calibrated"}
    assert table["reorder_point"].mean() == pytest.approx(85, abs=5)


def test_an_error_in_the_level_repeats_over_the_lead_time():
    # Over 40 periods demand varies by 20 units, and a mean of 10 periods is off by 40 more.
    short, long = (history_of([[7, 13, 10, 6, 14] * repeats]) for repeats in (2, 200))
    levels = [plan(each, lead_time=40, target=0.995)["reorder_point"][0] for each in (short, long)]
    assert levels[0] > levels[1] + np.hypot(20, 40) - 20


def test_the_latest_backtest_counts_most():
    rng = np.random.default_rng(0)
    calm, bursts = rng.poisson(10, (2, 60, 150))
    bursts[:, :20] = rng.poisson(1, (60, 20)) * 10
    early, late = calm.copy(), calm.copy()
    early[:, 90:110], late[:, 130:] = bursts[:, :20], bursts[:, :20]
    extra = [
        np.subtract(
            *(
                plan(
                    history_of(sales), lead_time=1, target=0.98, method=name, forecaster="smoother"
                )["reorder_point"].sum()
                for name in ("calibrated", "forecast")
            )
        )
        for sales in (early, late)
    ]
    assert extra[1] > 1.5 * max(extra[0], 60)


def test_a_shortage_cost_raises_service_above_the_target():
    costs = Costs(holding=1, order=15, shortage=100, unit=2)
    table = plan(poisson(5, 12, 200), lead_time=1, target=0.8, costs=costs)
    pairs = set(zip(table["reorder_point"], table["order_up_to"], strict=True))
    systems = [System(Poisson(5), MinMax(*pair), 1, costs=costs) for pair in pairs]
    runs = [invsim.simulate(each, 100_000, engine="compiled").runs for each in systems]
    true_costs = pd.concat(runs)["cost"]
    least = design(Poisson(5), lead_time=1, target=0.8, costs=costs).cost
    assert true_costs.mean() == pytest.approx(least, rel=0.03)
    assert table["cost"].mean() == pytest.approx(least, rel=0.05)


def test_a_year_of_lead_time_promises_the_stock_that_it_holds():
    sales = poisson(20, 1, 20_000)
    row = plan(sales, lead_time=365, target=0.95, forecaster="smoother").iloc[0]
    system = System(Poisson(20), MinMax(row["reorder_point"], row["order_up_to"]), 365)
    run = invsim.simulate(system, 200_000, warmup=50_000, engine="compiled").runs
    assert row["mean_on_hand"] == pytest.approx(run["mean_on_hand"].item(), rel=0.1)


@pytest.mark.parametrize("method", ["calibrated", "exact", "normal", "lr"])
@pytest.mark.parametrize("sales", [[0] * 80 + [45] + [0] * 169, [0, 9, 0, 0, 2]])
def test_a_thin_history_has_a_wide_range_and_is_not_ok(method, sales):
    row = plan(history_of([sales]), lead_time=2, target=0.95, method=method).iloc[0]
    assert row["status"] != "ok"
    assert "too little history" in row["note"]
    assert row["low"] < row["fill_rate"] - 0.1


def test_slow_movers_reach_the_target_or_say_why_not():
    rng = np.random.default_rng(5)
    table = plan(history_of((rng.random((27, 36)) < 0.06) * rng.integers(1, 6, (27, 36))),
                 lead_time=2, target=0.95).dropna(subset="fill_rate")  # fmt: skip
    assert (table.loc[table["status"] != "below_target", "fill_rate"] >= 0.95).all()
    assert (table.loc[table["status"] != "ok", "note"] != "").all()


def test_a_family_that_does_not_fit_is_not_ok():
    sales = np.random.default_rng(0).negative_binomial(1, 0.05, 300)
    answer = design(sales, lead_time=2, target=0.95, distribution="poisson")
    truth = exact(
        System(
            invsim.NegativeBinomial(1, 0.05), MinMax(answer.reorder_point, answer.order_up_to), 2
        )
    )
    assert answer.status == "uncertain"
    assert answer.low < truth.fill_rate < answer.fill_rate - 0.05


@pytest.mark.parametrize("method", ["exact", "lr"])
def test_one_huge_sale_costs_no_other_sku_its_plan(method):
    history = poisson(20, 3, 52)
    history.quantities.iloc[1, 20] = 10**9
    table = plan(history, lead_time=2, target=0.9, method=method)
    assert (table["status"] == "not_planned").tolist() == [False, True, False]
    assert "wrong quantity" in table["note"][1]


@pytest.mark.parametrize("cover", [1e15, 1e19])
def test_an_absurd_cover_is_refused(cover):
    with pytest.raises(InputError, match="order_cover must be at most"):
        plan(poisson(5, 1, 20), lead_time=2, target=0.9, order_cover=cover)


SETTINGS = {
    "lead_time": 2,
    "target": 0.9,
    "review_period": 2,
    "supplier": Supplier(8, 4),
    "order_quantity": 30,
    "costs": Costs(holding=0.5, order=3, shortage=4),
}


def test_a_plan_read_back_as_items_is_the_same_plan():
    history = poisson(9, 2, 40)
    first = plan(history, method="exact", measure="cycle_service_level", **SETTINGS)
    with pytest.warns(InvsimWarning, match="sets the measure"):
        again = plan(history, items=first)
    columns = ["reorder_point", "order_up_to", "measure", "cost"]
    pd.testing.assert_frame_equal(first[columns], again[columns])


def weekly_and_daily():
    days = np.random.default_rng(1).poisson(4, (2, 364))
    return history_of(days.reshape(2, 52, 7).sum(axis=2), "week"), history_of(days, "day")


def test_a_weekly_plan_keeps_its_weeks_on_daily_sales():
    weekly, daily = weekly_and_daily()
    first = plan(weekly, lead_time=2, target=0.95)
    with pytest.warns(InvsimWarning, match="counts in weeks"):
        again = plan(daily, items=first)
    assert (
        again[["lead_time", "review_period", "order_cover"]].to_numpy().tolist()
        == [[14, 7, 28]] * 2
    )
    assert again["reorder_point"].tolist() == pytest.approx(
        first["reorder_point"].tolist(), rel=0.1
    )


def test_a_plan_without_a_period_is_refused_on_sales_in_other_periods():
    weekly, daily = weekly_and_daily()
    unversioned = plan(weekly, lead_time=2, target=0.95).drop(columns=["period", "plan_version"])
    assert plan(weekly, items=unversioned)["lead_time"].tolist() == [2, 2]
    with pytest.raises(InputError, match="another length"):
        plan(daily, items=unversioned)


def test_a_corrector_for_another_review_period_is_named():
    initial = np.linspace(0.5, 1, 20)
    cases = pd.DataFrame(
        {"initial_fill_rate": initial, "fill_rate": initial**2, "review_period": 3}
    )
    settings = {"lead_time": 2, "order_up_to": 30, "corrector": fit_corrector(cases, "lr")}
    assert (
        "review period of 3, not 1" in design(Poisson(3), target=0.9, method="lr", **settings).note
    )
    assert (
        "review period of 3, not 1" in evaluate(Poisson(3), reorder_point=8, **settings)["note"][0]
    )


@pytest.mark.filterwarnings("error")
def test_only_picks_rows_of_the_same_plan_and_backtest():
    history = history_of(np.random.default_rng(1).geometric(0.1, (12, 14)).repeat(3, axis=1))
    items = pd.DataFrame({"sku": history.quantities.index, "lead_time": 1})
    whole, one = (plan(history, target=0.9, items=items, only=only) for only in (None, ["3"]))
    pd.testing.assert_frame_equal(whole.iloc[[3]].reset_index(drop=True), one)
    whole, one = (backtest(history, target=0.9, items=items, only=o).plans for o in (None, ["3"]))
    pd.testing.assert_frame_equal(whole[whole["sku"] == "3"].reset_index(drop=True), one)


INITIAL = np.linspace(0.5, 1, 20)
OTHER_VALUES = {
    "lead_time": 3,
    "target": 0.8,
    "method": "initial",
    "measure": "cycle_service_level",
    "reorder_point": 5,
    "order_up_to": 44,
    "order_quantity": 50,
    "order_cover": 9,
    "costs": Costs(holding=1, order=90),
    "supplier": Supplier(pack_size=50),
    "review_period": 3,
    "distribution": "poisson",
    "corrector": fit_corrector(
        pd.DataFrame({"initial_fill_rate": INITIAL, "fill_rate": INITIAL**2}), "lr"
    ),
    "items": pd.DataFrame({"sku": ["0", "1"], "pack_size": 50}),
    "seed": 1,
    "only": ["1"],
    "holdout": 0.2,
    "origins": 2,
    "replan_every": 3,
    "warmup": 4,
    "horizon": 30,
    "future": "absent.csv",
    "forecaster": "unknown",
    "shelf_life": 2,
}
NO_BEARING = {"demand", "workers", "progress", "scheduler", "resume"}


@pytest.mark.parametrize(
    "function",
    [plan, design, evaluate, pytest.param(backtest, marks=pytest.mark.slow)],
    ids=lambda f: f.__name__,
)
def test_every_argument_changes_the_answer_is_refused_or_is_named(function, recwarn):
    sales = np.random.default_rng(4).negative_binomial(3, 0.4, (2, 40))
    demand = sales[0] if function is design else history_of(sales)
    usual = {"lead_time": 1, "reorder_point": 9, "order_up_to": 30}
    usual = usual if function is evaluate else {"lead_time": 1, "target": 0.95}

    def outcome(**change):
        recwarn.clear()
        try:
            result = function(demand, **usual | change)
        except InputError:
            return "refused"
        table = getattr(result, "plans", result.summary() if function is design else result)
        # That a plan records a setting does not show that it was used.
        answers = table.drop(
            columns=table.columns.intersection(
                OTHER_VALUES.keys() - {"reorder_point", "order_up_to"}
            )
        )
        return answers.to_csv(), [str(each.message) for each in recwarn]

    before = outcome()
    for name in inspect.signature(function).parameters.keys() - NO_BEARING:
        assert outcome(**{name: OTHER_VALUES[name]}) != before, name


@pytest.mark.parametrize(
    "column",
    [
        {"lead_time": 3},
        {"target": 0.8},
        {"review_period": 3},
        {"order_cover": 9},
        {"order_quantity": 50},
        {"fixed_order_up_to": 60},
        {"pack_size": 50},
        {"min_order": 50},
        {"holding_cost": 1},
        {"order_cost": 5},
        {"shortage_cost": 5},
        {"unit_cost": 5},
        {"reorder_point": 5},
        {"order_up_to": 50},
        {"measure": "cycle_fill_rate"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore")
def test_every_item_column_reaches_the_plan(column):
    def answer(items):
        table = plan(poisson(5, 1, 40), lead_time=1, target=0.95, items=items)
        return table.filter(["reorder_point", "fill_rate", "cost", "stock_value", "note"]).to_csv()

    assert answer(pd.DataFrame({"sku": ["0"], **column})) != answer(None)


@pytest.mark.parametrize(
    "world",
    [
        {"lead_time": invsim.RandomLeadTime(invsim.Discrete({1: 0.7, 12: 0.3}), overtaking=True)},
        {"lead_time": 2, "supplier": Supplier(pack_size=60)},
    ],
)
def test_a_logs_own_levels_are_expected_to_deliver_what_the_log_shows(world):
    run = invsim.simulate(System(Poisson(8), MinMax(16, 30), **world), 6000, events=True)
    # 6,000 periods hold over 700 cycles, whose fill rates have a deviation below 0.25.
    assert evaluate(run.events)["simulated"][0] == pytest.approx(
        run.runs["fill_rate"].item(), abs=4 * 0.25 / np.sqrt(700)
    )


def test_a_log_of_another_rule_gets_no_exact_figure():
    policy = invsim.policies.CappedMinMax(8, 30, cap=12)
    row = evaluate(invsim.simulate(System(Poisson(5), policy, 2), 500, events=True).events).iloc[0]
    assert np.isnan(row["exact"])
    assert "(s, S)" in row["note"]
