"""A part's own files, as people get them wrong or leave them out."""

import re
import shutil
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from projects import served
from runs import hil, run_hil

from hil import InputError, MissingEquipment, plugins
from hil.spec.datasheet import Plot, load_datasheet
from hil.spec.datasheet_keys import _ROW_KEYS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/datasheet-file.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def load(tmp_path):
    def load(old="", new="", revision=None):
        assert old in EXAMPLE
        (tmp_path / "limits.toml").write_text(EXAMPLE.replace(old, new, 1), encoding="utf-8")
        return load_datasheet(tmp_path / "limits.toml", "myreg", revision)

    return load


def test_the_page_lists_every_key():
    assert [key for key in (*_ROW_KEYS, *(f.name for f in fields(Plot))) if f"`{key}" not in PAGE] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), ("for.A", "for.a"), ('"A"\ntyp', '"amps"\ntyp'), ("format = 1", 'author = "me"')],
)
def test_the_same_table_in_other_words(load, old, new):
    assert (load(old, new).row("IQ").max, load(old, new, "a").row("iq").max) == (60e-6, 80e-6)
    assert load(old, new).row("IQ").unit == "A"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('name = "Quiescent current"', "", "rows.IQ: the key name is missing"),
        ('unit = "A"', "", 'unit = ""'),
        ('max = "60 µA"', 'maximum = "60 µA"', "did you mean 'max'"),
        ('max = "60 µA"', 'max = "60 mV"', "rows.IQ.max: 'mV' is not a unit of A"),
        ('max = "60 µA"', "max = true", "rows.IQ.max: expected a number"),
        ('max = "60 µA"', "max = nan", "rows.IQ.max"),
        ('typ = "40 µA"', 'min = "70 µA"', "is above max"),
        ('typ = "40 µA"', "temperatures = 25", "expected [lowest, highest], not 25"),
        ('typ = "40 µA"', "temperatures = [85, -40]", "expected [lowest, highest]"),
        ('max = "80 µA"', 'mx = "80 µA"', "rows.IQ.for.A: unknown key 'mx'"),
        ("[rows.IQ.for.A]", "[row.ISD]", "did you mean 'rows'"),
        ("[rows.IQ.for.A]", "[ISD]", "[rows.ISD]"),
        ("[rows.IQ.for.A]", "[rows.iq]", "letter case"),
        ('["B", "A"]', "[]", "revisions: expected a list of names"),
        ("[[plots]]", "[plots]", "two brackets"),
        ('x = "vin"', 'opening = "yes"', "plots[1].opening: expected true or false"),
    ],
)
def test_a_mistake_is_named_in_the_files_own_terms(load, old, new, words):
    with pytest.raises(InputError, match=rf"limits\.toml.*{re.escape(words)}"):
        load(old, new)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("for.A", "for.AA", "never applies"),
        ('["IQ"]', '["IQQ"]', "unknown row ID"),
        ('"A"\ntyp = "40 µA"\nmax = "60 µA"', '"mA"\nmax = 0.06', 'write unit = "A"'),
    ],
)
def test_what_is_probably_a_mistake_draws_a_warning(load, caplog, old, new, words):
    load(old, new)
    assert words in caplog.text


@pytest.fixture
def bare(tmp_path, monkeypatch, mychip):
    """The starter part without its die, beside a served rack of the same board."""
    with served(tmp_path / "rack.toml") as simulated:
        shutil.copytree(
            ROOT / "hil/template/mychip", tmp_path / "bare", ignore=shutil.ignore_patterns("*die*")
        )
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.chdir(tmp_path)
        plugins.register("hil.parts", mychip, "bare:PART")
        plugins.register("hil.suites", mychip, "bare.suite")
        yield simulated
    for name in [name for name in sys.modules if name.partition(".")[0] == "bare"]:
        del sys.modules[name]


def test_a_part_without_a_die_works_on_a_rack_and_says_so_elsewhere(bare, tmp_path, capsys):
    assert run_hil(tmp_path, "--rack", "rack.toml", "--no-reports")[0] == 0
    assert hil("doctor", "--rack", "rack.toml") == 0
    for arguments in (["mychip"], ["--rack", "rack.toml"]):
        assert hil("run", "--dry-run", *arguments) == 0
        assert "test_accuracy" in capsys.readouterr().out
    for command in (
        "run mychip",
        "sim mychip --rack-out other.toml",
        "shell mychip",
        "grade mychip",
        "doctor --rack rack.toml --simulate",
    ):
        assert hil(*command.split()) == 4
        assert "has no bare/die.py" in capsys.readouterr().err
    assert hil("parts") == 0
    assert re.search(r"mychip +A +yes +no", capsys.readouterr().out)
    assert hil("run", "-n", "0", "--", "--collect-only", "-k", "nothing") == 5
    assert "Left out" in capsys.readouterr().err


def test_a_new_project_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hil("init", "my lab")
    for folder, place in ((".", r'"\..my lab"'), ("my lab", r"\.$")):
        monkeypatch.chdir(folder)
        assert hil("run", "mychip") == 4
        assert re.search(f"pip install -e {place}", capsys.readouterr().err)


def test_a_rack_that_cannot_look_for_the_chip_says_so(project, monkeypatch, capfd):
    def responds(self):
        raise MissingEquipment("needs a finer ammeter")

    monkeypatch.setattr("hil.template.mychip.driver.Driver.responds", responds)
    assert project.run("def test_it(bench): pass") == 0
    assert capfd.readouterr().out.count("is in its socket: that needs a finer ammeter") == 1
