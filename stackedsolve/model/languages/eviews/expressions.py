"""Expressions in EViews' model text, and in the Python form that pyfrbus keeps beside it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import partial

from stackedsolve.errors import suggestion
from stackedsolve.model.equations import Dated, Declared
from stackedsolve.model.expression import (
    Expression,
    Parameter,
    Ref,
    apply,
    choose,
    series,
    shifted,
    substituted,
)
from stackedsolve.model.languages.frm.expressions import Remark
from stackedsolve.model.languages.functions import CHANGES, FUNCTIONS, ArgumentFault, Function
from stackedsolve.model.languages.grammar import (
    AND,
    ARITHMETIC,
    COMPARISON,
    COMPARISONS,
    NAME,
    NUMBER,
    OR,
    POWER,
    WEAKEST,
    Parser,
    Syntax,
)

_DATE = r"[0-9]{4}(?:[qQmM:][0-9]{1,2})?"
_TOKEN = re.compile(rf'"[^"\n]*"|@?{NAME}|[0-9]{{4}}[qQmM:][0-9]{{1,2}}|{NUMBER}|\*\*|<>|[<>=!]=|\S')
_COMPARING = {symbol: (name, COMPARISON) for symbol, name in (COMPARISONS | {"=": "eq", "<>": "ne"}).items()}
_BINARY = ARITHMETIC | _COMPARING | {"and": ("both", AND), "or": ("either", OR)}
_SYNTAX = {
    "eviews": Syntax(_TOKEN, _BINARY | {"^": ("pow", POWER)}, powers_group="left", sign_binds_first=True),
    "pyfrbus": Syntax(_TOKEN, _BINARY | {"**": ("pow", POWER)}, powers_group="right"),
}
_HIGHEST_ORDER = 4


def _difference(
    expression: Expression, order: Expression = (1.0,), season: Expression = (0.0,)
) -> Expression:
    """`d(x, n, s)` takes n first differences, and one over s periods."""
    if order not in [(float(n),) for n in range(_HIGHEST_ORDER + 1)] or season not in [
        (float(n),) for n in range(100)
    ]:
        raise ArgumentFault(
            f"its order must be a whole number up to {_HIGHEST_ORDER}, and its season one up to 99"
        )
    count, length = (int(number) for number in (*order, *season) if isinstance(number, float))
    for lag in [1] * count + ([length] if length else []):
        expression = apply("sub", expression, shifted(expression, -lag))
    return expression


def _share(change: str, expression: Expression) -> Expression:
    return apply("div", CHANGES[change].of(expression), 100)


_SHARED = FUNCTIONS["modelflow"]
_FUNCTIONS = {
    **{name: _SHARED[name] for name in ("LOG", "EXP", "ABS", "SQRT", "MOVSUM", "RECODE")},
    **{name.upper(): Function(1, 1, partial(apply, name)) for name in ("sin", "cos", "atan")},
    "SQR": _SHARED["SQRT"],
    "MOVAV": _SHARED["MOVAVG"],
    "LAG": _SHARED["LAG"],
    "IFF": Function(3, 3, choose),
    "PMAX": Function(2, 2, partial(apply, "max")),
    "PMIN": Function(2, 2, partial(apply, "min")),
    "LOGIT": _SHARED["LOGIT_INVERSE"],
    "CNORM": Function(1, 1, partial(apply, "normcdf")),
    "QNORM": Function(1, 1, partial(apply, "normppf")),
    "D": Function(1, 3, _difference),
    "DLOG": Function(1, 3, lambda expression, *rest: _difference(apply("log", expression), *rest)),
    "PC": Function(1, 1, CHANGES["PCH"].of),
    "PCY": Function(1, 1, CHANGES["PCHY"].of),
    "PCH": Function(1, 1, partial(_share, "PCH")),
    "PCHY": Function(1, 1, partial(_share, "PCHY")),
}
_OF_PYTHON = {"MAX": _SHARED["MAX"], "MIN": _SHARED["MIN"]}
# Without an @, any other of these names is a series where it looks lagged.
_RESERVED = ("D", "DLOG", "LOG", "EXP", "ABS", "SQR", "SIN", "COS")
_OF_TIME = (
    "ELEM",
    "DURING",
    "ISPERIOD",
    "AFTER",
    "BEFORE",
    "TREND",
    "DATE",
    "DATEVAL",
    "SEAS",
    "YEAR",
    "QUARTER",
    "MONTH",
)


@dataclass
class Scope:
    """What the expressions of one model share. Its dictionaries are by upper-case name."""

    dialect: str
    coefficients: dict[tuple[str, str], Declared]  # by vector and index, which is empty for a scalar
    parameters: dict[str, Declared] = field(default_factory=dict)  # those that are used, by leaf
    spellings: dict[str, str] = field(default_factory=dict)
    dated: dict[str, Dated] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    unsigned: dict[str, int] = field(default_factory=dict)  # where a name first stands as x(1)
    plain: set[str] = field(default_factory=set)  # names that stand in any other way

    def __post_init__(self) -> None:
        self.vectors = {vector for vector, index in self.coefficients if index}

    def parse(self, code: str, start: int, end: int) -> Expression:
        return _EviewsParser(self, code, start, end).parse()


class _EviewsParser(Parser):
    def __init__(self, scope: Scope, code: str, start: int, end: int) -> None:
        super().__init__(_SYNTAX[scope.dialect], code, start, end)
        self.scope = scope
        self.tokens = [token.lower() if token.lower() in ("and", "or") else token for token in self.tokens]

    def hint(self, token: str) -> str:
        return " Error terms in [ ], such as AR, are not supported: write them out." if token == "[" else ""

    def ambiguous(self, message: str) -> None:
        text = message.replace("**", "^").replace(
            "as in Gekko; Fortran reads", "as EViews documents; others read"
        )
        self.scope.remarks.append(
            Remark(self.offset(self.at), f"{text}. Add brackets to say which is meant.")
        )

    def signed(self) -> None:
        """Signs may be stacked."""
        while self.tokens[self.at + 1] in ("-", "+"):
            self.tokens[self.at + 1] = "+" if self.tokens[self.at] == self.tokens[self.at + 1] else "-"
            self.at += 1
        if self.tokens[self.at] == "+":
            self.at += 1
            self.operand()
        else:
            super().signed()

    def symbol(self, token: str) -> None:
        if re.fullmatch(_DATE, token) and not token.isdecimal():
            self.fail("a date can stand only in a function of time, such as @dateval.")
        if token[:1] != "@" or len(token) == 1:
            return super().symbol(token)
        self.at += 1
        return self.of_time(token) if token[1:].upper() in _OF_TIME else self.call(token)

    def name(self, token: str) -> None:
        key, tokens, scope = token.upper(), self.tokens, self.scope
        self.at += 1
        if (key, "") in scope.coefficients:
            return self.coefficient(token, "")
        if tokens[self.at] != "(":
            scope.plain.add(key)
            return self.series(token, 0)
        sign = tokens[self.at + 1] if tokens[self.at + 1] in ("-", "+") else ""
        digits = tokens[self.at + 1 + len(sign)]
        if (
            key in _RESERVED
            or not digits.isdecimal()
            or tokens[self.at + 2 + len(sign)] != ")"
            or len(digits) > 9
        ):
            return self.call(token)
        place, self.at = self.at - 1, self.at + 3 + len(sign)
        if key in scope.vectors or (key == "C" and not sign and scope.dialect == "eviews"):
            if sign or (key != "C" and (key, str(int(digits))) not in scope.coefficients):
                self.fail(f"the coefficient file has no {token}({sign}{digits}).", place)
            return self.coefficient(token, str(int(digits)))
        if sign or not int(digits):
            scope.plain.add(key)
        elif key not in scope.unsigned:
            scope.unsigned[key] = self.offset(place)
        return self.series(token, int(sign + digits))

    def series(self, token: str, shift: int) -> None:
        self.scope.spellings.setdefault(token.upper(), token)
        self.nodes.append(Ref(token.upper(), shift))

    def coefficient(self, vector: str, index: str) -> None:
        """EViews' own vector, C, needs no file: its elements are then to be estimated."""
        unvalued = Declared(f"C_{index}", float("nan"), filed_as=("C", index))
        declared = self.scope.coefficients.get((vector.upper(), index), unvalued)
        self.scope.parameters["%" + declared.spelling] = declared
        self.nodes.append(Parameter("%" + declared.spelling))

    def call(self, token: str) -> None:
        known = _FUNCTIONS | (_OF_PYTHON if self.scope.dialect == "pyfrbus" else {})
        function, place = known.get(token.upper().removeprefix("@")), self.at - 1
        if function is None or self.tokens[self.at] != "(":
            hint = suggestion(token, [f"@{name.lower()}" for name in (*_FUNCTIONS, *_OF_TIME)])
            self.fail(f"{token} is not a supported function, and a lag is a whole number.{hint}", place)
        self.expand(function, self.arguments(token, function.fewest, function.most), place)

    # Time. Each of these is made of series that the bank's periods give.

    def leaf(self, text: str, dated: Dated) -> Expression:
        key = text.upper()
        self.scope.dated[key], self.scope.spellings[key] = dated, text
        return series(key)

    def since(self, date: str) -> Expression:
        return self.leaf(f"@trend({date})", Dated("since", date))

    def dates(self, most: int) -> list[str]:
        """Up to the closing bracket."""
        found = self.tokens[self.at].strip('"').split()
        if not 1 <= len(found) <= most or not all(re.fullmatch(_DATE, date) for date in found):
            self.unexpected('a date such as 2015, 2015Q1 or "2015:01"')
        self.at += 1
        self.expect(")")
        return found

    def of_time(self, token: str) -> None:
        key = token[1:].upper()
        if key in ("YEAR", "QUARTER", "MONTH"):
            self.nodes += self.leaf(f"@{key.lower()}()", Dated(key.lower()))
        elif key == "DATE":
            self.nodes += self.leaf("@date()", Dated("period"))
        elif key == "TREND" and self.tokens[self.at] != "(":
            self.nodes += self.since("")
        else:
            self.expect("(")
            self.nodes += self.with_dates(key)

    def with_dates(self, key: str) -> Expression:
        if key == "ELEM":
            return self.element()
        if key == "SEAS":
            if not self.tokens[self.at].isdecimal():
                self.unexpected("a quarter or a month")
            season = self.number("a quarter or a month")
            self.expect(")")
            return apply("eq", self.leaf("@seas()", Dated("season")), season)
        dates = self.dates(2 if key == "DURING" else 1)
        if key == "DATEVAL":
            return self.leaf(f"@dateval({dates[0]})", Dated("date", dates[0]))
        if key == "TREND":
            return self.since(dates[0])
        if key in ("AFTER", "BEFORE"):
            return apply("ge" if key == "AFTER" else "lt", self.since(dates[0]), 0)
        after_the_end = self.leaf(f"@trend(end of {dates[-1]})", Dated("since end", dates[-1]))
        return apply("mul", apply("ge", self.since(dates[0]), 0), apply("le", after_the_end, 0))

    def element(self) -> Expression:
        """A function at a date is that function of its series at the date."""
        begin = len(self.nodes)
        self.expression(WEAKEST)
        inner = tuple(self.nodes[begin:])
        del self.nodes[begin:]
        self.expect(",")
        (date,) = self.dates(1)

        def at_the_date(ref: Ref) -> Expression:
            shifts = (f"({ref.shift:+d})" if ref.shift else "") + (
                f"({ref.years:+d} years)" if ref.years else ""
            )
            return self.leaf(
                f"@elem({self.scope.spellings[ref.name]}{shifts}, {date})", Dated("value", date, ref)
            )

        return substituted(inner, at_the_date)
