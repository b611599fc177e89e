"""Results that are answers and not quantities: each check by name, with yes or no."""

from __future__ import annotations

from hil import Verdict
from hil.charts import is_check
from hil.report import Measurement, RowSummary, wording

from .blocks import Answer, Cell

_MOST_ANSWERS = 14


def are_checks(summary: RowSummary) -> bool:
    row = summary.row
    if usable := [m for m in summary.measurements if m.usable]:
        return all(is_check(m, row) for m in usable)
    return not row.unit and row.kind != "demand" and row.in_effect[:2] == (None, 0)


def answers_cell(summary: RowSummary) -> Cell:
    """A line for each check, the worst first. One that did not hold says where."""
    alike: dict[Answer, list[tuple[str, Measurement]]] = {}
    for serial, m in sorted(
        summary.worst_first, key=lambda pair: pair[1].verdict in (Verdict.PASS, Verdict.INFO)
    ):
        alike.setdefault(_answer(m), []).append((serial, m))
    several, answers = len({serial for serial, _ in summary.results}) > 1, []
    for answer, found in alike.items():
        serial, first = found[0]
        where = wording.conditions({key: at for key, at in first.conditions.items() if key != "check"})
        where = ", ".join(filter(None, (serial if several else "", where)))
        if answer.verdict == Verdict.PASS:
            where = f"checked {len(found):,} times" if found[1:] else where if first.shown else ""
        elif found[1:]:
            where = f"{where}; {len(found):,} times in all".removeprefix("; ")
        answers.append(answer._replace(question=f"{answer.question} ({where})".strip()) if where else answer)
    rest = [answer.verdict for answer in answers[_MOST_ANSWERS:]]
    under = f"and {len(rest):,} more{', all passed' if set(rest) == {Verdict.PASS} else ''}" if rest else ""
    return Cell("" if answers else "–", under, answers=tuple(answers[:_MOST_ANSWERS]))


def _answer(m: Measurement) -> Answer:
    name = str(m.conditions.get("check", ""))
    if m.shown:
        expected = f"expected {m.expected}" if m.expected and m.expected != m.shown else ""
        said = m.shown.capitalize() if m.shown in ("yes", "no") else m.shown
        return Answer(said, m.verdict, ", ".join(filter(None, (name, expected))))
    if not m.usable:
        return Answer("–", m.verdict, ": ".join(filter(None, (name, m.note))))
    if name:
        return Answer("No" if m.value else "Yes", m.verdict, name)
    if m.value:
        return Answer("No", m.verdict, f"without a fault ({m.value:g} found)")
    return Answer("Yes", m.verdict, "without a fault")
