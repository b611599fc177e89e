import subprocess
import sys
from pathlib import Path

import pytest
from waves import run_hil

from hil.chip.part import find_part, part_names
from hil.spec.sheet import apply_limits
from hil.spec.sheet_export import export_sheet

SAMPLE = Path(__file__).parents[1] / "samples" / "limits-1.toml"
SUFFIXES = ["csv", "xlsx", "toml"]


def rows(capsys, *options):
    code, result, _ = run_hil(capsys, "spec", "TPS61161", "--json", *options)
    assert code == 0
    return {row["id"]: row for row in result["rows"]}


def test_json_holds_the_datasheets_rows_alone(capsys):
    found = rows(capsys)
    assert len(found) == 44
    assert [found["VREF"][key] for key in ("min", "typ", "max", "unit")] == [0.196, 0.2, 0.204, "V"]
    assert [found["T_STEP"][key] for key in ("min", "typ", "max")] == [None, 213e-6, None]


def test_both_limits_are_shown(capsys):
    found = rows(capsys, "--limits", SAMPLE)
    assert [found["VREF"][key] for key in ("min", "datasheet_min", "basis")] == [0.198, 0.196, "user"]
    assert found["VREF"]["at_conditions"] == [
        {"where": {"vin": [3, 3.6], "temperature": [25, 25]}, "min": None, "max": 0.201}
    ]
    assert [id for id, row in found.items() if row["loosened"]] == ["ISD"]
    text = " ".join(run_hil(capsys, "spec", "tps61161", "--limits", SAMPLE)[1].split())
    assert "ISD 2 µA user Shutdown current (LOOSER than the datasheet) 1 µA datasheet" in text
    assert " µs ours " in text
    assert "house" not in text


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("part", part_names())
def test_an_unedited_export_changes_nothing(tmp_path, caplog, part, suffix):
    datasheet, path = find_part(part).datasheet(), tmp_path / f"a.{suffix}"
    export_sheet(datasheet, part, path)
    assert apply_limits(datasheet, path, part) == datasheet
    assert not caplog.text


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_export_keeps_the_users_limits(capsys, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    assert rows(capsys, "--limits", SAMPLE, "--export", path) == rows(capsys, "--limits", path)


def test_an_export_overwrites_nothing(capsys, tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    assert run_hil(capsys, "spec", "tps61161", "--export", tmp_path / "a.csv")[0] == 4
    assert (tmp_path / "a.csv").read_text() == "mine"


def test_it_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "hil", "spec", "tps61161", "--limits", SAMPLE]
    imports = subprocess.run(command, capture_output=True, check=True).stderr.decode(errors="replace").split()
    assert {"click", "numpy", "pandas", "pydantic", "openpyxl", "rich"} & set(imports) == {"click"}
