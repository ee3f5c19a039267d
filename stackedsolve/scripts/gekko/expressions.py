"""A script's expressions, on the models' grammar: its operands, and a few more operators."""

from __future__ import annotations

import re
from typing import NoReturn

from stackedsolve import limits
from stackedsolve.banks.periods import parse_period
from stackedsolve.model.expression import Expression
from stackedsolve.model.languages.grammar import (
    AND,
    ARITHMETIC,
    COMPARISON,
    COMPARISONS,
    NUMBER,
    OR,
    POWER,
    PRODUCT,
    SUM,
    Parser,
    Syntax,
)
from stackedsolve.scripts.gekko.terms import (
    Call,
    Date,
    Dates,
    Indexed,
    Item,
    Items,
    Matrix,
    Member,
    Pieces,
    Text,
    Variable,
    lone,
)

_BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
STRING = r"'(?:~['{]|''|\{[^{}\n;]*+\}|[^'])*+'"
_PART = rf"(?:[^\W\d]|{_BRACES})(?:\w|{_BRACES})*+"
_VARIABLE = rf"(?:@|{_PART}:)?[%#]?{_PART}(?:!\w+)?"
_WILD_PART = rf"(?:[\w*?]|{_BRACES})++"
_PATTERN = re.compile(rf"(?:@|{_WILD_PART}:)?[%#]?{_WILD_PART}(?:![\w*]+)?")
_DATE = r"[0-9]{4}[qQmMaA][0-9]{0,2}(?!\w)"
_TOKEN = re.compile(
    rf"{STRING}|{_VARIABLE}|{_DATE}|{NUMBER}(?![\w{{])|[0-9]\w*|\*\*|\|\||&&|<>|[-+*/^%#<>=]=|\S"
)
_IS_VARIABLE, _IS_NUMBER, _IS_DATE = re.compile(_VARIABLE), re.compile(NUMBER), re.compile(_DATE)
_INSERTION = re.compile(rf"~['{{]|''|{_BRACES}")

_WORDS = {"or": ("or", OR), "and": ("and", AND), "in": ("in", COMPARISON)}
_SYNTAX = Syntax(
    _TOKEN,
    ARITHMETIC
    | _WORDS
    | {symbol: (operator, COMPARISON) for symbol, operator in (COMPARISONS | {"<>": "ne"}).items()}
    | {"**": ("pow", POWER), "^": ("pow", POWER), "%": ("rem", PRODUCT)}
    | {"||": ("union", SUM), "&&": ("intersect", PRODUCT)},
    powers_group="left",
    sign_binds_first=True,
)


class ExpressionReader(Parser):
    def __init__(self, code: str, start: int, end: int, depth: int = 0) -> None:
        super().__init__(_SYNTAX, code, start, end)
        self.spans = [match.span() for match in _TOKEN.finditer(code, start, end)]
        self.tokens = [token.lower() if token.lower() in _WORDS else token for token in self.tokens]
        self.depth = depth
        self.calls: list[Call] = []

    # Tokens

    @property
    def token(self) -> str:
        return self.tokens[self.at]

    def offset(self, token: int) -> int:
        return self.spans[token][0] if token < len(self.spans) else self.end

    def take(self, *wanted: str) -> str:
        """Pass the current token if it is one of these, in any case."""
        found = self.token.lower()
        self.at += found in wanted
        return found if found in wanted else ""

    def need(self, token: str) -> None:
        if not self.take(token):
            self.unexpected(f"'{token}'")

    def skip_to(self, offset: int) -> None:
        while self.token and self.offset(self.at) < offset:
            self.at += 1

    def is_glued(self, token: str) -> bool:
        """`f(x)` is a call, while `f (x)` is two things."""
        return self.token == token and self.spans[self.at - 1][1] == self.offset(self.at)

    def text_from(self, token: int) -> str:
        return " ".join(self.code[self.offset(token) : self.spans[self.at - 1][1]].split())[:200]

    def hint(self, token: str) -> str:
        return " Is a ; missing?" if _IS_VARIABLE.fullmatch(token) else ""

    def unexpected(self, wanted: str) -> NoReturn:
        found = repr(self.token[:40]) if self.token else "the end of the statement"
        self.fail(f"expected {wanted}, found {found}.{self.hint(self.token)}")

    def enter(self) -> None:
        self.depth += 1
        if self.depth > limits.SCRIPT_NESTING:
            self.fail(f"the expression is nested deeper than the limit of {limits.SCRIPT_NESTING} levels.")

    # Expressions

    def value(self, weakest: int = OR) -> Expression:
        begin = len(self.nodes)
        self.expression(weakest)
        found = tuple(self.nodes[begin:])
        del self.nodes[begin:]
        return found

    def term(self) -> Expression:
        """An expression that a < or > ends."""
        return self.value(SUM)

    def signed(self) -> None:
        if self.take("+"):
            self.operand()
        else:
            super().signed()

    def operand(self) -> None:
        begin, depth = self.at, self.depth
        found = self.primary()
        while self.is_glued("[") or self.is_glued("."):
            self.enter()
            if self.take("["):
                indexes = self.values_until("]")
                found = (Indexed(self.text_from(begin), found, indexes),)
                continue
            self.at += 1
            member = self.word()
            if self.is_glued("("):
                found = (self.call(member, begin, found),)
            else:
                found = (Member(self.text_from(begin), found, member),)
        self.depth = depth
        self.nodes += found

    def primary(self) -> Expression:
        begin, token = self.at, self.token
        if _IS_NUMBER.fullmatch(token):
            return (self.number("a number"),)
        if self.take("not"):
            negated = self.value(COMPARISON)
            return (Call(self.text_from(begin), "not", (negated,)),)
        if self.take("("):
            return self.bracketed(begin)
        if self.take("["):
            rows = [self.values_until("]", ";")]
            while self.tokens[self.at - 1] == ";":
                rows.append(self.values_until("]", ";"))
            return (Matrix(self.text_from(begin), tuple(rows)),)
        if self.is_at_string:
            return (self.string(),)
        if _IS_DATE.fullmatch(token) and (date := parse_period(token)):
            self.at += 1
            return (Date(token, date),)
        if not self.is_at_variable:
            self.unexpected("a number, a name or '('")
        self.at += 1
        if self.is_glued("(") and token.isidentifier():
            return (self.call(token.lower(), begin),)
        return (Variable(token, self.pieces(*self.spans[begin])),)

    @property
    def is_at_string(self) -> bool:
        return len(self.token) > 1 and self.token[0] == "'"

    @property
    def is_at_variable(self) -> bool:
        return bool(_IS_VARIABLE.fullmatch(self.token))

    def word(self) -> str:
        if not self.token.isidentifier():
            self.unexpected("a word")
        self.at += 1
        return self.tokens[self.at - 1].lower()

    def string(self) -> Text:
        start, end = self.spans[self.at]
        self.at += 1
        return Text(self.code[start + 1 : end - 1], self.pieces(start + 1, end - 1))

    def pattern(self) -> Variable:
        """A name in which * and ? may stand."""
        if not (match := _PATTERN.match(self.code, self.offset(self.at), self.end)):
            self.unexpected("a name")
        self.skip_to(match.end())
        return Variable(match[0], self.pieces(*match.span()))

    def pieces(self, start: int, end: int) -> Pieces:
        found: list[str | Expression] = []
        for match in _INSERTION.finditer(self.code, start, end):
            found.append(self.code[start : match.start()])
            start = match.end()
            if match[0][0] != "{":
                found.append(match[0][1])
                continue
            inner = ExpressionReader(self.code, match.start() + 1, match.end() - 1, self.depth + 1)
            found.append(inner.value())
            if inner.token:
                inner.unexpected("'}'")
            self.calls += inner.calls
        return tuple(piece for piece in [*found, self.code[start:end]] if piece)

    def values_until(self, *closing: str) -> tuple[Expression, ...]:
        values = [self.value()]
        while self.take(","):
            values.append(self.value())
        if not self.take(*closing):
            self.unexpected(f"an operator or '{closing[0]}'")
        return tuple(values)

    def call(self, function: str, begin: int, *first: Expression) -> Call:
        self.need("(")
        dates = None
        if self.take("<"):
            dates = self.dates()
            self.need(">")
            self.take(",")
        arguments = () if self.take(")") else self.values_until(")")
        self.calls.append(Call(self.text_from(begin), function, (*first, *arguments), dates))
        return self.calls[-1]

    def dates(self) -> Dates:
        return self.term(), self.term()

    def item(self, value: Expression) -> Item:
        if not self.take("rep"):
            return Item(value)
        return Item(value, () if self.take("*") else self.term())

    def bracketed(self, begin: int) -> Expression:
        items = [self.item(self.value())]
        is_list = items[0].count_of is not None
        while self.take(","):
            is_list = True
            if self.token != ")":
                items.append(self.item(self.value()))
        self.expect(")")
        return (Items(self.text_from(begin), tuple(items)),) if is_list else items[0].value

    def right_side(self) -> Expression:
        """An expression, or a list without brackets."""
        begin, items = self.at, [self.naked_item()]
        is_list = items[0].count_of is not None
        while self.take(","):
            is_list = True
            if self.token:
                items.append(self.naked_item())
        return (Items(self.text_from(begin), tuple(items), is_naked=True),) if is_list else items[0].value

    def naked_item(self) -> Item:
        """A code such as 01 or 1a is a word."""
        token = self.token
        is_code = token[:1].isdigit() and not (_IS_NUMBER.fullmatch(token) or _IS_DATE.fullmatch(token))
        if (is_code or re.fullmatch(r"0\d+", token)) and "," in (
            self.tokens[self.at - 1],
            self.tokens[self.at + 1],
        ):
            self.at += 1
            return self.item((Text(token, (token,)),))
        return self.item(self.value())

    def variable(self) -> Expression:
        begin, found = self.at, self.primary()
        if not isinstance(lone(found), Variable):
            self.fail("expected a name.", begin)
        return found
