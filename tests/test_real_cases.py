import numpy as np
import pytest

import stackedsolve as ss
from stackedsolve.newton import iteration
from tests.cases import EXPERIMENTS, case, read_plainly, real_file
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore:The paths of")


@pytest.mark.parametrize(("name", "experiment"), EXPERIMENTS)
def test_the_command_line_matches_the_reference(name, experiment, command, either_lu):
    real = case(name)
    shock = ["--update", real.shock_file(experiment)] if real.shock_file(experiment) else []
    ran = command(
        f"solve --start {real.start} --end {real.end} -o out.csv", real.model_file, real.bank_file, *shock
    )
    assert ran.status == 0, ran.err
    real.assert_matches(experiment, read_plainly("out.csv"))


@pytest.mark.parametrize("name", ["frbus-mce", "frbus-var", "mfmod-pak", "qjem"])
def test_factors_kept_from_another_shock_give_the_same_answer(name):
    real = case(name)
    model = ss.load_model(real.model_file)
    for experiment in [*real.experiments] * 2:
        real.assert_matches(experiment, model.solve(real.bank(experiment), real.start, real.end).data)


def test_adam_has_its_published_size(command):
    found = command("info --json", real_file("adam-jul17/model.frm")).json
    assert (found["equations"], found["longest_lead"], found["simultaneous_blocks"][0]) == (4124, 0, 1716)


def test_smec_reproduces_its_published_workbook():
    model, bank = ss.load_model(real_file("smec/model.frm")), ss.read_bank(real_file("smec/bank.xlsx"))
    found = model.solve(bank, 2020, 2025).data
    names = [name for name in bank.columns if name.upper() in map(str.upper, model.endogenous)]
    errors = ((found[names] - bank[names]).abs() / np.maximum(1, bank[names].abs())).loc["2020":"2025"].max()
    # The bank was solved by Gauss-Seidel at 1e-4, and a balance magnifies that.
    assert len(names) == 973
    assert errors.median() < 1e-6
    assert errors.max() < 1e-2


@pytest.mark.parametrize("experiment", ["carbon30", "invest"])
def test_a_pcim_file_serves_as_model_and_bank(experiment, command):
    pcim, real = real_file("../banks/pak.pcim"), case("mfmod-pak")
    ran = command(
        "solve --start 2020 --end 2100 -o out.csv", pcim, pcim, "--update", real.shock_file(experiment)
    )
    assert ran.status == 0, ran.err
    real.assert_matches(experiment, read_plainly("out.csv"))


def test_the_exchange_rate_path_recovers_the_add_factor_that_eviews_found():
    real = case("qjem")
    goals = real.expected("yen10")[["FXYEN"]]
    found = ss.load_model(real.model_file).solve(
        real.bank(), real.start, real.end, goals=goals, means="V_FXYEN"
    )
    expected = read_plainly(real.shock_file("yen10"))["V_FXYEN"]
    close(found.data.rename(index=str).loc[expected.index, "V_FXYEN"], expected, rtol=0, atol=1e-8)


def test_fitted_add_factors_equal_those_of_frbus():
    real = case("frbus-var")
    bank, model = real.bank(), ss.load_model(real.model_file)
    terms = [name for name in bank if name.endswith("_AERR")]
    blank = bank.copy()
    blank.loc[real.start : real.end, terms] = 0.0
    assert np.abs(bank.loc[real.start : real.end, terms]).max().gt(1e-4).sum() > 50
    close(ss.fit_add_factors(model, blank, real.start, real.end)[terms], bank[terms], rtol=1e-8, atol=1e-9)


def test_sensitivities_with_leads_match_solving_again():
    real = case("frbus-mce")
    bank, model = real.bank(), ss.load_model(real.model_file)
    found = ss.sensitivities(model, bank, "XGDP", "2022Q1", real.start, real.end)
    for name, period in [("RFFINTAY_AERR", "2020Q1"), ("RFFINTAY_AERR", "2024Q1"), ("ECO_AERR", "2021Q1")]:
        up, down = (
            ss.run_scenario(model, bank, ss.Update(name, "add", step, period, period), real.start, real.end)
            for step in (1e-4, -1e-4)
        )
        close(found.loc[period, name], (up.data - down.data).loc["2022Q1", "XGDP"] / 2e-4, rtol=1e-4)


def test_the_lower_bound_from_wild_start_values():
    real = case("frbus-mce")
    model, bank = ss.load_model(real.model_file), real.bank("zlb")
    cells = slice(real.start, real.end), [name.upper() for name in model.endogenous]
    bank.loc[cells] *= np.exp(0.5 * np.random.default_rng(0).standard_normal(bank.loc[cells].shape))
    real.assert_matches("zlb", model.solve(bank, real.start, real.end).data)


def test_one_step_that_fails_to_contract_costs_no_new_factors(monkeypatch):
    real = case("frbus-mce")
    model, bank = ss.load_model(real.model_file), real.bank()
    shocks = [ss.Update("EH_AERR", "add", size, real.start, real.start) for size in (0.005, 0.01, 0.02)]

    def solutions():
        return ss.run_batch(model, bank, shocks, real.start, real.end).solutions.values()

    patient = solutions()
    monkeypatch.setattr(iteration, "_GOOD_PAIR", 0.0)
    strict = solutions()
    assert sum(s.factorisations for s in patient) < sum(s.factorisations for s in strict)
    for one, other in zip(patient, strict, strict=True):
        close(one.data["XGDP"], other.data["XGDP"])
