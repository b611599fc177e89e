"""What the doctor finds, and how it reads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from textwrap import wrap
from typing import Literal, NamedTuple

from hil.text import count

Status = Literal["ok", "unchecked", "problem", "note"]

_WIDTH, _INDENT = 110, 13


class Finding(NamedTuple):
    status: Status
    subject: str
    detail: str = ""
    cure: str = ""


def section(title: str, findings: Iterable[Finding]) -> Iterator[str]:
    """Subjects with the same finding share a line."""
    subjects: dict[tuple[Status, str, str], list[str]] = defaultdict(list)
    for finding in findings:
        subjects[finding.status, finding.detail, finding.cure].append(finding.subject)
    if subjects:
        yield title
    for (status, detail, cure), names in subjects.items():
        label = status.upper() if status == "problem" else status
        yield from _wrapped(label, ", ".join(names) + (f": {detail}" if detail else ""))
        if cure:
            yield from _wrapped("", f"Cure: {cure}.")


def conclusion(findings: Sequence[Finding]) -> str:
    problems = len({(f.detail, f.cure) for f in findings if f.status == "problem"})
    unchecked = sum(finding.status == "unchecked" for finding in findings)
    found = count(problems, "problem") if problems else "No problem"
    return f"{found} found" + (f"; {count(unchecked, 'item')} left unchecked." if unchecked else ".")


def _wrapped(label: str, text: str) -> list[str]:
    first, rest = f"  {label}".ljust(_INDENT), " " * _INDENT
    return wrap(text, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
