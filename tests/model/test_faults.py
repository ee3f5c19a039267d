import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stackedsolve as ss


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no equation"),
        ("FRML _I y = x(1);", r"needs its sign: x\(-1\)"),
        ("FRML _I y = x[2010];", "fixed dates are not allowed"),
        ("FRML _I y = (a + b)(-1);", "write lag"),
        ("FRML _I y = 0,5*x;", "decimal point"),
        ("FRML _I y = sqrt(x);", "only in the modelflow dialect"),
        ("FRML _I y = 1D3;", "expected an operator"),
        ("FRML _I y = 1e999;", "too large"),
        ("FRML _I y = %rho*x; VAL rha = 1;", "Did you mean RHA"),
        ("FRML _I y = movavg(x, 0);", "1 to 99"),
        ("FRML _I y = max(x);", "takes 2 arguments"),
        ("FRML _GXX y = x;", "positions 3-4"),
        ("FRML _GJ_X y = x;", "position 5"),
        ("FRML y = x;", "followed by a code"),
        ("FRML _I y + z = x;", "left-hand side"),
        ("FRML _I y = x\nFRML _I z = y;", "1:14: the equation does not end"),
        ("FRML _I y = x;\nFRML _I Y = 2;", "2:9: Y is defined twice; it also has the equation in line 1"),
        ("FRML _GJ y = x; FRML Y Jy = 1;", "cannot have a Y or T equation"),
        ("FRML _I y = x; /* open", "never closed"),
        ("FMRL _I y = x;", "Did you mean FRML"),
        ("FRML _I y = x;\nVARLIST;\nFRML _I z = y;", "inside the VARLIST"),
        ("LIST a = b $ FRML <> y = x $", "templates are not supported"),
        ("FRML <> y = __import__('os') $", "not a function"),
    ],
)
def test_each_fault_has_its_message(text, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.parse_model(text)


def test_all_faults_come_in_one_pass_with_carets():
    with pytest.raises(ss.ModelError) as raised:
        ss.parse_model("FRML _I a = dlgo(x);\nFRML _I b = 1;\nFRML _I c = a + * b;")
    assert str(raised.value).splitlines() == [
        "<text>:1:13: dlgo is not a function. Did you mean dlog?",
        "    FRML _I a = dlgo(x);",
        "                ^",
        "<text>:3:17: expected a number, a series or '(', found '*'.",
        "    FRML _I c = a + * b;",
        "                    ^",
        "2 errors in all.",
    ]


PIECES = [
    "FRML", "FRML _I y =", "FRML <> z =", "FRML _SJRD dlog(x) =", "<ENDO=x>", "VAL a = 1;", "%a", "x", "y",
    "(", ")", "(-1)", "[+1]", "(-0.5)", "1", "0", ".5", "e", "+", "-", "*", "/", "**", "^", "%", "<", "==",
    ",", ";", "$", "=", "log(", "dif(", "movavg(", "lag(", "RECODE(", "max(", "//", "/*", "*/", "£", "\n",
    "VARLIST;", "AFTER$", "æ", "²", "\x00",
]  # fmt: skip


@pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=14), st.sampled_from([None, "gekko", "modelflow"]))
def test_any_text_gives_a_model_or_a_model_error(pieces, dialect):
    with contextlib.suppress(ss.ModelError):
        assert ss.parse_model(f"FRML _I w = {' '.join(pieces)} $", dialect=dialect).endogenous
