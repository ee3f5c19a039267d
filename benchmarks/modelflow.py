"""ModelFlow's fastest settings that reach each reference, and its input."""

from pathlib import Path

import stackedsolve as ss
from stackedsolve.banks.periods import timeline_of
from stackedsolve.simulation.model import compiled


def newton(relconv):
    return {"solver": "newton_fbmin_ng", "nonlin": 5, "max_iterations": 100, "relconv": relconv}


def sweeps(relconv):
    return {"solver": "sim", "ljit": True, "first_test": 1, "max_iterations": 500, "relconv": relconv}


STACKED = {"solver": "newtonstack_ng", "absconv": 1, "relconv": 1e-5}
REFACTORING = STACKED | {"relconv": 1e-4, "nonlin": 1, "factorizer": "umfpack", "newton_reset": True}
PLAIN = {
    "frbus-mce": STACKED, "frbus-var": newton(1e-10), "mfmod-pak": newton(1e-9), "qjem": newton(1e-9),
    "smec": STACKED, "ramsey": REFACTORING | {"relconv": 1e-8},
}  # fmt: skip
JIT = {
    "frbus-mce": STACKED | {"ljit": True}, "frbus-var": sweeps(1e-10),
    "mfmod-pak": newton(1e-9) | {"ljit": True}, "qjem": sweeps(1e-8),
}  # fmt: skip


def plain_settings(name, experiment):
    return REFACTORING if (name, experiment) == ("frbus-mce", "zlb") else PLAIN[name]


def inputs(real, bank, folder):
    """A model file and a bank that ModelFlow can take.

    It reads neither Gekko's codes nor an implicit equation with two sides, and it needs start values.
    """
    model, path = ss.load_model(real.model_file), real.model_file
    inner = compiled(model)
    equations = list(map(inner.bound, inner.layout(timeline_of(bank).frequency).program.equations))
    show = inner.definition.show
    if inner.definition.dialect == "gekko" or not all(equation.is_explicit for equation in equations):
        lines = [
            f"FRML <> {e.name} = {show(e.right)} $"
            if e.is_explicit
            else f"FRML <ENDO={e.name}> {e.name}___RES = {show(e.residual)} $"
            for e in equations
        ]
        path = Path(folder, "expanded.frm")
        path.write_text("\n".join(lines).replace("'", "_AFTER").upper(), encoding="utf-8")
        if real.name == "smec":  # from a flat start it leaves the domain, so it gets the solved baseline
            bank = bank.fillna(model.solve(real.bank(), real.start, real.end).data)
        bank = bank.rename(columns=str.upper).ffill().fillna(0.0)
        bank = bank.assign(
            **{e.name[:-1] + "_AFTER": bank[e.name[:-1]] for e in equations if e.name.endswith("'")}
        )
    ss.write_bank(bank, Path(folder, "bank.csv"))
    return path, Path(folder, "bank.csv")
