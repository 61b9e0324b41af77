"""Random policy functions, full of the places where numba and Python part ways."""

import random
import warnings
from collections import Counter
from dataclasses import dataclass

import numba
import numpy as np
from numba.core.errors import NumbaError

from invsim.engines.compiled.compiler import thaw
from invsim.engines.compiled.kernel import Seen
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.stand_ins import self_reader
from invsim.engines.compiled.translate import translate
from invsim.policies import Policy, State

INTS = ["state.position", "state.on_hand", "state.time", "self.level", "LIMIT", "-3", "2", "7"]
FLOATS = ["self.share", "state.lead_time", "0.5", "-2.5", "0.1", "1e15", "math.inf"]
INT_FORMS = [
    *(f"({{i}} {operator} {{i}})" for operator in ("+", "-", "*", "//", "%")),
    *("({i} ** ({i} % 5 - 1))", "({i} * 10**14)", "abs({i})", "(-{i})", "({i} + {b})"),
    *("round({f})", "int({f})", "math.ceil({f})", "math.floor({f})", "max({i}, {i})"),
    *("d[{i} % 9 - 5]", "self.steps[{i} % 7 - 3]", "TABLE[{i} % 6 - 2]", "len(d[{i}:])"),
    *("d[-9:].sum()", "max(d[:{i}])", "({i} if {b} else {i})", "gap({i}, state)"),
    *("sum([k * LIMIT for k in range({i} % 4)])", "d[d > {i}].sum()"),
    *(
        "({i} << {i} % 60)",
        "({i} >> {i})",
        "({b} + {b})",
        "round({i} * 5, -1)",
        "divmod({i}, {i})[1]",
    ),
    *("self.table[{i} % 5 - 1, {i} % 3]", "self.rows[{i} % 4][{i} % 3]", "np.argmax(d[:{i}])"),
    *("np.clip({i}, {i}, {i})", "np.cumsum(d)[{i}]", "(d[:3] @ self.table[1])", "sorted(d)[{i}]"),
]
FLOAT_FORMS = [
    *(f"({{n}} {operator} {{f}})" for operator in ("+", "-", "*", "/", "//", "%", "**")),
    *(f"math.{name}({{n}})" for name in ("sqrt", "log", "exp", "tanh", "log1p")),
    *("({i} / {i})", "min({n}, {f})", "max({f}, {n}, {n})", "({i} if {b} else {f})"),
    *("d[{i}:].mean()", "np.std(d)", "(d * {f}).sum()", "np.maximum({f}, {n})", "({f} ** 2)"),
    *("math.log({n}, {n})", "np.floor({f})", "(math.inf * {i})"),
    *(f"np.{name}({{n}})" for name in ("exp", "log", "tanh")),
    *("round({f} * {i} / 20, 1)", "np.round({f} / 8, 2)", "np.median(d[{i}:])"),
    *("np.tanh(self.weights @ np.array([{i}, {f}, {n}]))[{i} % 4]", "np.dot(d / 7, d * {f})"),
    *("np.dot(np.exp(-d[:4] / 3), self.weights).sum()", "(self.weights.T @ d[-4:])[1]"),
    *("np.percentile(d / 7, {n} % 101)", "np.quantile(d[{i}:], {f} % 1)", "np.sign({n})"),
    *("np.average(np.square(np.diff(d * {f})))", "np.amax(np.sign(d - {n}))", "np.square({n})"),
    "(self.share ** np.arange(len(d)) * d).sum()",
]
BOOL_FORMS = ["({n} < {n})", "({n} == {n})", "(not {n})", "({b} and {b})", "({n} <= {n} < {n})"]
BODIES = [
    "return {n}",
    "x = {n}\n    if {b}:\n        x += {n}\n    return x * {i}",
    "if {b}:\n        x = {i}\n    return x + {n}",
    "x = {i}\n    for k in range({i} % 4):\n        x = x * {n} + k\n        y = x\n    return y",
    "x = {i}\n    while 0 < x < 50:\n        x += 1 + abs({i})\n    return x - {f}",
]
HEADER = """
import math
import numpy as np
LIMIT, TABLE = 5, np.array([4, -1, 9])
def gap(level, state):
    return max(0, level - state.position)
def order(self, state):
    d = state.recent_demand
    """


def filled(form, rng, depth):
    head, brace, rest = form.partition("{")
    if not brace:
        return form
    kind = rng.choice("if") if rest[0] == "n" else rest[0]
    if kind == "b":
        part = filled(rng.choice(BOOL_FORMS[: None if depth > 0 else 3]), rng, depth - 1)
    elif depth <= 0 or rng.random() < 0.2:
        part = f"({rng.choice(INTS if kind == 'i' else FLOATS)})"
    else:
        part = filled(rng.choice(INT_FORMS if kind == "i" else FLOAT_FORMS), rng, depth - 1)
    return head + part + filled(rest[2:], rng, depth)


def generated_policy(seed, as_order=False):
    """A policy and its source. With `as_order`, its answer is folded into a valid order."""
    rng = random.Random(seed)
    source, scope = HEADER + filled(rng.choice(BODIES), rng, 2), {"__name__": "generated"}
    if as_order:
        source = source.replace("def order(", "def raw(")
        source += "\ndef order(self, state):\n    return int(raw(self, state) % 11)"
    exec(source, scope)
    fields = {"order": scope["order"], "level": 12, "share": 0.3, "steps": (3, 0, -8)}
    fields |= {"table": np.arange(12).reshape(4, 3) - 5, "rows": ((1, 2, 3), (4, -5, 6), (7, 8, 9))}
    fields["weights"] = np.random.default_rng(seed).normal(size=(4, 3))
    return dataclass(type("Generated", (Policy,), fields))(), source


def states(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        time, net, on_order = rng.integers((0, -9, 0), (128, 20, 12)).tolist()
        recent = rng.poisson(4, time if time % 8 else 0)
        recent.flags.writeable = False
        levels = (max(net, 0), on_order, max(-net, 0), net + on_order)
        yield State(time, *levels, 2.0, int(recent.sum()), recent[:0], recent[:0], recent)


def compare_with_python(policy, source, count=300):
    """Count how the states ended. Compiled code may give up, but never give another answer."""
    rule, columns = translate([policy])
    words, outcomes = np.hstack([column.words for column in columns]).T.copy(), Counter()
    order, policy_of = thaw(rule.order, rule), self_reader(rule.parameters, 1)
    compiled = numba.njit(lambda words, state: order(policy_of(words, 0), state))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for state in states(0, count):
            try:
                expected = policy.order(state)
            except Exception as error:
                expected = error
            try:
                more = state.recent_sales, state.random, state.stock_by_age, state.position
                answer = compiled(words, Seen(*state, *more))
            except (NumbaError, CannotCompile):
                return Counter(refused=1)
            except (ArithmeticError, IndexError, ValueError):
                outcomes["both raise" if isinstance(expected, Exception) else "handed over"] += 1
                continue
            same = answer == expected or (answer != answer and expected != expected)
            assert same, f"{source}\ngives {answer!r}, and Python {expected!r}, for {state}"
            outcomes["equal"] += 1
    return outcomes
