"""The schematics against the board descriptions that a run uses."""

from collections import Counter
from xml.etree import ElementTree

import pytest

from hardware.__main__ import ROOT, boards, parts_list
from hardware.components import ON_THE_CARD
from hil.chip.part import find_part

BOARDS = {sheets[0].name: sheets for sheets in boards()}
OUTSIDE = {"AD0", "AD1", "AD2", "AD4", "AD7", "5V", "3V3", "-5", "GENERATOR", "IS_POINT", "VOUT_PROBE"}
"""Nets that a lead goes to."""


def described(name):
    part, build = name.replace("6116x", "61160").split("-")
    return find_part(part).board(build=build)


def connections(name):
    return [connection for sheet in BOARDS[name] for connection in sheet.connections()]


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_has_each_of_its_routes_and_no_other(name):
    board = described(name)
    drawn = {part.route: part for part, _ in connections(name) if part.route}
    if board.build == "relay":
        assert drawn.keys() == set(board.routes)
    else:
        stated = {route: (j.label, "pulled" if j.fitted else "fitted") for route, j in board.jumpers.items()}
        assert {route: (part.ref, part.value) for route, part in drawn.items()} == stated


@pytest.mark.parametrize("name", BOARDS)
def test_no_net_leads_nowhere(name):
    pins = Counter(net for _, nets in connections(name) for net in nets.values())
    assert {net for net, count in pins.items() if count == 1} <= OUTSIDE


@pytest.mark.parametrize("name", [name for name in BOARDS if name.endswith("relay")])
def test_a_route_takes_no_more_channels_than_the_rack_file_gives_it(name):
    channels = Counter(part.route for part, _ in connections(name) if part.order == ON_THE_CARD)
    assert [route for route, count in channels.items() if count > 1 + route.startswith("force:")] == []


def test_the_shunt_and_its_capacitor_are_off_the_switching_node_until_they_are_needed():
    on_sw = [part for part, nets in connections("tps6116x-relay") if "SW" in nets.values()]
    assert sorted(part.kind for part in on_sw if not part.route) == ["ic", "schottky"]
    assert "make" in [part.kind for part in on_sw if part.route == "force:SHUNT"]


@pytest.mark.parametrize("name", BOARDS)
def test_the_drawings_and_parts_lists_are_up_to_date(name):
    """If not, run `python -m hardware`."""
    assert (ROOT / "hardware/parts" / f"{name}.csv").read_text(encoding="utf-8") == parts_list(BOARDS[name])
    for sheet in BOARDS[name]:
        words = set(
            ElementTree.parse(ROOT / "hil/wiring/drawings" / f"{sheet.name}.svg").getroot().itertext()
        )
        drawn = {*words, *" ".join(words).split()}
        for part, nets in sheet.connections():
            named = {net for net in nets.values() if net != "GND" and not net.startswith("_")}
            assert {part.ref or part.route, *part.value.split(), *named} <= drawn
