import json
from pathlib import Path

import pytest
from runs import hil, run_hil

SAMPLE = Path(__file__).parents[1] / "samples" / "replay-1.json"


def replay(tmp_path, file, *options):
    return hil("replay", file, "--no-reports", "--out", tmp_path / "replay", *options)


def sequence(tmp_path, part, *operations, **more):
    path = tmp_path / "sequence.json"
    path.write_text(json.dumps({"format": 1, "part": part, "operations": operations} | more))
    return path


def test_a_failure_is_shrunk_drawn_saved_and_replayed(tmp_path, capsys):
    options = ("tps61160", "--defect", "false_trip_from_step_0", "--plan", "nightly", "--no-reports")
    code, assessment = run_hil(tmp_path, *options, "--", "-x", "-k", "test_fuzz.py")
    tests = assessment.units[0].unit.tests.values()
    (found,) = [figure for test in tests for attempt in test.attempts for figure in attempt.figures]
    assert (code, len(found["steps"]), found["reproduced"]) == (1, 3, [5, 5])
    assert len(found["waveform"]["lines"]["CTRL"]["times"]) > 2 * 2 * 16

    capsys.readouterr()
    assert (
        hil("decode", assessment.run.folder / found["vcd"], "--bus=easyscale", "--line=CTRL", "--json") == 0
    )
    frames = json.loads(capsys.readouterr().out)["frames"]
    assert [frame["address"] for frame in frames] == [0x72, 0x72]

    (kept,) = (tmp_path / "counterexamples").iterdir()
    assert kept.read_text() == (assessment.run.folder / found["file"]).read_text()
    assert replay(tmp_path, kept) == 1


@pytest.mark.parametrize(
    ("options", "code"), [((), 1), (("--good-die",), 0), (("--defect", "deaf_after_brown_out"), 0)]
)
def test_the_sample_fails_on_its_own_die_alone(tmp_path, options, code):
    assert replay(tmp_path, SAMPLE, *options) == code


@pytest.mark.parametrize(
    ("operation", "more", "complaint"),
    [
        ({"op": "start"}, {"format": 3}, "replay format 3"),
        ({"op": "start"}, {"die": {"seed": "many"}}, "die.seed"),
        ({"op": "strat"}, {}, "did you mean 'start'"),
        ({"op": "supply", "volts": 25}, {}, "25 is outside 2.7 to 18"),
        ({"op": "frame", "data": 256}, {}, "operation 1: data"),
        ({"op": "frame", "data": 1, "timing": [[10, 12]] * 17}, {}, "twice its short part"),
        ({"op": "led", "pin": "FB", "open": True}, {}, "unknown pin 'FB'"),
    ],
)
def test_a_bad_file_is_refused_before_a_run_starts(tmp_path, capsys, operation, more, complaint):
    assert replay(tmp_path, sequence(tmp_path, "tps61160", operation, **more)) == 4
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "replay").exists()


@pytest.mark.parametrize("content", ["", "[1]", '{"format": 1, "operations": ', None])
def test_what_is_no_replay_file_is_refused(tmp_path, capsys, content):
    if content is not None:
        (tmp_path / "other.json").write_text(content)
    assert replay(tmp_path, tmp_path / "other.json") == 4
    assert "other.json" in capsys.readouterr().err


def write(register, value):
    return {"op": "write", "target": register, "value": value}


def frame(register, value):
    return {"op": "frame", "data": 0x80 | register << 5 | value}


DIP = {"op": "brown_out", "volts": 1.85}


@pytest.mark.parametrize(
    ("part", "defect", "operations"),
    [
        ("tps60251", "second_brownout_clears", [write(0, 0x21), DIP, DIP]),
        ("tps60255", "reenabling_loses_step", [frame(1, 22), frame(2, 3), frame(2, 0), frame(2, 3)]),
    ],
)
def test_a_pump_fails_a_written_sequence_only_with_its_defect(tmp_path, part, defect, operations):
    file = sequence(tmp_path, part, *operations)
    assert replay(tmp_path / "good", file) == 0
    assert replay(tmp_path / "bad", file, "--defect", defect) == 1


def test_a_file_replays_on_an_imitation_of_a_rack(tmp_path):
    rack = Path(__file__).parents[2] / "examples" / "basic-tps60251.toml"
    die = {"defects": ["registers_lost_at_uvlo1"]}
    operations = {"op": "write", "target": 0, "value": 33}, {"op": "brown_out", "volts": 1.85}
    file = sequence(tmp_path, "tps60251", *operations, die=die)
    assert replay(tmp_path, file, "--rack", rack, "--simulate") == 1
    assert replay(tmp_path / "good", file, "--rack", rack, "--simulate", "--good-die") == 0


def test_a_plan_of_one_sequence_runs_one(tmp_path):
    (tmp_path / "plan.toml").write_text("[fuzz]\nexamples = 1\n")
    options = "--plan", tmp_path / "plan.toml", "--no-reports", "-k", "test_fuzz.py"
    code, result = run_hil(tmp_path, "tps60251", *options)
    assert code == 0
    assert "1 new sequences" in (result.run.folder / "journal.jsonl").read_text()


def test_replays_of_a_failure_with_the_string_open_keep_the_clamp(tmp_path):
    operations = {"op": "start"}, {"op": "led", "pin": "LED", "open": True}
    assert replay(tmp_path, sequence(tmp_path, "tps61160", *operations, die={"defects": ["ovp_dead"]})) == 1
    assert "would have harmed" not in (tmp_path / "replay" / "journal.jsonl").read_text()
