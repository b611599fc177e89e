"""Runs sequences on the rack, inside a budget of rack time."""

from __future__ import annotations

from typing import NamedTuple

from hil.bench.bench import Bench
from hil.bench.chip_driver import ChipDriver
from hil.errors import ChipError, NoContact
from hil.fuzz.allowance import Allowance, Share
from hil.fuzz.machine import Machine, Operations
from hil.fuzz.sketch import Sketch


class Failure(NamedTuple):
    operations: Operations
    """Up to the one after which the chip was found at fault."""
    steps: list[str]
    """The operations in words."""
    message: str
    sketch: Sketch


class Trials:
    def __init__(self, machine: Machine, share: Share) -> None:
        self.machine = machine
        self.sequences = 0
        self.operations = 0
        self.time = Allowance(machine.bench.clock, share)

    def run(self, operations: Operations) -> Failure | None:
        machine, steps = self.machine, []
        machine.sketch = Sketch(machine.bench.clock)
        with self.time.one_try():
            try:
                machine.reset()
                for operation in operations:
                    steps.append(machine.words(operation))
                    machine.apply(operation)
                machine.inspect()
            except ChipError as error:
                rule_out_the_bench(machine.bench, machine.dut)
                return Failure(operations[: len(steps)], steps, str(error), machine.sketch)
            finally:
                self.sequences += 1
                self.operations += len(steps)
        return None


def rule_out_the_bench(bench: Bench, dut: ChipDriver) -> None:
    """Raise `BenchFault` if the rack or the socket, and not the chip, is behind a failure."""
    bench.verify()
    bench.power_off()
    if not dut.responds():
        raise NoContact("the chip gives no sign of life; is the socket empty?")
    # Looking for the chip may have put an SMU in the place of something that protects it, such as a clamp.
    bench.release()
