"""`hil doctor --first-contact`, and the replay of its transcript."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from hil.bench.rack import save_rack
from hil.cli import main
from hil.doctor.findings import Finding
from hil.doctor.first_contact import first_contact
from hil.doctor.recording import Recorder, load_recording
from hil.doctor.replay import replay
from hil.sim.die import DieRecipe
from hil.sim.rack import SimulatedRack

SAMPLE = Path(__file__).parents[1] / "samples" / "first-contact-1.json"
DMM = "keysight-34465a"
RACKS = [
    (),
    ("keithley-2450", "keithley-2400", "rigol-ds1000z"),
    ("keithley-2600", "tektronix-mso", "rigol-dp800", DMM, DMM),
]


def doctor(arguments):
    with pytest.raises(SystemExit) as exit:
        main(["doctor", *arguments])
    return exit.value.code


def meet(rack):
    recorder = Recorder(rack.clock)
    return recorder, dict(first_contact(replace(rack.access(), transcript=recorder)))


def problems(sections):
    return [
        (name, one.subject, one.detail)
        for name, found in sections
        for one in found
        if one.status == "problem"
    ]


def headers(messages):
    words = (word for message in messages for word in re.findall(r"[:*]?[A-Za-z][\w:.]*\??", message))
    return {re.sub(r"\d+|(?<=smu)[ab]", "", word) for word in words if re.search("[:.?]", word)}


@pytest.mark.parametrize("models", RACKS)
def test_it_is_gentle_sends_what_a_bench_sends_and_replays_clean(models, tmp_path):
    with SimulatedRack(DieRecipe("tps61160", realism="harsh"), models) as rack:
        rack.inject("board", "empty_socket")
        levels, apply = [], rack.circuit.apply
        rack.circuit.apply = lambda target, source: (levels.append(source), apply(target, source))
        recorder, sections = meet(rack)
        assert problems(sections.items()) == []
        assert max(one.level if one.forces_voltage else one.limit for one in levels if one) < 0.5
        assert (rack.outputs_on(), rack.circuit.abuse) == ([], [])
        recorder.save(tmp_path / "t.json", rack.rack, sections)
        tried = {name: headers(line[1] for line in lines) for name, lines in recorder.exchanges.items()}
        with rack.bench() as bench:
            used = Recorder(rack.clock)
            for instrument in bench.equipment.instruments.values():
                instrument.port._log = used.log
            bench.power(3.6)
            bench.supply_current(1e-6)
            bench.voltage("FB")
            bench.force("FB", volts=0.1).level()
            bench.force("FB", amps=1e-6, limit=0.2).voltage()
            bench.pwm(1e4, 0.5, 1.8)
            bench.capture({"SW": (0, 5)}, span=1e-5, trigger="SW", level=4.9, forced=True, timeout=0)
            bench.heat(-40)
    for name in rack.twins:
        assert headers(line[1] for line in used.exchanges[name]) <= tried[name]
    assert not re.search(r"SIMULATED|127\.0\.0\.1", (tmp_path / "t.json").read_text("utf-8"))
    assert problems(replay(load_recording(tmp_path / "t.json"))) == []


def test_a_command_that_the_instrument_lacks_is_named_and_the_rest_goes_on():
    with SimulatedRack(DieRecipe("tps61160"), without=["scope", "thermal"]) as rack:
        twin = rack.twins["generator"]
        execute = twin.execute
        twin.execute = lambda message: execute(message.replace("SQU:DCYC 25", "SQU:DCYC 250"))
        ((name, subject, detail),) = problems(meet(rack)[1].items())
        assert (name, subject) == ("generator", "it puts out levels and pulses")
        assert "Data out of range" in detail
        assert rack.outputs_on() == []


def test_nothing_is_tried_beside_a_source_that_may_be_on():
    with SimulatedRack(DieRecipe("tps61160"), without=["scope", "thermal"]) as rack:
        rack.inject("smu", "refused_for_good")
        assert [one.status for one in meet(rack)[1]["relays"]] == ["unchecked"]


def test_no_address_or_serial_number_is_saved(tmp_path):
    with SimulatedRack(DieRecipe("tps61160")) as simulated:
        specs, recorder = simulated.rack.instruments, Recorder(simulated.clock)
        specs["smu"] = specs["smu"].model_copy(update={"resource": "TCPIP::smu.lab.invalid::INSTR"})
        specs["dmm"] = specs["dmm"].model_copy(update={"resource": "USB0::0x2A8D::0x0101::MY5770::INSTR"})
    recorder.log("scope", "*IDN? -> RIGOL,DS1054Z,DS1ZA99,00.04.04.03")
    recorder.log("relays", ":SYST:CTYP? 1 -> Keysight,DAQM903A,MY123,1.0")
    said = "cannot reach smu.lab.invalid (192.0.2.7), nor MY5770; it is 'RIGOL,DS1054Z,DS1ZA99'"
    recorder.save(tmp_path / "t.json", simulated.rack, {"smu": [Finding("problem", "connecting", said)]})
    text = (tmp_path / "t.json").read_text("utf-8")
    assert not re.search(r"invalid|192\.0|MY5770|DS1ZA99|MY123", text)
    assert "00.04.04.03" in text


def test_the_command_saves_a_transcript_and_a_replay_lists_what_differs(tmp_path, capsys):
    rack, out = tmp_path / "rack.toml", tmp_path / "contact.json"
    with SimulatedRack(DieRecipe("tps61160"), without=["scope", "thermal", "generator"]) as simulated:
        save_rack(simulated.rack, rack)
    assert doctor(["--rack", str(rack), "--simulate", "--first-contact", str(rack)]) == 4
    assert doctor(["--rack", str(rack), "--simulate", "--first-contact", str(out)]) == 0
    assert doctor(["--replay", str(out)]) == 0
    out.write_text(out.read_text("utf-8").replace('"HIZ;', '"NORM;'), "utf-8")
    assert doctor(["--replay", str(out)]) == 3
    assert ":OUTP1:OFF:MODE?: the instrument gave 'NORM', and the twin 'HIZ'" in capsys.readouterr().out


def test_the_first_format_still_replays():
    assert doctor(["--replay", str(SAMPLE)]) == 0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: [],
        lambda table: table | {"format": 2},
        lambda table: table | {"instruments": {"a": {"table": {"model": "x", "resource": ""}}}},
        lambda table: json.loads(json.dumps(table).replace("keysight-34465a", "nonesuch")),
    ],
)
def test_a_file_that_is_no_transcript_is_refused(spoil, tmp_path):
    (tmp_path / "t.json").write_text(json.dumps(spoil(json.loads(SAMPLE.read_text("utf-8")))), "utf-8")
    assert doctor(["--replay", str(tmp_path / "t.json")]) == 4
