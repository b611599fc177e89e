"""Bare dies with nothing but a bus port, on the virtual adapter."""

from random import Random
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from hil.buses.adapter import Adapter
from hil.buses.pins import ENA
from hil.buses.spec import AdapterSpec
from hil.chip.board import Board
from hil.signals.edges import Line
from hil.signals.waveform import Waveform
from hil.sim import easyscale, i2c
from hil.sim.circuit import Circuit, Source
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe
from hil.sim.ftdi import VirtualFtdi
from hil.transcript import Transcript

I2C_ADDRESS, EASYSCALE_ADDRESS = 0x77, 0x72


class BareBoard(Board):
    ratings: ClassVar = {}


class BareDie(Circuit):
    def __init__(self, clock, recipe):
        super().__init__(clock, BareBoard(), recipe)
        self.registers, self.writes, self.events, self.edges = {}, [], [], []
        self.enabled = False
        self.port = self.make_port()
        self.port.on_event = self.events.append
        self.port.listen(True)
        self.apply("VIN", Source(True, 3.6, 0.1))

    def write(self, register, value):
        self.registers[register] = value
        self.writes.append((register, value))

    def react(self):
        self.port.supply(self.sources["VIN"].level)

    def terminal(self, target):
        return self.port.terminal()

    def voltage(self, net):
        return self.port.voltage(net)

    def shape(self, net):
        return self.port.shape(net)

    def drive_pins(self, low, high):
        self.enabled = bool(high & ENA)
        self.port.drive(low, high)

    def sense_pins(self):
        return self.port.sense()


class I2cDie(BareDie):
    spreads = i2c.SPREADS

    def make_port(self):
        return i2c.I2cPort(self, I2C_ADDRESS, self.write, lambda register: self.registers.get(register, 0))


class EasyScaleDie(BareDie):
    design = easyscale.TPS6116X
    spreads = easyscale.spreads(design)

    def make_port(self):
        self.modulation = []
        return easyscale.EasyScalePort(
            self,
            self.design,
            "CTRL",
            EASYSCALE_ADDRESS,
            self.write,
            on_level=lambda high: self.edges.append((self.clock.time, high)),
            on_pwm=lambda period, duty: self.modulation.append((period, duty)),
        )

    def drive_pwm(self, period, duty):
        self.port.drive_pwm(period, duty)


class SlowEasyScaleDie(EasyScaleDie):
    design = easyscale.TPS60255
    spreads = easyscale.spreads(design)


def rig(kind, model="ft232h", seed=0, defects=(), connect=True, flaws=(), **values):
    clock = VirtualClock()
    die = kind(
        clock, DieRecipe("bare", seed=seed, values=values, defects=frozenset(defects), flaws=dict(flaws))
    )
    ftdi = VirtualFtdi(die, model, Random(seed))
    spec = AdapterSpec(model=model, url=ftdi.url)

    def open_adapter(backend=ftdi.backend):
        return Adapter(spec, clock, Transcript(clock), backend)

    adapter = open_adapter() if connect else None
    return SimpleNamespace(clock=clock, die=die, ftdi=ftdi, adapter=adapter, open=open_adapter)


def watch(bench, nets, action, interval):
    """The logic levels of `nets` while `action` runs, as a fast scope would see them."""
    start = bench.clock.time
    timelines = [bench.die.watch(net) for net in nets]
    action()
    times = np.arange(start, bench.clock.time, interval)
    for net, timeline in zip(nets, timelines, strict=True):
        bench.die.unwatch(net, timeline)
    return [Line.from_waveform(Waveform(0.0, interval, timeline.sample(times))) for timeline in timelines]
