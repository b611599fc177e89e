"""The TPS60251's current sweep, gear threshold and UVLO, as a careful folder of scripts would take them.

Stock pyvisa and pyftdi on the simulated rack: one cycle of the rack's mains for each reading, auto-range, a
fixed wait after each change, linear ramps and the default USB latency. Each ramp has the suite's resolution,
starts where the suite's search first looks, and stops at the threshold.
"""

from collections.abc import Callable
from typing import Any

import pyvisa
import usb.core
from pyftdi.i2c import I2cController

from hil.parts.tps60251.driver import ADDRESS, AUX, ENABLE, MAIN, SUB, led_current
from hil.sim.rack import SimulatedRack
from hil.sim.scpi.visa import backend_for

_ENA = 0x10
_MAIN_SINKS = ("DM1", "DM2", "DM3", "DM4")
_SINKS = {
    **dict.fromkeys(_MAIN_SINKS, (MAIN, 0x20)),
    "DS1": (SUB, 0x08),
    "DS2": (SUB, 0x10),
    "DM5": (AUX, 0x04),
}

Point = tuple[str, str | None, float | None, int | None]
"""A row, and the sink, VIN and step where those vary."""
Results = dict[Point, float]


class PlainScript:
    def __init__(self, rack: SimulatedRack, wait: float) -> None:
        self.sleep, self.wait = rack.clock.sleep, wait
        self.routes = rack.rack.instruments["relays"].routes
        manager = pyvisa.ResourceManager(backend_for(*rack.servers.values()))
        self.smu, self.relays = (self._open(manager, rack, name) for name in ("smu", "relays"))
        self.send(self.smu, f":SYST:LFR {rack.rack.mains}")
        for channel, limit in ((1, 0.6), (2, 0.2)):
            self.send(
                self.smu, f":SENS{channel}:CURR:PROT {limit};:SENS{channel}:CURR:NPLC 1;:SENS{channel}:REM ON"
            )
        self.send(self.smu, ":SOUR2:VOLT 0.4;:SOUR1:VOLT 3.5;:OUTP1 ON")
        self.controller = I2cController()
        self.controller.configure(usb.core.find(backend=rack.ftdi.backend), interface=1, frequency=100e3)
        gpio = self.controller.get_gpio()
        gpio.set_direction(_ENA, _ENA)
        gpio.write(_ENA)
        self.port = self.controller.get_port(ADDRESS)

    def current_sweep(self, vins: list[float], steps: list[int]) -> Results:
        errors: Results = {}
        for pin, (register, bit) in _SINKS.items():
            self.force(pin, 0.4)
            self.write(ENABLE, bit | 0x01)
            for vin in vins:
                self.power(vin)
                for step in steps:
                    self.write(register, step << 2 if register == AUX else step)
                    amps = float(self.smu.query(":MEAS:CURR? (@2)"))
                    if step:
                        errors["K_STEP", pin, vin, step] = 100 * (amps / led_current(step) - 1)
        return errors

    def gear_threshold(self, steps: list[int]) -> Results:
        """Every sink at step 42, and the first at all `steps`."""
        found: Results = {}
        for pin, (register, bit) in _SINKS.items():
            self.force(pin, 0.195)
            self.power(4.6)
            for step in steps if pin == _MAIN_SINKS[0] else [42]:
                self.send(self.smu, ":SOUR2:VOLT 0.195")
                # Every start is in 1x.
                for place, value in ((ENABLE, 0), (MAIN, step), (register, step << 2 * (register == AUX))):
                    self.write(place, value)
                self.write(ENABLE, bit | 0x21)
                direct = self.supply()
                found["VTH_GU", pin, None, step] = self.ramp(
                    0.13, -1e-3, lambda direct=direct: self.supply() > 1.25 * direct, self.sink
                )
        return found

    def uvlo(self) -> Results:
        def stopped() -> bool:
            return self.supply() < 0.5e-3

        def forgot() -> bool:
            self.power(3.5)
            return stopped()

        self.light(10, 3.5)
        falling = self.ramp(2.65, -4e-3, stopped)
        rising = self.ramp(falling - 4e-3, 8e-3, lambda: not stopped())
        return {
            ("VUVLO1", None, None, None): falling,
            ("VHYS_UVLO1", None, None, None): rising - falling,
            ("VUVLO2", None, None, None): self.ramp(1.6, -8e-3, forgot),
        }

    def ramp(
        self,
        start: float,
        step: float,
        done: Callable[[], bool],
        apply: Callable[[float], None] | None = None,
    ) -> float:
        """Halfway between the first voltage that is `done` and the one before. It is VIN unless applied."""
        for index in range(500):
            (apply or self.power)(start + index * step)
            if done():
                break
        return start + (index - 0.5) * step

    def force(self, pin: str, volts: float) -> None:
        self.write(ENABLE, 0x01)
        self.send(self.smu, ":OUTP2 OFF")
        self.route(f"force:{pin}")
        self.send(self.smu, f":SOUR2:VOLT {volts};:OUTP2 ON")

    def sink(self, volts: float) -> None:
        self.send(self.smu, f":SOUR2:VOLT {volts}")
        self.sleep(self.wait)

    def light(self, step: int, vin: float) -> None:
        self.write(ENABLE, 0x01)
        self.send(self.smu, ":OUTP2 OFF")
        self.route()
        self.power(vin)
        for register, value in ((AUX, 0b10), (MAIN, step), (ENABLE, 0x21)):
            self.write(register, value)

    def power(self, vin: float) -> None:
        self.send(self.smu, f":SOUR1:VOLT {vin}")
        self.sleep(self.wait)

    def supply(self) -> float:
        return float(self.smu.query(":MEAS:CURR? (@1)"))

    def route(self, name: str | None = None) -> None:
        self.send(self.relays, ":ROUT:OPEN (@101:120,201:220,301:320)")
        if name:
            self.send(self.relays, f":ROUT:CLOS (@{','.join(map(str, self.routes[name]))})")
            self.sleep(self.wait)

    def write(self, register: int, value: int) -> None:
        self.port.write_to(register, bytes([value]))
        self.sleep(self.wait)

    def send(self, instrument: Any, command: str) -> None:
        # Unconfirmed, a setting could reach its server after the next step has reached another.
        assert int(instrument.query(f"{command};:SYST:ERR?").partition(",")[0]) == 0, command

    def close(self) -> None:
        for connection in (self.smu, self.relays, self.controller):
            connection.close()

    @staticmethod
    def _open(manager: pyvisa.ResourceManager, rack: SimulatedRack, name: str) -> Any:
        return manager.open_resource(
            rack.servers[name].resource, read_termination="\n", write_termination="\n"
        )
