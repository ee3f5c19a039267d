"""The long run of real models. The figures are those of projections to the year 3000."""

import pytest

import stackedsolve as ss
from tests.cases import real_file
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")


def loaded(name, bank):
    return ss.load_model(real_file(f"{name}/model.frm")), ss.read_bank(real_file(f"{name}/{bank}"))


@pytest.fixture(scope="module")
def smec():
    return loaded("smec", "bank.xlsx")


def test_smec_has_a_limit(smec):
    found = ss.long_run(*smec, real_file("../longrun/smec.toml"))
    table = found.table.rename(index=str.upper)
    close(table["growth"][["FY", "PCP", "LNAP", "Q"]], [1.4024, 1.8, 3.0216, 0.2], 0, 0.001)
    level = table["level"]
    close([level["BUL"], level["WN_O"] / level["Y"], level["KKF"]], [0.01587, -0.211, 1.0044], 0.02)


def test_frbus_has_a_limit():
    found = ss.long_run(*loaded("frbus-var", "data.csv"), real_file("../longrun/frbus-var.toml"), start=2070)
    close(found.table["growth"][["XGDP", "PCXFE"]], [1.779, 1.549], 0, 0.001)
    close(found.table.loc["LUR", "level"], 5.985, 0.001)


@pytest.mark.parametrize(("population", "productivity", "price"), [(0.2, 1.2, 1.8), (0, 2, 2.5)])
def test_a_draft_for_smec(smec, population, productivity, price):
    drafted = dict(ss.draft(*smec, real_file("../longrun/smec-start.toml")))
    drafted["rates"] |= {"population": population, "productivity": productivity, "price": price}
    data = ss.project(*smec, drafted, 2200).data.rename(columns=str.upper)
    real = population + productivity + population * productivity / 100
    close(100 * data[["FY", "PCP"]].pct_change().iloc[-1], [real, price], 0, 0.05)
    assert data["BUL"]["2026":].between(0, 0.12).all()


def test_a_draft_for_pakistan():
    model, bank = loaded("mfmod-pak", "data.csv")
    rates = {"population": 1, "productivity": 2, "price": 5, "real": ["population", "productivity"]}
    series = {
        "PAKSPPOPTOTL, PAKSPPOPWORK": "population",
        "PAKNYGDPMKTPKN": "real",
        "PAKNECONPRVTXN, MUV": "price",
        "PAKPANUSATLS": "constant",
    }
    drafted = ss.draft(model, bank, {"glide": 5, "rates": rates, "series": series}, start=2101)
    data = ss.project(model, bank, drafted, 2275, start=2101).data
    close(100 * data[["PAKNYGDPMKTPKN", "PAKNECONPRVTXN"]].pct_change().iloc[-1], [3.02, 5], 0, 0.05)


def test_smec_is_calibrated_in_the_same_run(smec):
    scenario = ss.load_scenario(real_file("../longrun/smec-calibration.toml"))
    data = ss.project(*smec, real_file("../longrun/smec.toml"), 2100, scenario=scenario).data
    close(data[["UL_GAP", "WN_O"]].iloc[-1], [0, 0], atol=1e-6)
