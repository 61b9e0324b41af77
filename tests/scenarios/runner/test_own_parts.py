import shutil
from pathlib import Path

import cloudpickle
import pytest

from invsim import InputError, Process, analytics, read_events, register, scenarios, simulate
from invsim.policies import load_plugin
from invsim.scenarios.format.cases import expand
from invsim.scenarios.format.loading import load_scenario

SAMPLES = Path(__file__).parents[2] / "samples"
SCENARIO = SAMPLES / "scenario_v2.toml"


@pytest.fixture
def plugin(tmp_path):
    load_plugin(file := shutil.copy(SAMPLES / "plugin_v2.py", tmp_path))
    return Path(file)


def test_a_version_2_scenario_still_runs_and_its_log_agrees(plugin, tmp_path):
    result = scenarios.run(SCENARIO, events=tmp_path / "log.parquet")
    assert result.expectations["verdict"].tolist() == ["pass"] * 4
    logged = analytics.measure(read_events(tmp_path / "log.parquet"))
    for name in ("cost", "removed", "mean_on_hand"):
        assert logged[name].tolist() == result.runs[name].tolist()


def test_a_version_2_run_folder_still_opens_without_its_plug_in():
    results = scenarios.open_run(SAMPLES / "run_v2").results.set_index("variant")
    assert results.loc["robbed", ["removed", "cost", "periods_below"]].tolist() == [3, 2, 2]


def test_the_parts_reach_a_worker_that_has_no_plug_in(plugin, monkeypatch):
    system = expand(load_scenario(SCENARIO))[1].system
    monkeypatch.setattr("invsim.model.extensions._registered", {})
    runs = simulate(cloudpickle.loads(cloudpickle.dumps(system)), 3).runs
    assert runs.loc[0, ["removed", "periods_below"]].tolist() == [3, 2]


@pytest.mark.parametrize(
    ("line", "old", "new"),
    [
        ('variants.a.demand = { name = "steady", units = 2 }', "yield self.units", "yield 1"),
        ('variants.a.processes = [{ name = "theft", units = 1 }]', "cost=6", "cost=7"),
        ('measures = [{ name = "periods_below" }]', "< self.level", "<= self.level"),
    ],
)
def test_no_folder_outlives_a_change_to_their_code(plugin, save, tmp_path, line, old, new):
    text = f"""format_version = 2
        periods = 3
        {line}
        [system]
        demand = {{ kind = "poisson", mean = 2 }}
        policy = {{ name = "base_stock", order_up_to = 5 }}
        lead_time = 1"""
    file, out = save(text, "s.toml"), tmp_path / "out"
    first = scenarios.run(file, out=out)
    load_plugin(plugin)
    assert scenarios.run(file, out=out).results.equals(first.results)
    plugin.write_text(plugin.read_text().replace(old, new))
    load_plugin(plugin)
    with pytest.raises(InputError, match="other plug-in code"):
        scenarios.run(file, out=out)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"theft"', '"os.system"', "Unknown process 'os.system'.*--plugin"),
        ('"steady"', '"stedy"', "Did you mean 'steady'"),
        ('name = "steady"', 'kind = "steady"', 'as name = "steady"'),
        ("level = 3", "levl = 3", "Did you mean 'level'"),
        (", units = 3", "", "needs a value for units"),
        ('measure = "periods_below"', 'measure = "periods_belo"', "Did you mean 'periods_below'"),
        ("due = 1", "du = 1", "Did you mean 'due'"),
    ],
)
def test_mistakes_are_named(plugin, save, old, new, message):
    with pytest.raises(InputError, match=message):
        scenarios.run(save(SCENARIO.read_text().replace(old, new), "s.toml"))


def test_an_expectation_brings_in_a_registered_measure(plugin, save):
    text = SCENARIO.read_text().replace("measures = ", "# ")
    assert scenarios.run(save(text, "s.toml")).results["periods_below"].tolist()[:2] == [0, 1]


def test_a_name_has_one_holder(plugin):
    class Other(Process):
        def run(self, env, stock):
            yield env.timeout(1)

    with pytest.raises(InputError, match="'theft' is taken"):
        register("theft")(Other)
