"""The command that repeats a failure."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from runs import run_hil

from hil.reporting.repeat import CARRIED, repeat_commands
from hil.reporting.shells import command_lines
from hil.running.settings import OPTIONS

AWKWARD = [
    "a b",
    "$(echo x)",
    "`echo x`",
    "it's",
    'say "x"',
    "-n",
    "%PATH%",
    "=ls",
    "a;b&c|d",
    "~",
    "*",
    "a!b",
    "µ\\",
]


def tried(assessment):
    return {
        test.id: [m.value for m in test.attempts[-1].measurements]
        for unit in assessment.run.units
        for test in unit.tests.values()
        if test.attempts
    }


def test_it_repeats_that_point_alone_with_the_same_readings(tmp_path, mychip):
    plan = tmp_path / "my plan.toml"
    plan.write_text("temperatures = [25, 85]")
    options = ["--plan", plan, "--set", "ACCURACY=7", "--serial", "A 1", "--serial=-$B", "--seed", 4]
    code, first = run_hil(tmp_path, mychip, *options, "--no-reports", "-k", "accuracy", "--notify", "none")
    test, readings = tried(first).popitem()
    assert "unit2-85C-vin=5.5" in test
    words = shlex.split(repeat_commands(first.run, test)["bash, zsh"])
    again, second = run_hil(tmp_path, *words[2:], "--no-reports")
    assert (code, again, tried(second)) == (1, 1, {test: readings})


def test_a_run_from_pytest_repeats_with_the_tests_that_it_uses(project):
    source = """
    @pytest.mark.rows("ISD")
    def test_first(record): record("ISD", Reading(1e-6))
    def test_other(bench): pass
    @pytest.mark.uses("ISD")
    def test_derived(earlier): assert earlier("ISD") > 1
    """
    assert project.run(source, "-k", "test_") == 1
    line = repeat_commands(project.result.run, [*tried(project.result)][-1])["bash, zsh"]
    shutil.rmtree(project.out)
    words = shlex.split(line)
    assert words[:2] + words[3:6] == ["cd", "--", "&&", "pytest", str(project.module)]
    project.run(None, *words[6:])
    assert [id.split("::")[1] for id in tried(project.result)] == [
        "test_first[mychip]",
        "test_derived[mychip]",
    ]


def test_an_unknown_test_is_refused(tmp_path, mychip, capsys):
    assert run_hil(tmp_path, mychip, "--only", "test_acuracy")[0] == 4
    assert "test_accuracy" in capsys.readouterr().err


def test_the_options_have_their_real_names():
    assert {key: OPTIONS[key].name for key in CARRIED} == CARRIED


@pytest.mark.parametrize("shell", ["sh", "bash", "zsh", "pwsh"])
@pytest.mark.parametrize(
    "words", [AWKWARD, ["t.py::t[a-vin=3.6]", "a b", "--x=1.5", "1e3", "~", "it's", "#a"]]
)
def test_each_word_reaches_the_program_as_it_is(tmp_path, shell, words):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    words = [word for word in words if shell != "pwsh" or '"' not in word]
    script = tmp_path / "echo.py"
    script.write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    lines = command_lines([sys.executable, str(script), *words])
    line = lines.get("") or lines["PowerShell" if shell == "pwsh" else "bash, zsh"]
    line = f"& {line}" if shell == "pwsh" else line
    assert json.loads(subprocess.check_output([shell, "-c", line], cwd=tmp_path)) == words


def test_cmd_and_powershell_are_left_nothing_to_expand():
    lines = command_lines(["hil", "%PATH% & x", "$a’; b"], "C:\\my lab")
    assert lines["cmd"] == 'cd /d "C:\\my lab" && hil ^"^%PATH^% ^& x^" "$a’; b"'
    assert lines["PowerShell"].endswith("; hil '%PATH% & x' '$a’’; b'")
    assert command_lines(["hil", "a\nb"]) == {}


def test_the_manuals_example_fails_its_one_test(tmp_path):
    page = (Path(__file__).parents[2] / "docs/bring-up.md").read_text(encoding="utf-8")
    (line,) = (line for line in page.splitlines() if line.startswith("hil run") and "--only" in line)
    code, assessment = run_hil(tmp_path, *shlex.split(line)[2:], "--no-reports")
    assert (code, len(tried(assessment))) == (1, 1)
