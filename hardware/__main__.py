"""Writes the schematics and the parts lists."""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from io import StringIO
from math import ceil
from pathlib import Path

from . import components
from .boost import plain_boost, relay_boost
from .circuit import Sheet
from .drawing import draw
from .interfaces import plain_easyscale, plain_i2c, relay_easyscale, relay_i2c
from .pumps import pump

ROOT = Path(__file__).parents[1]


def boards() -> Iterator[tuple[Sheet, Sheet]]:
    """Each board: its chip's sheet, and its bus's."""
    yield pump("tps60251", "plain"), plain_i2c()
    yield pump("tps60251", "relay"), relay_i2c()
    yield pump("tps60255", "plain"), plain_easyscale()
    yield pump("tps60255", "relay"), relay_easyscale()
    yield plain_boost(), plain_easyscale()
    yield relay_boost(), relay_easyscale()


def parts_list(sheets: Sequence[Sheet]) -> str:
    """As CSV."""
    lines: dict[tuple[str, str], list[str]] = defaultdict(list)
    poles: dict[str, int] = defaultdict(int)
    for part, _ in (connection for sheet in sheets for connection in sheet.connections()):
        if part.order == components.RELAY:
            poles[part.route] += 1
        elif part.order != components.ON_THE_CARD:
            lines[part.order, "jumper" if part.kind == "jumper" else part.value].append(part.ref)
    relays = [route for route, count in poles.items() for _ in range(ceil(count / 2))]
    if relays:
        lines[components.RELAY, "relay, two changeover contacts"] = relays
        lines[components.RECTIFIER.order, "1N4007, across a coil"] = relays
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["Quantity", "Value", "Maker and part number", "References"])
    writer.writerows(
        [len(refs), value, order, " ".join(refs)] for (order, value), refs in sorted(lines.items())
    )
    return text.getvalue()


def main() -> None:
    for sheets in boards():
        (ROOT / "hardware" / "parts" / f"{sheets[0].name}.csv").write_text(
            parts_list(sheets), encoding="utf-8"
        )
        for sheet in sheets:
            (ROOT / "hil" / "wiring" / "drawings" / f"{sheet.name}.svg").write_text(
                draw(sheet), encoding="utf-8"
            )


if __name__ == "__main__":
    main()
