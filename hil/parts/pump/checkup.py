"""How `hil doctor` proves the wiring of a charge pump's board."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hil.buses.wiring import PLAIN_ENA
from hil.doctor.proof import CHIP, GENTLE_FORCE, GENTLE_VIN, YES, Proof, State, about
from hil.errors import ChipError
from hil.parts.pump.board import PumpBoard
from hil.parts.pump.driver import AUX_LEVELS, PumpDriver

BOOSTING = State(vin=3.2, prepare=lambda dut: dut.light("main", step=len(dut.steps) // 3, gear="1.5x"))
_ONE_LED_VIN = 4.6


def pump_proofs(board: PumpBoard) -> Iterator[Proof]:
    ena = State(vin=GENTLE_VIN, prepare=lambda dut: dut.enable())
    high = PLAIN_ENA if board.build == "plain" else GENTLE_VIN
    yield Proof(("scope:ENA",), "scope:ENA", State(vin=GENTLE_VIN), ena, about(high))
    silence = "it draws a supply current, but does not acknowledge its address"
    yield Proof((CHIP,), _acknowledges, None, replace(ena, vin=3.6), YES, silence)
    held = State(("force:ENA",), 3.6, force=1.5)
    symptom = "the chip does not follow the force channel on ENA"
    yield Proof(("force:ENA",), _acknowledges, replace(held, force=0.0), held, YES, symptom)
    # VOUT is 1.5 times VIN. C1P spends half of each period there, and half at VIN.
    for meter, expected in (
        ("dmm:VOUT", (4.35, 5.2)),
        ("scope:VOUT", (4.35, 5.2)),
        ("scope:C1P", (3.4, 4.35)),
    ):
        yield Proof((meter,), meter, None, BOOSTING, expected)
    # With VIN at 0 V, nothing but the force channel can hold VOUT.
    fed = State(("force:VOUT",), force=GENTLE_FORCE)
    yield Proof(
        ("force:VOUT",), "dmm:VOUT", replace(fed, force=0.0), fed, about(GENTLE_FORCE), needs=("dmm:VOUT",)
    )
    for sink in board.sinks:
        yield from _sink(sink)


def _sink(sink: str) -> Iterator[Proof]:
    lit = State(vin=_ONE_LED_VIN, prepare=partial(_light, sink))
    # The force and DMM routes meet on some net; this shows that the net follows the sink's enable bit.
    forced = replace(lit, routes=(f"force:{sink}",), force=0.4, limit=0.05)
    routes = (f"force:{sink}", f"dmm:{sink}")
    yield Proof(routes, "force", None, forced, (1e-3, 0.045), needs=routes)
    # Closed along with a DMM route, a relay that is itself one would short two live nets. So VIN tells first.
    opened = replace(lit, routes=(f"open:{sink}",))
    symptom = "the supply current does not fall by that of the sink's LED"
    yield Proof(opened.routes, _supply_current, opened, lit, (1e-3, 0.045), symptom, needs=routes[1:])
    yield Proof(opened.routes, routes[1], opened, lit, (0.3, 3.0), needs=opened.routes)


def _light(sink: str, dut: PumpDriver) -> None:
    dut.light(sink, step=len(dut.steps) // 2, level=AUX_LEVELS[0], gear="1x")


def _acknowledges(dut: PumpDriver) -> bool:
    try:
        dut.shut_down()
    except ChipError:
        return False
    return True


def _supply_current(dut: PumpDriver) -> float:
    return float(dut.bench.supply_current(0.1, 0.2e-3))
