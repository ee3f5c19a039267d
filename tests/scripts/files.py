"""Small .mod files whose answers are known in closed form."""

import warnings
from pathlib import Path

import stackedsolve as ss

# With full depreciation and log utility, k = alpha*beta*a*k(-1)^alpha.
GROWTH = """
var c k; varexo a; parameters alpha beta;
alpha = 0.3;
beta = 0.96;
model;
c + k = a*k(-1)^alpha;
1/c = beta*alpha*a(+1)*k^(alpha - 1)/c(+1);
end;
initval; a = 1; k = 0.2; c = 0.4; end;
"""
# y shows the exogenous path, p its discounted future, and s its past.
LINEAR = """
var y p s; varexo x; parameters b;
b = 1;
model;
y = b*x;
p = 0.5*p(+1) + x;
s = 0.5*s(-1) + x(-1);
end;
"""
SOLVE = "\nperfect_foresight_setup(periods=4);\nperfect_foresight_solver;\n"


def steady_capital(a=1.0, alpha=0.3, beta=0.96):
    return (alpha * beta * a) ** (1 / (1 - alpha))


def written(text, name="m.mod"):
    Path(name).write_text(text, "utf-8")
    return name


def quietly(text, **options):
    """The file's simulation, which must give no warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ss.StackedSolveWarning)
        return ss.run_file(written(text), **options)


def path_of(name, text, **options):
    found = quietly(text, **options)
    return found.data.loc[1 : int(found.end), name].tolist()
