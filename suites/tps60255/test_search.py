"""The searches over conditions."""

from collections.abc import Iterator

import pytest

from hil.buses.easyscale import data_byte
from hil.explore import Condition, Explorer, Point, Result
from hil.parts.tps60255.driver import GROUP_B, Driver

from ..common.search import address_blocks, easyscale_results
from ..pump import search
from ..pump.search_state import PumpSpace
from .test_bus import easyscale_chip

pytestmark = [pytest.mark.part("tps60255"), pytest.mark.optional("search"), pytest.mark.rows("SEARCH")]

STEP = 22


class Currents(search.Currents):
    tabled_step = STEP


class Output(search.Output):
    tabled_step, starts_from_shutdown = STEP, True


class TurningOff(search.TurningOff):
    tabled_step = STEP


class Bus(PumpSpace):
    name, title, tabled_step = "bus", "EasyScale in every state", STEP
    dut: Driver

    def conditions(self) -> list[Condition]:
        return [*super().conditions(), address_blocks(256)]

    def visit(self, at: Point) -> Iterator[Result]:
        dut = self.dut
        self.enter(at, self.setting(at))
        # The frames write the sub bank's step again, which changes nothing.
        data = data_byte(GROUP_B, dut.setting.step_of("sub"))
        yield from easyscale_results(easyscale_chip(dut, self.datasheet, data), at["block"])
        yield from self.supply()


@pytest.mark.needs(ideally=("force:GA1",))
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
    """In each state the chip keeps its acknowledge, its timing and its one address."""
    explore(Bus)
