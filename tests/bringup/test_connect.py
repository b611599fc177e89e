"""`hil.connect`, its sweeps and plots, and the page that teaches them."""

import io
import re
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from projects import REGISTRATION, served
from runs import hil as command
from runs import wait_for

import hil
from hil.errors import UnsafeSetpoint

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/bring-up.md").read_text(encoding="utf-8")


@pytest.fixture
def rack(tmp_path, mychip):
    with served(tmp_path / "rack.toml") as simulated:
        simulated.path = tmp_path / "rack.toml"
        yield simulated


@pytest.fixture
def lab(mychip):
    with hil.connect(part=mychip) as lab:
        yield lab


def test_it_holds_the_lock_and_leaves_everything_off_after_an_error(rack):
    lab = hil.connect(rack.path)
    with pytest.raises(UnsafeSetpoint), lab:  # noqa: PT012
        lab.bench.power(3.6)
        lab.bench.force("LED", volts=0.4)
        lab.bench.heat(85)
        assert {"smu", "thermal"} <= set(rack.outputs_on())
        with pytest.raises(hil.BenchFault, match="in use"):
            hil.connect(rack.path)
        lab.bench.power(7)
    assert (rack.outputs_on(), rack.circuit.routes) == ([], frozenset())
    with pytest.raises(hil.BenchFault):
        lab.bench.power(3.3)
    assert rack.outputs_on() == []


def test_a_cell_that_is_run_again_takes_the_rack_over_and_a_fault_is_mended(rack):
    first = hil.connect(rack.path)
    first.bench.power(3.6)
    with hil.connect(rack.path) as lab:
        assert first.closed
        assert rack.outputs_on() == []
        dut = lab.dut
        lab.bench.power(3.6)
        lab.bench.equipment.close()
        lab.off()
        assert rack.outputs_on() == []
        assert dut.responds()


@pytest.mark.parametrize("ending", ["kill", "exit"])
def test_a_script_that_never_closes_leaves_the_rack_off(rack, ending):
    script = f"{REGISTRATION}\nhil.connect({str(rack.path)!r}).bench.power(3.6); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        assert rack.outputs_on() == ["smu"]
        if ending == "kill":
            child.kill()
            wait_for(lambda: not rack.outputs_on(), 60)
        else:
            child.communicate(b"\n")
    assert rack.outputs_on() == []


def test_a_person_moves_the_lead_on_a_basic_rack(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 9))
    with hil.connect(ROOT / "examples/basic-tps60251.toml", simulate=True, rehearse=True) as lab:
        lab.bench.power(3.6)
        lab.dut.light("main", step=42)
        currents = [lab.bench.current(pin).value for pin in ("DM1", "DM2")]
        lab.bench.rest()
        lab.bench.power(3.6)
        with pytest.raises(hil.HilError, match="lost power"):
            lab.bench.current("DM3")
    assert currents == pytest.approx([15e-3] * 2, rel=0.06)
    assert "DM2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "a part to simulate"),
        ({"rack": "tps60251"}, 'part="tps60251"'),
        ({"rack": "absent.toml"}, "absent.toml"),
        ({"part": "tps60251", "sede": 1}, "did you mean 'seed'"),
        ({"part": "tps60251", "simulate": "no"}, "simulate takes True or False"),
        ({"part": "tps60251", "set": {"NO": 1}}, "unknown row ID"),
        ({"rack": ROOT / "examples/rack.toml", "part": "tps61161", "simulate": True}, "no rack has a board"),
    ],
)
def test_a_wrong_call_says_why(arguments, words):
    with pytest.raises(hil.InputError, match=re.escape(words)):
        hil.connect(**arguments)


def test_a_sweep_sets_vin_and_temperature_and_passes_the_rest(lab):
    def measure(step, vin):
        lab.dut.light(step)
        return {"led": lab.bench.current("LED"), "seen": (lab.bench.vin == vin, lab.bench.temperature)}

    table = lab.sweep(measure, temperature=[25, 85], step=range(50, 101, 50), vin=np.arange(3.0, 3.35, 0.1))
    assert list(table) == ["temperature", "step", "vin", "led", "led_uncertainty", "seen"]
    assert list(table.vin[:4]) == [3.0, 3.1, 3.2, 3.3]
    assert list(table.seen) == [(True, 25)] * 8 + [(True, 85)] * 8


def test_a_sweep_keeps_gaps_and_what_it_had_before_an_interrupt(lab):
    def measure(n):
        if n == 1:
            raise hil.InvalidMeasurement("no trigger")
        if n == 3:
            signal.raise_signal(signal.SIGINT)
        return hil.Reading(n, 0.1) if n else hil.Reading.failed("overload")

    with pytest.raises(KeyboardInterrupt):
        lab.sweep(measure, n=range(5))
    assert list(lab.last_sweep.invalid) == ["overload", "no trigger", ""]
    assert list(lab.last_sweep.value.fillna(-1)) == [-1, -1, 2]


@pytest.mark.parametrize(
    ("conditions", "error"),
    [
        ({"vin": [3.3, 6.5]}, UnsafeSetpoint),
        ({"vin": [3.3, float("nan")]}, UnsafeSetpoint),
        ({"vin": 3.3, "temperature": [25, 150]}, UnsafeSetpoint),
        ({"vin": 3.3, "step": [1, 2]}, hil.InputError),
        ({"vin": []}, hil.InputError),
        ({"vin": ["3.3 V"]}, hil.InputError),
    ],
    ids=str,
)
def test_a_wrong_sweep_sets_nothing(lab, conditions, error):
    with pytest.raises(error):
        lab.sweep(lab.bench.supply_current, **conditions)
    assert lab.bench.resting


def test_a_plot_has_a_line_for_each_other_condition_and_keeps_text_as_text(lab, tmp_path):
    table = lab.sweep(lambda vin, name: vin * len(name), name=["<b>", "c&"], vin=[3, 4, 5])
    hil.plot(table, tmp_path / "plot.svg")
    texts = [text.text for text in ElementTree.parse(tmp_path / "plot.svg").iterfind(".//{*}text")]
    assert {"SIMULATED mychip value against vin", "name <b>", "name c&", "vin (V)"} <= set(texts)


def test_the_page_leads_from_the_shell_to_a_plot_in_ten_lines(tmp_path, monkeypatch, capsys):
    start, typed = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)[:2]
    assert len((start + typed).splitlines()) <= 10
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}assert table.supply.diff().min() < -0.02\n"))
    assert command(*start.split()[1:]) == 0
    assert re.search(r"Imain +5:0 +42", capsys.readouterr().out)
    assert "supply against vin" in (tmp_path / "current.html").read_text(encoding="utf-8")


def test_the_pages_scripts_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for script in re.findall(r"```python\n(import hil.*?)```", PAGE, re.DOTALL):
        exec(script, names)
    assert names["table"].value.between(0.9e-3, 26e-3).all()


@pytest.mark.parametrize("wrong", ["bench.power(9)", "1 +* 2", "(1,"])
def test_piped_lines_stop_at_the_first_error(mychip, monkeypatch, capsys, wrong):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{wrong}\nprint('went' + ' on')\n"))
    assert command("shell", mychip) == 4
    assert "went on" not in capsys.readouterr().out


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs job control")
def test_a_suspended_shell_is_turned_off_and_says_so_when_it_wakes(rack, monkeypatch):
    monkeypatch.setenv("HIL_GUARD_SECONDS", "2")
    script = f"{REGISTRATION}\nfrom hil.cli import main; main(['shell', {str(rack.path)!r}])"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", script], text=True, **pipes) as child:
        print("bench.power(3.6); print('powered')", file=child.stdin, flush=True)
        assert "powered\n" in iter(child.stdout.readline, "")
        child.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: not rack.outputs_on(), 60)
        finally:
            child.send_signal(signal.SIGCONT)
        assert "stood still" in child.communicate("bench.power(3.3)\n")[1]
    assert rack.outputs_on() == []
