"""What an estimation gives."""

from __future__ import annotations

import contextlib
import html
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, special

from stackedsolve.banks.periods import Period, PeriodLike, hull
from stackedsolve.errors import InputError, SolveError, listing
from stackedsolve.estimation import testing
from stackedsolve.estimation.fitting import Fit
from stackedsolve.estimation.printing import printed
from stackedsolve.estimation.recursive import Recursive, recursive
from stackedsolve.estimation.restrictions import Names, read_restrictions
from stackedsolve.estimation.testing import Test
from stackedsolve.files import PathLike, write_atomically
from stackedsolve.model.languages.coefficients import coefficient_file
from stackedsolve.model.languages.revising import with_other_values
from stackedsolve.native.library import Floats
from stackedsolve.simulation.model import Model, compiled


class Estimate(Mapping[str, float]):
    """Estimated equations. It maps each parameter to its value, so it can go to `Model.with_parameters`.

    Attributes
    ----------
    parameters : DataFrame
        A row a parameter: `estimate`, `std_error`, `t`, `p` and `note`.
    ar : DataFrame
        The same for the coefficients of autoregressive errors, which are no parameters of the model.
    covariance : DataFrame
    statistics : DataFrame
        A row an equation: `n`, `df`, `ssr`, `s`, `s_percent`, `r2`, `adjusted_r2`, `dw`, `dw_p` and `loglik`.
    tests : DataFrame
        A row for each equation and test: `statistic`, `distribution` and `p`.
    actual, fitted, residuals : DataFrame
        A column an equation, in the units of its left-hand side.
    model : Model
        With the estimates.
    long_run : Estimate or None
        The first step of Engle and Granger's method.
    """

    def __init__(
        self, model: Model, method: str, fits: list[Fit], names: Names, held: Mapping[str, str],
        long_run: Estimate | None = None, *, is_first_step: bool = False,
    ) -> None:  # fmt: skip
        """`held` has a note for each parameter that was not estimated here."""
        self.method, self.long_run, self._fits, self._names = method, long_run, fits, names
        self._sample, self._held = fits[0].problem.regressions[0].sample, held
        self._equations = {
            regression.name: (found, index)
            for found in fits
            for index, regression in enumerate(found.problem.regressions)
        }
        self._leaves = [leaf for found in fits for leaf in found.problem.leaves]
        self._values = np.concatenate([found.values for found in fits])
        self._covariance = linalg.block_diag(
            *(found.covariance for found in fits if found.values.size), np.zeros((0, 0))
        )
        self._is_first_step = is_first_step
        # Equations may have samples of their own.
        self._periods = hull(found.problem.periods for found in fits)
        self.start, self.end = (
            str(Period(self._sample.timeline.frequency, self._periods[end])) for end in (0, -1)
        )
        self._index = self._sample.bank.index(self._periods)
        table = pd.concat([*map(self._rows_of, fits), self._held_rows()])
        own = [name for name in model.parameters if name in table.index]
        self.parameters, self.ar = table.loc[own], table.drop(own)
        self._by_name = dict(zip(self.parameters.index, self.parameters["estimate"].tolist(), strict=True))
        self.model = model.with_parameters(self._by_name)

    def __getitem__(self, name: str) -> float:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return printed(self, self._fits)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _rows_of(self, found: Fit) -> pd.DataFrame:
        problem = found.problem
        errors = np.sqrt(np.maximum(found.covariance.diagonal(), 0.0))
        with np.errstate(all="ignore"):
            t = np.where(errors > 0, found.values / errors, np.nan)
        left = len(problem.rows) * len(found.residuals) - found.free
        p = 2 * (special.stdtr(left, -np.abs(t)) if problem.small_sample else special.ndtr(-np.abs(t)))
        notes = {
            leaf: "restricted" for one in problem.restrictions if one.is_equality for leaf in one.weights
        }
        notes |= {leaf: "at a bound" for one in found.binding for leaf in one.weights}
        return _table(
            problem.leaves, found.values, errors, t, p, [notes.get(leaf, "") for leaf in problem.leaves]
        )

    def _held_rows(self) -> pd.DataFrame:
        values = np.array([self._names.held[leaf] for leaf in self._held])
        table = _table(
            list(self._held), values, 0 * values, np.nan * values, np.nan * values, list(self._held.values())
        )
        if self.long_run is not None:
            first = self.long_run.parameters
            table.loc[first.index, ["std_error", "t"]] = first[["std_error", "t"]]
        return table

    @cached_property
    def covariance(self) -> pd.DataFrame:
        names = [leaf[1:] for leaf in self._leaves]
        return pd.DataFrame(self._covariance, names, names)

    @cached_property
    def actual(self) -> pd.DataFrame:
        columns = {}
        for name, (found, index) in self._equations.items():
            problem = found.problem
            values = problem.regressions[index].actual(found.values[problem.places[index]])
            columns[name] = pd.Series(problem.lagged(values, 0), self._index_of(found))
        return pd.DataFrame(columns, self._index)

    def _index_of(self, found: Fit) -> pd.Index:
        return self._sample.bank.index(found.problem.periods)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                name: pd.Series(found.residuals[at], self._index_of(found))
                for name, (found, at) in self._equations.items()
            },
            self._index,
        )

    @property
    def fitted(self) -> pd.DataFrame:
        return self.actual - self.residuals

    @cached_property
    def statistics(self) -> pd.DataFrame:
        rows = {}
        for name, (found, index) in self._equations.items():
            residuals = found.residuals[index]
            actual = self.actual[name].dropna().to_numpy()
            count = len(actual)
            squares = residuals @ residuals
            dw = testing.durbin_watson_test(found, index, 1)
            left = count - found.used[index]
            with np.errstate(all="ignore"):
                deviation = np.sqrt(squares / left)
                unexplained = squares / np.sum((actual - actual.mean()) ** 2)
                rows[name] = {
                    "n": count, "df": left, "ssr": squares, "s": deviation,
                    "s_percent": 100 * deviation / abs(actual.mean()), "r2": 1 - unexplained,
                    "adjusted_r2": 1 - unexplained * (count - 1) / left, "dw": dw.statistic, "dw_p": dw.p,
                    "loglik": -count / 2 * (1 + np.log(2 * math.pi * squares / count)),
                }  # fmt: skip
        return pd.DataFrame.from_dict(rows, "index").rename_axis("equation")

    @cached_property
    def tests(self) -> pd.DataFrame:
        rows: list[tuple[str, Test]] = []
        for name, (found, index) in self._equations.items():
            rows += [(name, test) for test in self._usual_tests(name, found, index)]
        for found in self._fits:
            name, sargan = found.name, testing.sargan(found)
            rows += [
                (name, test) for test in [*([sargan] if sargan else []), *self._of_the_restrictions(found)]
            ]
        return _tests_table(rows)

    def _usual_tests(self, name: str, found: Fit, index: int) -> list[Test]:
        if self._is_first_step:  # the usual probabilities do not hold in levels that trend
            return [
                testing.durbin_watson_test(found, index, 1)._replace(distribution="", p=math.nan),
                testing.engle_granger(found),
            ]
        orders = dict.fromkeys([1, self._sample.timeline.frequency])
        tests = [testing.durbin_watson_test(found, index, order) for order in orders]
        for order in orders:
            with contextlib.suppress(InputError):
                tests.append(testing.breusch_godfrey(found, index, order))
        problem = found.problem
        is_regression = problem.is_plain and problem.regressions[0].is_linear and not problem.ar
        if (
            is_regression
            and found.free == len(problem.leaves) > 1
            and not self._held
            and testing.has_constant(found, 0)
        ):
            tests.append(testing.regression_test(found, self.actual[name].dropna().to_numpy()))
        return tests

    def _of_the_restrictions(self, found: Fit) -> list[Test]:
        """None where there is no estimate without them."""
        try:
            return (
                testing.between(found, found.again(restrictions=[]), found.equalities)
                if found.equalities
                else []
            )
        except (InputError, SolveError):
            return []

    def test(self, restrictions: str | Sequence[str]) -> pd.DataFrame:
        """Test further linear restrictions, such as "a + b = 1", together."""
        asked = read_restrictions(restrictions, self._names)
        if not asked or not all(one.is_equality and one.weights for one in asked):
            raise InputError(
                'A test needs equalities in parameters that were estimated, such as "a + b = 1".'
            )
        leaves = {leaf for one in asked for leaf in one.weights}
        if others := sorted(leaves - set(self._leaves)):
            raise InputError(f"{listing(leaf[1:] for leaf in others)} was not estimated here.")
        found, *more = [found for found in self._fits if not leaves.isdisjoint(found.problem.leaves)]
        if more:
            names = ", ".join(one.name for one in [found, *more])
            return _tests_table([(names, testing.wald(self._values, self._covariance, self._leaves, asked))])
        restricted = found.again(restrictions=[*found.equalities, *asked])
        if not (tests := testing.between(restricted, found, asked)):
            raise InputError(
                "The estimate's own restrictions already say that. Estimate without them to test it."
            )
        return _tests_table([(found.name, test) for test in tests])

    def breusch_godfrey(self, order: int = 1) -> pd.DataFrame:
        """Test each equation for autocorrelation up to this order."""
        return _tests_table(
            [(name, testing.breusch_godfrey(*own, order)) for name, own in self._equations.items()]
        )

    def durbin_watson(self, order: int = 1) -> pd.DataFrame:
        """The statistic for this lag, and the probability of one as low."""
        shortest = min(len(found.problem.rows) for found in self._fits)
        if not isinstance(order, int) or not 1 <= order < shortest:
            raise InputError(f"The order must be a whole number from 1 to {shortest - 1}.")
        return _tests_table(
            [(name, testing.durbin_watson_test(*own, order)) for name, own in self._equations.items()]
        )

    def chow(self, period: PeriodLike) -> pd.DataFrame:
        """Test for a break. The period is the first after it."""
        rows = []
        for found in [found for found in self._fits if found.free] or self._fits:
            timeline, sample = found.problem.regressions[0].sample.timeline, found.problem.rows
            if (position := timeline.position(period)) not in sample:
                raise InputError(
                    f"The break, {period}, lies outside the sample, {timeline.span(sample[0], sample[-1])}."
                )
            rows.append((found.name, testing.chow(found, position, timeline.label(position))))
        return _tests_table(rows)

    def recursive(self, *, backward: bool = False) -> Recursive:
        """Estimates with the end of the sample in each period, or with its start there."""
        parts = [recursive(found, self._index_of(found), backward=backward) for found in self._fits]
        return Recursive(
            *(pd.concat(frames, axis=1).reindex(self._index) for frames in zip(*parts, strict=True))
        )

    def save(self, path: PathLike) -> None:
        """Write the model's own file with the estimates in it, and all else as it was.

        For a model that keeps its values in a coefficient file, write that.
        """
        definition = compiled(self.model).as_written
        values = compiled(self.model).values
        if definition.has_coefficient_file:
            if Path(path).suffix.lower() != ".csv":
                raise InputError(
                    f"{path}: this model's estimates go into a coefficient file, which ends in .csv."
                )
            write_atomically(path, coefficient_file(definition, values))
            return
        changed = {"%" + name for name in self._by_name}
        # A value that was set after loading is part of the model too.
        changed |= {leaf for leaf, one in definition.parameters.items() if abs(values[leaf] - one.value) > 0}
        write_atomically(
            path, with_other_values(definition, {leaf: values[leaf] for leaf in sorted(changed)})
        )


def _table(
    leaves: list[str], values: Floats, errors: Floats, t: Floats, p: Floats, notes: list[str]
) -> pd.DataFrame:
    index = pd.Index([leaf[1:] for leaf in leaves], name="parameter", dtype=str)
    columns = {"estimate": values, "std_error": errors, "t": t, "p": p, "note": pd.array(notes, dtype=str)}
    return pd.DataFrame(columns, index)


def _tests_table(rows: list[tuple[str, Test]]) -> pd.DataFrame:
    table = pd.DataFrame([(name, *test) for name, test in rows], columns=["equation", *Test._fields])
    return table.set_index(["equation", "test"])
