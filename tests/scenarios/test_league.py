import pytest

from invsim import InputError, scenarios
from invsim.scenarios.beds import Bed, mark_of


@pytest.mark.slow
def test_tuned_rules_cost_what_was_published():
    rules = ["base_stock", "myopic"]
    league = scenarios.league(demand="poisson", shortage_cost=4, lead_time=[2, 6], policies=rules)
    table = league.table.set_index(["lead_time", "policy"])
    # Zipkin (2008) for a lead time of 2, and Xin's (2021) bed for 6.
    published = {(2, "myopic"): 4.56, (2, "base_stock"): 4.64, (6, "base_stock"): 5.51}
    for key, cost in published.items():
        row = table.loc[key]
        assert abs(row["cost"] - cost) < 0.005 + 2 * (row["high"] - row["cost"])
    assert table["mark"].tolist() == ["optimal"] * 2 + ["learned"] * 2
    assert table.loc[(2, "base_stock"), "gap"] == pytest.approx(4.64 / 4.40 - 1, abs=0.004)
    assert league.summary().index.tolist() == ["myopic", "base_stock"]


def test_a_bed_without_a_published_figure_has_its_optimum_computed():
    # A newsvendor: 7 units against Poisson(5) leave 2.2555 and lack 0.2555.
    assert mark_of(Bed("poisson", 4, 0)) == ("optimal", pytest.approx(3.2774, abs=1e-3))


def test_a_bed_without_an_optimum_says_so(invsim_command):
    bed = ["--demand", "Poisson", "--shortage-cost", 5, "--lead-time", 7]
    printed = invsim_command("league", *bed, "--policy", "base_stock").out
    assert "no optimum is known" in printed
    assert "order_up_to=" in printed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"demand": "normal"}, "Unknown demand"),
        ({"shortage_cost": 0}, "shortage_cost"),
        ({"lead_time": 1.5}, "lead_time"),
        ({"policies": []}, "needs a bed and a policy"),
        ({"policies": "miopic"}, "myopic"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        scenarios.league(**settings)
