"""Whatever `record` accepts, every writer takes. So it does what an earlier release accepted."""

import json
import random
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from journals import SHMOO, TRACE, RunBuilder, reading
from rich.console import Console

from hil import HilError, Reading
from hil.instrument import Waveform
from hil.journal.recorder import Recorder
from hil.reporting.folder import ReportFolder
from hil.reporting.review import review
from hil.reporting.terminal import print_report
from hil.spec.verdict import Rule

FORMATS = ["summary", "junit", "csv", "stdf", "xlsx", "html", "pdf"]
TEXTS = ["", " ", "DM1", "=1+1", "<b>&", "Łódź 晶圆 🙂", "a\nb", "\x00\x1b\ud800", "x" * 3000, "{0} %s [/]"]
NUMBERS = [0, -0.0, 1, 3.6, -7, 1e-320, 1e-30, 1e30, 9e99, -1.7e308, 10**30, float("nan"), float("inf")]
OTHERS = [None, True, b"\x2a", [1], {"a": 1}, np.float32(3.6), np.uint8(3), Decimal("1.5"), Path("a")]
ANYTHING = [*TEXTS, *NUMBERS, *OTHERS, Enum("Gear", "LOW").LOW, Reading(1, 0.1), Reading.failed("x")]
NAMES = ["vin", "step", "channel", "temperature", "side", "duty", "note", "run", "self", "a b", ""]
ROWS = ["IQ", "VREF", "KA", "I_LED", "T_LOW", "OWN"]


def one_call(record, draw):
    pick = draw.choice
    number, thing = lambda: pick(NUMBERS), lambda: pick(ANYTHING)
    at = {pick(NAMES): pick([thing(), 3.6]) for _ in range(draw.randrange(3))}
    values = [number() for _ in range(draw.randrange(4))]
    samples = np.array(values * pick([1, 1, 700]), dtype=float)
    wave = Waveform(pick([0, number()]), pick([1e-6, number()]), samples)
    mark = {"label": thing(), pick(["time", "volts", "value"]): pick([number(), thing()]), "axis": pick("xy")}
    axis, made = (
        (thing(), thing(), values),
        lambda: Reading(number(), abs(number()), bound=pick(["", "", "<"])),
    )
    pick(
        [
            lambda: record(pick(ROWS), made(), **at),
            lambda: record(pick(ROWS), Reading(1).plus(thing(), number()), **at),
            lambda: record(pick(ROWS), made(), min=pick([None, thing()]), max=pick([None, number()]), **at),
            lambda: record(pick(ROWS), pick([Reading.failed, Reading.inconclusive])(thing()), **at),
            lambda: record.many(
                pick(ROWS), values, abs(number()), **{pick(NAMES): [thing() for _ in values]}
            ),
            lambda: record.define("OWN", thing(), unit=pick(["V", thing()]), typ=number(), max=number()),
            lambda: record.left_out(pick(ROWS), thing(), **at),
            lambda: record.yes_no(pick(["LIT", "I_LED"]), pick([True, False]), pick([True, None]), **at),
            lambda: record.hex("REG", pick([0, 42, 2**200]), pick([None, 42]), **at),
            lambda: record.text(pick(["MARK", "REG"]), thing(), thing(), **at),
            lambda: record.observation(thing(), thing()),
            lambda: record.metadata(**{pick([*NAMES, "lot", "part", "x"]): thing()}),
            lambda: record.attach(thing(), pick([b"", b"\x89PNG\r\n", b"<svg onload='x'/>"]), pick(TEXTS)),
            lambda: record.trace(
                thing(), {pick(TEXTS): wave}, pick([(), "IQ", [thing()]]), pick([[], [mark]])
            ),
            lambda: record.shmoo(thing(), axis, axis, [[thing() for _ in values]] * len(values), [mark]),
            lambda: record.figure("counterexample", title=thing(), steps=[thing()], message=thing()),
        ]
    )()


def recorded(folder, seed, calls=60):
    draw, builder = random.Random(seed), RunBuilder(folder)
    folder.mkdir()
    for serial in ("U1", "U2"):
        builder.unit(serial).test("t", [])
        end, write = builder.entries.pop(), lambda line: builder.entries.append(json.loads(line))
        record = Recorder(builder._datasheet, Rule.GUARDED, write, end["n"], folder, lambda: None)
        for _ in range(calls):
            with suppress(TypeError, ValueError, HilError):
                one_call(record, draw)
        builder.entries.append(end)
    return builder.write()


def failures(folder, out):
    report, outputs = review([folder]), ReportFolder(out, FORMATS)
    print_report(report, Console(file=StringIO()))
    outputs.write(report)
    return outputs.errors


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", [0, 1, 9])
def test_what_record_accepts_is_in_every_report(tmp_path, seed):
    assert failures(recorded(tmp_path / "run", seed), tmp_path / "out") == []


def test_what_an_earlier_release_accepted_is_too(tmp_path):
    figures = [
        {"type": "observation", "topic": "register 2", "finding": 42},
        {"type": "observation", "topic": None, "finding": [1, {"a": 2}]},
        {"type": "my_own", "anything": 1},
        TRACE | {"title": 7, "rows": ["I", 3], "marks": [{"time": 0}]},
        TRACE | {"marks": [{"label": "nowhere"}]},
        TRACE | {"channels": {"VOUT": []}},
        SHMOO | {"passed": [[True]]},
        SHMOO | {"x": {"name": "gear", "unit": "", "values": ["1x", "1.5x", "2x", "3x"]}},
    ]
    readings = [reading("I_LED", 1e-3, vin=3.6, step=step, channel=step) for step in (1, "top", None, True)]
    readings += [reading("KA", 1, vin="low", temperature="hot"), reading("KA", 1, vin=3, temperature=25)]
    folder = RunBuilder(tmp_path / "run").unit().test("t", readings, figures=figures).write()
    assert failures(folder, tmp_path / "out") == []
    assert ">42<" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_writer_that_breaks_down_costs_no_other_report(tmp_path, monkeypatch):
    monkeypatch.setattr("hil_reports.junit.write", lambda report, path: 1 / 0)
    (error,) = failures(RunBuilder(tmp_path / "run").unit().measure().write(), tmp_path / "out")
    assert "report.xml: its writer broke down: ZeroDivisionError" in str(error)
    assert len(list((tmp_path / "out").glob("report.*"))) == len(FORMATS) - 1
