"""STDF V4: a part per unit and a parametric test record per reading."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from struct import pack
from typing import NamedTuple
from zlib import crc32

from hil import Row, Verdict
from hil.report import Measurement, PartSummary, Point, Report, Rule, points_of, start_time, wording

from .records import DTR, FAR, HBR, MIR, MRR, PCR, PIR, PRR, PTR, SBR, real, record, text

_SITE, _ALL_SITES = bytes([1, 1]), bytes([255, 0])
_NO_COORDINATE = -32768
# TEST_FLG
_ALARM, _NO_RESULT, _UNRELIABLE, _NO_VERDICT, _FAILED = 0x01, 0x02, 0x04, 0x40, 0x80
# PARM_FLG
_ABOVE, _BELOW, _LIMITS_PASS = 0x08, 0x10, 0xC0
# OPT_FLAG
_RESERVED, _NO_LOW_SPEC, _NO_HIGH_SPEC, _NO_LOW, _NO_HIGH = 0x02, 0x04, 0x08, 0x40, 0x80
# PART_FLG: an incomplete unit ended abnormally, and has neither passed nor failed.
_PART_FLAGS = {"passed": 0x00, "failed": 0x08, "incomplete": 0x14}


class _Bin(NamedTuple):
    number: int
    outcome: bytes
    name: str


_HARD = {
    "passed": _Bin(1, b"P", "passed"),
    "failed": _Bin(2, b"F", "failed"),
    "incomplete": _Bin(3, b" ", "incomplete"),
}
_SOFT = {
    "passed": _Bin(1, b"P", "passed"),
    "conditional": _Bin(2, b"P", "passed conditionally"),
    "datasheet": _Bin(10, b"F", "failed a datasheet limit"),
    "user": _Bin(11, b"F", "failed a user's limit"),
    "house": _Bin(12, b"F", "failed a house limit"),
    "failed": _Bin(13, b"F", "failed a functional test"),
    "incomplete": _Bin(20, b" ", "incomplete"),
}


def write(report: Report, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(_records(report))


def _records(report: Report) -> Iterator[bytes]:
    yield record(FAR, bytes([2, 4]))
    yield _header(report)
    remarks = [wording.SIMULATED * report.simulated, *report.notices, *map(wording.ending, report.runs)]
    yield from (record(DTR, text(remark)) for remark in remarks if remark)
    tests = _number_tests(report)
    hard: Counter[_Bin] = Counter()
    soft: Counter[_Bin] = Counter()
    for part in report.parts:
        for serial, status in part.statuses.items():
            bins = _HARD[status], _soft_bin(part, serial)
            hard[bins[0]] += 1
            soft[bins[1]] += 1
            yield from _unit(part, serial, tests, bins)
    for kind, tally in ((HBR, hard), (SBR, soft)):
        for (number, outcome, name), units in sorted(tally.items()):
            yield record(kind, _ALL_SITES, pack("<HI", number, units), outcome, text(name))
    counts = hard.total(), 0, hard[_HARD["incomplete"]], hard[_HARD["passed"]], 0xFFFFFFFF
    yield record(PCR, _ALL_SITES, pack("<5I", *counts))
    last = report.runs[-1]
    finished = int(start_time(last).timestamp() + _seconds(report))
    yield record(MRR, pack("<I", finished), b" ", text(report.status))


def _seconds(report: Report) -> float:
    tests = (test for unit in report.runs[-1].units for test in unit.tests.values())
    return sum(attempt.seconds for test in tests for attempt in test.attempts)


def _header(report: Report) -> bytes:
    first, mark = report.runs[0], "SIMULATED " if report.simulated else ""
    racks = dict.fromkeys(str(result.unit.rack.get("name") or "") for _, result in report.visits)
    temperatures = dict.fromkeys(t for part in report.parts for t in part.temperatures)
    fields = {
        "LOT_ID": mark + (_metadata(report, "lot") or first.name),
        "PART_TYP": ",".join(part.part.upper() for part in report.parts),
        "NODE_NAM": ",".join(racks),
        "TSTR_TYP": mark + "hil",
        "JOB_NAM": first.settings.get("plan"),
        "JOB_REV": ",".join(part.datasheet.revision for part in report.parts),
        "SBLOT_ID": _metadata(report, "sublot") or _metadata(report, "wafer"),
        "OPER_NAM": first.settings.get("operator"),
        "EXEC_TYP": "hil",
        "EXEC_VER": first.software,
        "TEST_COD": "",
        "TST_TEMP": ",".join("ambient" if t is None else f"{t}" for t in temperatures),
        "USER_TXT": mark + str(first.settings.get("note") or ""),
    }
    started = int(start_time(first).timestamp())
    # Station 1, engineering mode, and no retest, protection, burn-in or command code.
    fixed = pack("<IIB3sH1s", started, started, 1, b"E  ", 0xFFFF, b" ")
    return record(MIR, fixed, *(text(str(value or "")) for value in fields.values()))


def _metadata(report: Report, name: str) -> str:
    return ",".join(dict.fromkeys(value for _, r in report.visits for value in r.unit.facts.get(name, ())))


def _number_tests(report: Report) -> dict[tuple[str, Point], tuple[int, str]]:
    """A number is a hash of part and point, so it is the same in every file, whatever else was measured."""
    points = {(r.unit.part, point) for _, r in report.visits for point in points_of(r.measurements)}
    names = {
        key: " ".join([key[1].spec, *(_condition(*pair) for pair in key[1].conditions)]) for key in points
    }
    identities = {key: f"{key[0]}|{name}|{key[1].test}|{key[1].repeat}" for key, name in names.items()}
    tests, taken = {}, set()
    for key in sorted(points, key=identities.__getitem__):
        hashes = (crc32(identities[key].encode(errors="replace"), salt) >> 1 for salt in count())
        number = next(number for number in hashes if number not in taken)
        taken.add(number)
        tests[key] = number, f"{names[key]} #{key[1].repeat + 1}" if key[1].repeat else names[key]
    return tests


def _condition(name: str, value: object) -> str:
    return f"{name}={value:.9g}" if isinstance(value, int | float) else f"{name}={value}"


def _unit(
    part: PartSummary, serial: str, tests: dict[tuple[str, Point], tuple[int, str]], bins: tuple[_Bin, _Bin]
) -> Iterator[bytes]:
    yield record(PIR, _SITE)
    readings, seconds = 0, 0.0
    remarks: dict[str, None] = {}
    for run, result in part.units[serial]:
        for m, point in zip(result.measurements, points_of(result.measurements), strict=True):
            yield _reading(m, result.rows[m.spec].row, run.rule, *tests[part.part, point])
        readings += len(result.measurements)
        seconds += sum(a.rack_seconds for test in result.unit.tests.values() for a in test.attempts)
        for id, row in result.rows.items():
            if row.verdict in (Verdict.NOT_MEASURED, Verdict.PARTIAL):
                remarks[f"{id} {wording.label(row.verdict).lower()}: {row.reason}"] = None
        remarks |= dict.fromkeys(f"incomplete: {words}" for words in result.missing)
        remarks |= dict.fromkeys(f"{name}={value}" for name, value in result.unit.metadata.items())
    yield from (record(DTR, text(remark)) for remark in remarks)
    flags, milliseconds = _PART_FLAGS[part.statuses[serial]], min(int(seconds * 1000), 0xFFFFFFFF)
    numbers = min(readings, 0xFFFF), bins[0].number, bins[1].number, _NO_COORDINATE, _NO_COORDINATE
    kind = part.part.upper()
    if any(run.simulated for run, _ in part.units[serial]):
        kind += " SIMULATED"
    yield record(PRR, _SITE, pack("<BHHHhhI", flags, *numbers, milliseconds), text(serial), text(kind))


def _reading(m: Measurement, row: Row, rule: Rule, number: int, name: str) -> bytes:
    flags, remark = _FAILED * rule.fails(m.verdict), m.verdict if "conditional" in m.verdict else ""
    if m.verdict is Verdict.INFO:
        flags = _NO_VERDICT
    elif not m.usable:
        flags, remark = _ALARM | _NO_VERDICT | _NO_RESULT * (m.value != m.value), m.note or m.verdict
    if m.shown:
        remark = m.shown + (f", expected {m.expected}" if m.expected else "")
        flags |= _NO_RESULT * (m.value != m.value)
    if m.bound:
        flags, remark = flags | _UNRELIABLE, f"bound {m.bound} {remark}".strip()
    above, below = m.max is not None and m.value > m.max, m.min is not None and m.value < m.min
    position = _LIMITS_PASS | _ABOVE * above | _BELOW * below
    # Specification limits are the manufacturer's alone.
    low, high = (m.min, m.max) if m.basis == "datasheet" and not row.is_house else (None, None)
    absent = zip((m.min, m.max, low, high), (_NO_LOW, _NO_HIGH, _NO_LOW_SPEC, _NO_HIGH_SPEC), strict=True)
    options = _RESERVED + sum(bit for limit, bit in absent if limit is None)
    return record(
        PTR,
        *(pack("<I", number), _SITE, bytes([flags, position]), real(m.value)),
        *(text(name if m.basis == "datasheet" else f"{name} ({m.basis})"), text(remark)),
        *(bytes([options, 0, 0, 0]), real(m.min), real(m.max), text(row.unit), text("%.6g") * 3),
        *(real(low), real(high)),
    )


def _soft_bin(part: PartSummary, serial: str) -> _Bin:
    readings = [(run.rule, m) for run, result in part.units[serial] for m in result.measurements]
    status = part.statuses[serial]
    if status == "passed" and any(m.verdict is Verdict.CONDITIONAL_PASS for _, m in readings):
        return _SOFT["conditional"]
    return min((_SOFT[m.basis] for rule, m in readings if rule.fails(m.verdict)), default=_SOFT[status])
