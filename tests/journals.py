"""Builds the journals of made-up runs of a made-up part, for the tests and benchmarks of the reports."""

import json
import math
import random
from dataclasses import asdict, replace
from pathlib import Path

from hil.journal.run import load_run
from hil.spec.datasheet import Datasheet, Plot
from hil.spec.row import Row
from hil.spec.verdict import judge
from hil.verdicts.assessment import assess

_ROWS = [
    Row(id="IQ", name="Quiescent current", unit="A", max=6.7e-3, source="6.5", group="Supply"),
    Row(id="VREF", name="Reference", unit="V", min=1.18, typ=1.2, max=1.22, source="6.5", group="Supply",
        conditions="no load", note="The text says 1.25 V; the table rules."),
    Row(id="RO", name="Output impedance", unit="Ω", kind="typical", typ=1.0, house_min=0.7, house_max=1.3,
        source="6.5", group="Pump"),
    Row(id="KA", name="Current accuracy", unit="%", min=-6.5, max=6.5, source="6.5", group="Pump"),
    Row(id="T_LOW", name="Clock low time", unit="s", kind="demand", min=1.3e-6, source="6.6", group="Bus"),
    Row(id="REA", name="Amplifier resistance", unit="Ω", kind="typical", typ=6e6, source="6.6", group="Bus",
        excuse="needs a network analyser"),
    Row(id="I_LED", name="LED current", unit="A"),
]  # fmt: skip
DATASHEET = Datasheet(
    title="Demo LED driver",
    revision="C",
    conditions="VIN = 3.5 V",
    rows={row.id: row for row in _ROWS},
    plots=[
        Plot(title="Current against step", rows=["I_LED"], x="step", series=["channel"], where={"vin": 3.6}),
        Plot(title="Accuracy against VIN", rows=["KA"], x="vin", series=["channel"]),
    ],
)
TRACE = {
    "type": "trace",
    "title": "Soft start",
    "rows": ["IQ"],
    "start": -1e-4,
    "interval": 1e-6,
    "channels": {"VOUT": [round(3.6 * (1 - math.exp(-max(0, i - 100) / 150)), 3) for i in range(1500)]},
    "marks": [{"label": "ENA", "time": 0}, {"label": "90 %", "volts": 3.24}],
}
SHMOO = {
    "type": "shmoo",
    "title": "Clock against VIN",
    "x": {"name": "low time", "unit": "s", "values": [2e-7, 4e-7, 8e-7, 1.3e-6]},
    "y": {"name": "VIN", "unit": "V", "values": [3.0, 3.6]},
    "passed": [[False, False, True, True], [False, True, True, True]],
    "marks": [{"label": "minimum", "axis": "x", "value": 1.3e-6}],
}
OBSERVATION = {"type": "observation", "topic": "Software shutdown", "finding": "keeps the registers"}
COUNTEREXAMPLE = {
    "type": "counterexample",
    "title": "A register changed by itself",
    "steps": ["write 0x2a to register 1", "stop after 3 bits"],
    "message": "register 1 reads 0x00",
    "reproduced": [3, 3],
    "file": "replay-1.json",
    "vcd": "replay-1.vcd",
    "waveform": {"duration": 1e-4, "lines": {"SCL": {"initial": True, "times": [1e-5, 2e-5, 5e-5]}}},
}


class RunBuilder:
    def __init__(self, folder, *, day=1, simulated=True, rule="guarded", **settings):
        self.folder = Path(folder)
        self.simulated = simulated
        self.started = f"2025-03-{day:02}T22:00:00+00:00"
        self.entries = [
            {"type": "header", "format": 1, "started": self.started, "software": "led-driver-hil 0.1.0",
             "settings": {"plan": "standard", "seed": 1} | settings, "rule": rule, "simulated": simulated}
        ]  # fmt: skip
        self._attempts = 0

    def unit(
        self, serial="U1", *, part="demo", datasheet=DATASHEET, identity="Maker,B2902A,1,1.0", **changes
    ):
        self._who = {"part": part, "serial": serial}
        self._datasheet = replace(datasheet, **changes)
        self._tests = []
        smu = {"name": "smu", "model": "keysight-b2902", "identity": identity, "resource": "GPIB0::1::INSTR",
               "calibration_due": "2026-01-01"}  # fmt: skip
        self.entries += [
            {"type": "unit", **self._who, "datasheet": asdict(self._datasheet), "tests": self._tests},
            {"type": "rack", **self._who, "name": "rack 1", "simulated": self.simulated,
             "board": {"r_is": 562e3}, "instruments": [smu]},
        ]  # fmt: skip
        return self

    def plan(self, name, rows, *, temperature=None, selected=True):
        """A test that never starts."""
        self._tests.append({"id": name, "rows": rows, "temperature": temperature, "selected": selected})
        return self

    def test(self, name, readings, *, rows=None, outcome="passed", message="", figures=(), temperature=None):
        """`readings` come from `reading`. With `outcome` None the test has no end."""
        self.plan(name, rows or sorted({entry["spec"] for entry in readings}), temperature=temperature)
        self._attempts += 1
        n = {"n": self._attempts}
        self.entries.append({"type": "start", **n, **self._who, "test": name})
        for entry in readings:
            conditions = entry["conditions"] | ({} if temperature is None else {"temperature": temperature})
            row = self._datasheet.rows[entry["spec"]]
            low, high, basis = row.limits(conditions.get("side"), temperature, conditions)
            value = math.nan if entry["value"] is None else entry["value"]
            verdict = judge(value, entry["uncertainty"], low, high, entry.get("bound", ""))
            judged = {"min": low, "max": high, "basis": basis, "verdict": verdict, "conditions": conditions}
            self.entries.append({"type": "reading", **n, **entry, **judged})
        self.entries += [figure | n for figure in figures]
        if outcome:
            ending = {"outcome": outcome, "message": message, "seconds": 0.1, "rack_seconds": 2.0}
            self.entries.append({"type": "end", **n, **ending})
        return self

    def measure(self, *, die=0, night=0, temperature=None, steps=4, gain=1.0, **values):
        """A whole suite on the die `die`: `gain` scales its currents and `values` fix rows."""
        draw, noise = random.Random(die), random.Random(f"{die} {night} {temperature}")
        warm = ((25 if temperature is None else temperature) - 25) / 60
        true = {"IQ": draw.gauss(5e-3, 2e-4) + 2e-4 * warm, "VREF": draw.gauss(1.2, 0.003),
                "RO": draw.gauss(1.0, 0.03) + 0.1 * warm} | values  # fmt: skip
        singles = [reading(id, x * noise.gauss(1, 1e-4), abs(x) * 1e-3) for id, x in true.items()]
        singles.append(reading("T_LOW", 2e-7, 1e-8, bound="<", side="min"))
        sweep = []
        for channel in ("DM1", "DM2", "DM3", "DM4", "DM5", "DS1", "DS2"):
            error = gain * draw.gauss(1, 0.008)
            for vin in (3.0, 3.6, 4.2):
                ratio = error * (1 + 0.002 * (vin - 3.6))
                at = {"channel": channel, "vin": vin}
                sweep.append(reading("KA", (ratio * noise.gauss(1, 2e-4) - 1) * 100, 1.2, **at))
                for step in range(1, steps + 1):
                    current = step * 4e-4 * ratio
                    value = current * noise.gauss(1, 2e-4) + noise.gauss(0, 5e-8)
                    sweep.append(reading("I_LED", value, 0.012 * current + 1e-7, **at, step=step))
        suffix = "" if temperature is None else f"[{temperature}C]"
        figures = [TRACE, SHMOO, OBSERVATION]
        self.test(f"test_supply{suffix}", singles, figures=figures, temperature=temperature)
        return self.test(f"test_current{suffix}", sweep, temperature=temperature)

    def write(self, ending="complete", message=""):
        """With `ending` None the journal just stops."""
        last = {"type": "finish", "ending": ending, "message": message, "finished": self.started}
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "journal.jsonl").open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(json.dumps(entry) + "\n" for entry in self.entries + [last] * bool(ending))
        return self.folder

    def assess(self, *ending):
        return assess(load_run(self.write(*ending)))


def reading(spec, value, uncertainty=0.0, *, bound="", note="", searched=False, **conditions):
    extras = {key: x for key, x in {"bound": bound, "note": note, "searched": searched}.items() if x}
    return {"spec": spec, "value": value, "uncertainty": uncertainty, "conditions": conditions, **extras}
