"""Compile a frozen function with numba, using only what means the same as in Python.

Numba's own operators wrap around, truncate and skip checks. So one pass puts those of `operations`
in their place and refuses all else, and a second refuses what shows only once types are known.
"""

# mypy: disable-error-code="attr-defined, no-any-return"
# Numba's annotations leave out most of its types.

from collections.abc import Iterator
from types import CellType, FunctionType, ModuleType

import numba
import numpy as np
from numba.core import analysis, compiler, compiler_machinery, ir, ir_utils, types
from numba.core.typed_passes import NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes

from invsim.engines.compiled.array_operations import METHODS, same_length
from invsim.engines.compiled.operations import (
    CHECKED,
    EXACT,
    INNER,
    WITHOUT_NUMPY,
    Operation,
    kind_of,
    require_true,
)
from invsim.engines.compiled.parameters import Form
from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.stand_ins import SelfType, Tuples, TuplesType
from invsim.engines.compiled.translate import Frozen, Function, Known, Namespace, Rule
from invsim.policies.jitted import Jitted

_PLAIN_EXPRESSIONS = {
    *("build_tuple", "build_list", "cast", "exhaust_iter", "static_getitem", "phi", "undef"),
    *("getiter", "iternext", "pair_first", "pair_second", "null", "getattr"),
}
_PLAIN_STATEMENTS = (ir.Jump, ir.Branch, ir.Return, ir.Raise, ir.Del, ir.SetItem, ir.SetAttr)
_NATIVE_METHODS = ("list.append", "array.reshape")
_TAKE_DTYPE = ("array", "asarray", "zeros", "ones", "empty")


def thaw(frozen: Frozen, rule: Rule) -> object:
    """The value that the compiled rule uses in place of a frozen one."""
    operations = CHECKED if rule.meets_numpy else CHECKED | WITHOUT_NUMPY
    operations = operations if rule.proven else {}
    if isinstance(frozen, Known):
        value = frozen.value
        return value.compiled if isinstance(value, Jitted) else operations.get(value, value)
    if isinstance(frozen, Namespace):
        module = ModuleType("namespace")
        vars(module).update({name: thaw(value, rule) for name, value in frozen.members})
        return module
    if isinstance(frozen, Function):
        values = {name: thaw(value, rule) for name, value in frozen.outside.members}
        cells = tuple(CellType(values.get(name)) for name in frozen.code.co_freevars)
        defaults = tuple(thaw(value, rule) for value in frozen.defaults)
        scope = values | {"__name__": __name__, "__operations__": operations}
        function = FunctionType(frozen.code, scope, None, defaults, cells)
        # Left unset, the error model would be the loop's, in which dividing by 0 raises nothing.
        checks = {"boundscheck": True, "error_model": "python"}
        pipeline = _Compiler if rule.proven else compiler.Compiler
        return numba.njit(function, pipeline_class=pipeline, **checks, **INNER)
    array = np.frombuffer(frozen.data, frozen.dtype).reshape(frozen.shape, order=frozen.order)
    if frozen.form is Form.NUMBERS:
        return tuple(array.tolist()) if array.ndim else array.item()
    return array.view(Tuples) if frozen.form is Form.TUPLES else array


def _refusal(what: object, where: ir.Loc) -> CannotCompile:
    return CannotCompile(f"{what} in line {where.line} is not known to mean the same when compiled")


class _Rewriter:
    """Rewrites one function's statements. Numba's IR has one operation in each."""

    def __init__(self, function: ir.FunctionIR) -> None:
        self.function, self.operations = (
            function,
            function.func_id.func.__globals__["__operations__"],
        )
        blocks = function.blocks
        self.entry = min(blocks)
        self.scope = blocks[self.entry].scope
        # Numba reads 0 from a variable that was never set, so a flag tracks each that may not be.
        stored = analysis.compute_use_defs(blocks).defmap
        later = set().union(*stored.values()) - stored[self.entry]
        self.flags = {name: self.variable(function.loc) for name in later if name[0] != "$"}

    def variable(self, where: ir.Loc) -> ir.Var:
        return self.scope.redefine("$checked", where)

    def call(
        self, operation: Operation, arguments: list[ir.Var], target: ir.Var | None = None
    ) -> Iterator[ir.Stmt]:
        where = arguments[0].loc if target is None else target.loc
        callee = self.variable(where)
        yield ir.Assign(ir.Global(operation.__name__, operation, where), callee, where)
        call = ir.Expr.call(callee, arguments, (), where)
        yield ir.Assign(call, target or self.variable(where), where)

    def block(self, label: int) -> Iterator[ir.Stmt]:
        for flag in self.flags.values() if label == self.entry else ():
            yield ir.Assign(ir.Const(False, flag.loc), flag, flag.loc)
        for statement in self.function.blocks[label].body:
            assigns = isinstance(statement, ir.Assign)
            read = statement.value if assigns else statement
            for variable in read.list_vars() if isinstance(read, ir.Inst) else [read]:
                if isinstance(variable, ir.Var) and variable.name in self.flags:
                    yield from self.call(require_true, [self.flags[variable.name]])
            if assigns:
                yield from self.assignment(statement)
                if flag := self.flags.get(statement.target.name):
                    yield ir.Assign(ir.Const(True, flag.loc), flag, flag.loc)
            elif isinstance(statement, _PLAIN_STATEMENTS):
                yield statement
            else:
                raise _refusal("the statement", statement.loc)

    def assignment(self, statement: ir.Assign) -> Iterator[ir.Stmt]:
        value, target, where = statement.value, statement.target, statement.loc
        op = value.op if isinstance(value, ir.Expr) else None
        if op in ("binop", "inplace_binop", "unary"):
            function = value.immutable_fn if op == "inplace_binop" else value.fn
            operands = [value.value] if op == "unary" else [value.lhs, value.rhs]
            if function not in CHECKED:
                raise _refusal(f"the operator {function.__name__}", where)
            if op == "inplace_binop":  # on an array it would also change the array's other names
                yield from self.call(CHECKED[bool], operands[:1])
            yield from self.call(self.operations[function], operands, target)
            return
        if op == "call":
            callee = ir_utils.guard(ir_utils.get_definition, self.function, value.func)
            attribute = callee.attr if getattr(callee, "op", None) == "getattr" else None
            if attribute and self.is_method(callee):
                if value.kws or value.vararg:
                    raise _refusal(f"an argument of {attribute}", where)
                yield from self.call(METHODS[attribute], [callee.value, *value.args], target)
                return
            if attribute in _TAKE_DTYPE and [name for name, _ in value.kws] == ["dtype"]:
                value.args, value.kws = [*value.args, value.kws[0][1]], ()
        elif op == "getitem":
            yield from self.call(same_length, [value.value, value.index])
        elif isinstance(value, ir.Global) and value.value is bool:  # numba's test of a condition
            value.value = CHECKED[bool]
        elif isinstance(value, ir.Const):
            parts = value.value if isinstance(value.value, tuple) else [value.value]
            if any(isinstance(part, int) and abs(part) >= EXACT for part in parts):
                raise _refusal("so large a whole number", where)
        elif op is not None and op not in _PLAIN_EXPRESSIONS:
            raise _refusal(f"the operation {op}", where)
        yield statement

    def is_method(self, attribute: ir.Expr) -> bool:
        owner = attribute
        while getattr(owner, "op", None) == "getattr":
            owner = ir_utils.guard(ir_utils.get_definition, self.function, owner.value)
        outside = isinstance(owner, ir.Global | ir.FreeVar)
        return attribute.attr in METHODS and not (outside and isinstance(owner.value, ModuleType))


def _put_checked_operations(state: compiler.StateDict) -> None:
    function = state.func_ir
    function._definitions = ir_utils.build_definitions(function.blocks)
    rewriter = _Rewriter(function)
    for label, block in function.blocks.items():
        block.body = list(rewriter.block(label))
    function._definitions = ir_utils.build_definitions(function.blocks)


def _refuse_unknown_types(state: compiler.StateDict) -> None:
    def type_of(variable: ir.Var) -> types.Type:
        return state.typemap[variable.name]

    def is_bool(value: object) -> bool:
        return isinstance(value, ir.Var) and kind_of(type_of(value)) == "b"

    for statement in (s for block in state.func_ir.blocks.values() for s in block.body):
        where = statement.loc
        if isinstance(statement, ir.SetItem | ir.StaticSetItem | ir.SetAttr):
            _check_store(statement, type_of(statement.target), kind_of(type_of(statement.value)))
        if not isinstance(statement, ir.Assign):
            continue
        value, op = statement.value, getattr(statement.value, "op", None)
        if op == "getitem" or (op == "static_getitem" and value.index_var is not None):
            owner = type_of(value.value)
            index = type_of(value.index if op == "getitem" else value.index_var)
            parts = index.types if isinstance(index, types.BaseTuple) else [index]
            plain = all(isinstance(p, types.Integer | types.SliceType) for p in parts)
            if isinstance(owner, TuplesType):
                plain = isinstance(index, types.Integer | types.SliceType)
            elif kind_of(index) == "b[]":
                plain = True
            if isinstance(owner, types.BaseNamedTuple) or not plain:
                raise _refusal("the index", where)
        if op == "getattr" and isinstance(type_of(value.value), TuplesType):
            raise _refusal(f"the attribute {value.attr}", where)
        callee = type_of(value.func) if op == "call" else None
        if isinstance(callee, types.BoundFunction) and callee.typing_key not in _NATIVE_METHODS:
            raise _refusal("the method", where)
        merges_a_bool = op in ("phi", "build_list") and any(map(is_bool, value.list_vars()))
        if merges_a_bool and kind_of(type_of(statement.target))[0] != "b":
            raise _refusal("a value that is either a bool or a number", where)


def _check_store(statement: ir.Stmt, target: types.Type, kind: str) -> None:
    """Numba would cut a float down to fit an int, where Python keeps it."""
    if isinstance(statement, ir.SetAttr):
        place = kind_of(target.type_of(statement.attr)) if isinstance(target, SelfType) else "?"
        if (place, kind) == ("i", "f"):
            raise CannotCompile(f"the policy's {statement.attr} gets a float; declare it one")
        fits = place + kind in ("bb", "ii", "fi", "ff")
    else:
        place = kind_of(target)
        # An array also takes the values of another, in a slice.
        shaped = not kind[1:] or (kind[1:] == "[]" and place.endswith("[]"))
        fits = shaped and place[0] + kind[0] in ("ii", "fi", "ff")
    if not fits:
        raise _refusal("storing this value", statement.loc)


def _as_pass(change: Operation) -> type:
    class Pass(compiler_machinery.FunctionPass):  # type: ignore[misc]
        _name = f"invsim{change.__name__}"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: compiler.StateDict) -> bool:
            change(state)
            return True

    compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)(Pass)
    return Pass


_UNTYPED_PASS, _TYPED_PASS = _as_pass(_put_checked_operations), _as_pass(_refuse_unknown_types)


class _Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[compiler_machinery.PassManager]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UNTYPED_PASS, InlineClosureLikes)
        passes.add_pass_after(_TYPED_PASS, NopythonTypeInference)
        passes.finalize()
        return [passes]
