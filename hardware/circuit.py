"""A circuit as data: the drawing, the parts list and the SPICE netlist all come from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

GND = "GND"


@dataclass(frozen=True)
class Component:
    kind: str
    """Which symbol it has. The first letters of its reference come from that too."""
    value: str
    order: str
    """The maker and the part number."""
    size: float = 0.0
    """In Ω, F or H."""
    route: str = ""
    """For a jumper or a contact."""
    ref: str = ""
    reverse: bool = False


@dataclass(frozen=True)
class Device:
    """A component with more than two pins, and the net on each."""

    component: Component
    pins: Mapping[str, str]
    right: Mapping[str, str] = field(default_factory=dict)
    """The pins on the right of an IC's box."""


Chain = Sequence[str | Component]
"""Components in series from one net to another. A name between two of them labels that node."""
Fragment = Chain | Device


@dataclass(frozen=True)
class Section:
    title: str
    fragments: Sequence[Fragment]
    note: str = ""


_PREFIXES = {
    **dict.fromkeys(("diode", "schottky", "zener"), "D"),
    **dict.fromkeys(("nmos", "npn", "pnp"), "Q"),
    **dict.fromkeys(("ic", "amplifier", "comparator", "switch", "reference"), "U"),
    **{"resistor": "R", "trimmer": "RV", "capacitor": "C", "inductor": "L", "led": "LED"},
}


class Sheet:
    """Nets of one name are joined, across the two sheets of a board too."""

    def __init__(self, name: str, title: str, sections: Sequence[Section], first: int = 1) -> None:
        """References count from `first`, so that those of a board's sheets differ."""
        self.name, self.title = name, title
        numbers: Counter[str] = Counter()

        def named(item: Component) -> Component:
            if item.ref or item.kind not in _PREFIXES:
                return item
            prefix = _PREFIXES[item.kind]
            numbers[prefix] += 1
            return replace(item, ref=f"{prefix}{first + numbers[prefix] - 1}")

        def numbered(fragment: Fragment) -> Fragment:
            if isinstance(fragment, Device):
                return replace(fragment, component=named(fragment.component))
            return [item if isinstance(item, str) else named(item) for item in fragment]

        self.sections = [replace(s, fragments=[numbered(f) for f in s.fragments]) for s in sections]

    def connections(self) -> Iterator[tuple[Component, dict[str, str]]]:
        """Each component with the net on each pin. Two pins are "1" and "2"; a diode's anode is "1"."""
        unnamed = (f"_{self.name}{n}" for n in count())
        for fragment in (fragment for section in self.sections for fragment in section.fragments):
            if isinstance(fragment, Device):
                yield fragment.component, {**fragment.pins, **fragment.right}
                continue
            net = ""
            for item, following in zip(fragment, [*fragment[1:], ""], strict=True):
                if isinstance(item, str):
                    net = item
                else:
                    ends = net, (net := following if isinstance(following, str) else next(unnamed))
                    yield item, dict(zip("21" if item.reverse else "12", ends, strict=True))
