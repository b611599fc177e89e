"""`hil run`: its options, and its refusals."""

from pathlib import Path

import pytest
from projects import served
from runs import hil, run_hil

from hil.bench.rack import load_rack

EXAMPLES = Path(__file__).parents[2] / "examples"


def readings(result):
    return [(m.spec, m.value, m.conditions) for unit in result.units for m in unit.measurements]


def test_a_run_folder_has_every_output(tmp_path, mychip, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conftest.py").write_text("raise SystemExit('not ours')")
    assert hil("run", "MyChip") == 0
    (folder,) = (tmp_path / "runs").iterdir()
    assert {path.name for path in folder.iterdir()} == {
        "journal.jsonl", "transcript.log", "measurements.csv", "summary.json",
        "compliance.html", "pytest.html", "junit.xml",
    }  # fmt: skip
    assert "*IDN?" in (folder / "transcript.log").read_text(encoding="utf-8")


def test_a_seed_repeats_a_run_whatever_is_selected(tmp_path, mychip):
    whole, again, other, night = (
        readings(run_hil(tmp_path, mychip, "--no-reports", *arguments)[1])
        for arguments in (
            ["--seed=1"],
            ["--seed=1", "--", "-k", "accuracy"],
            ["--seed=2"],
            ["--seed=1", "--noise=1"],
        )
    )
    assert again == [reading for reading in whole if reading[0] == "ACCURACY"]
    assert other != whole != night
    assert [value for _, value, _ in night] == pytest.approx([value for _, value, _ in whole], abs=0.05)


def test_a_selection_is_incomplete(tmp_path, mychip):
    code, result = run_hil(tmp_path, mychip, "--", "-k", "accuracy")
    assert (code, result.status) == (0, "incomplete")
    assert result.units[0].rows["ISD"].reason == "not selected"


def test_a_limit_that_no_reading_was_judged_against_is_no_pass(tmp_path, mychip):
    (tmp_path / "limits.csv").write_text("id,max,unit,vin\nISD,40,uA,4.2\n")
    code, result = run_hil(tmp_path, mychip, "--limits", tmp_path / "limits.csv")
    assert (code, result.status, result.units[0].rows["ISD"].verdict) == (3, "incomplete", "not_measured")


def test_rows_that_the_rack_cannot_measure_say_what_they_need(tmp_path, mychip):
    code, result = run_hil(tmp_path, mychip, "--without=relays")
    assert result.status == "incomplete"
    assert (code, result.units[0].rows["ACCURACY"].reason) == (
        0,
        "needs an SMU channel on LED",
    )


def test_a_lot_is_of_different_dies(tmp_path, mychip):
    code, result = run_hil(tmp_path, mychip, "--units=3", "--seed=7", "--no-reports")
    assert (code, [unit.unit.serial for unit in result.units]) == (0, ["SIM-7", "SIM-8", "SIM-9"])
    assert len({round(unit.measurements[0].value, 7) for unit in result.units}) == 3


def test_temperature_is_the_outer_loop(tmp_path, mychip):
    code, result = run_hil(tmp_path, mychip, "--plan=nightly", "--set=ISD=46uA")
    failing = {m.conditions["temperature"] for m in result.units[0].measurements if m.verdict == "fail"}
    assert (code, failing) == (1, {85})
    started = [line for line in (result.run.folder / "journal.jsonl").open() if '"start"' in line]
    assert ["85C" in line for line in started] == [False] * 8 + [True] * 4


def test_a_rack_without_a_forcer_claims_no_temperature(tmp_path, mychip):
    code, result = run_hil(tmp_path, mychip, "--plan=nightly", "--without=thermal")
    assert code == 0
    assert not any("temperature" in m.conditions for m in result.units[0].measurements)
    assert "needs a temperature forcer" in result.units[0].rows["ISD"].reason


def test_a_plan_file_sets_the_points(tmp_path, mychip):
    (tmp_path / "plan.toml").write_text(
        "[sweeps.mychip]\nvin = [3.3]\nstep = { first = 10, last = 30, by = 10 }"
    )
    _, result = run_hil(tmp_path, mychip, "--plan", tmp_path / "plan.toml")
    points = [
        (m.conditions["vin"], m.conditions["step"]) for m in result.units[0].rows["ACCURACY"].measurements
    ]
    assert points == [(3.3, 10), (3.3, 20), (3.3, 30)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tps6025l", "did you mean 'tps6025"),
        ("tps60251 --set KAA=7", "did you mean 'KA'"),
        ("tps60251 --set VTH_GU=125mA", "not a unit of V"),
        ("tps60251 --set KA", "expected ID=VALUE"),
        ("tps60251 --defect nonsense", "unknown defect"),
        ("tps60251 --revision D", "valid: C, early"),
        ("tps60251 --plan nightli", "did you mean 'nightly'"),
        ("tps60251 --limits absent.csv", "absent.csv"),
        ("tps60251 --rack absent.toml", "absent.toml"),
        ("tps60251 --die tps61160", "does not fit"),
        ("mychip --model keithley-2540", "did you mean 'keithley-2450'"),
        ("mychip --units 0", "above zero"),
        ("mychip --serial A --serial A", "of its own"),
        ("mychip --include fuz", "did you mean 'fuzz'"),
        ("mychip --sed 1", "--seed"),
        ("mychip -- -k nothing", "no test was selected"),
        ("mychip -- --nonsense", "--nonsense"),
    ],
)
def test_bad_input_exits_4_and_leaves_no_run(tmp_path, mychip, capfd, arguments, message):
    assert run_hil(tmp_path, *arguments.split()) == (4, None)
    assert message in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temperatures = [125]", "125 °C is outside"),
        ("temperature = [25]", "did you mean 'temperatures'"),
        ("[sweeps.mychip]\nvin = [3.3, 12]", "sweeps.mychip.vin: 12 is outside"),
        ("[sweeps.mychip]\nvin = []", "at least one point"),
        ("[sweeps.mychip]\nstep = [1.5]", "not a whole number"),
        ("[sweeps.mychip]\nsteps = [1]", "did you mean 'step'"),
        ("[sweeps.mychop]\nvin = [3]", "did you mean 'mychip'"),
        ("[sweeps.mychip]\nvin = { first = 3, last = 5, by = -1 }", "must lead from 3 to 5"),
        ("format = 2", "format"),
    ],
)
def test_a_wrong_plan_is_refused(tmp_path, mychip, capfd, text, message):
    (tmp_path / "plan.toml").write_text(text)
    assert run_hil(tmp_path, mychip, "--plan", tmp_path / "plan.toml") == (4, None)
    error = capfd.readouterr().err
    assert message in error
    assert "plan.toml" in error


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("keysight-b2902", "keysight-b2920", "instruments.smu.model: unknown instrument model"),
        ("resource =", "resorce =", "did you mean 'resource'"),
        ('1 = "VIN"', '3 = "VIN"', "unknown channel '3'"),
        ('2 = "force"', '2 = "VIN"', "an SMU on VIN is also used"),
        ('"force:LED"', '"force:LDE"', "did you mean 'force:LED'"),
        ("::SOCKET", "::SOCKET::X::Y", "no VISA resource"),
        ('part = "mychip"', 'part = "tps60251"', "unknown route"),
    ],
)
def test_a_wrong_rack_file_is_refused_before_anything_is_contacted(
    tmp_path, mychip, capfd, old, new, message
):
    path = tmp_path / "rack.toml"
    with served(path) as rack:
        path.write_text(path.read_text().replace(old, new, 1))
        assert run_hil(tmp_path, "--rack", path) == (4, None)
        assert not any(server.messages for server in rack.servers.values())
    error = capfd.readouterr().err
    assert message in error
    assert "rack.toml" in error


def test_a_rack_takes_no_other_family_and_no_simulated_values(tmp_path, mychip, capfd):
    with served(tmp_path / "rack.toml"):
        assert run_hil(tmp_path, "tps61160", "--rack", tmp_path / "rack.toml") == (4, None)
        assert run_hil(tmp_path, "--rack", tmp_path / "rack.toml", "--set", "ISD=1") == (4, None)
    error = capfd.readouterr().err
    assert "no rack has a board for the tps61160" in error
    assert "does not go with --rack" in error


def test_hil_sim_replaces_only_its_own_files(tmp_path, mychip):
    (tmp_path / "rack.toml").write_text("mine")
    for path in (tmp_path / "rack.toml", tmp_path):
        assert hil("sim", mychip, "--rack-out", path) == 4
    assert (tmp_path / "rack.toml").read_text() == "mine"


def test_an_existing_folder_is_never_overwritten(tmp_path, mychip):
    (tmp_path / "summary.json").write_text("mine")
    assert hil("run", mychip, "--out", tmp_path) == 4
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("summary.json", "mine")]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("rack*.toml")), ids=lambda path: path.name)
def test_an_example_rack_has_all_that_its_board_offers(path):
    rack = load_rack(path)
    routes = {route for spec in rack.instruments.values() for route in spec.routes}
    assert routes == set(rack.board_settings().routes)
