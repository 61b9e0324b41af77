"""Compiled code gives what Python gives, or the run goes to SimPy."""

import math
import random
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from invsim import InputError, InvsimWarning, Poisson, PolicyError, System, simulate
from invsim.engines.batch import TOO_SHORT, compiled_totals, plan_runs, run_policies
from invsim.engines.compiled import operations, samples
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.translate import translate
from invsim.engines.streams import Run
from invsim.policies import BaseStock, Policy
from tests.engines.compiled.generated import HEADER, compare_with_python, generated_policy

SYSTEM = System(Poisson(5), BaseStock(20), 2)


def rule(body, **names):
    """A policy with no source file, and the globals of its function."""
    scope = {"__name__": "notebook", **names}
    header = HEADER if re.search(r"\bd\b", body) else HEADER.replace("state.recent_demand", "0")
    exec(header + body, scope)
    return type("Rule", (Policy,), {"order": scope["order"], "level": 12})(), scope


@pytest.mark.parametrize("seed", range(6))
def test_generated_functions_never_give_another_answer(seed):
    assert compare_with_python(*generated_policy(seed), count=100).total() == 100


@pytest.mark.parametrize(
    ("body", "other_outcome"),
    [
        ("return state.position // -3 + state.position % -4 + round(state.time / 2)", None),
        (
            "x = math.inf * state.backlog\n    return min(x, 1) if state.time % 2 else max(1, x)",
            None,
        ),
        ("return (d / 7).sum() + d.std()", "handed over"),
        ("return np.percentile(d, state.time % 101)", "both raise"),
        ("return 2 ** state.position", "handed over"),
        ("return (state.backlog > 0) + (state.time > 9) + round(state.time / 20, 1)", None),
        ("return round(np.float64(state.time) / 20, 1) + (1 << state.on_hand)", "handed over"),
        ("return state.backlog * 10**10 * 10**9 % 7", "handed over"),
        ("x = 2**52 + 1 if state.backlog else 0.5\n    return x * 3 % 2", "handed over"),
        ("return max(d[: state.on_order])", "both raise"),
        ("return d[state.position] + 12 // state.on_order", "both raise"),
        ("return math.log(state.on_hand) + math.sqrt(state.on_order - 3)", "both raise"),
        ("if state.backlog:\n        x = 1\n    return x", "both raise"),
    ],
)
def test_the_known_differences(body, other_outcome):
    outcomes = compare_with_python(rule(body)[0], body)
    assert outcomes["equal"] > 30
    assert set(outcomes) == {"equal", other_outcome} - {None}


def test_numpys_routines_and_builders_give_the_same_bits():
    body = """x = np.concatenate(([state.on_hand, 0.5], d[-1:], np.ones(2))) / 7
    y = np.tanh(np.append(x, state.time) @ WEIGHTS)
    return np.dot(np.exp(y), WEIGHTS[0]) + np.dot(WEIGHTS, y)[1] + np.log(state.time + 0.3)"""
    policy, _ = rule(body, WEIGHTS=np.random.default_rng(0).normal(size=(6, 19)))
    outcomes = compare_with_python(policy, body)
    assert outcomes["equal"] > 250
    assert set(outcomes) == {"equal", "both raise"}


@pytest.mark.parametrize(
    "body",
    [
        "return len(d) and int((d[-1] > 3) + (d[0] > 0))",  # NumPy's bools add up to True
        "return len(((1, 2), (3, 4)) * 2) + len(LONG * 2)",  # an array would keep its length
        "TABLE[0] += 1\n    return 1",
        "xs = [0]\n    xs[0] = 0.5\n    return xs[0]",
        "a = np.zeros(2)\n    b = a\n    b += 1\n    return a[0]",
        "return state[-1]",
        "try:\n        return 1 // state.time\n    except Exception:\n        return 0",
    ],
)
def test_what_is_not_known_to_be_the_same_is_refused(body):
    with pytest.raises(CannotCompile):
        compiled_totals(SYSTEM, [rule(body, LONG=(1,) * 20)[0]], [Run(20, 0, 0, 0)], "compiled")


def test_a_rule_that_only_numba_vouches_for_runs_compiled_when_asked():
    body = """_, _, _, _, position, _, _, _, _, _ = state
    return max(0, math.gcd(position, 6) + (self.level if MODE == "high" else 1) - position)"""
    system = replace(SYSTEM, policy=rule(body, MODE="high")[0])
    simpy, compiled = (simulate(system, 200, engine=e, events=True) for e in ("simpy", "compiled"))
    assert (compiled.engine, compiled.events.equals(simpy.events)) == ("compiled", True)
    assert "checked every order, since gcd is not known" in compiled.engine_reason


def test_such_a_rule_is_refused_for_a_single_wrong_order():
    policy, _ = rule("return np.int64(4 * 2 ** -int(state.time == self.level))")
    policy.level = 7777
    with pytest.raises(InputError, match="compiled engine cannot run this"):
        simulate(replace(SYSTEM, policy=policy), 9000, engine="compiled")


def test_a_negative_power_is_answered_by_simpy():
    policy, _ = rule("return max(0, int(80 * 2 ** -(1 + state.time % 3)) - state.position)")
    system = replace(SYSTEM, policy=policy)
    batch = run_policies(system, [policy], plan_runs(system, 50_000, 0, 0, [0]))
    assert (batch.engine, "negative power" in batch.reason) == ("simpy", True)
    with pytest.raises(InputError, match="negative power"):
        simulate(system, 50, engine="compiled")


def test_pythons_error_is_raised_on_the_compiled_engine():
    policy, _ = rule("return int(math.sqrt(40 - state.time))")
    with pytest.raises(PolicyError, match=r"ValueError .* at time 41"):
        simulate(replace(SYSTEM, policy=policy), 100, engine="compiled")


def test_the_sample_finds_a_difference_late_in_the_run_in_one_lane(monkeypatch):
    @dataclass
    class Late(Policy):
        after: int

        def order(self, state):
            return abs(4) if state.time > self.after else 4

    monkeypatch.setitem(operations.CHECKED, abs, operations.CHECKED[math.sqrt])  # a planted fault
    runs = plan_runs(SYSTEM, 3_000_000, 0, 0, [0])
    run_policies(SYSTEM, [Late(10**7)] * 40, runs, "compiled")
    with pytest.raises(
        CannotCompile, match=r"time 2\d{6} it orders 2 when compiled, and 4 in Python"
    ):
        compiled_totals(SYSTEM, [Late(10**7)] * 39 + [Late(2_000_000)], runs, "compiled")


def test_the_sampled_states_are_the_runs_own(monkeypatch):
    seen, state_of = [], samples.state_of
    monkeypatch.setattr(samples, "state_of", lambda *a: seen.append(a[0]) or state_of(*a))
    system = replace(SYSTEM, lead_time=0, shortage="backorder", policy=BaseStock(4))
    demand = simulate(system, 5000, events=True).events.query("event == 'demand'")["quantity"]
    simulate(system, 5000, engine="compiled")
    for time, on_hand, on_order, backlog, *_ in seen:
        assert (on_hand - backlog, on_order) == (4 - (demand.iloc[time - 1] if time else 0), 0)
    assert {time // 100 for time, *_ in seen} >= set(range(50))


@pytest.mark.parametrize(
    ("body", "change"),
    [
        ("return sum([LIMIT for _ in range(2)])", lambda scope: scope.update(LIMIT=6)),
        ("return sum([math.knob for _ in range(2)])", lambda s: setattr(s["math"], "knob", 6)),
        ("return TABLE[0]", lambda scope: scope["TABLE"].fill(1)),
        ("return gap(3, state)", lambda scope: scope.update(gap=lambda level, state: level)),
    ],
)
def test_a_change_to_anything_that_a_rule_reads_gives_a_new_loop(body, change):
    policy, scope = rule(body)
    scope["math"] = type(math)("settings")
    scope["math"].knob = 5
    before = translate([policy])[0]
    assert translate([policy])[0] == before
    change(scope)
    assert translate([policy])[0] != before


@dataclass
class Level(Policy):
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))
    service: float = 0.975

    def order(self, state):
        return max(0, self.level - state.position)


def with_level(getter, kind=property):
    return type("Rule", (Level,), {"level": kind(getter)})()


def count_up(self):
    self.service += 1
    return 3


@pytest.mark.parametrize(
    "getter",
    [lambda self: self.rng.integers(30), lambda self: np.random.poisson(9), count_up],  # noqa: NPY002
)
def test_a_property_that_may_change_is_not_read_once(getter):
    policy = with_level(getter)
    with pytest.raises(CannotCompile):
        translate([policy])
    assert (policy.service, policy.rng.random()) == (0.975, np.random.default_rng(1).random())


@pytest.mark.parametrize("kind", [property, cached_property])
def test_a_pure_property_may_use_scipy(kind):
    policy = with_level(lambda self: round(10 * norm.ppf(self.service)), kind)
    assert translate([policy])[1][0].words.tolist() == [[20]]
    assert "level" not in vars(policy)


@pytest.mark.parametrize(
    "body",
    [
        "return np.random.poisson(5)",
        "return random.randint(0, 9)",
        "return draw(0, 9)",
        "return np.random.default_rng().poisson(5)",
        "return shared.poisson(5)",
        "return box.draw(0, 9)",
        "return int(norm.rvs() > 0)",
        "import random as r\n    return r.randint(0, 9)",
    ],
)
def test_chance_that_the_seed_does_not_govern_is_warned_of(body):
    names = {"random": random, "draw": random.randint, "shared": np.random.default_rng(0)}
    policy, _ = rule(body, norm=norm, box=SimpleNamespace(draw=random.randint), **names)
    with pytest.warns(InvsimWarning, match="will not repeat"):
        simulate(replace(SYSTEM, policy=policy), 5)


@pytest.mark.filterwarnings("error")
def test_a_policys_own_seeded_generator_repeats_without_a_warning():
    system = replace(SYSTEM, policy=with_level(lambda self: self.rng.integers(30)))
    pd.testing.assert_frame_equal(simulate(system, 50).runs, simulate(system, 50).runs)


def test_the_engine_does_not_depend_on_what_ran_before():
    assert simulate(SYSTEM, 300_000).engine == "compiled"
    assert simulate(SYSTEM, 100).engine_reason == TOO_SHORT
