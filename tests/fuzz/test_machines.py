"""Each chip's machine on a good simulated die."""

from importlib import import_module

import pytest

from hil import plugins
from hil.chip.part import find_part
from hil.fuzz.allowance import Share
from hil.fuzz.saved import Saved, encode, read_operations
from hil.fuzz.search import search
from hil.fuzz.trials import Trials
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack


@pytest.mark.parametrize("without", [(), ("dmm", "relays", "generator", "thermal")], ids=["full", "least"])
@pytest.mark.parametrize("name", ["tps60251", "tps60255", "tps61161"])
def test_a_good_die_passes_unharmed_and_every_sequence_can_be_saved(tmp_path, name, without):
    part, tried = find_part(name), []
    kind = import_module(f"{plugins.find('hil.suites', name, 'suite').module}.fuzz_machine").Machine

    class Watched(kind):
        def apply(self, operation):
            tried.append(operation)
            super().apply(operation)

    datasheet = part.datasheet()
    with (
        SimulatedRack(DieRecipe(name, datasheet.revision, 5), without=without) as rack,
        rack.bench() as bench,
    ):
        assert search(Trials(Watched(bench, part.driver(bench), datasheet), Share(600, 0)), "5", 15) is None
    assert rack.circuit.abuse == []
    file = Saved(part=name, operations=encode(tried)).write(tmp_path)
    assert len(tried) > 200
    assert list(read_operations(file, kind, part)) == tried
