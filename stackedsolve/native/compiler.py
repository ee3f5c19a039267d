"""A small subset of Python to LLVM IR: functions and their statements.

The subset: annotated functions over `int`, `float`, `Floats`, `Singles` and `Ints`; assignments, `if`,
`for ... in range(...)` and `return`; and the expressions of expressions.py. Only `Floats` can be written to,
and `Singles` are read as floats. A NamedTuple of integers and arrays can be passed as one argument. A
variable keeps the type it is first given. Functions named with a leading underscore are inlined. All else
is refused.

What is accepted gives Python's result, except that:

- nothing raises: there are no bounds checks, integers have 64 bits, and floats give infinity or NaN;
- `and`, `or` and `x if c else y` evaluate both sides;
- an array that a function writes to must not overlap its other arguments.

Only this package's source is compiled. A model never is: it reaches the kernels as arrays.
"""

from __future__ import annotations

import ast

from stackedsolve.native.expressions import (
    ARRAYS,
    SCALARS,
    Expressions,
    Records,
    Signature,
    Value,
    declarations,
    llvm_type,
)


def translate(source: str) -> tuple[str, dict[str, Signature]]:
    """Return the IR of every function in `source`, and the signatures of the public ones."""
    body = ast.parse(source).body
    functions = [node for node in body if isinstance(node, ast.FunctionDef)]
    records = {node.name: _fields(node) for node in body if isinstance(node, ast.ClassDef)}
    signatures = {function.name: _signature(function, records) for function in functions}
    lines = declarations() + [_Function(function, signatures, records).translate() for function in functions]
    public = {name: signature for name, signature in signatures.items() if not name.startswith("_")}
    return "\n".join(lines), public


def _fields(record: ast.ClassDef) -> dict[str, str]:
    fields = {
        ast.unparse(node.target): ast.unparse(node.annotation)
        for node in record.body
        if isinstance(node, ast.AnnAssign)
    }
    if not set(fields.values()) <= {"int", *ARRAYS}:
        raise NotImplementedError(f"{record.name}: cannot compile a record of more than integers and arrays")
    return fields


def _signature(function: ast.FunctionDef, records: Records) -> Signature:
    given = function.args
    arguments = [ast.unparse(one.annotation) if one.annotation else "" for one in given.args]
    result = ast.unparse(function.returns) if function.returns else ""
    unusual = given.defaults or given.vararg or given.kwarg or given.kwonlyargs or given.posonlyargs
    if (
        unusual
        or function.decorator_list
        or not set(arguments) <= {"int", "float", *ARRAYS, *records}
        or result not in ("int", "float", "None", *ARRAYS)
    ):
        raise NotImplementedError(f"{function.name}: cannot compile this signature")
    return Signature(arguments, result)


def _always_returns(statements: list[ast.stmt]) -> bool:
    last = statements[-1] if statements else None
    if isinstance(last, ast.If):
        return _always_returns(last.body) and _always_returns(last.orelse)
    return isinstance(last, ast.Return)


class _Function(Expressions):
    def __init__(self, node: ast.FunctionDef, signatures: dict[str, Signature], records: Records) -> None:
        super().__init__(node.name, signatures, records)
        self.node, self.signature = node, signatures[node.name]

    def translate(self) -> str:
        parameters, result = [], self.signature.result
        for argument, kind in zip(self.node.args.args, self.signature.arguments, strict=True):
            promise = "" if kind in SCALARS else " noalias"
            parameters.append(f"{llvm_type(kind)}{promise} %in.{argument.arg}")
            self.store(ast.Name(argument.arg), Value(kind, f"%in.{argument.arg}"))
        self.block(self.node.body)
        if result != "None" and not _always_returns(self.node.body):
            raise NotImplementedError(f"{self.name}: cannot compile a path without a return")
        self.lines.append("ret void" if result == "None" else "unreachable")
        linkage, inlining = ("internal ", " alwaysinline") if self.name.startswith("_") else ("", "")
        head = (
            f"define {linkage}{llvm_type(result)} @{self.name}({', '.join(parameters)}) nounwind{inlining} {{"
        )
        slots = [f"%var.{name} = alloca {llvm_type(kind)}" for name, kind in self.variables.items()]
        return "\n".join([head, *slots, *self.lines, "}"])

    def block(self, statements: list[ast.stmt]) -> None:
        for node in statements:
            match node:
                case ast.Expr(ast.Constant(str())):
                    pass
                case ast.Expr(ast.Call() as call):
                    self.call(call)
                case ast.Assign([target], value):
                    self.store(target, self.value(value))
                case ast.AugAssign(target, operator, value):
                    self.store(target, self.value(ast.BinOp(target, operator, value)))
                case ast.Return():
                    self.leave(node)
                case ast.If(test, body, otherwise):
                    self.branch(test, body, otherwise)
                case ast.For(ast.Name() as variable, ast.Call(ast.Name("range"), bounds, []), body, []) if (
                    1 <= len(bounds) <= 3
                ):
                    self.loop(variable, bounds, body)
                case _:
                    self.reject(node)

    def leave(self, node: ast.Return) -> None:
        if node.value is None and self.signature.result != "None":
            self.reject(node)
        returned = "void" if node.value is None else self.typed(node.value, self.signature.result)
        self.lines += [f"ret {returned}", f"{self.fresh()}:"]

    def branch(self, test: ast.expr, body: list[ast.stmt], otherwise: list[ast.stmt]) -> None:
        condition = self.typed(test, "bool")
        yes, no, done = self.fresh(), self.fresh(), self.fresh()
        self.lines += [f"br {condition}, label %{yes}, label %{no}", f"{yes}:"]
        self.block(body)
        self.lines += [f"br label %{done}", f"{no}:"]
        self.block(otherwise)
        self.lines += [f"br label %{done}", f"{done}:"]

    def loop(self, variable: ast.Name, bounds: list[ast.expr], body: list[ast.stmt]) -> None:
        values = [self.typed(bound, "int") for bound in bounds]
        start, stop = (Value("int", "0"), values[0]) if len(values) == 1 else values[:2]
        step = values[2] if len(values) == 3 else Value("int", "1")
        # The loop counts by itself, as Python's does, whatever its body does to the variable.
        counter = ast.Name("counter." + self.fresh())
        test, inside, done = self.fresh(), self.fresh(), self.fresh()
        self.store(counter, start)
        self.lines += [f"br label %{test}", f"{test}:"]
        count = self.value(counter)
        upward = self.compare(ast.Gt, step, Value("int", "0"))
        more = self.select(upward, self.compare(ast.Lt, count, stop), self.compare(ast.Gt, count, stop))
        self.lines += [f"br {more}, label %{inside}, label %{done}", f"{inside}:"]
        self.store(variable, count)
        self.block(body)
        self.store(counter, self.emit("int", f"add nsw {count}, {step.code}"))
        self.lines += [f"br label %{test}", f"{done}:"]

    def store(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name) if self.variables.setdefault(name, value.type) == value.type:
                self.lines.append(f"store {value}, ptr %var.{name}")
            case ast.Subscript(array, index):
                address = self.address(array, index)
                if (address.type, value.type) != ("Floats", "float"):
                    self.reject(target)
                self.lines.append(f"store {value}, {address}")
            case _:
                self.reject(target)
