"""Channel 1 of a DP832 as the supply on VIN, through the driver of QCoDeS."""

from typing import Any

from qcodes.instrument_drivers.rigol import RigolDP832

from hil import Reading
from hil.instrument import Supply, WrappedInstrument


class Driver(WrappedInstrument, Supply):
    def open(self, name: str, resource: str, visa_library: str) -> Any:
        return RigolDP832(name, resource, visalib=visa_library, terminator="\n")

    def turn_off(self, device: Any) -> None:
        device.ch1.state("off")
        assert device.ch1.state() == "OFF", "the output stays on"

    def set_voltage(self, volts: float, limit: float) -> Reading:
        with self.device() as supply:
            supply.ch1.set_current(limit)
            supply.ch1.set_voltage(volts)
        return Reading.within(volts, 0.0005 * volts + 0.025)

    def output(self, on: bool) -> None:
        with self.device() as supply:
            supply.ch1.state("on" if on else "off")

    def measure_voltage(self) -> Reading:
        with self.device() as supply:
            return Reading.within(volts := supply.ch1.voltage(), 0.0005 * volts + 0.015)

    def measure_current(self) -> Reading:
        with self.device() as supply:
            amps, limiting = supply.ch1.current(), supply.ch1.mode() == "ConstantCurrent"
        return Reading.failed("at its limit") if limiting else Reading.within(amps, 0.0015 * amps + 0.01)
