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

from invsim.engines.compiled.operations import (
    CHECKED,
    EXACT,
    METHODS,
    Operation,
    kind_of,
    require_true,
    same_length,
)
from invsim.engines.compiled.translate import CannotCompile, Frozen, Function, Known, Namespace

_PLAIN_EXPRESSIONS = {
    *("build_tuple", "build_list", "cast", "exhaust_iter", "static_getitem", "phi", "undef"),
    *("getiter", "iternext", "pair_first", "pair_second", "null"),
}
_PLAIN_STATEMENTS = (ir.Jump, ir.Branch, ir.Return, ir.Raise, ir.Del, ir.SetItem)


def field_name(attribute: str) -> str:
    """A named tuple stands in for `self`, and its fields cannot start with an underscore."""
    return f"private{attribute}" if attribute.startswith("_") else attribute


def thaw(frozen: Frozen) -> object:
    """The value that compiled code uses in place of a frozen one."""
    if isinstance(frozen, Known):
        return CHECKED.get(frozen.value, frozen.value)
    if isinstance(frozen, Namespace):
        module = ModuleType("namespace")
        vars(module).update({field_name(name): thaw(value) for name, value in frozen.members})
        return module
    if isinstance(frozen, Function):
        values = {name: thaw(value) for name, value in frozen.outside.members}
        cells = tuple(CellType(values.get(name)) for name in frozen.code.co_freevars)
        defaults = tuple(map(thaw, frozen.defaults))
        function = FunctionType(frozen.code, values | {"__name__": __name__}, None, defaults, cells)
        return numba.njit(function, forceinline=True, boundscheck=True, pipeline_class=_Compiler)
    array = np.frombuffer(frozen.data, frozen.dtype).reshape(frozen.shape)
    if frozen.kind is np.ndarray:
        return array
    return tuple(array.tolist()) if array.ndim else array.item()


def _refusal(what: object, where: ir.Loc) -> CannotCompile:
    return CannotCompile(f"{what} in line {where.line} is not known to mean the same when compiled")


class _Rewriter:
    """Rewrites one function's statements. Numba's IR has one operation in each."""

    def __init__(self, function: ir.FunctionIR) -> None:
        self.function = function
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
            yield from self.call(CHECKED[function], operands, target)
            return
        if op == "call":
            callee = ir_utils.guard(ir_utils.get_definition, self.function, value.func)
            if getattr(callee, "op", None) == "getattr" and self.is_method(callee):
                if value.args or value.kws or value.vararg:
                    raise _refusal(f"an argument of {callee.attr}", where)
                yield from self.call(METHODS[callee.attr], [callee.value], target)
                return
        elif op == "getitem":
            yield from self.call(same_length, [value.value, value.index])
        elif op == "getattr":
            value.attr = field_name(value.attr)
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
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            # Numba would cut a float down to fit a list of ints.
            kinds = kind_of(type_of(statement.target)), kind_of(type_of(statement.value))
            if kinds not in (("i()", "i"), ("f()", "i"), ("f()", "f"), ("f[]", "i"), ("f[]", "f")):
                raise _refusal("storing this value", where)
        if not isinstance(statement, ir.Assign):
            continue
        value, op = statement.value, getattr(statement.value, "op", None)
        if op == "getitem" or (op == "static_getitem" and value.index_var is not None):
            owner = type_of(value.value)
            index = type_of(value.index if op == "getitem" else value.index_var)
            parts = index.types if isinstance(index, types.BaseTuple) else [index]
            plain = all(isinstance(p, types.Integer | types.SliceType) for p in parts)
            if isinstance(owner, types.BaseNamedTuple) or not (plain or kind_of(index) == "b[]"):
                raise _refusal("the index", where)
        callee = type_of(value.func) if op == "call" else None
        if isinstance(callee, types.BoundFunction) and callee.typing_key != "list.append":
            raise _refusal("the method", where)
        merges_a_bool = op in ("phi", "build_list") and any(map(is_bool, value.list_vars()))
        if merges_a_bool and kind_of(type_of(statement.target))[0] != "b":
            raise _refusal("a value that is either a bool or a number", where)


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
