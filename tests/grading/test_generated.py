"""Defects that are an effect under a trigger."""

from random import Random

import pytest
from runs import hil, run_hil

from hil.chip.part import find_part, part_names
from hil.grading.generated import generated_defect, witnessed
from hil.sim.die import DieRecipe
from hil.sim.generated import faulty_circuit


@pytest.mark.parametrize("part", part_names()[:3])
def test_a_seed_draws_each_kind_of_effect_in_words_that_read_back(part):
    circuit = faulty_circuit(find_part(part))
    names = [generated_defect(DieRecipe(part, seed=7), number).name for number in range(4)]
    faults = [circuit.parse(name) for name in names]
    assert [str(fault) for fault in faults] == names
    assert len({fault.effect.kind for fault in faults}) == 4
    assert generated_defect(DieRecipe(part, seed=7), 0).name == names[0]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("current:DM3=1.12 if gear=1x", True),
        ("current:DM3=1.01 if gear=1x", False),
        ("RO_1X5=9 if gear=1x", False),
        ("current:main=0.8 if main=off", False),
    ],
)
def test_a_defect_counts_only_if_it_breaks_a_limit_at_the_pins(name, counts):
    assert witnessed(DieRecipe("tps60251"), name, Random(0)) is counts


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("curent:DM3=1.1 if gear=1x", "did you mean 'current'"),
        ("current=1.1 if gear=1x", "takes one of :DM1"),
        ("current:DM3 if gear=1x", "takes a size"),
        ("FS=1MHz if gear=2x", "unknown gear"),
        ("FS=1MHz if volts=3..4", "unknown trigger"),
        ("FS=1MHz if vin=3..four", "four"),
    ],
)
def test_a_defect_that_is_spelt_wrong_is_refused(tmp_path, capsys, name, cause):
    assert hil("run", "tps60251", "--defect", name, "--out", tmp_path / "run") == 4
    assert cause in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("part", "defect", "search"),
    [
        ("tps60251", "current:DM3=1.12 if gear=1x", "currents"),
        ("tps60251", "answers_address=44 if vin=5..5.5", "bus"),
        ("tps60255", "overshoot_at_start=7.7 if torch=40", "output"),
        ("tps60255", "current:main=0.8 if torch=100", "currents"),
        ("tps60255", "ignores_ena if after=brown_out", "turning_off"),
        ("tps61161", "latch_lets_go=1.5 if mode=easyscale", "protection"),
        ("tps61161", "no_open_led_protection if mode=pwm", "protection"),
        ("tps61161", "VOVP=34.5 if vin=11.5..12.5", "protection"),
        ("tps61160", "loses_step if held=3..", "regulation"),
    ],
)
def test_the_search_finds_each_kind(tmp_path, part, defect, search):
    arguments = ("--plan", "nightly", "--no-reports", "-x", "-k", f"test_search_{search}", "--defect", defect)
    code, assessment = run_hil(tmp_path, part, *arguments)
    assert (code, assessment.units[0].rows["SEARCH"].verdict) == (1, "fail")
