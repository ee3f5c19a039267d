"""Real models in EViews', pyfrbus' and bimets' languages, against those tools' answers."""

import json

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import read_plainly, real_file
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore:The paths of")


class Case:
    def __init__(self, name):
        self.folder = real_file(f"../{name}/case.json").parent
        self.facts = json.loads((self.folder / "case.json").read_text("utf-8"))
        self.horizon = self.facts.get("start"), self.facts.get("end")

    def model(self, name="model.*", **options):
        (path,) = (path for path in self.folder.glob(name) if path.suffix != ".csv")
        return ss.load_model(path, **options)

    def bank(self, experiment=""):
        bank, shock = ss.read_bank(self.folder / "data.csv"), self.folder / f"{experiment}.shock.csv"
        if not shock.exists():
            return bank
        spelled = {name.upper(): name for name in bank}
        return (
            ss.read_bank(shock)
            .rename(columns=lambda name: spelled.get(name.upper(), name))
            .combine_first(bank)
        )

    def check(self, experiment, found, rtol=None):
        expected = read_plainly(self.folder / f"{experiment}.expected.csv")
        found = found.rename(index=str, columns=str.upper).loc[expected.index, expected.columns]
        misses = (found - expected).abs() / np.maximum(1, expected.abs())
        assert misses.to_numpy()[expected.notna()].max() <= (
            rtol or self.facts["experiments"][experiment]["rtol"]
        )


@pytest.mark.parametrize(
    ("name", "experiment"),
    [("mfmod-pak", "carbon30"), ("mfmod-tur", "baseline"), ("qjem", "yen10"), ("qjem", "oil10")],
)
def test_eviews(name, experiment):
    case = Case(f"eviews/{name}")
    model = case.model()
    assert len(model.endogenous) == case.facts["equations"]
    case.check(experiment, model.solve(case.bank(experiment), *case.horizon).data)


def test_the_obrs_model_loads():
    model = Case("eviews/obr").model()
    assert (len(model.endogenous), "longest lag 5" in repr(model)) == (372, True)


@pytest.mark.parametrize(
    ("name", "options", "shocked"),
    [
        ("eviews/frbus-var-xml", {}, "rffintay_aerr"),
        ("eviews/frbus-mce-xml", {"expectations": "mcap+wp"}, "rffintay_aerr"),
        ("bimets/frbus-var", {}, "rffintay_A"),
        ("bimets/frbus-mce", {}, "rffintay_A"),
    ],
)
def test_frbus(name, options, shocked):
    case = Case(name)
    model = case.model(**options)
    fitted = ss.fit_add_factors(model, case.bank(), *case.horizon)
    if name.startswith("bimets"):
        case.check("addfactors", fitted.filter(regex="_A$").rename(columns=lambda name: name[:-2]), 1e-8)
    else:
        assert "funds rate" in model.descriptions["rff"]
    shock = ss.Update(shocked, "add", 1, "2040Q1", "2040Q1")
    case.check("rate100", ss.run_scenario(model, fitted, shock, *case.horizon).data)


def estimated(case, name):
    """From the text alone, and against bimets' own estimates."""
    model = ss.parse_model((case.folder / f"{name}.mdl").read_text("utf-8"))
    found = ss.estimate(model, case.bank(), "*")
    expected = pd.read_csv(case.folder / f"{name}.coefficients.csv")
    rows = found.parameters.loc[expected["equation"] + "_" + expected["coefficient"]]
    assert len(rows) == len(model.parameters)
    close(rows["estimate"], expected["estimate"], rtol=1e-7, atol=1e-9)
    return found


@pytest.mark.parametrize(
    ("name", "experiment", "horizon", "options"),
    [
        ("model", "dynamic", (1921, 1941), {}),
        ("model", "static", (1921, 1941), {"static": True}),
        ("model", "forecast", (1941, 1944), {}),
        (
            "model",
            "targets",
            (1940, 1941),
            {"goals": pd.DataFrame({"cn": [66, 78], "y": [77, 98]}, [1940, 1941]), "means": "w2, g"},
        ),
        ("advanced", "advanced", (1925, 1930), {}),
    ],
)
def test_klein(name, experiment, horizon, options):
    case = Case("bimets/klein")
    case.check(experiment, estimated(case, name).model.solve(case.bank(experiment), *horizon, **options).data)


@pytest.mark.filterwarnings("ignore:.*their values are not used")
def test_klein_with_a_lead():
    case = Case("bimets/klein")
    model, bank = case.model("lead.mdl", coefficients=case.folder / "model.coefficients.csv"), case.bank()
    bank.loc["1931", "i"] = 2
    case.check("lead", model.solve(bank, 1924, 1930).data)


def test_kleins_optimal_policy():
    case = Case("bimets/klein")
    found = ss.optimal_policy(
        case.model("advanced.mdl"), case.bank("optimal"), "(y-110) + (cn-90)*abs(cn-90) - (g-20)**0.5",
        1942, 1942, instruments="g, cn_A", maximise=True,
        bounds={"g": (20, 25), "cn_A": (-5, 5)}, constraints=["g + cn_A**2/2 <= 27", "g + cn_A >= 17"],
    )  # fmt: skip
    assert found.loss == pytest.approx(217.3539, abs=1e-4)


def test_martin():
    case = Case("bimets/martin")
    found = estimated(case, "model")
    assert len(found) == 328
    expected = pd.read_csv(case.folder / "model.statistics.csv", index_col=0)
    close(found.statistics.loc[expected.index, ["n", "df", "ssr"]], expected[["n", "df", "ssr"]], 1e-7)
    assert "M: OLS, 1986Q2-2019Q3" in repr(found)
    bank = case.bank().join(ss.read_bank(case.folder / "addfactors.csv").add_suffix("_A"))
    case.check("baseline", found.model.solve(bank, *case.horizon).data)
    shock = ss.Update("NCR_A", "add", [1, 0.341413, 0.427, 0.5137297], "2010Q1")
    case.check("rate100", ss.run_scenario(found.model, bank, shock, *case.horizon).data)
