"""Writing estimates into the model's own file, and the command."""

import codecs
import subprocess
import sys

import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import read_plainly
from tests.support import close, years

BANK = years(2000, 2007, x=[0, 1, 2, 3, 4, 5, 6, 7], y=[1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25])
NOISY = BANK.assign(y=BANK.y.add([0.1, -0.1, -0.1, 0.1, -0.1, 0.1, 0.1, -0.1]))
FRM = """// Forbrug på længere sigt; VAL a = 9;
VAL a = {a};   /* VAL b = 9; */ val %Ø =\t{b} $
VAL other = 7.50;
FRML _GJ_D y = %a + %ø*x;  () <b>æ</b>
FRML _I z = %other*y;
VARLIST;
y
VAL a = 9;
"""
MOD = """// a = 9; på
var y; varexo x; parameters a, b twice;
@#define n = 2
a = {a};  % b = 9;
  b={b} ; twice = 2*b;
model; y = a + b*x; end;
"""


def numbers(found):
    return dict(zip("ab", map(repr, found.values()), strict=True))


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "cp1252"), (codecs.BOM_UTF16_BE, "utf-16-be")],
)
@pytest.mark.parametrize(("name", "text", "old"), [("m.frm", FRM, "- .5e0"), ("m.mod", MOD, "1/@{n} + 0")])
def test_only_the_values_change(name, text, old, mark, encoding, line_end, folder):
    def content(**values):
        filled = text.replace("{a}", values["a"]).replace("{b}", values["b"])
        return mark + filled.replace("\n", line_end).encode(encoding)

    (folder / name).write_bytes(content(a="0", b=old))
    found = ss.estimate(ss.load_model(name), NOISY, "y", 2000, 2007)
    close(list(found.values()), [1.5, 0.25])
    found.save("new" + name)
    assert (folder / ("new" + name)).read_bytes() == content(**numbers(found))
    assert ss.load_model("new" + name).parameters.items() >= dict(found).items()


def test_values_that_were_set_or_fixed_are_written_too(folder):
    model = ss.parse_model(FRM.format(a=0, b=0)).with_parameters(other=2)
    ss.estimate(model, NOISY, "y", 2000, 2007, fixed={"a": 1.5}).save("new.frm")
    close(list(ss.load_model("new.frm").parameters.values()), [1.5, 0.25, 2])


@pytest.mark.filterwarnings("ignore:.*have no value yet")
def test_a_dynare_parameter_without_a_value_gets_one(folder):
    model = ss.parse_model("var y; varexo x; parameters a b;\nmodel; y = a + b*x; end;")
    ss.estimate(model, NOISY, "y", 2000, 2007).save("new.mod")
    close(list(ss.load_model("new.mod").parameters.values()), [1.5, 0.25])


@pytest.mark.parametrize(
    "assignments",
    ["a = 0; b = 0; b = 1;", 'a = 0;\n@#include "b.inc"\n', 'a = 0;\n@#define n = "b"\n@{n} = 1;'],
)
def test_a_value_that_cannot_be_placed_is_refused(assignments, folder):
    (folder / "b.inc").write_text("b = 0;")
    (folder / "m.mod").write_text(
        f"var y; varexo x; parameters a b;\n{assignments}\nmodel; y = a + b*x; end;"
    )
    with pytest.raises(ss.InputError, match=r"the value of b cannot be written.*Set it to 0\.2[45]"):
        ss.estimate(ss.load_model("m.mod"), NOISY, "y", 2000, 2007).save("new.mod")
    assert not (folder / "new.mod").exists()


@pytest.fixture
def estimate(command, folder):
    (folder / "m.frm").write_text(FRM.format(a=0, b=0), "utf-8")
    ss.write_bank(NOISY, "b.csv")
    return lambda words, *more: command(f"estimate m.frm b.csv y --start 2000 --end 2007 {words}", *more)


def test_the_command_writes_all_that_is_asked(estimate, folder):
    ran = estimate(
        "-o new.frm --table t.csv --save-bank fit.csv --plot r.png --report r.html --recursive forward "
        "--chow 2004",
        "--test", "ø = 0.3",
    )  # fmt: skip
    assert (ran.status, ran.err) == (0, "")
    for text in ("y: OLS, 2000-2007", "Test of ø = 0.3", "Chow, break in 2004", "by the sample's end"):
        assert text in ran.out
    close(list(ss.load_model("new.frm").parameters.values()), [1.5, 0.25, 7.5])
    close(pd.read_csv("t.csv", index_col=0)["estimate"], [1.5, 0.25])
    close(read_plainly("fit.csv")["Y_FITTED"], BANK.y)
    page = (folder / "r.html").read_text("utf-8")
    assert page.count("<img") == 3 and "adjusted R2" in page
    assert (folder / "r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--fixed a=1", [1, 0.35]),
        ("--set a=1 --fixed a", [1, 0.35]),
        ("--bounds a=..1", [1, 0.35]),
        ("--restrict a=1", [1, 0.35]),
        ("--instruments x", [1.5, 0.25]),
        ("--polynomial a,ø=0", [(1.5 * 36 + 0.25 * 168) / 204] * 2),
    ],
)
def test_the_flags(estimate, flags, expected):
    close([row["estimate"] for row in estimate(f"{flags} --json").json["parameters"].values()], expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o t.csv", "For the table, use --table"),
        ("--ar 1", "in 1999"),
        ("--chow 1990", "outside the sample"),
        ("--polynomial a", "Cannot read"),
    ],
)
def test_bad_flags(estimate, flags, message):
    ran = estimate(flags)
    assert (ran.status, message in ran.err) == (2, True)


def test_a_users_text_stays_text(folder):
    model = ss.parse_model("VAL a = 0; FRML _G y = %a*x /* <script>$x$ */ + 1;")
    found = ss.estimate(model, NOISY, "y", 2000, 2007)
    ss.write_report(found, "r.html", title="<i>")
    for page in ((folder / "r.html").read_text("utf-8"), found._repr_html_()):
        assert "&lt;script&gt;$x$" in page and "<i>" not in page


def test_a_solve_and_its_report_import_no_statistics():
    script = (
        "import sys, pandas as pd, stackedsolve as ss, stackedsolve.cli.commands.solving;"
        "import stackedsolve.report.page;"
        "ss.parse_model('FRML _I y = x;').solve(pd.DataFrame({'x': 1.0}, index=[2020]), 2020, 2020);"
        "print([name for name in ('statsmodels', 'scipy.stats', 'scipy.optimize', 'stackedsolve.estimation') "
        "if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
