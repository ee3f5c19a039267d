"""The data behind a report's interactive part, packed for its script.

It is a JSON header, rows of doubles and rows of floats, deflated. A row that several runs share stands once.
"""

from __future__ import annotations

import base64
import json
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.frames import descriptions_of, numeric_names
from stackedsolve.banks.names import NameIndex
from stackedsolve.banks.periods import Timeline
from stackedsolve.errors import InputError
from stackedsolve.experiments.paths import Pair, paths_of
from stackedsolve.model.names import description_of
from stackedsolve.native.library import Floats
from stackedsolve.report.contributions import contributions
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.formulas import Formula
from stackedsolve.simulation.solution import Data, bank_of, model_of

_FIVE_DIGITS = np.uint32(0xFFFFFF00)  # of a float, which then packs a third smaller
_LONGEST_EQUATION = 20_000


class _Rows:
    def __init__(self) -> None:
        self.places: dict[bytes, int] = {}

    def add(self, values: np.ndarray) -> int:
        return self.places.setdefault(values.tobytes(), len(self.places))


def packed(
    pairs: Mapping[str, Pair], timeline: Timeline, shown: list[str | Formula], model: CompiledModel | None
) -> str:
    """`timeline` has the periods that are shown. The rows begin one before, for its growth rate."""
    header, levels, parts = _Packing(pairs, timeline, shown, model).contents()
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-(len(text) + 4) % 8)  # doubles must be aligned
    content = b"".join([struct.pack("<I", len(text)), text, *levels.places, *parts.places])
    return base64.b64encode(zlib.compress(content, 4)).decode()


class _Packing:
    def __init__(
        self,
        pairs: Mapping[str, Pair],
        timeline: Timeline,
        shown: list[str | Formula],
        model: CompiledModel | None,
    ) -> None:
        self.pairs, self.timeline, self.shown, self.model = pairs, timeline, shown, model
        self.formulas = [item for item in shown if isinstance(item, Formula)]
        self.levels, self.parts = _Rows(), _Rows()
        banks = [bank_of(pair.result) for pair in pairs.values()]
        first, names = NameIndex(numeric_names(banks[0])), numeric_names(banks[0])
        names += dict.fromkeys(
            name for bank in banks[1:] for name in numeric_names(bank) if not first.key(name)
        )
        self.index = NameIndex([*names, *(formula.text for formula in self.formulas)])
        self.descriptions = {key: text for bank in banks for key, text in descriptions_of(bank).items()}
        self.equations: dict[str, int] = {}  # each as JSON, and its place

    def contents(self) -> tuple[dict[str, Any], _Rows, _Rows]:
        runs: list[dict[str, Any]] = []
        baselines: dict[int, int] = {}
        for name, (result, baseline) in self.pairs.items():
            if baseline is not None and id(baseline) not in baselines:
                baselines[id(baseline)] = len(runs)
                label = f"baseline of {name}" if len(baselines) > 1 else "baseline"
                runs.append(
                    {"name": label, "isBaseline": True, "rows": self.rows_of(baseline, model_of(result))}
                )
            run = {
                "name": name,
                "baseline": baselines.get(id(baseline)),
                "rows": self.rows_of(result, self.model),
            }
            runs.append(run | self.explained(result, baseline))
        labels = [item.text if isinstance(item, Formula) else item for item in self.shown]
        header = {
            "periods": self.timeline.labels(),
            "frequency": self.timeline.frequency,
            "first": self.timeline.first,
            "names": list(map(str, self.index.names)),
            "descriptions": [description_of(name, self.descriptions) for name in self.index.names],
            "shown": [self.index.position(self.index.key(label) or "") for label in labels],
            "equations": [json.loads(text) for text in self.equations],
            "runs": runs,
            "levelRows": len(self.levels.places),
        }
        return header, self.levels, self.parts

    def rows_of(self, data: Data, model: CompiledModel | None) -> list[int]:
        bank = bank_of(data)
        periods = range(self.timeline.first - 1, self.timeline.periods.stop)
        array = BankArray(bank[numeric_names(bank)])
        keys = list(self.index.positions)[: len(self.index.names) - len(self.formulas)]
        rows = list(array.block(array.columns_of(keys), periods))
        for formula in self.formulas:
            rows.append(
                BankArray(paths_of(data, [formula], model or self.model)).block(np.zeros(1, int), periods)[0]
            )
        return [self.levels.add(row.astype("<f8")) for row in rows]

    def explained(self, result: Data, baseline: Data | None) -> dict[str, Any]:
        if (model := model_of(result) or self.model) is None:
            return {}
        definition, place = model.definition, self.index.position
        try:
            before = None if baseline is None else BankArray(bank_of(baseline))
            found = contributions(model, BankArray(bank_of(result)), before, self.timeline.periods)
        except InputError:  # the bank lacks what the model reads at a date
            found = {}
        equations, parts = {}, {}
        for key, equation in definition.solved.items():
            if place(key) >= 0:
                inputs = [
                    place(name)
                    for name in dict.fromkeys(ref.name for ref in equation.reads)
                    if place(name) >= 0
                ]
                text = json.dumps({"text": equation.text.strip()[:_LONGEST_EQUATION], "inputs": inputs})
                equations[place(key)] = self.equations.setdefault(text, len(self.equations))
                parts[place(key)] = {
                    place(name): self.part(values)
                    for name, values in found.get(key, {}).items()
                    if place(name) >= 0
                }
        return {"equations": equations, "parts": parts}

    def part(self, values: Floats) -> int:
        with np.errstate(all="ignore"):
            return self.parts.add(values.astype("<f4").view("<u4") & _FIVE_DIGITS)
