"""The boards of the TPS60251 and the TPS60255."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from hil.chip.part import find_part
from hil.parts.pump.board import PumpBoard

from . import components as c
from .circuit import GND, Component, Device, Fragment, Section, Sheet
from .components import breaks, capacitor, changeover, makes, resistor

_LEFT = {
    "tps60251": "24 VIN, 23 VOUT, 22 C1+, 19 C1-, 20 C2+, 21 C2-, 1 SCLK, 2 SDAT, 3 ENA, 7 VIO",
    "tps60255": "2 VIN, 1 VOUT, 16 C1+, 13 C1-, 14 C2+, 15 C2-, 4 IF, 3 ENA",
}
_RIGHT = {
    "tps60251": "13 DM1, 14 DM2, 15 DM3, 16 DM4, 4 DS1, 5 DS2, 6 DM5, 17 IS, 9/10/18 GND",
    "tps60255": "7 GA1, 8 GA2, 9 GA3, 10 GA4, 5 GB1, 6 GB2, 11 GC, 12 GND",
}
_ORDER = {"tps60251": "TI TPS60251RTWT", "tps60255": "TI TPS60255RTET"}
_NETS = {"C1+": "C1P", "C1-": "C1N", "C2+": "C2P", "C2-": "C2N", "SCLK": "SCL", "SDAT": "SDA", "IF": "LINE"}


def pump(part: str, build: Literal["plain", "relay"]) -> Sheet:
    board = find_part(part).board(build=build)
    assert isinstance(board, PumpBoard)
    core: list[Fragment] = [
        _chip(part),
        ["VIN", capacitor(4.7e-6 if part == "tps60251" else 1e-6), GND],
        ["VOUT", capacitor(4.7e-6), GND],
        ["C1P", capacitor(1e-6), "C1N"],
        ["C2P", capacitor(1e-6), "C2N"],
    ]
    if part == "tps60251":
        core.append(["IS", resistor(562e3, "Panasonic ERA-6AEB5623V"), GND])
    note = "Put the capacitors at the pins, and the thermal pad on GND. The SMU's first channel goes to VIN."
    sections = [
        Section("The datasheet's circuit", core, note),
        *(_plain if build == "plain" else _relay)(board),
    ]
    return Sheet(f"{part}-{build}", f"{build.capitalize()} board: {part.upper()}", sections)


def _chip(part: str) -> Device:
    left, right = (
        {pin: _NETS.get(pin.split()[1], pin.split()[1]) for pin in pins[part].split(", ")}
        for pins in (_LEFT, _RIGHT)
    )
    return c.ic(part.upper(), _ORDER[part], left, right)


def _torch(board: PumpBoard) -> Section:
    cathode = f"{board.sinks[-1]}_K"
    return Section("Three more LEDs for the 80 mA sink", [["VOUT", c.LED, cathode]] * 3)


def _plain(board: PumpBoard) -> Iterator[Section]:
    def jumper(net: str) -> Component:
        return c.jumper(board.jumpers[f"open:{net}"].label, f"open:{net}")

    yield Section(
        "Each sink: its LED, its jumper, and the tag by which a run tells which sink the lead is on",
        [
            ["VOUT", c.LED, f"{sink}_K", jumper(sink), sink, c.BAV199, resistor(ohms), "VIN"]
            for sink, ohms in board.tag_resistors.items()
        ],
        "The SMU's loose lead clips to the chip's side of a jumper, or to VOUT.",
    )
    yield _torch(board)
    others: list[Fragment] = [
        ["AD4", resistor(4.7e3), "ENA_DRV", resistor(6.8e3), GND],
        ["ENA_DRV", jumper("ENA"), "ENA", resistor(1e6), GND],
    ]
    if "IS" in board.test_points:
        others.append(["IS", resistor(10e3), "IS_POINT"])
    yield Section("ENA from the adapter, and other test points", others)


def _relay(board: PumpBoard) -> Iterator[Section]:
    sinks: list[Fragment] = []
    for sink in board.sinks:
        cathode = [f"{sink}_K"] if sink == board.sinks[-1] else []
        sinks += [
            ["VOUT", c.LED, *cathode, breaks(f"open:{sink}"), f"{sink}_L"],
            changeover(f"force:{sink}", sink, f"{sink}_L", "FORCE"),
            ["SENSE", makes(f"force:{sink}"), sink, makes(f"dmm:{sink}"), "DMM"],
        ]
    note = "FORCE and SENSE go to the SMU's second channel. Take each sense and DMM wire from the pin itself."
    yield Section("Each sink", sinks, note)
    yield _torch(board)
    others: list[Fragment] = [
        c.switch(c.ANALOG_SWITCH, "AD4", "ENA_DRV", GND),
        ["AD4", resistor(4.7e3), GND],
        ["VIN_COPY", resistor(10e3), "ENA_DRV"],
        changeover("force:ENA", "ENA", "ENA_DRV", "FORCE"),
        ["SENSE", makes("force:ENA"), "ENA", resistor(1e6), GND],
        ["FORCE", makes("force:VOUT"), "VOUT", makes("force:VOUT"), "SENSE"],
        *([net, makes(f"dmm:{net}"), "DMM"] for net in ("VIN", "VOUT")),
    ]
    if "dmm:IS" in board.routes:
        others.append(["IS", resistor(100e3), makes("dmm:IS"), "DMM"])
    yield Section("ENA from the adapter, and other routes", others)
