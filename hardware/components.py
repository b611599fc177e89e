"""The components that the boards use, each with a maker's part number."""

from __future__ import annotations

from dataclasses import replace

from .circuit import Component, Device

_CAPACITORS = {
    82e-12: "GRM1885C1H820JA01D",
    300e-12: "GRM1885C1H301JA01D",
    10e-9: "GRM188R71H103KA01D",
    100e-9: "GRM188R71H104KA93D",
    220e-9: "GRM188R71E224JA88D",
    1e-6: "GRM21BR71H105KA12L",
    4.7e-6: "GRM21BR61E475KA12L",
    10e-6: "GRM21BR61E106KA73L",
}
ON_THE_CARD = "a channel of the relay card"
RELAY = "Panasonic TX2-5V"


def resistor(ohms: float, order: str = "", remark: str = "") -> Component:
    """1 % metal film of 0.25 W, unless `order` names another."""
    scale, prefix = next(
        pair for pair in ((1e6, "M"), (1e3, "k"), (1.0, "")) if ohms >= pair[0] or not pair[1]
    )
    figure, letter = f"{ohms / scale:g}", prefix.upper() or "R"
    code = figure.replace(".", letter) if "." in figure else figure + letter
    value = f"{figure} {prefix}Ω {remark}".strip()
    return Component("resistor", value, order or f"Yageo MFR-25FBF52-{code}", ohms)


def trimmer(ohms: float, setting: float) -> Component:
    """Of `ohms` at most, and near `setting` once it is trimmed."""
    digits = f"{ohms:.0f}"
    return Component(
        "trimmer", f"{ohms / 1e3:g} kΩ", f"Bourns 3296W-1-{digits[:2]}{len(digits) - 2}LF", setting
    )


def capacitor(farads: float) -> Component:
    scale, prefix = next(pair for pair in ((1e-6, "µ"), (1e-9, "n"), (1e-12, "p")) if farads >= pair[0])
    return Component("capacitor", f"{farads / scale:g} {prefix}F", f"Murata {_CAPACITORS[farads]}", farads)


def choke(henries: float) -> Component:
    microhenries = f"{henries * 1e6:.0f}"
    return Component(
        "inductor", f"{microhenries} µH", f"Bourns 78F{microhenries[:2]}{len(microhenries) - 2}J-RC", henries
    )


def switch(part: Component, control: str, one: str, other: str) -> Device:
    """It joins two nets while `control` is low."""
    return Device(part, {"ON when low": control}, {"A": one, "B": other})


def reverse(diode: Component) -> Component:
    """With its cathode first."""
    return replace(diode, reverse=True)


def jumper(label: str, route: str, fitted: bool = True) -> Component:
    """`fitted` is how it is in the datasheet's circuit."""
    order = "Würth 61300211121 with 60900213421"
    return Component("jumper", "fitted" if fitted else "pulled", order, route=route, ref=label)


def makes(route: str, on_board: bool = False) -> Component:
    """A contact that closes while `route` is made."""
    return Component("make", route, RELAY if on_board else ON_THE_CARD, route=route)


def breaks(route: str, on_board: bool = False) -> Component:
    """A contact that opens while `route` is made."""
    return replace(makes(route, on_board), kind="break")


def changeover(route: str, common: str, resting: str, made: str, on_board: bool = False) -> Device:
    contact = replace(makes(route, on_board), kind="changeover")
    return Device(contact, {"COM": common, "NC": resting, "NO": made})


def nmos(gate: str, drain: str, source: str) -> Device:
    return Device(Component("nmos", "BSS138", "onsemi BSS138"), {"G": gate, "D": drain, "S": source})


def bipolar(kind: str, name: str, base: str, collector: str, emitter: str) -> Device:
    return Device(Component(kind, name, f"onsemi {name}"), {"B": base, "C": collector, "E": emitter})


def amplifier(plus: str, minus: str, out: str, part: Component | None = None) -> Device:
    part = part or Component("amplifier", "OPA192", "TI OPA192IDR")
    return Device(part, {"+": plus, "-": minus, "OUT": out})


def comparator(plus: str, minus: str, out: str) -> Device:
    return amplifier(plus, minus, out, Component("comparator", "TLV3501", "TI TLV3501AIDR"))


def ic(name: str, order: str, left: dict[str, str], right: dict[str, str]) -> Device:
    return Device(Component("ic", name, order), left, right)


LED = Component("led", "white", "Nichia NSPW500DS")
BAT85 = Component("schottky", "BAT85", "Vishay BAT85S-TAP")
SMALL_SCHOTTKY = Component("schottky", "1N5711", "ST 1N5711")
MBR0540 = Component("schottky", "MBR0540", "onsemi MBR0540T1G")
BAV199 = Component("diode", "BAV199", "Nexperia BAV199,215")
RECTIFIER = Component("diode", "1N4007", "onsemi 1N4007G")
BUS_SWITCH = Component("switch", "74CBT1G125", "TI SN74CBT1G125DBVR")
ANALOG_SWITCH = Component("switch", "ADG1211", "Analog Devices ADG1211YRUZ")
INDUCTOR = Component("inductor", "22 µH", "Coilcraft LPS5030-223MRC", 22e-6)
LM385 = Component("reference", "LM385-1.2", "TI LM385BLP-1-2", 1.235, reverse=True)
LM4040 = Component("reference", "LM4040-2.5", "TI LM4040A25IDBZR", 2.5, reverse=True)
