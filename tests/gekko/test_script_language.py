"""Small scripts, whose results follow by hand."""

from pathlib import Path

import numpy as np
import pytest

import stackedsolve as ss
from tests.support import close

NAN = np.nan
START = "time 2019 2022; x = 1, 2, 4, 8; time 2020 2021;"


@pytest.fixture
def run(folder):
    def run(text, **files):
        for name, content in (files | {"s_gcm": text}).items():
            Path(name.replace("_", ".")).write_text(content, encoding="utf-8")
        run.printed = []
        return ss.run_script("s.gcm", output=run.printed.append)

    return run


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("x -= 1, 2;", [1, 1, 2, 8]),
        ("x<q>=50;", [1, 3, 6, 8]),
        ("<2020 2020 keep=p> x /= 2;", [1, 1, 2, 4]),
        ("x #= 100;", [1, 3, 9, 8]),
        ("dlog(x) = log(3);", [1, 3, 9, 8]),
        ("x <dyn> += x[-1];", [1, 3, 7, 8]),
        ("x <dyn=no> = 3*x[-1];", [1, 3, 6, 8]),
        ("block series dyn = yes; x = 3*x[-1]; end;", [1, 3, 9, 8]),
        ("x = x[+1] + x[2019];", [1, 5, 9, 8]),
        ("x = (m(), -2**2);", [1, NAN, 4, 8]),
        ("x = 2**3**2;", [1, 64, 64, 8]),
        ("x = iif(x, '>', 2, sumt(x), avgt(<2019 2020>, x));", [1, 1.5, 6, 8]),
        ("#l = 5, 6; x = #l;", [1, 5, 6, 8]),
        ("%t = 2020; x[%t+2] *= 2;", [1, 2, 4, 16]),
        ("clone; x = 0; x = @x + ref:x;", [1, 4, 8, 8]),
        ("#i = a, b; xa = 1; xb = 2; x = sum(#i, x{#i}) + sum({'x?'});", [1, 6, 6, 8]),
        ("y = 7; copy <2021 2021> y to x;", [1, 2, 7, 8]),
        ("for val %k = 0.3 to 0 by -0.1; x += 1; end;", [1, 6, 8, 8]),
        ("X = MAX(x, 3); /* ; ' */ // ; '\n", [1, 3, 4, 8]),
    ],
)
def test_assignments(run, statement, expected):
    close(run(START + statement)["work"]["x"], expected)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("#a = nf, 01, 1a; tell '{#a} {#a.length()}';", "nf, 01, 1a 3"),
        ("#a = p, q; #b = (#a || ('Q', 'r')) - ('p',); tell '{#b.suffix('x')}';", "qx, rx"),
        ("date %t = 2020q4; tell '{%t + 1} {%t - 2020q1}';", "2021q1 3"),
        ("%s = 'a;b//c'; tell %s + 'it''s';", "a;b//cit's"),
        ("if ('NF' == 'nf' and not 1 > 2); tell 'y'; else; tell 'n'; end;", "y"),
        ("if (1 == 2); tell 'a'; elseif (m() == m()); tell 'b'; else; tell 'c'; end;", "b"),
        (
            "function val f(val %n); if (%n < 2); return 1; end; return %n*f(%n - 1); end; tell '{f(5)}';",
            "120",
        ),
        ("%i = 1; procedure g val %i; %i = 5; end; g 2; tell '{%i}';", "1"),
        ("global:%a = 1; clear; tell '{%a}'; stop; tell 'no';", "1"),
        ("p = 1; index = 2; tell '{p[2020] + index[2020]}'; return; tell 'no';", "3"),
        ("prt <2020 2020> x 'GDP';", "GDP % 2020 2.0000 100.00"),
        ("clone; x[2020] = 3; x[2021] = m(); mulprt x;", "x % 2020 1.0000 50.00 2021 M M"),
    ],
)
def test_what_is_printed(run, text, printed):
    run(START + text)
    assert " ".join(" ".join(run.printed).split()) == printed


def test_all_that_cannot_run_is_listed_before_anything_is_written(run):
    text = """time 2020 2020; x = 1; write <csv> x file=out;
        sys 'dir';
        option series data missing = zero;
        if (1 == 0); x = wobble(1); end;
        run other; model m;
        x $ (1 == 1) = 2;
        read <gdx> b;
        frob x;"""
    with pytest.raises(ss.InputError) as caught:
        run(text, other_gcm="\ndecomp x;", m_frm="FRML _I y = x;\nrunafter$\nsim;")
    places = [line.split(": ")[0].strip() for line in str(caught.value).splitlines()[1:]]
    assert places == ["m.frm:3", "other.gcm:2", *(f"s.gcm:{line}" for line in (2, 3, 4, 6, 7, 8))]
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1, 2, 3;", "3 values for 2 periods"),
        ("x = (1,);", "1 values for 2 periods"),
        ("x = x[-1];", "Add <dyn>"),
        ("y += 1;", "y does not exist"),
        ("mode sim; y = 1;", "mode sim"),
        ("y = xx;", "Did you mean x?"),
        ("{'x*'} = 1;", "wildcard"),
        ("%a = x;", "cannot hold a series"),
        ("x!q = x;", "x is annual"),
        ("sim;", "No model"),
        ("for val %i = 1 to 2; x = 1;", "has no end"),
        ("x = 1 y = 2;", "Is a ; missing"),
        ("tell 'a;", "never closed"),
        ("run s;", "nested deeper than the limit"),
        ("procedure f; f; end; f;", "nested deeper than the limit"),
        ("x = " + "(" * 99 + "1" + ")" * 99 + ";", "nested deeper than the limit"),
        ("if (1 == 1);" * 99 + "end;" * 99, "nested deeper than the limit"),
        ("for val %i = 1 to 1e12; end;", "past the limit"),
        ("for val %i = 1 to 9e5; end;", "past the limit"),
        ("%s = 'ab'; for val %i = 1 to 99; %s = %s + %s; end;", "past the limit"),
        ("ols x = x[-2];", r"x\[-2\] has no value in 2020"),
    ],
)
def test_a_fault_names_its_line(run, text, message):
    with pytest.raises(ss.InputError, match=f"s.gcm:2: .*{message}"):
        run(f"{START}\n{text}")


def test_a_failure_leaves_no_half_written_file(run):
    with pytest.raises(ss.InputError):
        run("pipe log; tell 'a'; %a = %b;", log_txt="old")
    assert Path("log.txt").read_text() == "old"
    run("pipe <append> log; tell 'a'; pipe <stop>; tell 'b';")
    assert (Path("log.txt").read_text(), run.printed) == ("old\na\n", ["b"])


@pytest.mark.parametrize("form", ["", "<csv>", "<csv cols>", "<xlsx>", "<prn>", "<tsd>"])
def test_a_bank_comes_back_in_any_case_and_with_backslashes(run, form):
    Path("Data").mkdir()
    banks = run(rf"{START} write {form} data\Bank; reset; read {form} DATA\bank;")
    close([banks["work"]["x"], banks["ref"]["x"]], [[1, 2, 4, 8]] * 2)


def test_a_gbk_holds_every_frequency_and_descriptions(run):
    banks = run(f"{START} y!q <label='Løn'> = 3; write b; reset; open b as old;")
    assert list(banks) == ["old", "old!q"]
    assert (len(banks["old!q"]), banks["old!q"].attrs["descriptions"]) == (8, {"y": "Løn"})


def test_plots_and_sheets_go_to_files(run):
    run(f"{START} plot <p title='$T'> x, 2*x 'twice' file=chart; sheet <d> x '=1+1' file=table;")
    assert "<svg" in Path("chart.svg").read_text("utf-8")
    close(ss.read_bank("table.xlsx")["=1+1 <d>"], [1, 2])


MODEL = "FRML _GJ_D c = 0.5*y(-1);\nFRML _I y = c + x;\nAFTER$\nFRML _I s = c/y;\nFRML T t = 2*s;"
SIMULATED = f"{START} model m; y <2019 2022> = 10; c = 4;"


@pytest.mark.parametrize(
    ("statement", "name", "expected"),
    [
        ("sim;", "y", [7, 7.5]),
        ("sim <static>;", "y", [7, 9]),
        ("sim <res>;", "y", [6, 8]),
        ("sim <after>;", "Jc", [-1, -1]),
        ("sim <after>;", "t", [0.8, 0.8]),
        ("exo y; endo x; sim <fix>;", "x", [5, 5]),
        ("exo y; endo x; sim;", "x", [2, 4]),
        ("sim; Dc = 1; x += 1; sim;", "y", [8, 8.5]),
        ("x[2020] = m(); option solve data ignoremissing yes; sim;", "y", [5, 6.5]),
    ],
)
@pytest.mark.filterwarnings("ignore:Missing values count")
def test_each_form_of_sim(run, statement, name, expected):
    close(run(SIMULATED + statement, m_frm=MODEL)["work"].loc["2020":"2021", name], expected)


def test_no_solution_ends_the_script_with_status_3(command, folder):
    (folder / "m.frm").write_text("FRML _I y = y*y + x;")
    (folder / "s.gcm").write_text(f"{START} model m;\nsim; write out;")
    done = command("run s.gcm")
    assert (done.status, "s.gcm:2:" in done.err, Path("out.gbk").exists()) == (3, True, False)


def test_the_command_saves_work(command, folder):
    (folder / "s.gcm").write_text(f"{START} tell 'hi';")
    done = command("run s.gcm -o w.csv --show x --json").json
    assert (done["printed"], done["values"]) == (["hi"], {"x": {"2020": 2, "2021": 4}})
    close(ss.read_bank("w.csv")["x"], [1, 2, 4, 8])
