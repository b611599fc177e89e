"""A sheet as a SPICE netlist. The models are generic ones, set to the parts' headline figures."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from .circuit import GND, Component, Sheet

_MODELS = """
.model D1N5711 D(Is=5e-9 N=1.08 Rs=30 Cjo=2p)
.model DBAT85 D(Is=2e-7 N=1.02 Rs=2.5 Cjo=8p)
.model DBAV199 D(Is=1e-15 N=1.1 Rs=1 Cjo=2p)
* An op amp between -5 and 20 V: its gain-bandwidth, slew rate, output resistance and input capacitance
.subckt amplifier plus minus out gbw=1 slew=1 ohms=1 cin=1
B1 0 pole I=slew*1e-12*tanh(6.28*gbw/slew*v(plus,minus))-1e-2*(max(v(pole)-19.9,0)+min(v(pole)+4.9,0))
C1 pole 0 1p
R1 pole 0 16G
B2 0 out I=0.065*tanh(v(pole,out)/ohms/0.065)
C2 plus 0 {cin}
.ends
.subckt comparator plus minus out
B1 x 0 V=2.5+2.5*tanh(100*v(plus,minus))
R1 x out 50
C1 out 0 100p
C2 plus 0 4p
.ends
* A switch that is on while its control is low: its resistance, its delay and its capacitance
.subckt switch control a b ohms=1 delay=1 cap=1
R1 control late 1Meg
C1 late 0 {delay/0.7e6}
B1 a b I=v(a,b)/ohms*(0.5-0.5*tanh(20*(v(late)-1.5)))
C2 a 0 {cap}
.ends
"""
_FIGURES = {
    "OPA192": "gbw=10e6 slew=20e6 ohms=375 cin=8p",
    "OPA810": "gbw=70e6 slew=200e6 ohms=20 cin=3p",
    "74CBT1G125": "ohms=7 delay=5n cap=5p",
    "ADG1211": "ohms=190 delay=80n cap=3p",
}


def netlist(sheet: Sheet, routes: Collection[str] = ()) -> str:
    """With `routes` made. A net's "+" is spelt "P".

    An IC that has only a box is left out, so give its outputs a source.
    """
    lines = [_MODELS]
    for number, (part, pins) in enumerate(sheet.connections()):
        nodes = {pin: "0" if net == GND else net.replace("+", "P") for pin, net in pins.items()}
        lines += _elements(f"_{number}", part, nodes, part.route in routes)
    return "\n".join(lines)


def _elements(name: str, part: Component, nodes: Mapping[str, str], made: bool) -> Iterator[str]:
    ends = f"{nodes.get('1')} {nodes.get('2')}"
    figures = _FIGURES.get(part.value, "")
    match part.kind:
        case "resistor" | "trimmer":
            yield f"R{name} {ends} {part.size}"
        case "capacitor":
            yield f"C{name} {ends} {part.size}"
        case "diode" | "schottky":
            yield f"D{name} {ends} D{part.value}"
        case "reference":
            across = f"v({nodes['2']},{nodes['1']})"
            yield f"B{name} {nodes['2']} {nodes['1']} I=0.1*max({across}-{part.size},0)"
        case "inductor":
            yield f"L{name} {nodes['1']} n{name} {part.size}"
            yield f"R{name} n{name} {nodes['2']} {part.size * 40e3}"
            yield f"C{name} {ends} 3p"
        case "amplifier" | "comparator":
            yield f"X{name} {nodes['+']} {nodes['-']} {nodes['OUT']} {part.kind} {figures}"
        case "switch":
            yield f"X{name} {' '.join(nodes.values())} switch {figures}"
        case "make" | "break":
            yield f"R{name} {ends} {0.1 if made == (part.kind == 'make') else 1e10}"
            yield f"C{name} {ends} 1p"
        case "changeover":
            yield f"R{name} {nodes['COM']} {nodes['NO' if made else 'NC']} 0.1"
