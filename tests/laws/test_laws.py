"""Laws that hold for every model and request, on seeded random ones."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.newton import ladder, linear, lu
from stackedsolve.newton.problem import NotConverged
from tests.laws.economies import END, HORIZON, INPUTS, START, economy, reference, scenario
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("STACKEDSOLVE_TEST_SEEDS", 18))))


def terminal_for(seed):
    return ("data", "const", "growth", "change")[seed % 4]


def smooth(world, seed):
    """Growth extrapolates the last two periods, and has one root only where those are calm."""
    if terminal_for(seed) in ("growth", "change"):
        world.bank.loc[END - 3 :] = world.bank.loc[END - 4].to_numpy()
    return world


def same(found, expected, names):
    close(found.loc[START:END, names], expected.loc[START:END, names], rtol=1e-8, atol=1e-9)


def run(world, shocks, seed, model=None, bank=None, **options):
    bank = world.bank if bank is None else bank
    return ss.run_scenario(
        model or world.model(), bank, shocks, START, END, terminal=terminal_for(seed), **options
    ).data


def free_of_switches(world):
    """The first series, which has the goals."""
    if "Dy0" in world.bank:
        world.bank["Dy0"] = 0.0
    return world


@seeds
@pytest.mark.parametrize("static", [False, True])
def test_every_request_gives_what_plain_iteration_gives(seed, static):
    world, terminal = economy(seed), ("data", "const")[seed % 2]
    shocks, untouched = scenario(world, seed), world.bank.copy()
    found = ss.run_scenario(world.model(), world.bank, shocks, START, END, terminal=terminal, static=static)
    same(found.data, reference(world, shocks, terminal, static), world.results)
    pd.testing.assert_frame_equal(world.bank, untouched)


@seeds
def test_a_batch_equals_single_solves(seed):
    world = free_of_switches(smooth(economy(seed), seed))
    if seed % 2:
        world.bank.loc[START:END, world.names] = np.nan
    scenarios = [scenario(world, 100 * seed + number, goals=number == 0) for number in range(3)]
    batch = ss.run_batch(world.model(), world.bank, scenarios, START, END, terminal=terminal_for(seed))
    for shocks in scenarios:
        alone = run(world, shocks, seed)
        same(batch.solutions[shocks.name].data, alone, list(alone))


@seeds
@pytest.mark.parametrize("size", [0.0, 1e-13])
def test_news_of_no_size_changes_nothing(seed, size):
    world = free_of_switches(smooth(economy(seed), seed))
    shocks = scenario(world, seed, news=False, goals=True)
    nothing = [ss.Update("g", "add", size, START + 1, END, announced="each_period")]
    without = run(world, shocks, seed, static=seed % 3 == 0)
    with_it = run(world, replace(shocks, updates=[*shocks.updates, *nothing]), seed, static=seed % 3 == 0)
    same(with_it, without, list(without))


@seeds
def test_shocks_of_size_zero_leave_the_baseline(seed):
    world = smooth(economy(seed), seed)
    baseline = world.model().solve(world.bank, START, END, terminal=terminal_for(seed)).data
    same(run(world, scenario(world, seed, size=0.0), seed), baseline, list(baseline))
    parts = ss.decompose_shocks(
        world.model(),
        world.bank,
        [scenario(world, seed, size=0.0)],
        "y0",
        START,
        END,
        terminal=terminal_for(seed),
    )
    close(parts, 0, atol=1e-9)


@seeds
def test_solving_a_solution_again_changes_nothing(seed):
    world = free_of_switches(smooth(economy(seed, reads_stale_steps=False), seed))
    shocks = replace(scenario(world, seed, news=False, goals=True), fix=())
    first = run(world, shocks, seed)
    same(run(world, [], seed, bank=first), first, list(first))


@seeds
def test_a_used_model_equals_a_fresh_one(seed):
    world = free_of_switches(smooth(economy(seed), seed))
    used = world.model()
    for number in range(4):
        shocks = scenario(world, 100 * seed + number, goals=number == 1)
        fresh = run(world, shocks, seed)
        same(run(world, shocks, seed, model=used), fresh, list(fresh))


@seeds
def test_a_goals_means_fed_back_give_the_goal(seed):
    """With news, each year's means was chosen with that year's knowledge, so it is fed back as such."""
    world = free_of_switches(smooth(economy(seed), seed))
    shocks = scenario(world, seed, goals=True, news=seed % 2 == 0)
    found, (goal,) = run(world, shocks, seed), shocks.goals
    close(found.loc[goal.start : goal.end, "y0"], goal.value)
    outside = [year for year in found.index if not goal.start <= year <= goal.end]
    close(found.loc[outside, "ey0"], world.bank.loc[outside, "ey0"], rtol=0, atol=0)
    if seed % 2:
        again = run(
            world, replace(shocks, goals=(), means=()), seed, bank=world.bank.assign(ey0=found["ey0"])
        )
        same(again, found, world.results)


@seeds
def test_the_order_of_the_equations_and_the_units_of_a_series_do_not_matter(seed):
    world, draw = smooth(economy(seed, reads_stale_steps=False), seed), np.random.default_rng(seed)
    shocks = replace(scenario(world, seed), fix=())
    shocks = replace(shocks, updates=[update for update in shocks.updates if update.series in INPUTS])
    units = {name: float(10.0 ** draw.integers(-8, 13)) for name in world.results}
    for formula in world.solved:
        if formula.add_factor and not formula.is_relative:
            units[formula.add_factor] = units[formula.name]
        if formula.has_switch:
            units["Z" + formula.name] = units[formula.name]
    factors = pd.Series(units).reindex(world.bank.columns, fill_value=1.0)
    model = world.model(draw.permutation(len(world.solved)), units)
    found = run(world, shocks, seed, model=model, bank=world.bank * factors) / factors
    same(found, run(world, shocks, seed), world.results)


@seeds
def test_a_sensitivity_equals_a_finite_difference(seed):
    world, draw, terminal = smooth(economy(seed), seed), np.random.default_rng(seed), terminal_for(seed)
    model, year = world.model(), int(draw.choice(HORIZON))
    found = ss.sensitivities(model, world.bank, "y1", year, START, END, terminal=terminal)
    direction = pd.DataFrame(draw.uniform(-1, 1, world.bank.shape), world.bank.index, world.bank.columns)
    moved = [name for name in world.bank if name not in world.names and not name.startswith("D")]
    direction = direction[moved].reindex(columns=world.bank.columns, fill_value=0.0)
    up, down = (
        model.solve(world.bank + step * direction, START, END, terminal=terminal).data.loc[year, "y1"]
        for step in (1e-6, -1e-6)
    )
    close((found * direction).sum().sum(), (up - down) / 2e-6, rtol=1e-5, atol=1e-6)


@seeds
def test_fitted_add_factors_reproduce_the_bank(seed):
    world = economy(seed)
    world.solved[:] = [
        formula._replace(code="_GJ_") if not formula.add_factor else formula for formula in world.solved
    ]
    model = world.model()
    fitted = ss.fit_add_factors(model, world.bank, START, END)
    same(model.solve(fitted, START, END, terminal="data").data, world.bank, world.names)


@seeds
def test_a_draw_equals_the_scenario_of_its_shocks(seed):
    world, terminal = smooth(economy(seed), seed), terminal_for(seed)
    coin, last = pd.DataFrame({"ey0": [0.1, -0.1]}), START + 1
    paths = ss.simulate_stochastic(
        world.model(), world.bank, "y1", START, END, residuals=coin, draws=1, shocks_until=last,
        keep_paths=True, terminal=terminal,
    ).paths  # fmt: skip
    candidates = [
        run(world, ss.Update("ey0", "add", shocks, START, last, announced="each_period"), seed).loc[
            START:END, "y1"
        ]
        for shocks in itertools.product([0.1, -0.1], repeat=2)
    ]
    assert min(np.abs(paths["y1"][0] - path).max() for path in candidates) < 1e-8


def skipping(rungs, count):
    return lambda self, system: itertools.islice(rungs(self, system), count, None)


@pytest.mark.parametrize("skipped", range(1, 10))
@pytest.mark.parametrize("seed", range(4))
def test_each_fallback_gives_the_same_answer(seed, skipped, monkeypatch):
    world = smooth(economy(seed, leads=seed < 3), seed)
    shocks = replace(scenario(world, seed), fix=ss.Update("y1", "set", [3.0, 2.0, 4.0, 3.0], START + 3))
    expected = run(world, shocks, seed)

    def refuse(*_):
        raise NotConverged("stalled")

    monkeypatch.setattr(ladder.Ladder, "first_attempt", refuse)
    for name in ("lead_rungs", "period_rungs"):
        monkeypatch.setattr(ladder.Ladder, name, skipping(getattr(ladder.Ladder, name), skipped))
    same(run(world, shocks, seed), expected, list(expected))


@pytest.mark.parametrize("seed", range(4))
def test_block_by_block_gives_the_same_answer(seed, monkeypatch):
    world = economy(seed, leads=False)
    shocks = scenario(world, seed)
    monkeypatch.setattr(ladder, "_RUNGS_BEFORE_BLOCKS", 0)
    monkeypatch.setattr(ladder, "_WINDOW_FACTORISATIONS", 0)
    found = ss.run_scenario(world.model(), world.bank, shocks, START, END)
    assert "block by block" in found.methods
    same(found.data, reference(world, shocks), world.results)


@pytest.mark.parametrize("seed", range(6))
def test_factoring_the_whole_matrix_gives_the_same_answer(seed, monkeypatch, either_lu):
    world = economy(seed, leads=True)
    world.solved[0].terms.append(world.solved[0].terms[0]._replace(weight=0.1, name="y1", shift=1))

    class Refusing(linear.Sweep):
        def __init__(self, *_):
            raise lu.SingularError

    monkeypatch.setattr(linear, "Sweep", Refusing)
    found = ss.run_scenario(world.model(), world.bank, scenario(world, seed), START, END, terminal="const")
    same(found.data, reference(world, scenario(world, seed), "const"), world.results)
