"""Files past a limit are refused by that limit, and no breakdown passes for a failed part."""

import os
import subprocess
import sys

import pytest
from oversized import FILES, empty_rows, workbook
from waves import run_hil

from hil.chip.part import find_part
from hil.cli import _COMMANDS
from hil.errors import InputError
from hil.files.limits import check_structure
from hil.running.plan import load_plan
from hil.spec.datasheet import load_datasheet
from hil.spec.sheet import apply_limits


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sheet: a key of 100,000 parts", "32 levels"),
        ("rack: a key of 100,000 parts", "32 levels"),
        ("rack: deep brackets", "32 levels"),
        ("rack: 4 million values", "100,000 values"),
        ("sheet: a long number", "32,767 characters"),
        ("sheet: 9 million lines", "200,000 lines"),
        ("sheet: commas, then a cell", "1,000 columns"),
        ("workbook: all merged", "merged cells"),
        ("replay: deep brackets", "32 levels"),
        ("journal: 3 million lists", "500,000 lists"),
    ],
)
def test_an_oversized_file_names_its_limit(tmp_path, capsys, name, message):
    command, suffix, make = FILES[name]
    path, content = tmp_path / f"a.{suffix}", make()
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    code, _, errors = run_hil(capsys, *(word.replace("{}", str(path)) for word in command.split()))
    assert (code, message in errors) == (4, True), errors


def test_too_many_rows(tmp_path):
    (tmp_path / "a.csv").write_text("id,max\n" + "KA,5\n" * 10_001)
    with pytest.raises(InputError, match="over 10,000 rows"):
        apply_limits(find_part("tps60251").datasheet(), tmp_path / "a.csv", "tps60251")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("".join(f"sweeps.x.s{n} = {{first=1,last=9999}}\n" for n in range(201)), "200 sweeps"),
        ("temperatures = {first=0,last=85,by=0.01}", "at most 200"),
    ],
    ids=range(2),
)
def test_ranges_cannot_blow_a_plan_up(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_plan(str(tmp_path / "a.toml"))


def test_a_parts_table_has_the_same_limits(tmp_path):
    (tmp_path / "limits.toml").write_text("a." * 100_000 + "a = 1")
    with pytest.raises(InputError, match=r"limits\.toml: has over 32 levels"):
        load_datasheet(tmp_path / "limits.toml", "mychip")


def test_texts_and_comments_are_not_structure():
    marks = "[a." * 50
    texts = (
        f'a = "\\"{marks}"\nb = \'{marks}\'\nc = """\n"{marks}""""\nd = \'\'\'\n{marks}\'\'\'\n# {marks}\n'
    )
    texts += f"e = [{'1.5,' * 50}]\n"
    check_structure(texts)
    with pytest.raises(InputError, match="on line 9"):
        check_structure(texts + marks)


def test_formatted_empty_cells_are_not_content(tmp_path):
    last = '<row r="99000"><c r="A99000" t="inlineStr"><is><t>ISD</t></is></c><c r="B99000" s="0"/>'
    last += '<c r="C99000"><v>1e-6</v></c></row>'
    (tmp_path / "a.xlsx").write_bytes(workbook([*empty_rows("AB", 60_000), last]))
    (tmp_path / "a.csv").write_text("id,min,max\nKA,-5,5" + "," * 200_000 + "\n,," * 20_000 + "\nISD,,1e-6")
    for name in ("a.xlsx", "a.csv"):
        rows = apply_limits(find_part("tps60251").datasheet(), tmp_path / name, "tps60251").rows
        assert (rows["KA"].user_max, rows["ISD"].user_max) == (5, 1e-6)


@pytest.mark.parametrize("error", [MemoryError(), KeyError("x"), SystemExit("plug-in"), SystemExit(1)])
def test_an_internal_error_is_no_failed_part(capsys, monkeypatch, error):
    def break_down(*_):
        raise error

    monkeypatch.setattr("click.Command.invoke", break_down)
    monkeypatch.setattr("click.Parameter.value_is_missing", lambda *_: False)
    for command in _COMMANDS:
        code, _, errors = run_hil(capsys, command)
        assert (code, "says nothing about the chip" in errors) == (3, True), command


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports a closed pipe as another error")
@pytest.mark.parametrize("arguments", [["plan", "smoke"], ["spec", "tps60251"]])
def test_a_closed_pipe_is_no_failed_part(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "hil", *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, b"")
