"""One self-contained HTML page for a run or a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from stackedsolve.banks.frames import descriptions_of, numeric_names
from stackedsolve.banks.names import Names
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import InputError
from stackedsolve.experiments.batch import Batch
from stackedsolve.experiments.multipliers import multiplier_table
from stackedsolve.experiments.paths import Pair, Several, chosen, is_several, pairs_of
from stackedsolve.files import PathLike, write_atomically
from stackedsolve.model.names import description_of
from stackedsolve.report.explorer import packed
from stackedsolve.report.markup import document, image, searchable, shipped_text, table_of
from stackedsolve.report.plots import Kind, default_series, is_of_an_estimate, plot
from stackedsolve.report.tables import number_text, row_texts
from stackedsolve.report.views import caption, chosen_periods, largest_changes, view
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.solution import Data, Solution, bank_of

if TYPE_CHECKING:
    from stackedsolve.estimation.result import Estimate

_MOST_CHANGES, _MOST_PERIODS = 15, 9


def write_report(
    result: Data | Several | Estimate,
    path: PathLike,
    *,
    baseline: Data | None = None,
    series: Names | None = None,
    title: str | None = None,
    assumptions: Mapping[str, str] | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    model: Model | None = None,
) -> None:
    """Write one HTML page in which to explore every series, its equation and why it moved.

    A Batch, or a dict of results by name, is shown side by side. For an estimate, it has the table, the fit
    and the recursive paths.

    Parameters
    ----------
    baseline : DataFrame or Solution
        Makes the page a comparison.
    series : names, wildcards or expressions
        The series to chart. By default those that change most.
    assumptions : dict
        Lines to list, beside those that a projection carries.
    model : Model
        Gives its equations to banks. A Solution has its own.
    """
    check_report_format(path)
    if not is_of_an_estimate(result):
        page = _Page(result, baseline, start, end, model).html(series, title, assumptions or {})
    elif isinstance(result, tuple) or baseline is not None or assumptions or start or end:
        raise InputError("The report of an estimate takes the estimate itself, and only series and a title.")
    else:
        page = _estimate_page(result, series, title)
    write_atomically(path, page.encode(errors="replace"))


def check_report_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's file name must end in .html.")


def _estimate_page(estimate: Estimate, series: Names | None, title: str | None) -> str:
    figures = {"Fit": plot(estimate, series)}
    if estimate.long_run is not None:
        figures["The long run"] = plot(estimate.long_run)
    forward = estimate.recursive()
    if forward.estimate.notna().any(axis=None):
        figures["Recursive estimates, by the sample's end"] = plot(forward)
        figures["Recursive estimates, by the sample's start"] = plot(estimate.recursive(backward=True))
    sections = [
        f'<section><h2>Estimates</h2><div class="scroll"><pre>{escape(repr(estimate))}</pre></div></section>'
    ]
    sections += [
        f"<section><h2>{heading}</h2>{image(figure)}</section>" for heading, figure in figures.items()
    ]
    facts = {"Method": estimate.method, "Sample": f"{estimate.start}-{estimate.end}"}
    return document(title or "Estimation", facts, sections)


class _Page:
    def __init__(
        self,
        results: Data | Several,
        given: Data | None,
        start: PeriodLike | None,
        end: PeriodLike | None,
        model: Model | None,
    ) -> None:
        self.results, self.given, self.pairs = results, given, pairs_of(results, given)
        self.model = None if model is None else compiled(model)
        result, baseline = next(iter(self.pairs.values()))
        self.result, self.baseline, self.start, self.end = result, baseline, start, end
        self.timeline = timeline_of(view(result, [], "level", None, start, end))
        self.descriptions = descriptions_of(bank_of(result))
        self.moved = largest_changes(result, baseline, start, end)

    def named(self, name: object) -> list[str]:
        return [str(name), description_of(name, self.descriptions)]

    def html(self, series: Names | None, title: str | None, assumptions: Mapping[str, str]) -> str:
        title = title or ("Simulation" if self.baseline is None else "Comparison with the baseline")
        series = (
            default_series(Pair(self.result, self.baseline), self.start, self.end)
            if series is None
            else series
        )
        sections = [self.explorer(series), self.multipliers(series), self.charts(series)]
        if is_several(self.results):
            failures = self.results.failures if isinstance(self.results, Batch) else {}
            rows = [[name, "", str(failure)] for name, failure in failures.items()]
            failed = (
                f"<section><h2>Not solved</h2>{table_of(['Scenario', '', 'Why'], rows, 'words')}</section>"
            )
            return document(
                title, self.facts(), [failed if rows else "", *sections, self.assumptions(assumptions)]
            )
        sections += [self.changes(), self.assumptions(assumptions), self.all_series()]
        if isinstance(self.result, Solution):
            sections.append(
                f"<section><h2>Solver</h2>{image(plot(self.result, kind='convergence'))}</section>"
            )
        return document(title, self.facts(), sections)

    def facts(self) -> dict[str, str]:
        result = self.result
        facts = {
            "Periods": self.timeline.span(0, self.timeline.length - 1),
            "Series": f"{bank_of(result).shape[1]:,}",
        }
        if is_several(self.results):
            facts["Scenarios"] = str(len(self.pairs))
        elif isinstance(result, Solution):
            facts |= {"Iterations": str(result.iterations), "Largest residual": f"{result.residual:.1e}"}
            facts |= {"Terminal condition": result.terminal} if result.terminal else {}
            facts["Time"] = f"{result.timings['total']:.2f} s"
        return facts

    def explorer(self, series: Names) -> str:
        shown = chosen(series, numeric_names(bank_of(self.result)))
        data = packed(self.pairs, self.timeline, shown, self.model)
        return f'{shipped_text("explorer.html")}<template id="explorer-data">{data}</template>'

    def multipliers(self, series: Names) -> str:
        if self.baseline is None or self.timeline.length < 2 * self.timeline.frequency:
            return ""
        table = multiplier_table(self.results, self.given, series, start=self.start, end=self.end)
        rows = (
            [*(key if isinstance(key, tuple) else self.named(key)), *row_texts(values.round(7))]
            for key, values in zip(table.index, table.to_numpy(), strict=True)
        )
        heads = ["Series", "", *(f"Year {year}" for year in table.columns)]
        return f"<section><h2>Multipliers, %</h2>{table_of(heads, rows)}</section>"

    def charts(self, series: Names | None) -> str:
        kinds: tuple[Kind, ...] = ("level", "growth") if self.baseline is None else ("percent", "level")
        images = (
            image(plot(self.results, series, baseline=self.given, kind=kind, start=self.start, end=self.end))
            for kind in kinds
        )
        return f"<section><h2>Charts</h2>{''.join(images)}</section>"

    def changes(self) -> str:
        changes = self.moved
        sides = (self.timeline.label(0), "Then") if self.baseline is None else ("Baseline", "Scenario")
        rows = (
            [*self.named(name), *map(number_text, values)]
            for name, *values in changes.head(_MOST_CHANGES).itertuples(name=None)
        )
        table = (
            table_of(["Series", "", "Largest in", *sides, "Difference", "%"], rows) if len(changes) else ""
        )
        since = (
            f"change after {self.timeline.label(0)}" if self.baseline is None else "differ from the baseline"
        )
        return f"<section><h2>Largest changes</h2><p>{len(changes):,} series {since}.</p>{table}</section>"

    def assumptions(self, given: Mapping[str, str]) -> str:
        rows = [[*self.named(name), str(text)] for name, text in given.items()]
        # Only a projection has these. A bank may have series of such names.
        fields = vars(self.result) if isinstance(self.result, Solution) else {}
        assumed, defaults = fields.get("assumed", {}), set(fields.get("defaults", ()))
        for name in sorted(assumed, key=lambda name: (name not in defaults, assumed[name] == "constant")):
            rows.append([*self.named(name), assumed[name] + (" (by default)" if name in defaults else "")])
        return searchable("Assumptions", table_of(["Input", "", "Assumption"], rows, "words")) if rows else ""

    def all_series(self) -> str:
        positions = chosen_periods(self.timeline.length, _MOST_PERIODS)
        tables: list[str] = []
        moving = set(self.moved.index)
        for kind in ("level", "growth") if self.baseline is None else ("percent", "difference", "level"):
            frame = view(self.result, None, kind, self.baseline, self.start, self.end)
            frame = frame[
                sorted(frame.columns, key=lambda name: (name not in moving, not self.named(name)[1]))
            ]
            values = frame.to_numpy().T[:, positions]
            if kind in ("percent", "growth"):
                values = values.round(7)
            rows = (
                [*self.named(name), *row_texts(row)] for name, row in zip(frame.columns, values, strict=True)
            )
            table = table_of(["Series", "", *map(self.timeline.label, positions)], rows)
            summary = f"<summary>{caption(kind, self.baseline is not None)}</summary>"
            tables.append(f"<details{'' if tables else ' open'}>{summary}{table}</details>")
        return searchable("All series", "".join(tables))
