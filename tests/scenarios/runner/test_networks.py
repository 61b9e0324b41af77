from pathlib import Path

import pandas as pd
import pytest

from invsim import (
    Costs,
    InputError,
    Location,
    Network,
    Poisson,
    analytics,
    read_events,
    scenarios,
    simulate,
)
from invsim.policies import BaseStock

SAMPLE = Path(__file__).parents[2] / "samples" / "scenario_v2_network.toml"


def test_a_file_gives_what_simulate_gives_and_its_folder_resumes(tmp_path, invsim_command):
    invsim_command("simulate", SAMPLE, "--out", "run", "--events", "log.csv", "--report", "r.html")
    run = scenarios.open_run(tmp_path / "run")
    shop = Location(BaseStock(7), 1, supplied_by="depot", demand=Poisson(2), costs=Costs(1, 9))
    network = Network({"depot": Location(BaseStock(8), 2), "north_shop": shop})
    direct = simulate(network, 60, replications=4)
    for table, location in ((run.results, "total"), (run.locations, "north_shop")):
        row = table.query("case == 1").iloc[-1]
        ours = row[["fill_rate", "fill_rate_low", "fill_rate_high"]].tolist()
        assert ours == pytest.approx(direct.summary(location=location).loc["fill_rate"].tolist())
    logged = analytics.measure(read_events("log.csv")).loc[run.results["label"][1]]
    assert logged["cost"].tolist() == pytest.approx(direct.runs["cost"].tolist())
    assert "north_shop" in Path("r.html").read_text("utf-8")
    again = scenarios.run(SAMPLE, out="run")
    assert not again.engines
    pd.testing.assert_frame_equal(again.locations, run.locations)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('location = "depot"', 'location = "dept"', "unknown location 'dept'. Did you mean"),
        ('location = "depot", measure = "fill_rate"', 'measure = "mean_owed"', "only at each"),
        ('supplied_by = "Depot"', 'supplied_by = "North shop"', "cycle"),
        ("lead_time = 1", "leadtime = 1", "Location 'north_shop': Unknown field leadtime"),
        ("lead_time = 2", 'lead_time = 2\nallocation = "fair"', "Unknown allocation rule"),
        ("[grid]", "[grid]\nlead_time = [1]", "a path starts with a location"),
        ("[grid]", "[system]\nlead_time = 1\n[grid]", "both a system and a network"),
        ("periods = 60", 'periods = 60\nengine = "compiled"', "only SimPy models a network"),
    ],
)
def test_a_mistake_is_named(old, new, message, tmp_path):
    (tmp_path / "s.toml").write_text(SAMPLE.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        scenarios.run(tmp_path / "s.toml")


def test_compare_refuses_a_network(invsim_command):
    assert "describes a network" in " ".join(
        invsim_command("compare", SAMPLE, status=2).err.split()
    )
