"""The searches over conditions."""

from collections.abc import Iterator

import pytest

from hil.explore import Condition, Explorer, Point, Result
from hil.fuzz.machine import expect
from hil.parts.tps60251.driver import Driver

from ..common.i2c_timing import works_near_limits
from ..common.search import address_blocks, expect_deaf
from ..pump import search
from ..pump.search_state import PumpSpace
from .test_bus import DEFINED_BITS, i2c_chip

pytestmark = [pytest.mark.part("tps60251"), pytest.mark.optional("search"), pytest.mark.rows("SEARCH")]

STEP = 42


class Currents(search.Currents):
    tabled_step, aux_has_steps = STEP, True


class Output(search.Output):
    tabled_step, aux_has_steps = STEP, True


class TurningOff(search.TurningOff):
    tabled_step, aux_has_steps = STEP, True


class Bus(PumpSpace):
    name, title, tabled_step = "bus", "I2C in every state", STEP
    dut: Driver

    def conditions(self) -> list[Condition]:
        return [*super().conditions(), address_blocks(128)]

    def visit(self, at: Point) -> Iterator[Result]:
        dut = self.dut
        self.enter(at, self.setting(at))
        expect_deaf(self.acknowledges, at["block"], dut.bus_address)
        for register, value in dict(dut.encode(dut.setting)).items():
            read = dut.read(register) & DEFINED_BITS[register]
            expect(read == value, f"register {register} reads {read:#04x}, not {value:#04x}")
        yield from self.supply()
        works = works_near_limits(i2c_chip(dut, self.datasheet))
        expect(works, "the chip misses a transfer whose timing is near the datasheet's limits")


@pytest.mark.needs(ideally=("force:DM1",))
def test_search_currents(explore: Explorer) -> None:
    """Each sink keeps its accuracy, dropout and gear-up threshold, whatever the rest of the chip does."""
    explore(Currents)


def test_search_output(explore: Explorer) -> None:
    """VOUT, the gear and the supply current are right in each state, and on the way into it."""
    explore(Output)


def test_search_turning_off(explore: Explorer) -> None:
    """From each state ENA, the shutdown and UVLO1 stop the chip, and nothing short of them does."""
    explore(TurningOff)


def test_search_bus(explore: Explorer) -> None:
    """In each state the chip keeps its registers, its timing and its one address."""
    explore(Bus)
