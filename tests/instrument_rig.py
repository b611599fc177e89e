"""A served twin and its driver, on a resistor and a few shapes."""

from contextlib import ExitStack
from math import copysign
from random import Random
from typing import ClassVar

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.roles import Connection, Dmm, Generator, Scope, Smu, Supply, Switch, Thermal, find_driver
from hil.chip.board import Board
from hil.sim.circuit import Circuit, Terminal
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.scpi import ScpiServer, find_twin
from hil.sim.shapes import Polyline, Steady
from hil.transcript import Transcript

MODELS = {
    Smu: ["keysight-b2902", "keithley-2450", "keithley-2400", "keithley-2600"],
    Supply: ["rigol-dp800"],
    Dmm: ["keysight-34465a"],
    Switch: ["keysight-daq970a"],
    Scope: ["keysight-dsox3000", "rigol-ds1000z", "tektronix-mso"],
    Generator: ["keysight-33500b"],
    Thermal: ["temptronic-ats"],
}
ALL_MODELS = [model for models in MODELS.values() for model in models]
WIRING = {Supply: {1: "VIN"}, Smu: {1: "VIN"}, Dmm: {1: "dmm"}, Scope: {1: "A", 2: "B"}, Generator: {1: "A"}}
ROUTES = {"dmm:A": [101], "dmm:B": [102], "force:A": [103, 104]}
SQUARE = Polyline(0.0, [0, 1e-8, 3e-6, 3.01e-6, 1e-5], [0, 3, 3, 0, 0], period=1e-5)
"""100 kHz, 3 V."""


class PlainBoard(Board):
    ratings: ClassVar = {"VIN": (-50.0, 50.0)}


class Resistor(Circuit):
    """Each source meets `ohms`; each net has the shape last shown on it."""

    spreads: ClassVar = {}

    def __init__(self, recipe=None):
        super().__init__(VirtualClock(), PlainBoard(), recipe or DieRecipe("resistor"))
        self.ohms = 1000.0
        self.shapes = {}
        self.history = []

    def react(self):
        self.history.append((dict(self.sources), self.routes, self.generator))

    def terminal(self, target):
        source = self.sources[target]
        factor = 1 / self.ohms if source.forces_voltage else self.ohms
        other = copysign(min(abs(source.level * factor), source.limit), source.level)
        pair = (other / factor, other) if source.forces_voltage else (other, other / factor)
        return Terminal(*pair, abs(source.level * factor) > source.limit)

    def voltage(self, net):
        return self.shape(net).at(self.clock.time)

    def shape(self, net):
        return self.shapes.get(net, Steady(0.0))

    def show(self, net, shape):
        with self.clock.lock:
            self.shapes[net] = shape
            self.publish(net)

    def drive_pins(self, low, high):
        raise NotImplementedError

    def sense_pins(self):
        raise NotImplementedError


class Rig(ExitStack):
    def __init__(self, model, seed=0, realism="ideal", flaws=(), transport="socket", **spec):
        super().__init__()
        twin_class = find_twin(model)
        self.role = twin_class.role
        self.circuit = Resistor(DieRecipe("resistor", seed=seed, realism=realism, flaws=dict(flaws)))
        self.mains = dict(flaws).get("mains", 50)
        self.clock = self.circuit.clock
        spec = {"wiring": WIRING.get(self.role, {}), "routes": ROUTES if self.role is Switch else {}} | spec
        self.spec = InstrumentSpec(**{"model": model, "resource": ""} | spec)
        self.twin = twin_class(self.circuit, self.spec, Random(seed))
        self.server = ScpiServer(self.twin, transport)
        self.callback(self.server.close)
        self.transcript = Transcript(self.clock)
        if self.role is Dmm:
            self.circuit.switch(frozenset({"dmm:A"}))

    def connect(self, backend=None, **changes):
        """A new driver, which has not been reset."""
        spec = self.spec.model_copy(update={"resource": self.server.resource} | changes)
        driver = find_driver(spec.model)(
            Connection("box", spec, self.clock, self.transcript, visa_backend=backend, mains=self.mains)
        )
        self.callback(driver.close)
        return driver

    def start(self, **changes):
        driver = self.connect(**changes)
        driver.reset()
        return driver
