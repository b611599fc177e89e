"""The boards of the TPS61160 and the TPS61161."""

from __future__ import annotations

from hil.parts.tps6116x import board as described

from . import components as c
from .circuit import GND, Component, Device, Fragment, Section, Sheet
from .components import breaks, capacitor, changeover, makes, resistor

_BOARD = described.Board.model_validate({})
_R_SET = resistor(10, "Vishay PTF5610R000BZEK")
_PULL_UP = resistor(47, "Vishay PR02000204709JR500", "2 W")
_SHUNT = resistor(1)
_LIMITER = f"A limiter of {described.LIMITER * 1e3:g} mA"
_LOOP = "Keep the loop from SW through the Schottky diode and its capacitor to GND within a few millimetres."


def _chip() -> Device:
    left, right = (
        {"6 VIN": "VIN", "5 CTRL": "CTRL", "2 COMP": "COMP"},
        {"4 SW": "SW", "1 FB": "FB", "3 GND": GND},
    )
    return c.ic("TPS6116x", "TI TPS61160DRVT or TPS61161DRVT", left, right)


def _limiter() -> list[Fragment]:
    """From LIM_IN to L_IN."""
    return [
        c.bipolar("pnp", "BD140G", "LIM_B", "LIM_OUT", "LIM_E"),
        c.bipolar("pnp", "BC327-25", "LIM_E", "LIM_B", "LIM_IN"),
        ["LIM_IN", resistor(described.LIMITER_SENSE), "LIM_E"],
        ["LIM_B", resistor(described.LIMITER_BIAS), GND],
        ["LIM_OUT", c.MBR0540, "L_IN", capacitor(100e-9), GND],
    ]


def _shunt_store() -> list[Fragment]:
    return [["SHUNT", capacitor(10e-6), GND], ["SHUNT", resistor(described.SHUNT_BLEEDER), GND]]


def plain_boost() -> Sheet:
    board = _BOARD

    def jumper(route: str) -> Component:
        return c.jumper(board.jumpers[route].label, route, fitted=not board.jumpers[route].fitted)

    core: list[Fragment] = [
        _chip(),
        ["VIN", capacitor(4.7e-6), GND],
        ["COMP", capacitor(220e-9), GND],
        ["VIN", jumper("open:L"), "L_IN", c.INDUCTOR, "SW", c.MBR0540, "VOUT", capacitor(1e-6), GND],
        ["VOUT", jumper("open:LED"), *[c.LED] * board.tapped_leds, "TAP"],
        ["TAP", *[c.LED] * (board.leds - board.tapped_leds), "FB", _R_SET, GND],
        ["LINE", jumper("open:CTRL"), "CTRL"],
        ["TAP", resistor(described.STRING_TAP), GND],
    ]
    switch: list[Fragment] = [
        ["VIN", jumper("pull:SW"), _PULL_UP, "SW"],
        ["SHUNT", _SHUNT, jumper("shunt:SW"), "SW"],
        *_shunt_store(),
    ]
    points = f"The SMU's first channel goes to VIN. Its loose lead clips to {', '.join(board.test_points)}."
    sections = [
        Section("The datasheet's circuit", core, f"{_LOOP}\n{points}"),
        Section("For the switch's timing and resistance", switch),
        Section(
            f"{_LIMITER}, for the tests that take SW near its rating",
            [["VIN", jumper("limit:L"), "LIM_IN"], *_limiter()],
        ),
    ]
    return Sheet("tps6116x-plain", "Plain board: TPS61160 and TPS61161", sections)


def relay_boost() -> Sheet:
    core: list[Fragment] = [
        _chip(),
        ["VIN", capacitor(4.7e-6), GND],
        ["COMP", capacitor(220e-9), GND],
        ["SW", c.MBR0540, "PEAK", capacitor(10e-9), GND],
        ["PEAK", breaks("open:SW", True), "VOUT", capacitor(1e-6), GND],
        ["VIN", breaks("open:L", True), "FEED"],
        ["L_IN", resistor(0.1, "Vishay WSL1206R1000DEA"), "L_TOP"],
        ["L_TOP", c.INDUCTOR, "SW_PROBE", breaks("open:SW", True), "SW"],
        ["VOUT", *[c.LED] * _BOARD.leds, "STRING"],
        ["FB", breaks("open:FB", True), "FB_PROBE", _R_SET, GND],
        ["FB_PROBE", c.RECTIFIER, c.RECTIFIER, GND],
    ]
    string: list[Fragment] = [
        c.nmos("STR_G", "STRING", "STR_S"),
        c.bipolar("npn", "BC547B", "STR_S", "STR_G", "FB_PROBE"),
        ["STR_S", resistor(18), "FB_PROBE"],
        ["+5", resistor(1e6), "STR_G", makes("open:LED", True), GND],
    ]
    limiter: list[Fragment] = [
        *_limiter(),
        ["FEED", breaks("open:LED", True), "L_IN"],
        ["FEED", makes("sense:IL", True), "L_IN", c.reverse(c.MBR0540), GND],
        ["FEED", makes("open:LED", True), breaks("sense:IL", True), "LIM_IN"],
    ]
    clamp: list[Fragment] = [
        c.ic("TL431", "TI TL431BCLP", {"REF": "CL_REF", "A": GND}, {"K": "CL_K"}),
        c.bipolar("pnp", "BD140G", "CL_B", GND, "CLAMP_IN"),
        ["VOUT", breaks("force:VOUT", True), "CLAMP_IN"],
        ["CLAMP_IN", resistor(143e3), c.trimmer(5e3, 2.7e3), "CL_REF", resistor(10e3), GND],
        ["CLAMP_IN", resistor(1e3), "CL_B", c.reverse(Component("zener", "12 V", "onsemi 1N5242B")), "CL_K"],
    ]
    sense: list[Fragment] = [
        c.ic(
            "AD8129",
            "Analog Devices AD8129ARZ",
            {"1 +IN": "L_IN", "8 -IN": "L_TOP", "4 REF": GND, "2 -VS": "-5"},
            {"6 OUT": "IL", "5 FB": "IL_FB", "7 +VS": "+20", "3 PD": "+20"},
        ),
        changeover("sense:IL", "VOUT_PROBE", "VOUT", "IL", on_board=True),
        ["IL", resistor(1.8e3), "IL_FB", resistor(200), GND],
    ]
    routes: list[Fragment] = [
        changeover("generator", "CTRL_PROBE", "LINE", "GENERATOR", on_board=True),
        changeover("force:CTRL", "CTRL", "CTRL_PROBE", "FORCE", on_board=True),
        ["CTRL", makes("force:CTRL", True), "SENSE"],
        *(
            ["FORCE", makes(f"force:{net}", True), net, makes(f"force:{net}", True), "SENSE"]
            for net in ("FB", "COMP", "SW", "VOUT", "SHUNT")
        ),
        ["SHUNT", _SHUNT, makes("force:SHUNT", True), "SW"],
        *_shunt_store(),
        ["VIN", makes("pull:SW", True), _PULL_UP, "SW_PROBE"],
        ["+5", makes("bias:FB", True), resistor(115), "FB_PROBE"],
        *([net, resistor(1e3), makes(f"dmm:{net}"), "DMM"] for net in ("FB", "VOUT")),
    ]
    probes = "The scope's probes go to the four nets that end in _PROBE. Put a guard ring round SW."
    sections = [
        Section("The datasheet's circuit", core, f"{_LOOP}\n{probes}"),
        Section("The string's switch, which limits it to 35 mA", string),
        Section(
            f"{_LIMITER}, in the feed while the string is open and sense:IL is not made",
            limiter,
        ),
        Section("The clamp", clamp, f"Trim it to {_BOARD.clamp:g} V at 10 mA."),
        Section("The inductor's current, at 1 V/A", sense),
        Section("Routes", routes, "FORCE and SENSE go to the SMU's second channel."),
    ]
    return Sheet("tps6116x-relay", "Relay board: TPS61160 and TPS61161", sections)
