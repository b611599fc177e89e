"""Every lead of a rack, from its rack file and its board's description."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from hil.bench.roles import Dmm, Generator, Scope, Smu, Supply, Switch, Thermal, find_driver
from hil.bench.routing import Routing

GROUND = "GND"


class Wire(NamedTuple):
    device: str
    model: str
    terminal: str
    to: str
    """A net, or what takes the lead to one."""
    how: str = ""
    moves: bool = False


def leads(routing: Routing) -> Iterator[Wire]:
    rack = routing.rack
    if rack.adapter is not None:
        for terminal, to, how in _adapter_pins(routing, rack.adapter.model):
            yield Wire("adapter", rack.adapter.model.upper(), terminal, to, how)
    for name, spec in rack.instruments.items():
        driver = find_driver(spec.model)
        for channel, target in spec.wiring.items():
            yield Wire(name, spec.model, *_channel(routing, driver, channel, target, spec.attenuation))
        if issubclass(driver, Smu):
            yield Wire(name, spec.model, "every LO + sense LO", GROUND, "Joined at the chip's ground pin.")
        elif issubclass(driver, Supply):
            yield Wire(name, spec.model, "minus", GROUND, "Short and thick: the supply does not sense.")
        elif spec.in_series:
            yield Wire(name, spec.model, "current input", "supply", "To the supply's plus, in place of VIN.")
            yield Wire(name, spec.model, "LO", "VIN", "At the input capacitor.")
        elif issubclass(driver, Scope):
            yield Wire(name, spec.model, "ground springs", GROUND, "Each beside its probe's tip.")
        elif issubclass(driver, Dmm):
            yield Wire(name, spec.model, "LO", GROUND, "At the chip's ground pin.")
        elif issubclass(driver, Generator):
            yield Wire(name, spec.model, "shield", GROUND)
        elif issubclass(driver, Switch):
            yield Wire(name, spec.model, "relays", "routes", "See the table of relays.")
        elif issubclass(driver, Thermal):
            yield Wire(name, spec.model, "air, thermocouple", "the chip", "Fix the thermocouple to its case.")


def route_meaning(routing: Routing, route: str) -> str:
    kind, _, net = route.partition(":")
    if kind == "force":
        return f"Joins {net} to the force bus, and takes off what else drives it."
    if kind == "dmm":
        return f"Joins {net} to the DMM."
    if jumper := routing.board.jumpers.get(route):
        return f"{'Joins' if jumper.fitted else 'Cuts off'} {jumper.place}."
    return "See the schematic."


def _channel(
    routing: Routing, driver: type, channel: int, target: str, attenuation: float
) -> tuple[str, str, str, bool]:
    board = routing.board
    place = f"At {where}. " if (where := board.lead_points.get(target)) else ""
    if issubclass(driver, Scope):
        return f"CH{channel} probe", target, f"{place}Set the probe to {attenuation:g}X.", False
    if issubclass(driver, Generator):
        return f"CH{channel} output", target, "Through the route generator.", False
    if issubclass(driver, Supply):
        metered = any(spec.in_series for spec in routing.rack.instruments.values())
        return f"CH{channel} plus", target, "Through the DMM in series." if metered else "", False
    terminal = f"CH{channel} HI + sense HI" if issubclass(driver, Smu) else "HI"
    if target == "VIN":
        return terminal, target, "Joined at the input capacitor." if issubclass(driver, Smu) else "", False
    if target not in ("force", "dmm"):
        jumpers = [
            board.jumpers[route] for route in board.isolation.get(target, ()) if route in routing.fixed
        ]
        stay = "".join(f"{'Fit' if j.fitted else 'Pull'} {j.label} for the whole run. " for j in jumpers)
        return terminal, target, (place + stay).strip(), False
    if any(route.startswith(f"{target}:") for route in routing.relayed):
        return terminal, f"{target} bus", "The relays join it to one net at a time.", False
    if any(route.startswith("smu:" if target == "force" else "dmm:") for route in routing.by_hand):
        return (
            terminal,
            "loose lead",
            "On one clip. It starts off the board; the run says where it goes.",
            True,
        )
    return terminal, "nothing", "Nothing moves it. Name a net for it, or set manual_routes = true.", False


def _adapter_pins(routing: Routing, model: str) -> Iterator[tuple[str, str, str]]:
    board = routing.board
    plain, nets = board.build == "plain", board.bus_nets
    if board.bus == "i2c" or "SCL" in board.nets:
        via = "the level shifter's high side" if plain else "its line driver"
        diode = " Each through a BAT85, cathode at the adapter." if plain and model != "ft232h" else ""
        scl, sda = ("SCL_AD", "SDA_AD") if plain else ("SCL driver", "SDA driver")
        yield "AD0 + AD3", scl, f"To {via}.{diode}"
        yield "AD7", scl, f"To {via}, to read it back."
        yield "AD1", sda, f"To {via}.{diode.replace('Each t', 'T')}"
        yield "AD2", sda, f"To {via}, to read it back."
        if plain:
            yield "3.3 V", "3V3", "To the two 4.7 kΩ pull-ups on its high side."
            yield "5 V", "5V", "To the op amp that makes VIO, and through 200 kΩ to the shifter's VREF2."
        else:
            yield "3.3 V", "3V3", "To the pull-ups of AD0 and AD1."
    elif board.bus == "easyscale":
        drive = "Through 15 kΩ, with a BAT85 across it, cathode at AD1." if plain else "To its line driver."
        yield "AD1", f"LINE ({nets[0]})", drive
        yield (
            "AD2",
            f"LINE ({nets[0]})",
            "Straight to the far end of the 15 kΩ, before any jumper." if plain else "From its comparator.",
        )
    else:
        yield "AD0 to AD7", "the bus", "The board's description names no bus; docs/buses.md has the pins."
    if "ENA" in (*nets, *board.nets):
        yield (
            "AD4",
            "ENA_DRV",
            "Through 4.7 kΩ, with 6.8 kΩ from there to ground." if plain else "To its line driver.",
        )
    yield "GND", GROUND, ""
