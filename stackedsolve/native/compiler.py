"""A small subset of Python to LLVM IR.

The subset: annotated functions over `int`, `float`, `Floats` and `Ints`; assignments, `if`,
`for ... in range(...)` and `return`; arithmetic, comparisons, indexing, and `array[start:]` as a
pointer. A NamedTuple of integers and arrays can be passed as one argument. A variable keeps the type it
is first given. There are no bounds checks, and `and`, `or` and `x if c else y` evaluate both sides.
`prefetch(array)` asks for an array's start to be cached, and may point past the data.
`bits_of` and `from_bits` read a float as an integer, and back. Functions named with a leading
underscore are inlined.
An array that a function writes to must not overlap its other arguments.

Only this package's source is compiled. A model never is: it reaches the kernels as arrays.
"""

from __future__ import annotations

import ast
import struct
from typing import NamedTuple, NoReturn

_LLVM_TYPES = {"int": "i64", "float": "double", "bool": "i1", "None": "void"}
_ELEMENTS = {"Floats": "double", "Ints": "i32"}
_ARITHMETIC = {
    ast.Add: ("add nsw", "fadd"),
    ast.Sub: ("sub nsw", "fsub"),
    ast.Mult: ("mul nsw", "fmul"),
    ast.Div: ("", "fdiv"),
    ast.FloorDiv: ("sdiv", ""),
    ast.LShift: ("shl", ""),
    ast.RShift: ("lshr", ""),
}
_COMPARISONS = {
    ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"),
    ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"),
    ast.Eq: ("eq", "oeq"),
    ast.NotEq: ("ne", "une"),
}
_INTRINSICS = {"abs": "llvm.fabs.f64", "sqrt": "llvm.sqrt.f64"}
_BIT_CASTS = {"bits_of": "int", "from_bits": "float"}
# Functions of the C library, with their number of arguments.
C_MATH = {"exp": 1, "log": 1, "tanh": 1, "erf": 1, "erfc": 1, "floor": 1, "pow": 2, "fmod": 2}
C_PREFIX = "stackedsolve_"


class Value(NamedTuple):
    type: str
    code: str

    def __str__(self) -> str:
        return f"{_llvm_type(self.type)} {self.code}"


class Signature(NamedTuple):
    arguments: list[str]
    result: str


def _llvm_type(kind: str) -> str:
    return _LLVM_TYPES.get(kind, "ptr")


def translate(source: str) -> tuple[str, dict[str, Signature]]:
    """Return the IR of every function in `source`, and the signatures of the public ones."""
    body = ast.parse(source).body
    functions = [node for node in body if isinstance(node, ast.FunctionDef)]
    records = {
        node.name: {
            ast.unparse(f.target): _annotation(f.annotation)
            for f in node.body
            if isinstance(f, ast.AnnAssign)
        }
        for node in body
        if isinstance(node, ast.ClassDef)
    }
    signatures = {
        function.name: Signature(
            [_annotation(argument.annotation) for argument in function.args.args],
            _annotation(function.returns),
        )
        for function in functions
    }
    lines = [f"declare double @{name}(double)" for name in _INTRINSICS.values()]
    lines.append("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
    lines += [
        f"declare double @{C_PREFIX}{name}({', '.join(['double'] * count)}) nounwind willreturn memory(none)"
        for name, count in C_MATH.items()
    ]
    lines += [_Function(function, signatures, records).translate() for function in functions]
    return "\n".join(lines), {name: s for name, s in signatures.items() if not name.startswith("_")}


def _annotation(node: ast.expr | None) -> str:
    return ast.unparse(node) if node else "None"


class _Function:
    def __init__(
        self, node: ast.FunctionDef, signatures: dict[str, Signature], records: dict[str, dict[str, str]]
    ) -> None:
        self.node, self.signatures, self.records = node, signatures, records
        self.variables: dict[str, str] = {}
        self.lines: list[str] = []
        self.count = 0

    def translate(self) -> str:
        types, result = self.signatures[self.node.name]
        parameters = []
        for argument, kind in zip(self.node.args.args, types, strict=True):
            parameters.append(
                f"{_llvm_type(kind)}{' noalias' * (kind not in _LLVM_TYPES)} %in.{argument.arg}"
            )
            self.store(ast.Name(argument.arg), Value(kind, f"%in.{argument.arg}"))
        self.block(self.node.body)
        self.lines.append("ret void" if result == "None" else "unreachable")
        private = self.node.name.startswith("_")
        head = (
            f"define {'internal ' * private}{_llvm_type(result)} @{self.node.name}({', '.join(parameters)})"
            f" nounwind{' alwaysinline' * private} {{"
        )
        slots = [f"%var.{name} = alloca {_llvm_type(kind)}" for name, kind in self.variables.items()]
        return "\n".join([head, *slots, *self.lines, "}"])

    def reject(self, node: ast.AST) -> NoReturn:
        raise NotImplementedError(f"{self.node.name}: cannot compile {ast.unparse(node)!r}")

    def fresh(self) -> str:
        self.count += 1
        return f"n{self.count}"

    def emit(self, kind: str, instruction: str) -> Value:
        name = "%" + self.fresh()
        self.lines.append(f"{name} = {instruction}")
        return Value(kind, name)

    def block(self, statements: list[ast.stmt]) -> None:
        for node in statements:
            match node:
                case ast.Expr(ast.Constant()):
                    pass
                case ast.Expr(ast.Call() as call):
                    self.call(call)
                case ast.Assign([target], value):
                    self.store(target, self.value(value))
                case ast.AugAssign(target, operator, value):
                    self.store(target, self.value(ast.BinOp(target, operator, value)))
                case ast.Return(value):
                    self.lines += [f"ret {self.value(value) if value else 'void'}", f"{self.fresh()}:"]
                case ast.If(test, body, otherwise):
                    yes, no, done = self.fresh(), self.fresh(), self.fresh()
                    self.lines += [f"br {self.value(test)}, label %{yes}, label %{no}", f"{yes}:"]
                    self.block(body)
                    self.lines += [f"br label %{done}", f"{no}:"]
                    self.block(otherwise)
                    self.lines += [f"br label %{done}", f"{done}:"]
                case ast.For(ast.Name() as counter, ast.Call(ast.Name("range"), bounds), body):
                    self.loop(counter, bounds, body)
                case _:
                    self.reject(node)

    def loop(self, counter: ast.Name, bounds: list[ast.expr], body: list[ast.stmt]) -> None:
        """A step is positive unless it is written with a minus sign."""
        values = [self.value(bound) for bound in bounds]
        start, stop = (Value("int", "0"), values[0]) if len(values) == 1 else values[:2]
        step = values[2] if len(values) == 3 else Value("int", "1")
        downward = len(bounds) == 3 and isinstance(bounds[2], ast.UnaryOp)
        test, inside, done = self.fresh(), self.fresh(), self.fresh()
        self.store(counter, start)
        self.lines += [f"br label %{test}", f"{test}:"]
        more = self.emit("bool", f"icmp {'sgt' if downward else 'slt'} {self.value(counter)}, {stop.code}")
        self.lines += [f"br {more}, label %{inside}, label %{done}", f"{inside}:"]
        self.block(body)
        self.store(counter, self.emit("int", f"add nsw {self.value(counter)}, {step.code}"))
        self.lines += [f"br label %{test}", f"{done}:"]

    def store(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name) and self.variables.setdefault(target.id, value.type) == value.type:
            self.lines.append(f"store {value}, ptr %var.{target.id}")
        elif isinstance(target, ast.Subscript):
            address = self.address(target.value, target.slice)
            if (address.type, value.type) != ("Floats", "float"):
                self.reject(target)
            self.lines.append(f"store {value}, {address}")
        else:
            self.reject(target)

    def address(self, array: ast.expr, index: ast.expr) -> Value:
        base = self.value(array)
        offset = self.value(index)
        return self.emit(base.type, f"getelementptr inbounds {_ELEMENTS[base.type]}, {base}, {offset}")

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(bool(flag)):
                return Value("bool", str(flag).lower())
            case ast.Constant(int(number)):
                return Value("int", str(number))
            case ast.Constant(float(number)):
                return _float(number)
            case ast.Name("nan" | "inf" as name):
                return _float(float(name))
            case ast.Name(name):
                kind = self.variables[name]
                return self.emit(kind, f"load {_llvm_type(kind)}, ptr %var.{name}")
            case ast.Attribute(owner, name):
                record = self.value(owner)
                fields = self.records[record.type]
                slot = self.emit(
                    "Ints", f"getelementptr inbounds i64, {record}, i64 {list(fields).index(name)}"
                )
                return self.emit(fields[name], f"load {_llvm_type(fields[name])}, {slot}")
            case ast.Subscript(array, ast.Slice(ast.expr() as start, None, None)):
                return self.address(array, start)
            case ast.Subscript(array, index):
                address = self.address(array, index)
                element = self.emit("float", f"load {_ELEMENTS[address.type]}, {address}")
                return (
                    element
                    if address.type == "Floats"
                    else self.emit("int", f"sext i32 {element.code} to i64")
                )
            case ast.UnaryOp(ast.USub(), operand):
                inner = self.value(operand)
                return self.emit(
                    inner.type, f"fneg {inner}" if inner.type == "float" else f"sub i64 0, {inner.code}"
                )
            case ast.UnaryOp(ast.Not(), operand):
                return self.emit("bool", f"xor {self.value(operand)}, true")
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                a, b = self.value(left), self.value(right)
                return self.emit(a.type, f"{_ARITHMETIC[type(operator)][a.type == 'float']} {a}, {b.code}")
            case ast.Compare(left, [comparison], [right]):
                return self.compare(type(comparison), self.value(left), self.value(right))
            case ast.BoolOp(junction, [left, right]):
                a, b = self.value(left), self.value(right)
                return self.emit("bool", f"{'and' if isinstance(junction, ast.And) else 'or'} {a}, {b.code}")
            case ast.IfExp(test, yes, no):
                condition, a, b = self.value(test), self.value(yes), self.value(no)
                return self.emit(a.type, f"select {condition}, {a}, {b}")
            case ast.Call():
                return self.call(node)
        self.reject(node)

    def compare(self, comparison: type[ast.cmpop], a: Value, b: Value) -> Value:
        whole, real = _COMPARISONS[comparison]
        return self.emit("bool", f"{f'fcmp {real}' if a.type == 'float' else f'icmp {whole}'} {a}, {b.code}")

    def call(self, node: ast.Call) -> Value:
        name = ast.unparse(node.func)
        arguments = [self.value(argument) for argument in node.args]
        listed = ", ".join(map(str, arguments))
        if name in ("min", "max"):
            a, b = arguments
            second = self.compare(ast.Lt if name == "min" else ast.Gt, b, a)
            return self.emit(a.type, f"select {second}, {b}, {a}")
        if name in _BIT_CASTS:
            return self.emit(_BIT_CASTS[name], f"bitcast {listed} to {_llvm_type(_BIT_CASTS[name])}")
        if name == "prefetch":
            self.lines.append(f"call void @llvm.prefetch.p0({listed}, i32 0, i32 2, i32 1)")
            return Value("None", "")
        if name in _INTRINSICS or name in C_MATH:
            return self.emit("float", f"call double @{_INTRINSICS.get(name, C_PREFIX + name)}({listed})")
        types, result = self.signatures[name]
        if types != [argument.type for argument in arguments]:
            self.reject(node)
        if result == "None":
            self.lines.append(f"call void @{name}({listed})")
            return Value(result, "")
        return self.emit(result, f"call {_llvm_type(result)} @{name}({listed})")


def _float(number: float) -> Value:
    return Value("float", "0x" + struct.pack(">d", number).hex())
