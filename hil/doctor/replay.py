"""Plays the transcript of a first contact to the twins, and lists where they answer otherwise."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import product, zip_longest
from math import isclose
from random import Random
from typing import ClassVar

from hil.chip.board import Board
from hil.doctor.findings import Finding
from hil.doctor.recording import Met, Recording
from hil.sim.circuit import Circuit, Terminal
from hil.sim.clock import VirtualClock
from hil.sim.die import DieRecipe, Spread
from hil.sim.scpi.twin import find_twin, has_twin
from hil.text import count

_MEASURED = re.compile(
    r"READ\?|MEAS|measure\.[iv]\(|TEMP\?|TMP.\?|PRE\?|WFMOUT|SRAT|LFR|linefreq|TRIP|compliance"
)
"""Queries whose numbers are the bench's own, so that only the form of the reply has to agree."""
_POLLED = re.compile(r"TRIG\w*:STAT|ACQUIRE:(STATE|NUMACQ)\?|AER\?|OPER:COND|ROUT:DONE|AUXC\?")
"""Queries whose replies depend on the moment."""
_IGNORED = re.compile(r"\*IDN\?|CTYP\?")
_BLOCK = re.compile(r"\d+ bytes")
_ERROR = re.compile(r'[+-]?\d+, ?".*')
_SLACK = 0.05


class _Nothing(Circuit):
    """Leads that are connected to nothing."""

    spreads: ClassVar[Mapping[str, Spread]] = {}

    def react(self) -> None:
        pass

    def terminal(self, target: str) -> Terminal:
        source = self.sources[target]
        return Terminal(source.level, 0.0) if source.forces_voltage else Terminal(source.limit, 0.0, True)

    def voltage(self, net: str) -> float:
        return 0.0


class _Bare(Board):
    ratings: ClassVar[Mapping[str, tuple[float, float]]] = {}


def replay(recording: Recording) -> Iterator[tuple[str, list[Finding]]]:
    """Each instrument's name, and its findings."""
    for name, met in recording.instruments.items():
        title = f"{name!a:.40} ({met.table.model!a:.40})".replace("'", "")
        if not has_twin(met.table.model):
            yield title, [Finding("unchecked", "every message", "the model has no twin")]
            continue
        # Where a twin can behave in several ways, the one that fits best stands for this instrument.
        flaws = [flaw.name for flaw in find_twin(met.table.model).flaws]
        ways = [dict(zip(flaws, sizes, strict=True)) for sizes in product((0.0, 1.0), repeat=len(flaws))]
        tried = [(way, _differences(met, {**way, "mains": recording.mains or 50})) for way in ways]
        way, differences = min(tried, key=lambda pair: len(pair[1]))
        findings = [Finding("problem", query, detail) for query, detail in differences.items()]
        if not differences:
            findings.append(Finding("ok", count(len(met.exchanges), "message"), "the twin answers alike"))
        if chosen := [f"--flaw {flaw}=1" for flaw, size in way.items() if size]:
            findings.append(Finding("note", "the twin", f"it fits best with {' '.join(chosen)}"))
        yield title, findings


def _differences(met: Met, flaws: Mapping[str, float]) -> dict[str, str]:
    """The first difference for each query."""
    clock = VirtualClock()
    circuit = _Nothing(clock, _Bare(), DieRecipe("replay", flaws=flaws))
    twin = find_twin(met.table.model)(circuit, met.table.model_copy(update={"resource": ""}), Random(0))
    found: dict[str, str] = {}
    previous = None
    for time, message, real in met.exchanges:
        clock.sleep(max(0.0, time - (previous or time)) + (_SLACK if _POLLED.search(message) else 0.0))
        previous = time
        try:
            answer = twin.execute(message + "\n")
        except Exception as error:  # The file may hold anything.
            found.setdefault(_named(message), f"the twin cannot take it: {type(error).__name__}")
            continue
        for query, theirs, ours in _pairs(message, real, answer):
            if not _alike(query, theirs, ours):
                detail = f"the instrument gave {_shown(theirs)}, and the twin {_shown(ours)}"
                found.setdefault(_named(query), detail)
    return found


def _pairs(
    message: str, real: str | None, answer: bytes | None
) -> Iterator[tuple[str, str | None, str | None]]:
    if real is not None and _BLOCK.fullmatch(real):
        yield message, "a block", "a block" if answer and answer.startswith(b"#") else None
        return
    ours = None if answer is None else answer.decode("latin-1")
    queries, separator = re.findall(r"local r\d+=(\S+)", message), "\t"
    if not queries:
        queries, separator = [part for part in message.split(";") if "?" in part], ";"
    if real is None or ours is None or len(queries) < 2:
        yield message, real, ours
        return
    theirs, own = (reply.split(separator, len(queries) - 1) for reply in (real, ours))
    for query, *replies in zip_longest(queries, theirs, own):
        yield str(query), replies[0], replies[1]


def _alike(query: str, theirs: str | None, ours: str | None) -> bool:
    if theirs is None or ours is None:
        return theirs == ours
    if _IGNORED.search(query) or _POLLED.search(query) or "errorqueue.next" in query or "ALLEV" in query:
        return True
    if _ERROR.fullmatch(theirs) and _ERROR.fullmatch(ours):
        theirs, ours = theirs.partition(",")[0], ours.partition(",")[0]
    fields = theirs.split(","), ours.split(",")
    measured = bool(_MEASURED.search(query))
    return len(fields[0]) == len(fields[1]) and all(
        _same(*pair, measured) for pair in zip(*fields, strict=True)
    )


def _same(theirs: str, ours: str, measured: bool) -> bool:
    try:
        return isclose(float(theirs), float(ours), rel_tol=1e-3, abs_tol=1e-12) or measured
    except ValueError:
        return theirs.strip().upper() == ours.strip().upper() or (
            measured and {theirs, ours} == {"true", "false"}
        )


def _named(query: str) -> str:
    return ascii(query)[1:-1][:100]


def _shown(reply: str | None) -> str:
    return "no reply" if reply is None else ascii(reply[:100])
