"""The `record` fixture: judges readings and writes them to the journal as they are taken."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hil.errors import PrerequisiteFailed
from hil.journal.file import encode
from hil.journal.run import Measurement
from hil.spec.datasheet import Datasheet
from hil.spec.reading import Reading
from hil.spec.row import Row
from hil.spec.verdict import Rule, Verdict

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from hil.signals.waveform import Waveform

_TRACE_POINTS = 1000
# Well inside what a reader of the journal accepts.
_VALUES_PER_LINE = 1_000_000
# These are columns of measurements.csv, as the conditions are.
_RESERVED = frozenset(
    (
        "part",
        "serial",
        "spec",
        "value",
        "unit",
        "uncertainty",
        "min",
        "typ",
        "max",
        "basis",
        "verdict",
        "test",
    )
)


class Axis(NamedTuple):
    name: str
    unit: str
    values: Sequence[float]


class Recorder:
    """A miss does not stop a test; it fails it at its end."""

    def __init__(
        self,
        datasheet: Datasheet,
        rule: Rule,
        write: Callable[[str], None],
        attempt: int,
        folder: Path,
        verify: Callable[[], None],
    ) -> None:
        self.folder = folder
        """The run's folder."""
        self.temperature: float | None = None
        self.tally: Counter[str] = Counter()
        """How many readings and gaps each row has so far."""
        self.gaps: list[str] = []
        """The reason for each point that has no verdict, through nobody's fault."""
        self.misses: list[Measurement] = []
        self.invalid: list[Measurement] = []
        self.keeps: frozenset[str] = frozenset()
        self.kept: list[tuple[str, dict[str, Any], Reading]] = []
        """The readings of the rows in `keeps`, which later tests use."""
        self.on_miss: Callable[[Measurement], None] = lambda miss: None
        """Called with each miss, once it is in the journal."""
        self._datasheet = datasheet
        self._failing = frozenset(verdict for verdict in Verdict if rule.fails(verdict))
        self._write = write
        self._attempt = attempt
        self._verify = verify
        self._prefixes: dict[tuple[str, object], str] = {}

    @property
    def rows(self) -> set[str]:
        """The rows recorded so far."""
        return set(self.tally)

    def __call__(self, id: str, reading: Reading, /, **conditions: Any) -> Verdict:
        """Judge `reading` as one of the row `id`. The `conditions` are numbers in SI units, or text."""
        if not isinstance(reading, Reading):
            raise TypeError(f"record {id} as hil.Reading(value, uncertainty), not as {reading!r}")
        row = self._row(id, conditions)
        stated = _encoded(conditions)
        limits = low, high, basis = row.limits(
            conditions.get("side"), conditions.get("temperature"), conditions
        )
        value, uncertainty = reading.value, reading.uncertainty
        if reading.invalid:
            verdict = Verdict.NOT_MEASURED if reading.is_inconclusive else Verdict.INVALID
            note = reading.invalid
        else:
            verdict, note = row.judge(value, uncertainty, low, high, reading.bound)
        if verdict is Verdict.NOT_MEASURED:
            self.gaps.append(note)
        elif verdict is Verdict.INVALID or verdict in self._failing:
            if verdict is not Verdict.INVALID:
                # A reading from a rack that is no longer as it was set says nothing about the chip.
                self._verify()
            noted = Measurement(
                row.id, value, uncertainty, low, high, basis, verdict, conditions, "", reading.bound, note
            )
            (self.invalid if verdict is Verdict.INVALID else self.misses).append(noted)
        # Formatted by hand, since this runs for every point of every sweep.
        prefix = self._prefixes.get((row.id, limits))
        if prefix is None:
            fixed = {
                "type": "reading",
                "n": self._attempt,
                "spec": row.id,
                "min": low,
                "max": high,
                "basis": basis,
            }
            prefix = self._prefixes[row.id, limits] = encode(fixed)[:-1]
        figures = 'null,"uncertainty":null' if reading.invalid else f'{value!r},"uncertainty":{uncertainty!r}'
        extras = ""
        if note or reading.bound or reading.searched:
            flags = {"note": note, "bound": reading.bound, "searched": reading.searched}
            extras = "," + encode({key: flag for key, flag in flags.items() if flag})[1:-1]
        if reading.terms:
            terms = [f"{_quoted(name)}:{size:.6g}" for name, size in reading.terms.items() if size]
            extras += f',"terms":{{{",".join(terms)}}}'
        self._write(f'{prefix},"value":{figures},"verdict":"{verdict}","conditions":{stated}{extras}}}\n')
        self.tally[row.id] += 1
        if row.id in self.keeps:
            self.kept.append((row.id, conditions, reading))
        if verdict in self._failing:
            self.on_miss(self.misses[-1])
        return verdict

    def left_out(self, id: str, why: str, /, **conditions: Any) -> None:
        """Say that the row `id` lacks readings: those at `conditions`, if any are given.

        The row is then `partial` or `not_measured`, and every report says `why`. Nobody is blamed.
        """
        row, reason = self._row(id, conditions), str(why).strip()
        if not reason:
            raise ValueError(f"say why {row.id} was left out")
        _encoded(conditions)
        self.figure("gap", spec=row.id, reason=reason, conditions=conditions)
        self.gaps.append(reason)
        self.tally[row.id] += 1

    def blocked(self, id: str, /, by: str, **conditions: Any) -> None:
        """Say that the row `id` was not measured because the row `by`, which it depends on, failed."""
        self.left_out(id, str(PrerequisiteFailed(self._datasheet.row(by).id)), **conditions)

    def many(self, id: str, values: ArrayLike, uncertainties: ArrayLike, /, **conditions: Any) -> None:
        """Record an array of readings at once. A condition is one value, or one for each reading."""
        import numpy as np

        row = self._row(id, conditions)
        figures = np.asarray(values, dtype=float).ravel()
        spreads = np.broadcast_to(np.asarray(uncertainties, dtype=float), figures.shape)
        swept = {name: np.ravel(at).tolist() for name, at in conditions.items() if np.ndim(at)}
        fixed = {name: at for name, at in conditions.items() if name not in swept}
        _encoded(fixed)
        if any(len(points) != len(figures) for points in swept.values()):
            raise ValueError(f"each swept condition of {id} needs {len(figures)} values")
        pairs = figures.tolist(), spreads.tolist()
        sound = np.isfinite(figures).all() and np.isfinite(spreads).all() and (spreads >= 0).all()
        if len(figures) and sound and not row.user_cases and not {"side", "temperature"} & swept.keys():
            low, high, basis = row.limits(fixed.get("side"), fixed.get("temperature"))
            extremes = {row.judge(end, spreads.max(), low, high)[0] for end in (figures.min(), figures.max())}
            # If the two ends pass with the largest uncertainty, so does all that lies between them.
            if extremes in ({Verdict.PASS}, {Verdict.INFO}):
                verdicts = list(extremes) * len(figures)
            else:
                verdicts = [
                    row.judge(value, spread, low, high)[0] for value, spread in zip(*pairs, strict=True)
                ]
            if {Verdict.NOT_MEASURED, *self._failing}.isdisjoint(verdicts) and row.id not in self.keeps:
                size = _VALUES_PER_LINE // (3 + len(swept))
                for part in (slice(start, start + size) for start in range(0, len(figures), size)):
                    self.figure(
                        "readings", spec=row.id, min=low, max=high, basis=basis, conditions=fixed,
                        swept={name: points[part] for name, points in swept.items()},
                        values=pairs[0][part], uncertainties=pairs[1][part], verdicts=verdicts[part],
                    )  # fmt: skip
                self.tally[row.id] += len(figures)
                return
        for value, spread, *point in zip(*pairs, *swept.values(), strict=True):
            self(id, Reading(value, spread), **fixed, **dict(zip(swept, point, strict=True)))

    def trace(
        self,
        title: str,
        traces: Mapping[str, Waveform],
        rows: Sequence[str] = (),
        marks: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """Keep scope traces for the report. A mark has a `label`, and a `time` or `volts`."""
        first = next(iter(traces.values()))
        stride = -(-len(first.volts) // _TRACE_POINTS)
        channels = {net: _thinned(trace.volts, stride).round(4) for net, trace in traces.items()}
        self.figure(
            "trace",
            title=title,
            rows=list(rows),
            start=first.start,
            interval=first.interval * stride,
            channels=channels,
            # An edge that was not found has no position.
            marks=[mark for mark in marks if all(value == value for value in mark.values())],
        )

    def shmoo(
        self,
        title: str,
        x: tuple[str, str, Sequence[float]],
        y: tuple[str, str, Sequence[float]],
        passed: Sequence[Sequence[bool]],
        marks: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """Keep a pass/fail map: a row of `passed` for each `y`. A mark has `label`, `axis` and `value`."""
        self.figure(
            "shmoo", title=title, x=Axis(*x)._asdict(), y=Axis(*y)._asdict(), passed=passed, marks=marks
        )

    def observation(self, topic: str, finding: str) -> None:
        """Note what the chip did where its datasheet is silent."""
        self.figure("observation", topic=topic, finding=finding)

    def figure(self, type: str, /, **fields: Any) -> None:
        """Append an entry of one of the journal's types."""
        self._write(encode({"type": type, "n": self._attempt, **fields}) + "\n")

    def _row(self, id: str, conditions: dict[str, Any]) -> Row:
        if not _RESERVED.isdisjoint(conditions):
            raise ValueError(f"{min(_RESERVED & conditions.keys())!r} cannot be the name of a condition")
        if self.temperature is not None:
            conditions.setdefault("temperature", self.temperature)
        return self._datasheet.row(id)


@cache
def _quoted(name: str) -> str:
    return encode(str(name))


def _encoded(conditions: dict[str, Any]) -> str:
    """A condition with several values would make the journal unreadable."""
    text = encode(conditions)
    if "[" in text or "{" in text[1:]:
        for name, value in conditions.items():
            if encode(value)[0] in "[{":
                raise TypeError(f"the condition {name} must be a number or text, not {value!r}")
    return text


def _thinned(volts: NDArray[Any], stride: int) -> NDArray[Any]:
    """The lowest and highest of every two strides, in their order, so that ripple and glitches stay."""
    import numpy as np

    if stride == 1:
        return volts
    spans = np.pad(volts, (0, -len(volts) % (2 * stride)), mode="edge").reshape(-1, 2 * stride)
    extremes = np.sort([spans.argmin(axis=1), spans.argmax(axis=1)], axis=0).T
    return np.take_along_axis(spans, extremes, axis=1).ravel()
