import json
import tomllib

import numpy as np
import pytest

from invsim import Costs, InputError, InvsimWarning, Poisson, System, scenarios, simulate
from invsim.policies import BaseStock, MinMax
from invsim.scenarios.format.loading import load_scenario, scenario_text
from invsim.scenarios.runner.running import cases_of

VARIANTS = """
[variants]
low = {}
high.policy = { reorder_point = 12 }
other.policy = { name = "base_stock", order_up_to = 15 }
"""


def test_variants_and_a_grid_give_what_simulate_gives(scenario):
    runs = scenarios.run(scenario("seed = 7", VARIANTS + "[grid]\nlead_time = [1, 3]")).runs
    policies = (MinMax(8, 20), MinMax(12, 20), BaseStock(15))
    systems = [System(Poisson(4), p, n, costs=Costs(1, 9)) for p in policies for n in (1, 3)]
    expected = [simulate(system, 200, replications=5, seed=7).runs["cost"] for system in systems]
    assert np.array_equal(runs["cost"], np.concatenate(expected))


def test_cases_with_one_demand_share_its_table(scenario):
    path = scenario("", VARIANTS + "[grid]\ndemand.mean = [1, 3]")
    demands = [case.system.demand for case in cases_of(load_scenario(path), path)]
    assert ([d.mean for d in demands], len(set(map(id, demands)))) == ([1, 3] * 3, 2)


def test_constraints_thin_a_grid(scenario):
    grid = "[grid]\npolicy.reorder_point = { from = 2, to = 14, step = 4 }"
    results = scenarios.run(scenario('constraints = ["s < S - s"]', grid)).results
    assert results["policy.reorder_point"].tolist() == [2, 6]


@pytest.mark.parametrize(
    "text", ["open('made', 'w') > 1", "s ** 9 > 1", "s.real > 0", "s", "[s] < S"]
)
def test_a_constraint_is_never_run_as_code(scenario, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="constraint"):
        scenarios.run(scenario(f'constraints = ["{text}"]'))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("replaced", "message"),
    [
        ({"lead_time": "lead_tme"}, "Unknown field lead_tme. Did you mean 'lead_time'"),
        ({"holding": "holdng"}, "costs.holdng. Did you mean 'holding'"),
        ({"poisson": "poison"}, "demand cannot be 'poison'. Did you mean 'poisson'"),
        ({"min_max": "os.system"}, "Unknown policy 'os.system'"),
        ({"mean = 4": "mean = -4"}, "demand: mean must be at least 0, not -4"),
        ({"= 200": '= "many"'}, "periods should be a valid integer, not 'many'"),
        ({"format_version = 1": "format_version = 99"}, "newer than this invsim"),
        ({"[system]": "[system"}, "not valid TOML.*line 7"),
    ],
)
def test_an_error_names_the_file_the_field_and_the_fix(scenario, replaced, message):
    with pytest.raises(InputError, match=f"scenario.toml.*{message}"):
        scenarios.run(scenario(**replaced))


def test_a_huge_grid_is_refused_before_it_is_expanded(scenario):
    fields = ("lead_time", "policy.order_up_to", "initial_stock")
    grid = "".join(f"{field} = {{ from = 1, to = 10000 }}\n" for field in fields)
    with pytest.raises(InputError, match="1,000,000,000,000 cases, over the limit of 200,000"):
        scenarios.run(scenario(tables=f"[grid]\n{grid}"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_case_and_spacing_do_not_matter(scenario, encoding):
    plain = load_scenario(scenario('description = "Café crème"'))
    path = scenario('description = "Café crème"', lead_time='"Lead Time"', poisson="Poisson ")
    path.write_text(path.read_text("utf-8").replace("= ", "=\xa0"), encoding, newline="\r\n")
    assert load_scenario(path) == plain


def test_paths_are_relative_to_the_file(scenario, tmp_path):
    (tmp_path / "sales.csv").write_text("sku,period,quantity\na,1,3\na,2,5\nb,1,1\nb,2,1\n")
    replay = {'"poisson", mean = 4': '"replay", file = "sales.csv", sku = "a"', "periods = 200": ""}
    assert scenarios.run(scenario(**replay)).results["demand"].tolist() == [8]


def test_a_replays_sku_cannot_be_changed_in_silence(scenario, tmp_path):
    (tmp_path / "sales.csv").write_text("sku,period,quantity\na,1,3\na,2,5\nb,1,1\nb,2,1\n")
    replay = {'"poisson", mean = 4': '"replay", file = "sales.csv", sku = "a"', "periods = 200": ""}
    with pytest.raises(InputError, match="cannot be changed by itself"):
        scenarios.run(scenario(tables='[grid]\ndemand.sku = ["a", "b"]', **replay))
    with pytest.warns(InvsimWarning, match="quantities has no effect"):
        scenarios.run(scenario(**replay, **{'sku = "a"': 'sku = "a", quantities = [1]'}))


def test_a_field_given_twice_is_refused(tmp_path):
    (tmp_path / "twice.json").write_text('{"format_version": 1, "seed": 1, "seed": 2}')
    with pytest.raises(InputError, match="seed is given twice"):
        scenarios.run(tmp_path / "twice.json")


def test_the_schema_is_json_and_knows_the_fields():
    schema = json.loads(json.dumps(scenarios.json_schema()))
    assert "lead_time" in schema["properties"]["system"]["properties"]
    assert set(tomllib.loads(scenario_text("promotion"))) <= set(schema["properties"])


@pytest.mark.parametrize("name", scenarios.bundled()["name"])
def test_every_bundled_case_can_be_built(name):
    assert {case.error for case in cases_of(load_scenario(name), name)} == {""}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", ["demand_classes", "promotion", "supplier_outage", "uncertain_lead_times"]
)
def test_the_bundled_examples_meet_their_expectations(name):
    scenarios.check(name)
