"""Models from definitions whose equations have no owner."""

import pytest

import stackedsolve as ss
from stackedsolve.model.equations import Definition, Equation
from stackedsolve.model.languages.frm.expressions import Context, parse_expression
from stackedsolve.model.matching import matched
from stackedsolve.simulation.model import model_from
from tests.support import close, years


def definition(unknowns, *texts):
    def side(text):
        return parse_expression(Context(text, "modelflow"), 0, len(text))

    equations = (Equation("", *map(side, text.split("=")), line=line) for line, text in enumerate(texts, 1))
    return matched(Definition("m", "none", tuple(equations), {}), unknowns)


@pytest.mark.parametrize(
    ("texts", "owners"),
    [
        (["A = B + C", "B = 2*C", "C = G"], "ABC"),
        (["A = B + C", "A = G", "LOG(B) = C"], "CAB"),
        (["A + B = G", "A = 2*G", "C(+1) = B"], "BAC"),
        (["1/A = B/A(+1)", "C = C(-1) - A", "B = C**0.3"], "ACB"),
    ],
)
def test_the_left_side_then_the_current_period_is_preferred(texts, owners):
    assert "".join(definition("ABC", *texts).solved) == owners


def test_a_market_clears_by_a_price_that_its_equation_does_not_hold():
    model = model_from(definition("SDP", "S = D", "D = G - P", "S = 2*P"))
    close(model.solve(years(1, 1, G=9), 1, 1).data[["S", "D", "P"]], [[6, 6, 3]])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["A = 1"], "1 equations for 2 unknowns"),
        (["A = 1", "A = G"], "to determine B, while those in line [12]"),
    ],
)
def test_what_cannot_be_matched_is_named(texts, message):
    with pytest.raises(ss.ModelError, match=message):
        definition("AB", *texts)
