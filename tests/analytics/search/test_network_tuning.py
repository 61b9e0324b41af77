import itertools

import numpy as np
import pytest

from invsim import Costs, InputError, Location, Network, Poisson, Replay, analytics, simulate
from invsim.policies import BaseStock, MinMax
from tests.networks import SHANG_SONG, exact_cost, four_stages

DEMAND = Replay(Poisson(2).sample(np.random.default_rng(1), 120))
pytestmark = pytest.mark.filterwarnings("ignore:A replayed history")


def chain(upper, lower):
    costs = Costs(holding=1, shortage=9)
    shop = Location(BaseStock(lower), 1, supplied_by="depot", demand=DEMAND, costs=costs)
    return Network({"depot": Location(BaseStock(upper), 2, costs=Costs(0.3)), "shop": shop})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:This network takes")
def test_tuning_comes_within_one_percent_of_shang_and_song():
    backlog, rates, _, cost = SHANG_SONG[9]
    start = four_stages(backlog, rates, (1, 1, 1, 1))
    tuned = analytics.tune(start, periods=30, warmup=2, replications=2)
    levels = [policy.order_up_to for policy in tuned.policy.values()]
    assert exact_cost(backlog, rates, levels) < 1.01 * cost


def test_tuning_finds_the_best_of_a_grid():
    levels = itertools.product(range(8), range(4, 10))
    grid = [simulate(chain(*pair), warmup=5).totals.iloc[0] for pair in levels]
    cheapest = analytics.tune(chain(0, 0), warmup=5, replications=1)
    assert cheapest.summary().loc["cost", "mean"] == min(row["cost"] for row in grid)
    leanest = analytics.tune(chain(0, 0), target=0.95, warmup=5, replications=1)
    least = min(row["mean_on_hand"] for row in grid if row["fill_rate"] >= 0.95)
    assert (leanest.status, leanest.summary().loc["mean_on_hand", "mean"]) == ("ok", least)


def test_parameters_and_policies_go_by_location():
    held = {"depot": {"order_up_to": 1}, "shop": {"order_up_to": 3}}
    tuned = analytics.tune(chain(0, 0), {"shop": "min_max"}, held, target=0.99, replications=1)
    assert tuned.policy == {"depot": BaseStock(1), "shop": MinMax(2, 3)}
    assert tuned.status == "unreachable"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"order_up_to": [0, 9]}}, "go by location"),
        ({"parameters": {"shpo": {}}}, "Did you mean 'shop'"),
        ({"parameters": {"shop": {"cap": 1}}}, "Location 'shop': .* no parameter 'cap'"),
        ({"target": 0.9, "measure": "cycle_fill_rate"}, "fill_rate of all its customers"),
        ({"minimize": "wasted"}, "Unknown measure"),
    ],
)
def test_what_cannot_be_tuned_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        analytics.tune(chain(0, 0), **arguments)
