from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invsim import (
    Costs,
    Discrete,
    InputError,
    InvsimWarning,
    NegativeBinomial,
    Poisson,
    RandomLeadTime,
    SalesHistory,
    Supplier,
    System,
    analytics,
    simulate,
)
from invsim.analytics import design, evaluate, exact, fit_corrector, frontier, plan
from invsim.analytics.methods.contract import Context
from invsim.policies import MinMax
from invsim.testing import demands
from tests.helpers import assert_near

DEMAND = NegativeBinomial(2, 0.5)
MEASURES = ["fill_rate", "cycle_fill_rate", "cycle_service_level"]


def exhaustive(demand, pairs, lead_time, measure, target):
    for pair in pairs:
        if getattr(exact(System(demand, MinMax(*pair), lead_time)), measure) >= target - 1e-12:
            return pair
    return None


@settings(max_examples=40)
@given(
    demands().filter(lambda demand: demand.mean > 0.3),
    st.integers(1, 3),
    st.integers(4, 40),
    st.booleans(),
    st.sampled_from(MEASURES),
    st.sampled_from([0.6, 0.8, 0.9, 0.95]),
)
def test_the_smallest_s_is_that_of_an_exhaustive_search(
    demand, lead_time, size, fix_top, measure, target
):
    sizing = {"order_up_to": size} if fix_top else {"order_quantity": size}
    pairs = [(s, size if fix_top else s + size) for s in range(size)]
    pairs = [(s, top) for s, top in pairs if s < top - s]
    answer = design(demand, lead_time=lead_time, target=target, measure=measure, **sizing)
    expected = exhaustive(demand, pairs, lead_time, measure, target)
    if expected:
        assert (answer.reorder_point, answer.order_up_to, answer.method) == (*expected, "exact")
        assert getattr(answer, measure) >= target - 1e-12
    else:
        assert answer.method == "simulation" or answer.status == "unreachable"


@pytest.mark.parametrize(
    "demand", [NegativeBinomial(3, 0.05), Discrete({0: 0.3, 48: 0.5, 96: 0.2}), Discrete({61: 1})]
)
def test_screening_a_wide_range_loses_no_answer(demand):
    answer = design(demand, lead_time=2, order_up_to=500, target=0.93)
    pairs = [(s, 500) for s in range(answer.reorder_point + 1)]
    assert exhaustive(demand, pairs, 2, "fill_rate", 0.93) == pairs[-1]


def test_a_formula_that_falls_again_with_s_does_not_mislead_the_search():
    betas = [
        analytics.initial_fill_rate(System(NegativeBinomial(0.25, 0.05), MinMax(s, 20), 3))
        for s in range(10)
    ]
    only_the_peak = (sorted(betas)[-1] + sorted(betas)[-2]) / 2
    answer = design(
        NegativeBinomial(0.25, 0.05),
        lead_time=3,
        order_up_to=20,
        target=only_the_peak,
        method="initial",
    )
    assert answer.reorder_point == 4


@pytest.mark.parametrize(("mean", "order_cost", "target"), [(2, 30, 0.9), (4, 100, 0.95)])
def test_the_cheapest_pair_is_that_of_an_exhaustive_search(mean, order_cost, target):
    demand, costs = Poisson(mean), Costs(holding=1, order=order_cost)
    answers = {
        (s, top): exact(System(demand, MinMax(s, top), 1, costs=costs))
        for s in range(12)
        for top in range(2 * s + 1, 50)
    }
    best = min((a.cost, pair) for pair, a in answers.items() if a.fill_rate >= target)
    answer = design(demand, lead_time=1, target=target, costs=costs)
    assert (answer.cost, (answer.reorder_point, answer.order_up_to)) == best


def test_the_cheapest_pair_of_a_large_item_beats_its_neighbours_in_order_size():
    settings = {"lead_time": 1, "target": 0.95, "costs": Costs(holding=1, order=2000)}
    demand = NegativeBinomial(4, 0.05)
    rivals = [design(demand, order_quantity=q, **settings).cost for q in (350, 450, 550, 650, 750)]
    assert design(demand, **settings).cost <= 1.005 * min(rivals)


def test_simulation_agrees_with_the_exact_design_and_its_interval_is_honest():
    answer = design(DEMAND, lead_time=2, order_up_to=20, target=0.94, method="simulation")
    assert (answer.reorder_point, answer.method) == (7, "simulation")  # 0.933 at 6, 0.949 at 7
    truth = exact(System(DEMAND, MinMax(7, 20), 2)).fill_rate
    assert abs(answer.fill_rate - truth) < answer.high - answer.low


@pytest.mark.parametrize(
    "change",
    [
        {"lead_time": 6},
        {"supplier": Supplier(20, 12)},
        {"lead_time": RandomLeadTime(Discrete({1: 0.5, 4: 0.5}), True)},
    ],
)
def test_outside_the_assumptions_design_goes_on_by_simulation(change):
    world = {"lead_time": 2} | change
    answer = design(DEMAND, target=0.95, **world)
    assert (answer.method, answer.status) == ("simulation", "ok")
    system = System(DEMAND, MinMax(answer.reorder_point, answer.order_up_to), **world)
    lower = replace(system, policy=MinMax(answer.reorder_point - 1, answer.order_up_to - 1))
    noise = answer.high - answer.low
    assert simulate(system, 10**6, seed=5).runs["fill_rate"][0] > 0.95 - noise
    assert simulate(lower, 10**6, seed=5).runs["fill_rate"][0] < 0.95 + noise


def test_an_unreachable_target_gives_the_best_and_the_reason():
    answer = design(Discrete({4: 1}), lead_time=2, order_up_to=6, target=0.9)
    assert answer.status == "unreachable"
    assert answer.fill_rate == pytest.approx(6 / 12, abs=1e-3)  # S units sell every L + 1 periods
    assert "raise S" in answer.note


@pytest.mark.parametrize("method", ["lr", "sdp"])
def test_the_corrected_methods_follow_their_corrector(method):
    initial = np.linspace(0.5, 1, 40)
    cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": 0.95 * initial})
    settings = {"lead_time": 2, "order_up_to": 20, "method": method}
    answer = design(DEMAND, target=0.95 * 0.96, corrector=fit_corrector(cases, method), **settings)
    assert answer.reorder_point == 6  # β0 is 0.954 at s = 5 and 0.967 at 6
    assert answer.estimate == pytest.approx(0.95 * 0.96708, abs=1e-5)
    assert (answer.uncorrected_reorder_point, answer.status) == (3, "ok")
    beyond = design(DEMAND, target=0.99, corrector=fit_corrector(cases, method), **settings)
    assert beyond.status == "unreachable"


def test_the_check_by_simulation_shows_that_the_uncorrected_answer_falls_short():
    answer = design(DEMAND, lead_time=2, order_up_to=20, target=0.96, method="initial")
    assert (answer.reorder_point, answer.status) == (6, "below_target")
    assert answer.fill_rate == pytest.approx(0.933349, abs=answer.high - answer.low)


def test_an_event_log_supplies_lost_demand_and_the_lead_time():
    log = simulate(System(DEMAND, MinMax(0, 4), 2), 20_000, events=True).events
    assert design(log, order_up_to=20, target=0.94).reorder_point == 7
    row = analytics.analyze(log).iloc[0]
    assert row[["reorder_point", "order_up_to", "lead_time"]].tolist() == [0, 4, 2]
    assert row["initial_fill_rate"] == pytest.approx(4 / (4 + 2 * row["demand"] / 20_000))


def test_the_frontier_takes_more_stock_for_more_service():
    table = frontier(DEMAND, lead_time=2, order_quantity=14)
    assert (table["fill_rate"] >= table["target"]).all()
    assert table["mean_on_hand"].is_monotonic_increasing


def test_evaluate_gives_a_curve_with_every_estimator():
    table = evaluate(DEMAND, lead_time=2, order_up_to=20).set_index("reorder_point")
    assert table.loc[6, ["initial", "exact"]].tolist() == pytest.approx(
        [0.967080, 0.933349], abs=1e-6
    )
    assert table["exact"].notna().tolist() == [True] * 10 + [False] * 10
    solved = table.dropna(subset="exact")
    assert (abs(solved["simulated"] - solved["exact"]) < solved["high"] - solved["low"]).all()
    assert (solved["lr"] < solved["initial"]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": 95}, "0.95 for 95%"),
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"order_up_to": 9, "order_cover": 2}, "only one"),
        ({"lead_time": None}, "lead time"),
        ({"method": "lr", "measure": "cycle_service_level"}, "estimates fill rates"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        design(DEMAND, **({"lead_time": 2, "target": 0.9} | settings))


@pytest.mark.parametrize("sales", ["sales.csv", pd.DataFrame({"period": [1], "quantity": [4]})])
def test_unread_sales_point_to_the_reader(sales):
    with pytest.raises(InputError, match="read_sales"):
        design(sales, lead_time=2, target=0.9)


def catalogue(skus, periods=60):
    rng = np.random.default_rng(8)
    sales = rng.negative_binomial(1.5, rng.uniform(0.15, 0.6, (skus, 1)), (skus, periods))
    return SalesHistory(pd.DataFrame(sales.astype(float), index=[f"K{n}" for n in range(skus)]))


def test_one_sku_that_cannot_be_planned_does_not_stop_the_others():
    history = catalogue(4)
    history.quantities.iloc[1], history.quantities.iloc[2] = 0, np.nan
    table = plan(history, lead_time=2, target=0.9, method="exact")
    assert table["status"].tolist() == ["ok", "not_planned", "not_planned", "ok"]
    assert "no demand" in table["note"][1]


def test_an_items_table_overrules_the_defaults_and_shows_today():
    history = catalogue(2)
    items = pd.DataFrame(
        {"sku": ["K0", "K1"], "lead_time": [1, None], "target": [0.8, None]}
        | {"pack_size": [None, 12], "reorder_point": [2, None], "order_up_to": [9, None]}
    )
    table = plan(history, lead_time=3, target=0.9, method="exact", items=items)
    assert table[["lead_time", "target"]].to_numpy().tolist() == [[1, 0.8], [3, 0.9]]
    assert "rounds orders up" in table["note"][1]
    today = exact(System(analytics.fit_demand(history.demand("K0")), MinMax(2, 9), 1))
    assert table["current_fill_rate"][0] == pytest.approx(today.fill_rate)
    assert table["current_mean_on_hand"][0] == pytest.approx(today.mean_on_hand)
    assert evaluate(history, lead_time=3, items=items)["exact"][0] == pytest.approx(today.fill_rate)


def test_the_corrector_comes_from_the_catalogue_if_it_is_large_enough():
    small, large = (plan(catalogue(n), lead_time=2, target=0.9, method="lr") for n in (3, 50))
    assert (small["corrector"][0], large["corrector"][0]) == ("grid", "own replays")
    assert large["uncorrected_fill_rate"].mean() < 0.89
    # Whole units overshoot the target by up to one step of s, which is about two points here.
    assert_near(large["fill_rate"], 0.9, rounding=0.01)


@pytest.mark.slow
def test_workers_do_not_change_a_plan(monkeypatch):
    monkeypatch.setattr(Context.each, "__defaults__", (2,))
    one, two = (
        plan(catalogue(4), lead_time=1, target=0.8, method="exact", workers=n) for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.slow
def test_a_plan_read_back_keeps_the_logs_random_lead_times():
    lead_time = RandomLeadTime(Discrete({1: 0.6, 4: 0.4}))
    log = simulate(System(Poisson(3), MinMax(8, 30), lead_time), 400, events=True).events
    plan = analytics.plan(log, target=0.9)
    again = analytics.evaluate(log, items=plan)
    assert 1 < again["lead_time"][0] == plan["lead_time"][0] < 3


def test_a_holding_cost_without_an_order_cost_warns():
    with pytest.warns(InvsimWarning, match="no order cost"):
        design(Discrete({1: 1}), lead_time=0, target=0.9, costs=Costs(holding=1))
