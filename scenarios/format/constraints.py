"""Constraints such as ``s < S - s``. They are parsed and worked out here, never run as code."""

import ast
import operator
from collections.abc import Callable

from invsim.errors import InputError

from .parts import Table

SHORT_NAMES = {"s": "policy.reorder_point", "S": "policy.order_up_to", "L": "lead_time"}
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_RULES = "Compare numbers and fields with + - * / and < <= > >= == !=, as in s < S - s."

Term = Callable[[Table], float]


def parse_constraint(text: str) -> Callable[[Table], bool]:
    """A test of a system's description."""
    try:
        tree = ast.parse(text.strip(), mode="eval").body if len(text) <= 300 else None
        if not isinstance(tree, ast.Compare):
            raise ValueError
        terms = [_term(node) for node in (tree.left, *tree.comparators)]
        tests = [_OPERATORS[type(comparison)] for comparison in tree.ops]
    except (SyntaxError, ValueError, KeyError):
        raise InputError(f"Cannot read the constraint {text!r}. {_RULES}") from None

    def holds(system: Table) -> bool:
        try:
            values = [term(system) for term in terms]
        except ZeroDivisionError:
            raise InputError(f"The constraint {text!r} divides by zero. Multiply it out.") from None
        except KeyError as error:
            raise InputError(
                f"The constraint {text!r} needs the number {error.args[0]}, which a case lacks. "
                "Name a field by its path, such as policy.reorder_point."
            ) from None
        return all(test(a, b) for test, a, b in zip(tests, values, values[1:], strict=False))

    return holds


def _term(node: ast.expr) -> Term:
    if isinstance(node, ast.Constant) and isinstance(constant := node.value, int | float):
        return lambda system: constant
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        inner = _term(node.operand)
        return lambda system: -inner(system)
    if isinstance(node, ast.BinOp):
        apply, left, right = _OPERATORS[type(node.op)], _term(node.left), _term(node.right)
        return lambda system: apply(left(system), right(system))
    name = _path(node)
    return lambda system: _look_up(system, SHORT_NAMES.get(name, name))


def _path(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_path(node.value)}.{node.attr}"
    if isinstance(node, ast.Name):
        return node.id
    raise ValueError


def _look_up(system: Table, path: str) -> float:
    value: object = system
    for step in path.split("."):
        value = value.get(step, value.get(step.lower())) if isinstance(value, dict) else None
    if not isinstance(value, int | float):
        raise KeyError(path)
    return value
