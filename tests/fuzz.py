"""Coverage-guided fuzzing of the readers, with atheris. Only our own errors may come out.

Run `python -m tests.fuzz KIND -max_total_time=120`, where KIND is a key of SEEDS.
"""

import contextlib
import os
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["stackedsolve"]):
    import stackedsolve as ss
    from stackedsolve.banks import bnk, delimited, gbk, pcim, tsd  # noqa: F401
    from stackedsolve.experiments import scenario  # noqa: F401
    from stackedsolve.longrun import projection  # noqa: F401
    from stackedsolve.model.languages import editing, pyfrbus  # noqa: F401
    from stackedsolve.scripts.dynare import running  # noqa: F401
    from stackedsolve.scripts.gekko import entry  # noqa: F401

from tests.banks import test_formats as samples
from tests.gekko import test_files as gekko_samples
from tests.support import years

MODEL, BANK = ss.parse_model("FRML _GJ y = 0.5*y(-1) + g + t;"), years(2023, 2025, y=2, g=1, t=0)
SEEDS = {
    "frm": [
        b"// ### b ###\nVAL a=-.5; FRML _SJRD dlog(y) = %a*movavg(x[-1],3)**2 + pchy(y(-0.25))$ /* */\n"
        b"AFTER$ FRML Y z = CES_UC(y,x,.3,2);\nVARLIST;\ny\nOutput\n---\n",
        b"FRML <ENDO=c,EXO> 1/c = RECODE(1<k<=2, NORM.PPF(c(+1)), -k**2) $ ! c\nFRML <> K___RES = K-C $",
    ],
    "mod": [
        b'@#define v = [i^2 for i in 1:2]\n@#for i in v\nvar y@{i} $y$ (long_name="y");\n@#endfor\nvarexo x;'
        b"parameters b;\nb = 0.5;\nmodel; # u = x(-1);\n[mcp='y1>0'] y1 = b*y1(+1) + u;"
        b"y4 = STEADY_STATE(y1); end;\n"
        b"w = cumsum([1 2; 3 4]);\nfor i = 1:2, w(i, end) = i; end\n"
        b"if w(1) > 0\nset_param_value('b', 0.4);\nend\n"
        b"initval; x = 1; end; steady; check; shocks; var x; periods 1:2; values (w(:, 1)); end;\n"
        b"simul(periods=3, lmmcp);",
        b"var y; varexo x; model; y = diff(x) + EXPECTATION(-1)(y); end; steady_state_model; y = 0; end;\n"
        b"histval; y(0) = 1; end; homotopy_setup; x, 1; end; endval(learnt_in=2); x += 1; end;\n"
        b"perfect_foresight_with_expectation_errors_setup(periods=2);\n"
        b"perfect_foresight_with_expectation_errors_solver;",
    ],
    "gcm": [
        b"time 2020 2023; x = 1, 2 rep *; <2021 2023> x %= 2; y <dyn> = 0; #a = x, y; %s = 'a{#a[1]}';"
        b"for string %i = #a val %k = (1, 2); {%i}_2 = movavg({%i}[-1], 2)*%k; end; clone; /* c */"
        b"if (not x[2021] <> 2 or %s in #a); prt <m> {#a} 'l'; else; tell %s; end; mulprt {'x*'}; // d\n",
        b"function val f(val %z); return 2**-%z; end; procedure p name %n, date %t; {%n}[%t] += f(1); end;"
        b"option freq q; block time 2020q1 2021q4; x = time(); z = x*x; p x 2020q2; #r = [1, 0, 2]; "
        b"ols o z = x impose = #r; collapse x!a = x!q avg; smooth s = x spline; splice w = x 2020q3 z;"
        b"rebase <prefix=i> x 2020; copy <2020q1 2020q2> x to ref:*; h = hpfilter(x, 10); end;"
        b"for date %t = 2020q1 to 2020q3 by 2; %v = sum(#o_t[1, 1], sumt(<%t %t+1>, x)); end;",
    ],
    "txt": [
        b"' c\nL:@identity dlog(y/z)*100 = c(1)*d(x(-1),0,4) + @elem(x/z, 2010Q1) + _\n"
        b'@recode(@date>=@dateval("2009:04")'
        b' and x=1, @trend, -@during("2008 2009"))^2\n@add(v) y y_a\n'
    ],
    "mdl": [
        b"MODEL\nBEHAVIORAL> c TSRANGE 1990 1 2000 1\nEQ> TSDELTALOG(c) = a + b*TSLAG(y,2)\n"
        b"COEFF> a b\nERROR> AUTO(1)\n"
        b"PDL> b 1 3 F\nRESTRICT> a + LAG(b,1)\n= 1\nIV> 1\n"
        b"IDENTITY> y\nIF> c>0 & Y<1\nEQ> y = MOVAVG(c,2)\nEND\n"
    ],
    "xml": [
        b"<model><variable><name>y</name><standard_equation><python_equation>"
        b"y - y_aerr = max(b_1*x(-1), 2**x)"
        b"</python_equation><coeff><cf_name>b(1)</cf_name><cf_value>1</cf_value></coeff></standard_equation></variable></model>"
    ],
    "tsv": [
        b"geo\tunit\tTIME\tquarter\tValue\nA\tx\t2020\t4\t1\nA\tx\t2021\t1\t..\nB\tx\t2020\t4\t2\n",
        b"Title\tOut\nCDID\tA\nUnit\tm\n2020\t1\n2020 Q1\t2\n2020 Q2\t3\n",
        b"T\n\t\t2020K1\t2020K2\nG\n\tBNP\t1\t2\n\tM\t:\t3\n",
        b"\tyear\tx\n0\tNov-21\t1\n1\tDec-21\t2\n",
    ],
    "bnk": [gekko_samples.bnk()],
    "csv": [b"period,y,g\n2020Q1,1.5,\n2020Q2,NA,1e3\n", b'T\n\n;31-01-2020;29-02-2020\n"y";1.000,5;#I/T\n'],
    "prn": [b"date y g\n2020m1 1.5 M\n2020m2 2 1.0e+15\n"],
    "tsd": [samples.TSD.encode()],
    "gbk": [samples.GBK["1.2"]],
    "pcim": [samples.pcim()],
    "scenario": [
        b'format = 1\nmeans = ["t:2024..:shift"]\n[[update]]\nseries = "g"\npercent = [1, 2]\nstart = 2024\n'
        b'keep_growth = true\nannounced = "surprise"\n[[goal]]\nseries = "dif(y)"\nset = 0\nstart = "2025"\n'
    ],
    "assumptions": [
        b'glide = 2\nadd_factors = "fade"\n[rates]\na = 1\nb = ["a", "-a", 2]\n[series]\n"g*" = "b"\n'
        b"t = { change = 1, path = { 2027 = 3 } }\n"
    ],
}


def read(kind, content):
    path = Path(f"b.{kind}")
    if kind == "gbk":
        samples.write_gbk("1.2", content)
    else:
        path.write_bytes(content)
    with contextlib.suppress(ss.StackedSolveError):
        if kind in ("frm", "txt", "mdl", "xml"):
            ss.check(ss.load_model(path))
        elif kind == "mod":
            ss.run_file(path)
        elif kind == "gcm":
            # A script may write where it says, which random text must not.
            if not re.search(rb"(?i)write|export|pipe|plot|sheet|file", content):
                ss.run_script(path, output=None)
        elif kind == "scenario":
            ss.run_scenario(MODEL, BANK, ss.load_scenario(path), 2024, 2025)
        elif kind == "assumptions":
            ss.project(MODEL, BANK, path, 2030)
        else:
            ss.read_bank(path)


def main(kind, *options):
    warnings.simplefilter("ignore", ss.StackedSolveWarning)
    os.chdir(tempfile.mkdtemp())
    print(f"What fails is saved in {os.getcwd()}")
    Path("corpus").mkdir()
    for number, seed in enumerate(SEEDS[kind]):
        Path("corpus", str(number)).write_bytes(seed)
    atheris.Setup([sys.argv[0], "corpus", "-timeout=20", *options], lambda content: read(kind, content))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
