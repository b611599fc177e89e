from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pytest
from projects import served
from runs import hil

from hil.bench.rack import load_rack
from hil.cli import scan
from hil.parts.tps60255.board import PLACEHOLDER_ADDRESS
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack


@pytest.mark.parametrize(("arguments", "address"), [((), PLACEHOLDER_ADDRESS), (("TPS61160",), 0x72)])
def test_the_address_is_found_and_labelled_simulated(capsys, arguments, address):
    assert hil("scan", *arguments) == 0
    printed = capsys.readouterr().out
    assert f"acknowledges 0x{address:02X}." in printed
    assert "SIMULATED" in printed


def test_an_i2c_part_is_refused(capsys):
    assert hil("scan", "tps60251") == 4
    assert "tps60255" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("defects", "present", "code"), [({"address_bit_3_ignored"}, True, 1), ((), False, 3)]
)
def test_several_addresses_or_none_are_no_success(monkeypatch, defects, present, code):
    with SimulatedRack(DieRecipe("tps60255", defects=frozenset(defects))) as rack:
        rack.circuit.present = present
        monkeypatch.setattr(scan, "_simulated", lambda part: nullcontext(rack.access()))
        assert hil("scan") == code
        assert (rack.outputs_on(), rack.circuit.abuse) == ([], [])


def test_a_rack_file_without_the_address_is_scanned_and_left_off(tmp_path, capsys):
    with served(tmp_path / "rack.toml", "tps60255", board={}) as rack:
        assert hil("scan", "--rack", tmp_path / "rack.toml") == 0
        assert (rack.outputs_on(), rack.circuit.abuse) == ([], [])
    assert f"address = 0x{PLACEHOLDER_ADDRESS:02X}" in capsys.readouterr().out


def test_the_ordinary_bench_is_scanned_although_its_hook_up_cannot_be_proven_yet(monkeypatch):
    basic = load_rack(Path(__file__).parents[2] / "examples" / "basic-tps60255.toml")
    with SimulatedRack(DieRecipe("tps60255"), like=basic) as rack:
        access = replace(rack.access(), rack=rack.rack.model_copy(update={"board": {}}))
        monkeypatch.setattr(scan, "_simulated", lambda part: nullcontext(access))
        assert hil("scan") == 0
        assert (rack.outputs_on(), rack.circuit.abuse) == ([], [])
