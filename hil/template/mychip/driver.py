"""The chip's registers. This is the `dut` fixture."""

from hil import ChipDriver, Field, Register, Registers

ADDRESS = 0x30
CURRENT = 0x00
AMPS_PER_STEP = 0.1e-3
REGISTERS = [Register("CURRENT", CURRENT, [Field("STEP", high=7, low=0)])]


class Driver(ChipDriver):
    address = ADDRESS
    example = "dut.light(100)"  # for the first lines of `hil shell`

    @property
    def registers(self) -> Registers:
        return Registers(REGISTERS, lambda register: self.bench.adapter.i2c.read(ADDRESS, register))

    def light(self, step: int) -> None:
        """Step 0 is off."""
        self.bench.adapter.i2c.write(ADDRESS, CURRENT, step)

    def nominal(self, step: int) -> float:
        return step * AMPS_PER_STEP

    def responds(self) -> bool:
        self.bench.power(3.3)
        return self.bench.adapter.i2c.probe(ADDRESS)
