"""The proofs that follow from a board's routes and probes alone. None applies a working VIN but `vio_low`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from hil.bench.chip_driver import ChipDriver
from hil.buses.i2c import START
from hil.buses.wiring import EASYSCALE_ROUTES
from hil.chip.board import Board
from hil.doctor.proof import BUS, GENTLE_CURRENT, GENTLE_FORCE, GENTLE_VIN, SUPPLY, YES, Proof, State, about

_AWAKE = State(vin=GENTLE_VIN)
_LOWERED_RAIL = 0.33


def common_proofs(board: Board, loads: Mapping[str, float]) -> Iterator[Proof]:
    yield Proof((SUPPLY, "dmm:VIN"), "dmm:VIN", State(), _AWAKE, about(GENTLE_VIN))
    yield Proof((SUPPLY, "scope:VIN"), "scope:VIN", State(), _AWAKE, about(GENTLE_VIN))
    if "SCL" in board.probes:
        yield from _i2c()
    elif board.probes and set(EASYSCALE_ROUTES) <= set(board.routes):
        yield from _data_line(board.probes[0], _hold_high)
    for route in board.routes:
        kind, _, net = route.partition(":")
        if kind == "force" and f"dmm:{net}" in board.routes:
            held = State((route,), force=GENTLE_FORCE, limit=loads.get(net, GENTLE_CURRENT))
            for meter in (f"dmm:{net}", f"scope:{net}"):
                yield Proof((route, meter), meter, replace(held, force=0.0), held, about(GENTLE_FORCE))
    if board.generator_net:
        meter, held = f"scope:{board.generator_net}", State(("generator",), generator=GENTLE_FORCE)
        yield Proof(("generator",), meter, replace(held, generator=0.0), held, about(GENTLE_FORCE))


def _data_line(net: str, release: Callable[[ChipDriver], None], doubt: str = "") -> Iterator[Proof]:
    high = replace(_AWAKE, prepare=release)
    unseen = "the adapter does not read the data line back as it drives it"
    yield Proof((SUPPLY, BUS), data_is_high, _AWAKE, high, YES, unseen)
    for meter in (f"scope:{net}", f"dmm:{net}"):
        yield Proof((meter,), meter, _AWAKE, high, about(GENTLE_VIN), needs=(BUS,))
    low = State(("force:LOW",), GENTLE_VIN, GENTLE_FORCE)
    yield Proof(("force:LOW",), f"scope:{net}", replace(low, force=0.0), low, about(GENTLE_FORCE))
    for route in ("force:HIGH", "force:VIO"):
        held = replace(high, routes=(route,), force=GENTLE_VIN)
        lowered, rise = replace(held, force=_LOWERED_RAIL), about(GENTLE_VIN - _LOWERED_RAIL)
        yield Proof((route,), f"scope:{net}", lowered, held, rise, doubt=doubt)


def _i2c() -> Iterator[Proof]:
    yield from _data_line("SDA", _free_bus, "each moves the bus's high level, so a swap would not show")
    idle = replace(_AWAKE, prepare=_free_bus)
    started = replace(_AWAKE, prepare=lambda dut: dut.bench.adapter.i2c.raw([START]))
    yield Proof(("scope:SCL",), "scope:SCL", started, idle, about(GENTLE_VIN), needs=(BUS,))
    for route, rising in (("slow_rise", True), ("slow_fall", False)):
        meter, slowed = partial(_edge_time, rising), replace(idle, routes=(route,))
        symptom = "it does not slow that edge of SCL to about 350 ns"
        yield Proof((route,), meter, idle, slowed, (150e-9, 600e-9), symptom, needs=("scope:SCL",))
    slowed, meter = replace(idle, routes=("slow_rise",)), partial(_edge_time, True)
    less, symptom = (
        replace(idle, routes=("slow_rise", "less_slow")),
        "it does not take some 70 ns off that edge",
    )
    yield Proof(("less_slow",), meter, less, slowed, (30e-9, 140e-9), symptom, needs=("scope:SCL",))
    working = replace(idle, vin=3.6)
    yield Proof(("vio_low",), "dmm:SDA", replace(working, routes=("vio_low",)), working, about(0.2))


def _hold_high(dut: ChipDriver) -> None:
    dut.bench.adapter.easyscale.hold(True)


def _free_bus(dut: ChipDriver) -> None:
    dut.bench.adapter.i2c.recover()


def data_is_high(dut: ChipDriver) -> float:
    return dut.bench.adapter.data_is_high()


def _edge_time(rising: bool, dut: ChipDriver) -> float:
    trace = dut.bench.capture(
        {"SCL": (-0.1, GENTLE_VIN + 0.1)},
        span=4e-6,
        trigger="SCL",
        level=GENTLE_VIN / 2,
        rising=rising,
        before=0.4,
        stimulus=lambda: dut.bench.adapter.i2c.probe(dut.address or 0x08),
    )["SCL"]
    return abs(float(trace.edge(0.7 * GENTLE_VIN, rising) - trace.edge(0.3 * GENTLE_VIN, rising)))
