"""JUnit XML for CI: a suite per unit with a case per row and per test, and a case for the run itself."""

from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from hil import Verdict
from hil.report import (
    Assessment,
    ExitCode,
    Report,
    RowResult,
    Rule,
    Run,
    TestRecord,
    UnitResult,
    found_fault,
    severity,
    wording,
)

from .text import storable

_LISTED = 20

Result = tuple[str, str] | None
"""The tag and text of what a case holds; None for a clean pass."""


def write(report: Report, path: Path) -> None:
    root = Element("testsuites", name=_marked("hil", report.simulated))
    for assessment in report.assessments:
        run = assessment.run
        suite = _suite(root, "run", run, {f"notice {i}": text for i, text in enumerate(report.notices, 1)})
        _case(suite, "run", _marked("complete", run.simulated), _run_result(assessment))
        for result in assessment.units:
            _unit_suite(root, run, result)
    for element in (*root, root):
        tally = Counter(child.tag for child in element.iter())
        counted = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
        element.attrib |= {key: str(tally[tag]) for key, tag in counted.items()}
        element.set("time", f"{sum(float(case.attrib['time']) for case in element.iter('testcase')):.3f}")
    # The schema of Jenkins' xUnit plugin has this for a suite only.
    del root.attrib["skipped"]
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _marked(name: str, simulated: bool) -> str:
    return f"{name} (SIMULATED)" if simulated else name


def _suite(root: Element, name: str, run: Run, facts: dict[str, str]) -> Element:
    name = _marked(storable(name), run.simulated)
    suite = SubElement(root, "testsuite", name=name, timestamp=storable(run.started[:19]))
    properties = SubElement(suite, "properties")
    for key, value in ({"simulated": str(run.simulated).lower(), "rule": str(run.rule)} | facts).items():
        SubElement(properties, "property", name=storable(key), value=storable(value))
    return suite


def _unit_suite(root: Element, run: Run, result: UnitResult) -> None:
    unit = result.unit
    facts = {"part": unit.part, "serial": unit.serial, "revision": unit.datasheet.revision}
    ours = {"simulated", "rule", *facts}
    facts |= {f"meta_{name}" if name in ours else name: value for name, value in unit.metadata.items()}
    suite = _suite(root, f"{unit.part} {unit.serial}", run, facts)
    for id, row in result.rows.items():
        group = "own" if row.row.own else "house" if row.row.is_house else "datasheet"
        _case(suite, f"{unit.part}.{unit.serial}.{group}", id, _row_result(row, run.rule))
    for test in unit.tests.values():
        if test.selected:
            seconds = sum(attempt.seconds for attempt in test.attempts)
            _case(suite, f"{unit.part}.{unit.serial}.tests", test.id, _test_result(test, run.rule), seconds)


def _case(suite: Element, group: str, name: str, result: Result, seconds: float = 0.0) -> None:
    case = SubElement(
        suite, "testcase", classname=storable(group), name=storable(name), time=f"{seconds:.3f}"
    )
    if result:
        tag, text = result[0], storable(result[1]).strip()
        child = SubElement(case, tag)
        child.text = text
        if tag != "system-out":
            child.set("message", text.partition("\n")[0])


def _run_result(assessment: Assessment) -> Result:
    missing = [text for unit in assessment.units for text in unit.all_missing]
    if wording.ending(assessment.run):
        return "error", wording.ending(assessment.run)
    if any(unit.unfinished for unit in assessment.units):
        return "error", "\n".join(["A test gave no answer about the chip.", *missing])
    if not any(unit.answered for unit in assessment.units):
        return "error", "\n".join([wording.NOTHING_MEASURED, *missing])
    if any(unit.status == "incomplete" for unit in assessment.units):
        tag = "error" if assessment.exit_code is ExitCode.BENCH_FAULT else "skipped"
        return tag, "\n".join(["The run is incomplete: it does not cover all that was asked for.", *missing])
    return None


def _row_result(result: RowResult, rule: Rule) -> Result:
    if result.verdict in (Verdict.NOT_MEASURED, Verdict.PARTIAL):
        tag = "error" if result.broken else "skipped"
        return tag, f"{wording.label(result.verdict).lower()}: {result.reason}"
    if result.verdict is Verdict.INVALID:
        return "error", f"invalid: {result.reason}"
    flagged = [m for m in result.measurements if m.verdict not in (Verdict.PASS, Verdict.INFO)]
    if not flagged:
        words = [f"{m.spec} {wording.judged(m, result.row.unit)}" for m in result.measurements if m.shown]
        return ("system-out", "\n".join(words[:_LISTED])) if words else None
    lines = [
        f"{m.spec} {wording.judged(m, result.row.unit)}" for m in sorted(flagged, key=severity)[:_LISTED]
    ]
    if len(flagged) > _LISTED:
        lines.append(f"and {len(flagged) - _LISTED} more")
    return "failure" if rule.fails(result.verdict) else "system-out", "\n".join(lines)


def _test_result(test: TestRecord, rule: Rule) -> Result:
    if found_fault(test):
        return "failure", next(a.message for a in test.attempts if a.outcome == "failed" and a.message)
    if missed := sorted({m.spec for m in test.measurements(rule) if rule.fails(m.verdict)}):
        return "failure", f"readings missed the limits of {', '.join(missed)}"
    if test.lost:
        return "error", "the journal has lost some of its readings"
    if test.outcome == "skipped":
        return "skipped", test.message
    if test.outcome in ("passed", "failed"):
        return None
    if test.pending:
        return "error", "still to come"
    if test.outcome is None:
        return "error", "the run ended before this test"
    return "error", ": ".join(filter(None, (wording.label(test.outcome).lower(), test.message)))
