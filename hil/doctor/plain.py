"""The proofs of a plain board, whose bus does not follow a gentle VIN and which has no relay to go by."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hil.bench.chip_driver import ChipDriver
from hil.buses.i2c import START
from hil.buses.wiring import ADAPTER_HIGH
from hil.chip.board import Board
from hil.doctor.common import data_is_high
from hil.doctor.proof import BUS, GENTLE_CURRENT, GENTLE_VIN, SUPPLY, YES, Proof, State, about

_VIO = 1.8


def plain_proofs(board: Board) -> Iterator[Proof]:
    """None can show that VIN arrives: the chip's first sign of life does."""
    gentle, short = (
        State(vin=GENTLE_VIN),
        f"it takes {GENTLE_CURRENT * 1e3:g} mA and does not reach {GENTLE_VIN} V",
    )
    yield Proof((SUPPLY,), _holds_its_level, None, gentle, YES, short)
    yield Proof((SUPPLY, "scope:VIN"), "scope:VIN", State(), gentle, about(GENTLE_VIN))
    low = State(vin=ADAPTER_HIGH)
    unseen = "the adapter does not read the data line back as it drives it"
    if board.bus == "i2c":
        idle = replace(low, prepare=lambda dut: dut.bench.adapter.i2c.recover())
        started = replace(low, prepare=lambda dut: dut.bench.adapter.i2c.raw([START]))
        yield Proof((BUS,), data_is_high, low, idle, YES, unseen)
        yield Proof(("scope:SDA",), "scope:SDA", low, idle, about(_VIO), needs=(BUS,))
        yield Proof(("scope:SCL",), "scope:SCL", started, idle, about(_VIO), needs=(BUS,))
    elif board.bus == "easyscale":
        high = replace(low, prepare=lambda dut: dut.bench.adapter.easyscale.hold(True))
        probe = f"scope:{board.bus_nets[0]}"
        yield Proof((BUS,), data_is_high, low, high, YES, unseen)
        yield Proof((probe,), probe, low, high, about(ADAPTER_HIGH), needs=(BUS,))


def _holds_its_level(dut: ChipDriver) -> float:
    amps = dut.bench.supply_current(GENTLE_CURRENT, GENTLE_CURRENT / 20)
    return not amps.invalid
