"""Files at and past the size limits, with the command that reads each."""

import io
import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator

_HEADER = "id,min,max,unit,vin\n"
_SHEET = "spec tps60251 --limits {}"
_RACK = "run --dry-run --rack {}"
_PLAN = "run tps60251 --dry-run --plan {}"
_REPLAY = "replay {}"
_JOURNAL = "report {} --out {}.out"
_CAPTURE = "decode {} --bus pwm"


def _lines(pattern: str, count: int) -> str:
    return "".join(pattern.format(n, vin=3 + n / 1e6) + "\n" for n in range(count))


def workbook(rows: Iterable[str] = (), after: str = "") -> bytes:
    """A sheet with one limit, then these `rows` of markup, and more markup `after` the cells."""
    from openpyxl import Workbook

    book, plain, changed = Workbook(), io.BytesIO(), io.BytesIO()
    book.worksheets[0].append(["id", "min", "max", "unit", "vin"])
    book.worksheets[0].append(["KA", -5, 5, "%"])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            head, end, tail = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w") as member, io.BufferedWriter(member) as buffered:
                added = itertools.chain(rows, [end.decode(), after]) if end else ()
                buffered.writelines(itertools.chain([head], map(str.encode, added), [tail]))
    return changed.getvalue()


def empty_rows(columns: str, last: int = 1 << 20) -> Iterator[str]:
    for n in range(3, last + 1):
        yield f'<row r="{n}" spans="1:5">' + "".join(f'<c r="{c}{n}" s="0"/>' for c in columns) + "</row>"


def _limit_rows(count: int) -> Iterator[str]:
    for n in range(3, count):
        id = f'<c r="A{n}" t="inlineStr"><is><t>KA</t></is></c>'
        yield f'<row r="{n}">{id}<c r="C{n}"><v>5</v></c><c r="E{n}"><v>{3 + n / 1e6}</v></c></row>'


_TOML: dict[str, Callable[[], str]] = {
    "a key of 100,000 parts": lambda: "a." * 100_000 + "a = 1\n",
    "deep brackets": lambda: "a = " + "[" * 4_000_000,
    "4 million values": lambda: "a = [" + "1," * 4_000_000 + "]",
    "a long number": lambda: "a = " + "1" * 9_000_000,
    "long texts": lambda: _lines('a{} = "' + "\\n" * 16_000 + '"', 300),
    "9 million lines": lambda: "\n" * 9_000_000,
    "95,000 keys": lambda: _lines("key{} = 1", 95_000),
    "deep tables": lambda: _lines("[t{}" + ".a" * 30 + "]", 6_000),
}
FILES: dict[str, tuple[str, str, Callable[[], str | bytes]]] = {
    **{
        f"{kind}: {name}": (command, "toml", make)
        for kind, command in (("sheet", _SHEET), ("rack", _RACK), ("plan", _PLAN))
        for name, make in _TOML.items()
    },
    "plan: 10,000 ranges": (_PLAN, "toml", lambda: _lines("sweeps.x.s{} = {{first=1,last=9999}}", 10_000)),
    "sheet: 9,999 tables": (
        _SHEET,
        "toml",
        lambda: _lines('[[limits]]\nid="KA"\nmax=5\nvin={vin}', 9_999),
    ),
    "sheet: 9 million commas": (_SHEET, "csv", lambda: "," * 9_000_000),
    "sheet: a limit, then commas": (_SHEET, "csv", lambda: _HEADER + "KA,-5,5" + "," * 9_000_000),
    "sheet: commas, then a cell": (_SHEET, "csv", lambda: _HEADER + "KA,-5,5" + "," * 9_000_000 + "x"),
    "sheet: wide titles": (_SHEET, "csv", lambda: _lines("a{0};b|c," * 4_000, 200)),
    "sheet: a million empty rows": (_SHEET, "csv", lambda: _HEADER + "KA,-5,5\n" + ",,,,,,,\n" * 1_048_000),
    "sheet: 400,000 rows": (_SHEET, "csv", lambda: _HEADER + _lines("KA,-5,5,%,{vin}", 400_000)),
    "sheet: 9,999 rows": (_SHEET, "csv", lambda: _HEADER + _lines("KA,-5,5,%,{vin}", 9_999)),
    "sheet: long cells": (_SHEET, "csv", lambda: _HEADER + ("KA," + "1" * 32_000 + "x\n") * 300),
    "sheet: a code page": (_SHEET, "csv", lambda: _HEADER.encode() + b"# caf\xe9 \xb5A\n" * 800_000),
    "workbook: 1 empty column": (_SHEET, "xlsx", lambda: workbook(empty_rows("A"))),
    "workbook: 2 empty columns": (_SHEET, "xlsx", lambda: workbook(empty_rows("AB"))),
    "workbook: 9,999 rows": (_SHEET, "xlsx", lambda: workbook(_limit_rows(9_999))),
    "workbook: 400,000 rows": (_SHEET, "xlsx", lambda: workbook(_limit_rows(400_000))),
    "workbook: all merged": (
        _SHEET,
        "xlsx",
        lambda: workbook(after='<mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>'),
    ),
    "replay: 3 million lists": (_REPLAY, "json", lambda: '{"operations": [' + "[]," * 3_000_000 + "[]]}"),
    "replay: deep brackets": (_REPLAY, "json", lambda: "[" * 9_000_000),
    "journal: 3 million lists": (_JOURNAL, "jsonl", lambda: '{"type": [' + "[]," * 3_000_000 + "[]]}\n"),
    "journal: deep brackets": (_JOURNAL, "jsonl", lambda: "[" * 400_000 + "\n"),
    "journal: one line of 200 MB": (_JOURNAL, "jsonl", lambda: bytes(200_000_000)),
    "capture: 9 million commas": (_CAPTURE, "csv", lambda: "," * 9_000_000),
    "capture: lines of commas": (_CAPTURE, "csv", lambda: ("1," * 9_000 + "\n") * 500),
    "capture: 9 million lines": (_CAPTURE, "csv", lambda: "t,a\n0,0\n1e-6,1\n" + "\n" * 9_000_000),
    "capture: rows of 900 channels": (_CAPTURE, "csv", lambda: _lines("{}e-6" + ",1" * 900, 5_000)),
    "capture: words": (_CAPTURE, "csv", lambda: ("a1 b;c\td|e," * 1_500 + "\n") * 550),
    "capture: 300,000 variables": (_CAPTURE, "vcd", lambda: _lines("$var wire 1 {0} n{0} $end", 300_000)),
}
