"""What stands between the adapter and the chip. AD0 to AD7, 3V3 and 5V are the adapter's pins."""

from __future__ import annotations

from collections.abc import Iterator

from hil.buses import wiring

from . import components as c
from .circuit import GND, Component, Fragment, Section, Sheet
from .components import breaks, capacitor, changeover, makes, resistor

_FIRST = 101


def plain_i2c() -> Sheet:
    follower = Component("amplifier", "CA3140", "Renesas CA3140EZ")
    shifter = c.ic(
        "PCA9306",
        "TI PCA9306DCTR",
        {"7 VREF2": "BIAS", "8 EN": "BIAS", "6 SCL2": "SCL_AD", "5 SDA2": "SDA_AD"},
        {"2 VREF1": "VIO", "3 SCL1": "SCL", "4 SDA1": "SDA", "1 GND": GND},
    )
    sections = [
        Section(
            "VIO: 1.8 V, or VIN if that is less, with no load on VIN",
            [
                c.amplifier("VIN", "VIN_COPY", "VIN_COPY", follower),
                c.ic(
                    "MCP1700",
                    "Microchip MCP1700-1802E/TO",
                    {"2 IN": "REG_IN", "1 GND": GND},
                    {"3 OUT": "REG"},
                ),
                ["VIN_COPY", resistor(47), "REG_IN", capacitor(1e-6), GND],
                ["REG", capacitor(1e-6), GND],
                ["REG", c.jumper("JP_VIO", "open:VIO"), "VIO", resistor(wiring.VIO_BLEEDER), GND],
            ],
            "The op amp runs on the adapter's 5V (pin 7) and GND (pin 4), with 100 nF across them.",
        ),
        Section(
            "Level shifter",
            [
                shifter,
                ["5V", resistor(200e3), "BIAS", capacitor(100e-9), GND],
                *(["3V3", resistor(wiring.SHIFTER_PULL_UP), net] for net in ("SCL_AD", "SDA_AD")),
                *(["VIO", resistor(wiring.I2C_PULL_UP), net] for net in ("SCL", "SDA")),
            ],
            "SCL_AD goes to AD0, AD3 and AD7, and SDA_AD to AD1 and AD2."
            " A breakout board will do, without its own pull-ups.\n"
            "An FT2232H has no open-drain outputs: give AD0 with AD3, and AD1, a BAT85 each,"
            " with its cathode at the adapter.",
        ),
    ]
    return Sheet("i2c-plain", "Plain board: I2C interface", sections, _FIRST)


def plain_easyscale() -> Sheet:
    line = Section(
        "The line: IF or CTRL",
        [["AD1", resistor(wiring.EASYSCALE_PULL_UP), "LINE"], ["AD1", c.reverse(c.BAT85), "LINE"]],
        "AD2 goes straight to LINE. Keep that net under 55 pF, the probe included: some 15 cm of loose wire.",
    )
    return Sheet("easyscale-plain", "Plain board: EasyScale interface", [line], _FIRST)


def relay_i2c() -> Sheet:
    vio: list[Fragment] = [
        ["+5", resistor(2.2e3), "REF", c.LM4040, GND],
        ["REF", resistor(6.98e3), "VIO_SET", resistor(18e3), GND],
        ["VIO_SET", makes("vio_low"), resistor(39.2e3), GND],
        ["VIN_COPY", resistor(10e3), "VIO_MAX", c.BAV199, "CLAMP"],
        c.amplifier("VIO_SET", "VIO_MAX", "CLAMP"),
        *_rail("VIO", "VIO_MAX"),
    ]
    sections = [
        _supplies(),
        Section("VIO: 1.8 V, or VIN if that is less", vio),
        _rails("VIO"),
        Section("SCL driver", list(_i2c_line("SCL", "AD0", "AD7")), "AD3 is joined to AD0."),
        Section(
            "SDA driver",
            [*_i2c_line("SDA", "AD1", "AD2"), ["SDA", resistor(10e3), makes("dmm:SDA"), "DMM"]],
        ),
    ]
    return Sheet("i2c-relay", "Relay board: I2C line drivers", sections, _FIRST)


def relay_easyscale() -> Sheet:
    line: list[Fragment] = [
        c.switch(c.ANALOG_SWITCH, "AD1", "LINE", "LOW"),
        c.amplifier("LINE", "COPY", "COPY", Component("amplifier", "OPA810", "TI OPA810IDR")),
        c.comparator("LIMITED", "MID", "CMP"),
        ["AD1", resistor(4.7e3), GND],
        ["HIGH", resistor(wiring.EASYSCALE_PULL_UP), "LINE"],
        ["COPY", resistor(2.2e3), "LIMITED", c.BAT85, "+5"],
        ["CMP", resistor(1e3), "AD2"],
    ]
    sections = [_supplies(), _rails("VIN_COPY"), Section("Driver of IF or CTRL", line)]
    return Sheet("easyscale-relay", "Relay board: EasyScale line driver", sections, _FIRST)


def _supplies() -> Section:
    return Section(
        "Supplies, from a bench supply of +20 V and -5 V",
        [
            c.ic("7805", "ST L7805CV", {"1 IN": "+20", "2 GND": GND}, {"3 OUT": "+5"}),
            c.amplifier("VIN", "VIN_COPY", "VIN_COPY"),
            ["+20", capacitor(1e-6), GND],
            ["+5", capacitor(1e-6), GND],
        ],
        "Op amps and the ADG1211 run on +20 and -5; the other ICs (SHDN at GND) and the relay coils on +5."
        " Give each supply pin 100 nF, and the 7805 a heat sink.\n"
        "The card's channel for a route switches the coils of its on-board relays. Put a 1N4007 across each.",
    )


def _rail(name: str, resting: str) -> list[Fragment]:
    """A buffer that follows `resting`, or the force bus. With the SMU off, the rail is at 0 V."""
    route, source = f"force:{name}", f"{name}_IN"
    return [
        changeover(route, source, resting, "FORCE"),
        c.amplifier(source, f"{name}_B", f"{name}_B"),
        [f"{name}_B", resistor(4.7), name, capacitor(1e-6), GND],
        [source, resistor(10e6, "Vishay VR25000001005FA500"), GND],
        [source, makes(route), "SENSE"],
    ]


def _rails(high: str) -> Section:
    threshold: list[Fragment] = [
        ["HIGH", resistor(10e3), "MID", resistor(10e3), "LOW"],
        ["MID", c.LM385, "LOW"],
    ]
    return Section(
        "The rails HIGH and LOW, and the read-back threshold MID",
        [*_rail("HIGH", high), *_rail("LOW", GND), *threshold],
    )


def _i2c_line(net: str, drive: str, read: str) -> Iterator[Fragment]:
    pull, tap, load, seen = (f"{net}_{end}" for end in ("SW", "T", "C", "R"))
    yield c.switch(c.BUS_SWITCH, drive, pull, "LOW")
    yield c.comparator(seen, "MID", f"{net}_CMP")
    yield ["3V3", resistor(1e3), drive]
    yield ["HIGH", resistor(wiring.I2C_PULL_UP), net, resistor(2.2e3), seen]
    yield [f"{net}_CMP", resistor(1e3), read]
    yield [net, breaks("slow_fall", True), pull]
    # With the pull-up, an inductor slows only the fall, and a capacitor only the rise.
    yield [net, c.choke(330e-6), c.choke(22e-6), tap, c.choke(82e-6), pull, c.SMALL_SCHOTTKY, net]
    yield [tap, makes("less_slow", True), pull]
    yield [net, makes("slow_rise", True), load, capacitor(300e-12), GND]
    yield [load, breaks("less_slow", True), capacitor(82e-12), GND]
