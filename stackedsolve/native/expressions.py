"""The expressions of kernel source to LLVM IR.

Accepted: arithmetic and one comparison between operands of one type; `and`, `or`, `not` and
`x if c else y` on truth values; `array[i]`, and `array[start:]` as a pointer, with no negative index; a
record's fields; `nan` and `inf`; `abs`, `min`, `max`, `sqrt` and C_MATH; and the source's own functions.
`prefetch(array)` asks for an array's start to be cached, and may point past the data.
`summed(total, term)` adds, but lets a loop's sum be taken in any order, and so in vector registers.
`bits_of` and `from_bits` read a float as an integer, and back.
"""

from __future__ import annotations

import ast
import struct
from typing import NamedTuple, NoReturn

SCALARS = {"int": "i64", "float": "double", "bool": "i1", "None": "void"}
ARRAYS = {"Floats": "double", "Singles": "float", "Ints": "i32"}
# Functions of the C library, with their number of arguments.
C_MATH = {
    "exp": 1,
    "log": 1,
    "tanh": 1,
    "erf": 1,
    "erfc": 1,
    "floor": 1,
    "sin": 1,
    "cos": 1,
    "atan": 1,
    "pow": 2,
    "fmod": 2,
}
C_PREFIX = "stackedsolve_"

_ARITHMETIC: dict[str, dict[type[ast.operator], str]] = {
    "int": {
        ast.Add: "add nsw",
        ast.Sub: "sub nsw",
        ast.Mult: "mul nsw",
        ast.LShift: "shl",
        ast.RShift: "ashr",
    },
    "float": {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"},
}
_COMPARISONS: dict[type[ast.cmpop], dict[str, str]] = {
    ast.Lt: {"int": "icmp slt", "float": "fcmp olt"},
    ast.LtE: {"int": "icmp sle", "float": "fcmp ole"},
    ast.Gt: {"int": "icmp sgt", "float": "fcmp ogt"},
    ast.GtE: {"int": "icmp sge", "float": "fcmp oge"},
    ast.Eq: {"int": "icmp eq", "float": "fcmp oeq"},
    ast.NotEq: {"int": "icmp ne", "float": "fcmp une"},
}
_INTRINSICS = {"abs": "llvm.fabs.f64", "sqrt": "llvm.sqrt.f64"}
_INTEGER_BITS = 64

Records = dict[str, dict[str, str]]  # for each record, the type of each field


class Value(NamedTuple):
    type: str
    code: str

    def __str__(self) -> str:
        return f"{llvm_type(self.type)} {self.code}"


class Signature(NamedTuple):
    arguments: list[str]
    result: str


def llvm_type(kind: str) -> str:
    return SCALARS.get(kind, "ptr")


def declarations() -> list[str]:
    lines = [f"declare double @{name}(double)" for name in _INTRINSICS.values()]
    lines.append("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
    for name, count in C_MATH.items():
        arguments = ", ".join("double" for _ in range(count))
        lines.append(f"declare double @{C_PREFIX}{name}({arguments}) nounwind willreturn memory(none)")
    return lines


def _float(number: float) -> Value:
    return Value("float", "0x" + struct.pack(">d", number).hex())


class Expressions:
    """Writes the instructions of one function's expressions to `lines`."""

    def __init__(self, name: str, signatures: dict[str, Signature], records: Records) -> None:
        self.name, self.signatures, self.records = name, signatures, records
        self.variables: dict[str, str] = {}
        self.lines: list[str] = []
        self.count = 0

    def reject(self, node: ast.AST) -> NoReturn:
        raise NotImplementedError(f"{self.name}: cannot compile {ast.unparse(node)!r}")

    def fresh(self) -> str:
        self.count += 1
        return f"n{self.count}"

    def emit(self, kind: str, instruction: str) -> Value:
        name = "%" + self.fresh()
        self.lines.append(f"{name} = {instruction}")
        return Value(kind, name)

    def typed(self, node: ast.expr, *kinds: str) -> Value:
        value = self.value(node)
        if value.type not in kinds:
            self.reject(node)
        return value

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(bool(flag)):
                return Value("bool", str(flag).lower())
            case ast.Constant(int(number)) if number.bit_length() < _INTEGER_BITS:
                return Value("int", str(number))
            case ast.Constant(float(number)):
                return _float(number)
            case ast.Name(name) if name in self.variables:
                kind = self.variables[name]
                return self.emit(kind, f"load {llvm_type(kind)}, ptr %var.{name}")
            case ast.Name("nan" | "inf" as name):
                return _float(float(name))
            case ast.Attribute():
                return self.field(node)
            case ast.Subscript(array, ast.Slice(ast.expr() as start, None, None)):
                return self.address(array, start)
            case ast.Subscript(array, index):
                return self.element(self.address(array, index))
            case ast.UnaryOp(ast.USub(), operand):
                inner = self.typed(operand, "int", "float")
                negated = f"fneg {inner}" if inner.type == "float" else f"sub i64 0, {inner.code}"
                return self.emit(inner.type, negated)
            case ast.UnaryOp(ast.Not(), operand):
                return self.emit("bool", f"xor {self.typed(operand, 'bool')}, true")
            case ast.BinOp():
                return self.arithmetic(node)
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _COMPARISONS:
                first = self.typed(left, "int", "float")
                return self.compare(type(comparison), first, self.typed(right, first.type))
            case ast.BoolOp(junction, [head, *others]):
                result = self.typed(head, "bool")
                word = "and" if isinstance(junction, ast.And) else "or"
                for other in others:
                    result = self.emit("bool", f"{word} {result}, {self.typed(other, 'bool').code}")
                return result
            case ast.IfExp(test, yes, no):
                condition, first = self.typed(test, "bool"), self.value(yes)
                return self.select(condition, first, self.typed(no, first.type))
            case ast.Call() if (returned := self.call(node)) is not None:
                return returned
        self.reject(node)

    def field(self, node: ast.Attribute) -> Value:
        record = self.value(node.value)
        fields = self.records.get(record.type, {})
        if node.attr not in fields:
            self.reject(node)
        slot = self.emit("Ints", f"getelementptr inbounds i64, {record}, i64 {list(fields).index(node.attr)}")
        return self.emit(fields[node.attr], f"load {llvm_type(fields[node.attr])}, {slot}")

    def address(self, array: ast.expr, index: ast.expr) -> Value:
        if isinstance(index, ast.UnaryOp) and isinstance(index.operand, ast.Constant):
            self.reject(index)  # Python would count from the end
        base, offset = self.typed(array, *ARRAYS), self.typed(index, "int")
        return self.emit(base.type, f"getelementptr inbounds {ARRAYS[base.type]}, {base}, {offset}")

    def element(self, address: Value) -> Value:
        loaded = self.emit("float", f"load {ARRAYS[address.type]}, {address}")
        if address.type == "Singles":
            return self.emit("float", f"fpext float {loaded.code} to double")
        return loaded if address.type == "Floats" else self.emit("int", f"sext i32 {loaded.code} to i64")

    def arithmetic(self, node: ast.BinOp) -> Value:
        left = self.typed(node.left, "int", "float")
        right = self.typed(node.right, left.type)
        if isinstance(node.op, ast.FloorDiv) and left.type == "int":
            return self.floor_quotient(left, right)
        if type(node.op) not in _ARITHMETIC[left.type]:
            self.reject(node)
        return self.emit(left.type, f"{_ARITHMETIC[left.type][type(node.op)]} {left}, {right.code}")

    def floor_quotient(self, left: Value, right: Value) -> Value:
        """The processor rounds towards zero, and Python downwards."""
        zero = Value("int", "0")
        truncated = self.emit("int", f"sdiv {left}, {right.code}")
        inexact = self.compare(ast.NotEq, self.emit("int", f"srem {left}, {right.code}"), zero)
        signs_differ = self.compare(ast.Lt, self.emit("int", f"xor {left}, {right.code}"), zero)
        too_high = self.emit("bool", f"and {inexact}, {signs_differ.code}")
        return self.select(too_high, self.emit("int", f"sub {truncated}, 1"), truncated)

    def compare(self, comparison: type[ast.cmpop], left: Value, right: Value) -> Value:
        return self.emit("bool", f"{_COMPARISONS[comparison][left.type]} {left}, {right.code}")

    def select(self, condition: Value, yes: Value, no: Value) -> Value:
        return self.emit(yes.type, f"select {condition}, {yes}, {no}")

    def call(self, node: ast.Call) -> Value | None:
        """The result, or None where the function has none."""
        if node.keywords:
            self.reject(node)
        name = ast.unparse(node.func)
        arguments = [self.value(argument) for argument in node.args]
        kinds = [argument.type for argument in arguments]
        listed = ", ".join(map(str, arguments))
        if name in self.signatures and kinds == self.signatures[name].arguments:
            result = self.signatures[name].result
            if result != "None":
                return self.emit(result, f"call {llvm_type(result)} @{name}({listed})")
            self.lines.append(f"call void @{name}({listed})")
            return None
        if name == "prefetch" and len(kinds) == 1 and kinds[0] in ARRAYS:
            self.lines.append(f"call void @llvm.prefetch.p0({listed}, i32 0, i32 2, i32 1)")
            return None
        if name in ("min", "max") and kinds in (["int", "int"], ["float", "float"]):
            first, second = arguments
            return self.select(
                self.compare(ast.Lt if name == "min" else ast.Gt, second, first), second, first
            )
        if name == "summed" and kinds == ["float", "float"]:
            return self.emit("float", f"fadd reassoc {arguments[0]}, {arguments[1].code}")
        if name == "bits_of" and kinds == ["float"]:
            return self.emit("int", f"bitcast {listed} to i64")
        if name == "from_bits" and kinds == ["int"]:
            return self.emit("float", f"bitcast {listed} to double")
        if name in _INTRINSICS and kinds == ["float"]:
            return self.emit("float", f"call double @{_INTRINSICS[name]}({listed})")
        if name in C_MATH and set(kinds) == {"float"} and len(kinds) == C_MATH[name]:
            return self.emit("float", f"call double @{C_PREFIX}{name}({listed})")
        self.reject(node)
