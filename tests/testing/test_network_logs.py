"""A network's log: its checks can fail, and its files give it back whole."""

from pathlib import Path

import pandas as pd
import pytest

from invsim import Costs, Location, Network, Replay, analytics, read_events, simulate, write_events
from invsim.policies import BaseStock
from invsim.report import plot_network
from invsim.testing import INVARIANTS, check_events

NETWORK = Network(
    {
        "depot": Location(BaseStock(4), 3, costs=Costs(holding=1)),
        "007": Location(BaseStock(5), 1, supplied_by="depot", demand=Replay([3, 2, 4, 4, 0])),
    }
)
RESULT = simulate(NETWORK, events=True)


@pytest.mark.parametrize(
    ("check", "event", "column"),
    [
        ("orders_reach_the_supplier", "request", "quantity"),
        ("units_are_conserved_across_locations", "notice", "quantity"),
        ("units_are_conserved_across_locations", "delivery", "quantity"),
        ("units_are_conserved", "shipment", "on_hand"),
        ("stock_is_not_held_back", "end", "on_hand"),
        ("orders_arrive_on_time", "notice", "time"),
    ],
)
def test_a_check_finds_a_changed_row(check, event, column):
    log = RESULT.events[RESULT.events["time"] <= 3]
    ends = log.drop_duplicates("location", keep="last").assign(event="end", quantity=0, sold=0)
    log = pd.concat([log, ends.sort_values("location")], ignore_index=True)
    others = set(INVARIANTS) - {check}
    check_events(log, NETWORK, skip=others)
    log.loc[(log["event"] == event).idxmax(), column] += 1
    with pytest.raises(AssertionError, match=f"{check}:"):
        check_events(log, NETWORK, skip=others)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
def test_a_file_gives_the_same_measures(name, tmp_path):
    write_events(RESULT.events, tmp_path / name)
    for path in (tmp_path / name, Path(__file__).parents[1] / "samples" / "events_v2_network.csv"):
        log = read_events(path)
        check_events(log, NETWORK)
        pd.testing.assert_frame_equal(analytics.measure(log), RESULT.runs)


def test_the_picture_has_each_locations_service_and_stock():
    words = "\n".join(text.get_text() for text in plot_network(RESULT).texts)
    assert "depot\nfill rate 44.4%\non hand 1.0" in words
    assert "007\nfill rate 69.2%\non hand 0.4" in words
