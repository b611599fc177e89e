import json
import zipfile
from dataclasses import asdict

import pytest
from damage import damaged
from openpyxl import Workbook

from hil.errors import InputError
from hil.files import workbook as workbooks
from hil.spec.datasheet import Datasheet
from hil.spec.row import Row
from hil.spec.sheet import apply_limits


def datasheet(**rows):
    made = {id: Row(id=id, name=id, source="6.5", **keys) for id, keys in rows.items()}
    return Datasheet(title="", revision="", conditions="", rows=made)


CHIP = datasheet(
    KA={"unit": "%", "min": -7, "max": 7, "conditions": "I = 15 mA"},
    ISD={"unit": "A", "max": 1.3e-6},
    VTH={"unit": "V", "min": 0.085, "typ": 0.1, "max": 0.12},
    VIS={"unit": "V", "min": 1.229, "typ": 1.254, "max": 1.279},
    RO={"unit": "Ω", "max": 1.2},
    T_LOW={"unit": "s", "min": 1.3e-6, "kind": "demand"},
)
HEADER = "id,min,max,unit\n"
CLEAN = HEADER + "KA,±5%,,\nISD,,1.1,µA\nVTH,90.5,110,mV\n"
EXPECTED = {"KA": (-5, 5), "ISD": (None, 1.1e-6), "VTH": (0.0905, 0.11)}


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".csv", others=()):
        path = tmp_path / f"limits{suffix}"
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return apply_limits(CHIP, path, "tps60251", others).rows

    return read


def users(rows):
    return {id: (row.user_min, row.user_max) for id, row in rows.items() if row.in_effect.basis == "user"}


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-32",
        "cp1252",
        "cp1251",
        "cp850",
        "mac_roman",
        "cp932",
        "gbk",
    ],
)
def test_encodings(read, encoding):
    text = CLEAN.replace("µ", "μ") if encoding in ("cp932", "gbk") else CLEAN
    assert users(read(text.replace("\n", "\r\n").encode(encoding))) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " ,\xa0"),
        CLEAN.upper(),
        CLEAN.lower().replace("µ", "u"),
        "sep=,\nOur limits, rev. 3\n\n" + CLEAN.replace("\n", "\n,,,\n") + "Approved on Monday\n",
        'Unit,Max.,Notes,Spec ID,Minimum\n%,+5,"a, b\nc",KA,−5\n,1.1 μA,,ISD,-\nV,110 mV,,VTH,"0,0905"\n',
        "id;min (mV);max (mV)\nVTH;90,5;110\nid;min (mV);max (mV)\nKA;+/-5 %;\nISD;;1,1 uA\n",
    ],
)
def test_ways_to_write_one_sheet(read, text):
    assert users(read(text)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        '[[limits]]\nid="KA"\nmax="±5%"\n[[limits]]\nid="ISD"\nmax=1.1\nunit="uA"\n'
        '[[limits]]\nid="VTH"\nmin=0.0905\nmax="110 mV"',
        'format=1\n[KA]\nmin=-5\nmax=5\n[limits]\nISD={max=1.1e-6}\nvth={MIN=90.5,max=110,unit="mV"}',
    ],
)  # fmt: skip
def test_toml(read, text):
    assert users(read(text, ".toml")) == EXPECTED


def test_a_workbook_with_a_title_percent_cells_and_a_merged_unit(read):
    book = workbook(
        ["Limits"],
        [],
        [None, "ID", "Min", "Max", "Unit"],
        [None, "KA", -0.05, 0.05],
        [None, "VTH", 90.5, 110, "mV"],
        [None, "VIS", 1250],
        [None, "ISD", None, "1,1 uA"],
    )
    book.active["C4"].number_format = book.active["D4"].number_format = "0%"
    book.active.merge_cells("E5:E6")
    assert users(read(book, ".xlsx")) == EXPECTED | {"VIS": (1.25, None)}


def test_a_stray_byte_in_a_remark_leaves_the_units_alone(read, caplog):
    assert users(read(CLEAN.encode() + b"# caf\xe9\n")) == EXPECTED
    assert "line 5 has a damaged character" in caplog.text


def test_a_formula_without_a_result_is_no_empty_cell(read):
    with pytest.raises(InputError, match=r"Sheet!C2.*formula"):
        read(workbook(["id", "min", "max", "unit"], ["VTH", 90, "=B2+20", "mV"]), ".xlsx")


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        (HEADER + "VIS,1.254,,V", (1.254, 1.279)),
        (HEADER + 'VIS,"1,254","1,26",V', (1.254, 1.26)),
        (HEADER + 'VIS,"1,254",1260.5,mV', (1.254, 1.2605)),
        ("id;min;unit\nVIS;1,254;V", (1.254, 1.279)),
        ("id;min;max;unit\nVIS;1.254;1.260,5;mV", (1.254, 1.2605)),
        (HEADER + "VIS,±1%,,V", (1.24146, 1.26654)),
        (HEADER + "VIS,1.25 ± 0.01,,V", (1.24, 1.26)),
    ],
)
def test_numbers(read, text, limits):
    assert read(text)["VIS"].in_effect == (*limits, "user")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + 'VIS,"1,254",,V', "cell B2.*ambiguous"),
        ("id;min;unit\nT_LOW;1,250;ns", "cell B2.*thousands"),
        (HEADER + "VTH,90,110,mA", "cell D2.*not a unit of V"),
        (HEADER + "VTH,90,110,", "cell B2.*give its unit"),
        (HEADER + "VTH,110,90,mV", "cell B2.*above max"),
        (HEADER + "VTH,130,,mV", "cell B2.*above max 120 mV"),
        (HEADER + "VTH,90,5,110,mV", "cell E2.*decimal comma"),
        (HEADER + "VTH,9O,,mV", "cell B2"),
        (HEADER + "VTH,90-110,,mV", "cell B2"),
        (HEADER + "VTH,n/a,,mV", "cell B2"),
        (HEADER + "VTH,nan,,mV", "cell B2"),
        (HEADER + "RO,,900,MOHM", "cell C2.*mega"),
        (HEADER + "\nVHT,90,,mV", "cell A3.*did you mean 'VTH'"),
        (HEADER + "VTH,90,,mV\nvth,,110,mV", "cell A3.*repeated.*cell A2"),
        (HEADER + ",90,110,mV", "cell B2.*without an ID"),
        (HEADER + 'VTH,"90,,mV\nKA,-5,5,%', "row 2.*quotation"),
        ("id,min,mxa,unit\nVTH,90,110,mV", "cell C1.*did you mean 'max'"),
        ("id,min,unit,load\nVTH,90,mV,60 mA", "cell D1.*unknown column 'load'"),
        ("id,min,unit,conditions\nVTH,90,mV,when hot", "cell D2.*cannot apply"),
        ("id,min,unit,temperature\nVTH,90,mV,125", "cell D2.*-40 to 85"),
        ("id,min,unit,part\nVTH,90,mV,tps6025", "cell D2.*unknown part"),
        ("id,min,unit,part\nVTH,90,mV,tps60255", "no limits for tps60251"),
        ("VTH,90,110,mV", "no header"),
    ],
)
def test_what_is_wrong_names_its_cell(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_one_sheet_for_several_parts(read):
    text = "part,id,max\nTPS60255,KA,4\ntps60251,KA,6\n,DMAX,95"
    assert users(read(text, others=[datasheet(DMAX={"unit": "%"})])) == {"KA": (None, 6)}
    with pytest.raises(InputError, match="DMAX"):
        read(text)


def test_limits_at_conditions(read):
    row = read(
        'id,max,VIN (V),conditions\nKA,6,,I = 15 mA\nKA,5,3.0-3.6,\nKA,4,,"temp = -40 to 0, channel = dm1"'
    )["KA"]
    assert row.limits(None, 25, {"vin": 4.2, "channel": "DM1"}) == (-7, 6, "user")
    assert row.limits(None, 25, {"vin": 3.6}).high == 5
    assert row.limits(None, -40, {"vin": 3.6, "channel": "DM1"}).high == 4
    assert row.untried_cases([{"vin": 3.3, "temperature": 25}]) == [
        "temperature = -40 °C to 0 °C, channel = dm1"
    ]
    assert json.loads(json.dumps(asdict(row)))["user_cases"] == row.user_cases


def test_a_looser_limit_shows(read, caplog):
    rows = read(HEADER + "VTH,80,,mV\nKA,-5,,%\nT_LOW,1.5,,us")
    assert [id for id, row in rows.items() if row.loosened] == ["VTH", "T_LOW"]
    assert "looser than the tps60251 datasheet: VTH, T_LOW" in caplog.text


def test_size_limits(read, monkeypatch):
    with pytest.raises(InputError, match="over the limit of 10 MB"):
        read(bytes(10_000_001))
    monkeypatch.setattr(workbooks, "UNPACKED_WORKBOOK", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read(workbook(["id", "min"]), ".xlsx")


@pytest.mark.parametrize("kind", ["csv", "toml", "xlsx", "worksheet"])
def test_a_damaged_sheet_is_read_or_clearly_refused(read, tmp_path, kind):
    path, refused = tmp_path / "good.xlsx", 0
    workbook(["id", "min", "max", "unit"], ["VTH", 90, 110, "mV"]).save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    good = {
        "csv": "id,min,max,unit,vin,conditions\nKA,±5%,,,3-4,step=42\nVTH,90.5,110 mV,mV,,\n".encode(),
        "toml": b'format = 1\n[[limits]]\nid = "VTH"\nmin = 90\nunit = "mV"\nconditions = { vin = 3.6 }\n',
        "xlsx": path.read_bytes(),
    }
    for seed in range(300 if kind in ("csv", "toml") else 30):
        if kind == "worksheet":
            with zipfile.ZipFile(path, "w") as archive:
                for name, data in members.items():
                    archive.writestr(name, damaged(data, seed) if "sheet1" in name else data)
        try:
            read(damaged(good[kind], seed) if kind in good else path.read_bytes(), f".{kind}")
        except InputError as error:
            refused += f"limits.{kind}: " in str(error)
    assert refused > 15
