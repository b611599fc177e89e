"""A 34410A as the rack's DMM, through PyMeasure's driver."""

from typing import Any

from pymeasure.instruments.agilent import Agilent34410A

from hil import Reading
from hil.instrument import Dmm, Range, Ranges, WrappedInstrument

VOLTS = Ranges((Range(10, 0.003, 50e-6), Range(100, 0.004, 600e-6)), over=1.2)
"""Each range with its accuracy: a percentage of the reading, and volts."""


class Driver(WrappedInstrument, Dmm):
    identifies_as = r",344\d\dA,"

    def open(self, name: str, resource: str, visa_library: str) -> Any:
        return Agilent34410A(resource, visa_library=visa_library, read_termination="\n")

    def measure_voltage(self, expect: float | None = None, within: float | None = None) -> Reading:
        with self.device() as dmm:
            volts = dmm.voltage_dc
        # It picks a range itself, whose accuracy is at least that of the 10 V or the 100 V range.
        return VOLTS.on_bench("V", self.connection.allowances).reading(volts, VOLTS.fit(volts), 1.0)
