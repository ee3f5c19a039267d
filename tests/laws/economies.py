"""Small random models with leads, lags, J, D and Z terms and T and Y equations, and a slow solver for them.

Every model is a contraction, so it has one solution, and plain Gauss-Seidel passes over the horizon find it.
That solver works on the drawn terms, and shares nothing with the product.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

import stackedsolve as ss

FIRST, START, END, LAST = 2017, 2020, 2027, 2030
HORIZON = range(START, END + 1)
INPUTS = ["g", "h", "k"]
SHAPES = {
    "{}": lambda x: x,
    "({}**2 + 1)**0.5": lambda x: (x**2 + 1) ** 0.5,
    "log(1 + {}**2)": lambda x: np.log(1 + x**2),
    "max({}, 2)": lambda x: max(x, 2),
}


class Term(NamedTuple):
    weight: float
    shape: str
    name: str
    shift: int


class Formula(NamedTuple):
    code: str
    name: str
    terms: list
    in_logs: bool = False

    @property
    def add_factor(self):
        prefix = {"J_": "J", "JD": "JD", "JR": "JR"}.get(self.code[2:4])
        return prefix and prefix + self.name

    @property
    def is_relative(self):
        return self.code[2:4] == "JR"

    @property
    def has_switch(self):
        return self.code[4:] == "D"

    def text(self, units):
        def read(term):
            series = f"{term.name}({term.shift:+d})" if term.shift else term.name
            return f"({series}/{units[term.name]!r})" if term.name in units else series

        right = " + ".join(f"{term.weight!r}*{term.shape.format(read(term))}" for term in self.terms)
        right = f"{units.get(self.name, 1.0)!r}*(1 + {right})"
        return f"FRML {self.code} " + (
            f"log({self.name}) = log({right});" if self.in_logs else f"{self.name} = {right};"
        )


@dataclass
class Economy:
    solved: list
    steps: list
    bank: pd.DataFrame
    names: list = field(init=False)

    def __post_init__(self):
        self.names = [formula.name for formula in self.solved]

    def model(self, order=None, units=None):
        solved = self.solved if order is None else [self.solved[index] for index in order]
        return ss.parse_model("\n".join(formula.text(units or {}) for formula in [*solved, *self.steps]))

    @property
    def results(self):
        return [formula.name for formula in [*self.solved, *self.steps]]


def economy(seed, *, leads=None, reads_stale_steps=True):
    """With `reads_stale_steps`, an equation may read a Y series in its own period, before it is computed."""
    draw = np.random.default_rng(seed)
    shifts = [-2, -1, -1, 0, 0, 1, 2] if (draw.random() < 0.7 if leads is None else leads) else [-2, -1, 0, 0]
    names = [f"y{number}" for number in range(draw.integers(2, 5))]
    step_names = ["t0", "w0", "w1"][: draw.integers(0, 4)]

    def terms(own_input, candidates, may_be_current):
        drawn = [
            Term(1.0, "{}", own_input, 0),
            Term(0.3, "{}", draw.choice(INPUTS).item(), int(draw.choice(shifts))),
        ]
        for _ in range(draw.integers(1, 4)):
            name, shift = draw.choice(candidates).item(), int(draw.choice(shifts))
            shift = shift if shift or may_be_current(name) else -1
            drawn.append(
                Term(round(draw.uniform(-0.05, 0.15), 3), draw.choice(list(SHAPES)).item(), name, shift)
            )
        return drawn

    codes = [draw.choice(["_I", "_GJ_", "_GJD", "_SJRD", "_GJ_D", "_G__D"]).item() for _ in names]
    generated = [Formula(code, name, []).add_factor for code, name in zip(codes, names, strict=True)]
    readable = [*names, *names, *step_names, *filter(None, generated)]
    solved = [
        Formula(
            code,
            name,
            terms(f"e{name}", readable, lambda n: reads_stale_steps or n in names),
            draw.random() < 0.3,
        )
        for code, name in zip(codes, names, strict=True)
    ]
    steps = [
        Formula(
            name[0].replace("w", "Y").upper(), name, terms("g", [*names, *step_names], lambda n: n in names)
        )
        for name in step_names
    ]
    years = range(FIRST, LAST + 1)
    bank = {name: draw.uniform(2.5, 3.5, len(years)) for name in [*names, *step_names]}
    bank |= {name: draw.uniform(0.9, 1.1, len(years)) for name in [*INPUTS, *(f"e{name}" for name in names)]}
    for formula in solved:
        if formula.add_factor:
            bank[formula.add_factor] = draw.uniform(-0.1, 0.1, len(years))
        if formula.has_switch:
            bank["D" + formula.name] = np.isin(years, draw.choice(HORIZON, draw.integers(0, 2))) * 1.0
            bank["Z" + formula.name] = draw.uniform(2.5, 3.5, len(years))
    return Economy(solved, steps, pd.DataFrame(bank, years))


def scenario(world, seed, *, size=1.0, news=True, goals=False):
    """Updates and fixes, announced in every way. Goals are for series that nothing else holds."""
    draw = np.random.default_rng([seed, 1])

    def update(name, operation, value):
        start = int(draw.integers(START, END - 1))
        end = int(draw.integers(start, END - 1))
        announced = [None, "surprise", "each_period", int(draw.integers(START, start + 1))][draw.integers(4)]
        return ss.Update(name, operation, value, start, end, announced=announced if news else None)

    terms = [formula.add_factor for formula in world.solved if formula.add_factor]
    updates = [
        update(
            draw.choice([*INPUTS, *terms]).item(),
            draw.choice(["add", "percent"]).item(),
            size * draw.uniform(-0.3, 0.3),
        )
        for _ in range(draw.integers(1, 4))
    ]
    switches = ["D" + formula.name for formula in world.solved[1:] if formula.has_switch]
    if switches and size and draw.random() < 0.5:
        updates.append(update(draw.choice(switches).item(), "set", draw.integers(2)))
    fix = [update(world.names[-1], "set", draw.uniform(2.5, 3.5))] if size and draw.random() < 0.4 else []
    if not goals:
        return ss.Scenario(updates, fix=fix, name=f"scenario {seed}")
    goal = update("y0", "set", draw.uniform(2.5, 3.5))
    return ss.Scenario(updates, fix=fix, goals=goal, means="ey0", name=f"scenario {seed}")


def _known_part(update, year):
    """The periods of an update that are known in a year."""
    learnt = {None: START, "surprise": update.start, "each_period": update.start}.get(
        update.announced, update.announced
    )
    last = min(year, update.end) if update.announced == "each_period" else update.end
    return range(update.start, last + 1) if year >= learnt else range(0)


def reference(world, shocks=None, terminal="data", static=False):
    """Each year is what its agents make of all that they know, with the years before as they went."""
    shocks, realised = shocks or ss.Scenario(), {}
    for year in HORIZON:
        given = {name: column.to_dict() for name, column in world.bank.items()}
        for update in shocks.updates:
            for period in _known_part(update, year):
                old, value = given[update.series][period], update.value
                new = {"add": old + value, "percent": old * (1 + value / 100), "set": value}
                given[update.series][period] = new[update.operation]
        fixed = {(fix.series, period): fix.value for fix in shocks.fix for period in _known_part(fix, year)}
        computed = _fair_taylor(world, given, fixed, realised, year, terminal, static)
        realised |= {cell: value for cell, value in computed.items() if cell[1] == year}
    return pd.DataFrame({name: [realised[name, year] for year in HORIZON] for name in world.results}, HORIZON)


def _fair_taylor(world, given, fixed, realised, start, terminal, static):
    """The terminal condition is data or const. Within a period, steps see only those that ran before them."""
    computed = dict(realised)
    outputs = {*world.results, *(formula.add_factor for formula in world.solved)}

    def value(name, year, shift, done):
        period = year + shift if terminal == "data" else min(year + shift, END)
        is_new = (name in outputs and not static) if shift else name in done
        return computed.get((name, period), given[name][period]) if is_new else given[name][period]

    def right(formula, year, done):
        return 1 + sum(
            term.weight * SHAPES[term.shape](value(term.name, year, term.shift, done))
            for term in formula.terms
        )

    for _ in range(500):
        before = dict(computed)
        for year in range(start, END + 1):
            done = set(world.names)
            for formula in world.solved:
                fitted, name = right(formula, year, done), formula.name
                term = given[formula.add_factor][year] if formula.add_factor else 0.0
                level = fitted * (1 + term) if formula.is_relative else fitted + term
                if formula.has_switch and given["D" + name][year]:
                    level = given["Z" + name][year]
                computed[name, year] = fixed.get((name, year), level)
            for formula in world.steps:
                computed[formula.name, year] = right(formula, year, done)
                done.add(formula.name)
            for formula in world.solved:
                if formula.add_factor:
                    level, fitted = computed[formula.name, year], right(formula, year, done)
                    computed[formula.add_factor, year] = (
                        level / fitted - 1 if formula.is_relative else level - fitted
                    )
                    done.add(formula.add_factor)
        if before.keys() == computed.keys() and max(abs(computed[c] - before[c]) for c in computed) < 1e-13:
            return computed
    raise AssertionError("the reference did not converge")
