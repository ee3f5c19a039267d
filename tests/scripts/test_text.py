"""A .mod file's syntax, its macros and its MATLAB."""

import contextlib
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import stackedsolve as ss
from tests.scripts.files import GROWTH, LINEAR, SOLVE, path_of, quietly, written
from tests.support import close, years

pytestmark = pytest.mark.usefixtures("folder")
X = 0.4
EXPRESSIONS = {
    "-x^2": -0.16, "2^-x*3": 3 * 2**-X, "1d-1 + .5": 0.6, "(x < 1) + (x != 1) + (x == 1)": 2, "3 > 2 > 1": 0,
    "LN(x) + Log10(x)": math.log(X) + math.log10(X), "cbrt(-x)": -(X ** (1 / 3)), "sign(-x)": -1,
    "max(x, 1) + min(x, 1)": 1.4, "normcdf(x, 1, 2)": 0.3820885778110474, "normpdf(x)": 0.36827014030332333,
    "acosh(1 + x)": math.acosh(1 + X), "erf(x) - 2*erfc(x)": math.erf(X) - 2 * math.erfc(X),
    **{f"{name}(x)": getattr(math, name)(X) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{f"{name}(-x)": getattr(math, name)(-X) for name in ("sinh", "cosh", "tanh", "asinh", "atanh")},
}  # fmt: skip


@pytest.mark.parametrize(("expression", "value"), EXPRESSIONS.items())
def test_an_expression_in_the_model_and_outside(expression, value):
    text = (
        f"var y; varexo x; parameters b; model; y = {expression}; end; initval; x = {X}; end; b = "
        f"{expression};"
    )
    model = ss.parse_model(text)
    close([model.solve(years(1, 1, x=X), 1, 1).data["y"][1], model.parameters["b"]], [value, value])


def test_declarations_and_comments():
    model = ss.parse_model("""//**** not a block comment
    VAR c $c_{\\%};$ (long_name='Goods; 5% // of all', unit='kr'), C lambda /* in */ if;
    varexo exp unused; parameters pi, PI; pi = 1; PI = 2; % both
    Model(linear, use_dll);
    [name='one; two'] C = pi*c; c = exp(-1); lambda = PI(-1); if = C(1);
    END;""")
    assert model.endogenous == ("c", "C", "lambda", "if")
    assert model.descriptions == {"c": "Goods; 5% // of all"}
    assert model.with_parameters(PI=3).parameters == {"pi": 1, "PI": 3}


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("y = x^2^2", r"m.mod:3:8: a\^b\^c needs brackets"),
        ("y = x**2", r"power is written a\^b"),
        ("y = (x + x)(-1)", "Only a variable can have a lag"),
        ("y = X", "X is not declared. Did you mean x"),
        ("y = helper(x)", "external functions are not run"),
        ("# u = x; y = u(-1)", "u is a model-local variable"),
        ("y = x(0.5)", "whole number"),
        ("y = x; y = 2", "2 equations for 1 unknowns"),
        ("x = 1", "no equation is left to determine y"),
        ("y = x ⟂ x > 0", "for one endogenous x"),
        ("y = " + "(" * 300 + "x" + ")" * 300, "nested deeper"),
        ("# u0 = x;" + "".join(f"# u{n + 1} = u{n}*u{n};" for n in range(40)) + "y = u40", "limit"),
    ],
)
def test_faults_in_the_model(equation, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.load_model(written(f"var y; varexo x;\nmodel;\n{equation};\nend;"))


def parameter_after(text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ss.StackedSolveWarning)
        return ss.load_model(written(LINEAR + text), **options).parameters["b"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("@#define n = 3\nb = 0\n@#for i in 1:n\n+ @{i^2}\n@#endfor\n;", 14),
        ("b = 0\n@#for (i, j) in [1, 2]*[10, 20] when i != 2\n+ @{i*j}\n@#endfor\n;", 30),
        (
            '@#define v = ["a", "b"]\n@#if "c" in v\n'
            'b = 2;\n@#elseif v[2] == "b" && !false\nb = 3;\n@#else\nb = 4;\n@#endif',
            3,
        ),
        ("@#ifndef n\n@#define n = 5 // five\n@#endif\n@# ifdef n\nb = @{n};\n@# endif", 5),
        ("@#define f(u, v) = u*v + \\\\\n 1\nb = @{f(2, 3)};", 7),
        ("b = @{sum([i^2 for i in 1:2:5 when i > 1])} + @{length([i in 1:9 when mod(i, 3) == 0])};", 37),
        ('b = @{length((1:5) - [2, 3] | [9])} + @{(real) "2"} + @{"1" + (string) 0};', 16),
        ("// @{undefined}\nb = @{-2^2 + 1/4};", -3.75),
        ("u = 2; v = u^2, w = [u -v; 1 - 2, 3];\nb = sum(w(:)) + w(end, 1);", -1),
        ("u = cumprod(2*ones(3, 1))';\nb = u(2:end)*ones(2, 1) + numel(u);", 15),
        ("u = 1 + ... on\n 2\nb = u;", 3),
        ("for i = 1:3\nb = b*2;\nif i == 2, break, end\nend", 4),
        ("u = 0;\nwhile u < 3, u = u + 1; end\nswitch u\ncase {1, 2}\nb = 5;\ncase 3\nb = 6;\nend", 6),
        ("set_param_value('b', 7)\nu = b;\nb = 10*b + u;", 71),
        ("u.v(3) = 4;\nb = sum(u.v) + get_param_by_name('b') + M_.params(strmatch('b', M_.param_names));", 6),
        ("eval(['u' num2str(1) ' = 8;']);\nb = u1;", 8),
        ("u = fsolve(@(x) x - 1, 0);\nfprintf('5%% of %d; b = 3\\n', u)\nhold on\nif u > 1\nplot(u)\nend", 1),
        ("verbatim;\nu = 9;\nend;\nb = u;", 9),
        ("stoch_simul;\nb = 5;", 1),
    ],
)
def test_macros_and_matlab(text, value):
    close(parameter_after(text), value)


def test_a_line_that_begins_as_matlab_sets_no_parameter():
    with pytest.warns(ss.StackedSolveWarning, match="m.mod:9: .* does not set the parameter b"):
        assert ss.load_model(written(LINEAR + "u = 3; b = 2;")).parameters["b"] == 1


def test_scripts_and_mat_files_beside_the_model():
    written("%{\nu = 0;\n%}\nu = w + 1; % w is loaded", "calibration.m")
    written("function show(x)\nglobal oo_\nplot(oo_.endo_simul)", "show.m")
    savemat("saved.mat", {"w": 4.0, "label": "text"})
    assert parameter_after("load saved\ncalibration;\nshow(1)\nb = u;") == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u = fzero(@f, 1);\nb = u;", "m.mod:9: .* So b is not known, and m.mod:11 needs it"),
        ("u = 1;\nload absent\nb = u;", "m.mod:10: the file of 'load absent' was not found"),
        ("oo_.exo_simul(2, 1) = 1;", "m.mod:9: MATLAB that writes to oo_.exo_simul"),
        ("M_.params(1) = 2;", "writes to M_.params"),
        ("[oo_, u] = helper(oo_);", "writes to oo_"),
        ("calibrate;", "m.mod:9: calibrate is not run"),
        ("u = setter(1);", "setter.m is not run"),
        ("if rand > 0.5\nb = 2;\nend", "m.mod:9: this if cannot be run"),
        ("if rand > 0.5\nshocks; var x; periods 1; values 1; end;\nend", "this if cannot be run"),
        ("for i = 1:3\nif rand > 0.5, break; end\nb = i;\nend", "this if cannot be run"),
        ("for i = unknown\nset_param_value('b', i);\nend", "this for cannot be run"),
        ("b = sqrt(-1);", "not a real number"),
        ("error('stop here')", "the file stops with"),
        ("system('touch made')", "system is not run"),
        ("end", "belongs to no block"),
        ("while true\nend", "limit of 200,000 statements"),
        ("u = ones(1e5);", "limit of 10,000,000 numbers"),
        ("if 1\n" * 50 + "end\n" * 50, "nested deeper"),
        ("@#for i in 1:1e9\n@#endfor", "m.mod:9: the macros expand past the limit"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "past the limit"),
        ("@#define f(n) = f(n)\n@{f(1)}", "nested deeper"),
        ('@#include "m.mod"', "nested deeper"),
        ('@#include "absent.inc"', "m.mod:9: the included file absent.inc"),
        ("@#if 1", "m.mod:9: this @#if has no @#endif"),
        ("@{n}", "macro variable n is not defined.*-Dn=VALUE"),
        ('@#error "too " + "few"', "too few"),
    ],
)
def test_what_cannot_be_run_is_refused(text, message):
    written("function u = setter(v)\nset_param_value('b', v);", "setter.m")
    with pytest.raises(ss.ModelError, match=message):
        quietly(LINEAR + text + SOLVE)
    assert not Path("made").exists()


def test_all_after_the_last_simulation_is_left_alone():
    close(path_of("y", LINEAR + SOLVE + "oo_.endo_simul = 1;\nerror('x')\nend\nb = 2;"), [0] * 4)


def test_parameters_from_outside():
    assert parameter_after("parameters u; u = 2; b = u^2;", parameters={"u": 3}) == 9
    text = LINEAR.replace("b = 1;", "load rule\nfor i = 1:n\neval(['M_.params(i) = ' names(i, :)])\nend")
    text += "initval; x = 1; end;" + SOLVE
    with pytest.raises(ss.ModelError, match="If it only sets b, give those with --set"):
        quietly(text)
    with pytest.warns(ss.StackedSolveWarning, match="taken to set only the parameters given"):
        close(ss.run_file("m.mod", parameters={"b": 2}).data.loc[1, "y"], 2)


def test_defines():
    assert (
        parameter_after('@#if w == "high"\nb = @{sum(v)};\n@#endif', defines={"v": [1, 2], "w": "high"}) == 3
    )
    assert (
        ss.load_model(written("// --+ options: nostrict -Dn=4 +--" + LINEAR + "b = @{n};")).parameters["b"]
        == 4
    )
    for text, warning in ("@#define n = 2\nb = @{n};", "overrides the value given"), ("", "never used"):
        with pytest.warns(ss.StackedSolveWarning, match=warning):
            ss.load_model(written(LINEAR + text), defines={"n": 3})


def test_messages_point_into_the_included_file(folder):
    (folder / "parts").mkdir()
    written("@#for i in 1:2\n\ny@{i} = log(@{i} - 2 + x);\n@#endfor\n", "parts/rules.inc")
    text = '@#includepath "parts"\nvar y1 y2; varexo x; model;\n@#include "rules.inc"\nend;'
    with pytest.raises(ss.SolveError, match=r"y1 \(parts.rules.inc:3\) is not defined"):
        quietly(text + SOLVE)
    with pytest.raises(ss.ModelError, match=r"parts.rules.inc:3:\d+: x is not declared"):
        quietly(text.replace("varexo x;", ""))


DAMAGE = [*"()[]{};,'\"%#@$=^:\n", "@#", "@{", "/*", "end", "...", "1e999", "⟂", "é", "\x00", "for ", "-"]


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(DAMAGE)), min_size=1, max_size=3)
)
def test_a_damaged_file_gives_only_our_errors(edits):
    text = (
        "@#define n = 2\n"
        + GROWTH
        + "v = [1 2]';\nsteady; shocks; var a; periods 1:@{n}; values (v); end;"
        + SOLVE
    )
    for share, length, damage in edits:
        text = text[: int(share * len(text))] + damage + text[int(share * len(text)) + length :]
    with warnings.catch_warnings(), contextlib.suppress(ss.StackedSolveError):
        warnings.simplefilter("ignore", ss.StackedSolveWarning)
        assert np.isfinite(ss.run_file(written(text)).data.loc[1:2].to_numpy()).all()
