"""What every registered method must do."""

import pandas as pd
import pytest

from invsim import Discrete, RandomLeadTime, Supplier
from invsim.analytics import plan
from invsim.analytics.methods.registry import METHODS
from invsim.model.features import Feature
from tests.helpers import synthetic_history

pytestmark = [
    pytest.mark.parametrize("name", METHODS),
    pytest.mark.filterwarnings("ignore:Calibration needs"),
]


def planned(name, **settings):
    history = synthetic_history(2, 80)
    history.quantities.iloc[1] = 0
    settings = {"lead_time": 1, "target": 0.9, "order_cover": 8} | settings
    return plan(history, method=name, **settings)


def test_it_gives_valid_levels_a_range_and_a_reason_for_what_it_leaves(name):
    table = planned(name)
    row = table.iloc[0]
    assert 0 <= row["reorder_point"] < row["order_up_to"]
    assert 0 <= row["low"] <= row["fill_rate"] <= row["high"] <= 1
    assert row["status"] == "ok" or row["note"]
    assert table.loc[1, "status"] == "not_planned"
    pd.testing.assert_frame_equal(table, planned(name))


def test_more_service_takes_more_stock(name):
    assert planned(name, target=0.97)["mean_on_hand"][0] > planned(name)["mean_on_hand"][0]


@pytest.mark.parametrize(
    "terms",
    [
        {"lead_time": RandomLeadTime(Discrete({0: 0.5, 2: 0.5}))},
        pytest.param({"supplier": Supplier(outages=[(3, 9)])}, marks=pytest.mark.slow),
    ],
)
def test_it_supports_a_feature_or_hands_over_and_says_so(name, terms):
    row = planned(name, **terms).iloc[0]
    assert row["status"] != "not_planned"
    if METHODS[name].looks_ahead:
        assert row["method"] == "simulation"
        assert row["note"].startswith(f"{name} cannot allow for")


def test_a_feature_that_no_method_lists_is_refused(name, monkeypatch):
    for method in METHODS.values():
        monkeypatch.setattr(method, "features", method.features - {Feature.PACKS})
    row = planned(name, supplier=Supplier(pack_size=6)).iloc[0]
    assert row["status"] == "not_planned"
    assert Feature.PACKS.value in row["note"]
