"""The `record` fixture: judges readings and writes them to the journal as they are taken."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from itertools import accumulate, groupby, pairwise
from json.encoder import encode_basestring_ascii as quoted
from math import nan
from operator import index
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.errors import InputError, PrerequisiteFailed
from hil.journal.conditions import check_names, make_plain, swept
from hil.journal.evidence import Axis as Axis
from hil.journal.evidence import Evidence
from hil.journal.figures import as_text
from hil.journal.file import encode
from hil.journal.measurement import Measurement
from hil.spec import units
from hil.spec.datasheet import Datasheet
from hil.spec.own_rows import Limit, own_row, stated_limits
from hil.spec.reading import Reading
from hil.spec.row import Limits, Row
from hil.spec.verdict import Rule, Verdict, worst

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_VALUES_PER_LINE = 1_000_000
_UNSTATED = (None, None)


class Recorder(Evidence):
    """The `record` fixture: it judges results and writes them to the journal.

    A miss does not stop a test; it fails it at its end.
    """

    def __init__(
        self,
        datasheet: Datasheet,
        rule: Rule,
        write: Callable[[str], None],
        attempt: int,
        folder: Path,
        verify: Callable[[], None],
    ) -> None:
        super().__init__(write, attempt, folder)
        self.datasheet = datasheet
        """The part's rows, and those that this test has defined."""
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
        self._failing = frozenset(verdict for verdict in Verdict if rule.fails(verdict))
        self._ordinary = frozenset(Verdict) - self._failing - {Verdict.INVALID, Verdict.NOT_MEASURED}
        self._verify = verify
        self._limits: dict[object, Limits] = {}
        self._prefixes: dict[tuple[str, object], str] = {}

    @property
    def rows(self) -> set[str]:
        """The rows recorded so far."""
        return set(self.tally)

    def __call__(
        self, id: str, reading: Reading | bool, /, *, min: Any = None, max: Any = None, **conditions: Any
    ) -> Verdict:
        """Judge `reading` as one of the row `id`. The `conditions` are numbers in SI units, or text.

        `min` and `max` hold for this reading as well as the row's limits: a number, a reading, or "50 mV".
        """
        if not isinstance(reading, Reading):
            if _is_truth(reading) and min is None and max is None:
                return self.yes_no(id, reading, **conditions)
            raise TypeError(f"record {id} as hil.Reading(value, uncertainty), not as {reading!r}")
        row, where = self._row(id), self._plain(conditions)
        if reading.unit != row.unit and reading.unit and reading.unit == units.base(row.unit):
            raise ValueError(
                f"this reading is in {reading.unit}, but the limits of {row.id} are in {row.unit}"
            )
        limits = self._limits_of(row, conditions)
        stated: tuple[float | None, float | None] = _UNSTATED
        if min is not None or max is not None:
            stated, spread = stated_limits(row, min, max)
            limits, reading = limits.narrowed(*stated), reading.plus("limit", spread) if spread else reading
        low, high, basis = limits
        value, uncertainty = reading.value, reading.uncertainty
        if reading.invalid:
            verdict = Verdict.NOT_MEASURED if reading.is_inconclusive else Verdict.INVALID
            note = str(reading.invalid)
        else:
            verdict, note = row.judge(value, uncertainty, low, high, reading.bound)
        if verdict not in self._ordinary:
            self._flag(
                Measurement(row.id, value, uncertainty, *limits, verdict, conditions, "", reading.bound, note)
            )
        # Formatted by hand, since this runs for every point of every sweep.
        prefix = self._prefixes.get((row.id, limits))
        if prefix is None:
            fixed = {"type": "reading", "n": self._attempt, "spec": row.id}
            prefix = encode(fixed | {"min": low, "max": high, "basis": basis})[:-1]
            self._prefixes[row.id, limits] = prefix
        figures = 'null,"uncertainty":null' if reading.invalid else f'{value!r},"uncertainty":{uncertainty!r}'
        extras = "" if stated is _UNSTATED else f',"stated":{encode(stated)}'
        if note or reading.bound or reading.searched:
            flags = {"note": note, "bound": reading.bound, "searched": bool(reading.searched)}
            extras += "," + encode({key: flag for key, flag in flags.items() if flag})[1:-1]
        if reading.terms:
            terms = [
                f"{quoted(str(name))}:{size:.6g}"
                for name, size in reading.terms.items()
                if 0 < abs(size) < units.LARGEST
            ]
            extras += f',"terms":{{{",".join(terms)}}}'
        self._write(f'{prefix},"value":{figures},"verdict":"{verdict}","conditions":{where}{extras}}}\n')
        if row.id in self.keeps:
            self.kept.append((row.id, conditions, reading))
        return self._count(row, verdict)

    def define(
        self,
        id: str,
        name: str = "",
        *,
        unit: str = "",
        min: Limit = None,
        typ: Limit = None,
        max: Limit = None,
    ) -> None:
        """Add a row of your own, which this test can then record. Figures are in the base `unit`, or "50 mV".

        Raises `ValueError` if the part has such a row. A limit sheet's figures take the place of these.
        """
        row = own_row(self.datasheet, id, name, unit, min, typ, max)
        if row != self.datasheet.rows.get(row.id):
            self.datasheet = replace(self.datasheet, rows=self.datasheet.rows | {row.id: row})
            self._limits.clear()
            self._append("row", row=asdict(row))

    def yes_no(self, id: str, answer: bool, /, expected: bool | None = True, **conditions: Any) -> Verdict:
        """Record yes or no, which must be as `expected` unless that is None. A new `id` adds a row."""
        if not (_is_truth(answer) and (expected is None or _is_truth(expected))):
            raise TypeError(f"record {id} as True or False, not as {answer!r} against {expected!r}")
        words = {True: "yes", False: "no", None: ""}
        met = None if expected is None else bool(answer) == bool(expected)
        return self._compare(id, float(answer), words[answer], words[expected], met, conditions)

    def hex(
        self, id: str, value: int, /, expected: int | None = None, mask: int | None = None, **conditions: Any
    ) -> Verdict:
        """Record a register, which passes if its bits in `mask` are as `expected`. A new `id` adds a row."""
        numbers = [index(number) for number in (value, expected, mask) if number is not None]
        if not all(0 <= number < 1 << 512 for number in numbers):
            raise ValueError(f"record {id} as whole numbers from 0 up, of at most 512 bits")
        digits = 2 * max(1, *(-(-number.bit_length() // 8) for number in numbers))
        wanted, met = "", None
        if expected is not None:
            wanted = f"0x{expected:0{digits}X}" + (
                "" if mask is None else f" in the bits 0x{mask:0{digits}X}"
            )
            met = not (index(value) ^ index(expected)) & (-1 if mask is None else index(mask))
        return self._compare(
            id, float(value), f"0x{value:0{digits}X}", wanted, met, conditions, is_number=True
        )

    def text(self, id: str, text: object, /, expected: object = None, **conditions: Any) -> Verdict:
        """Record text, which passes if it equals `expected`; None judges nothing. A new `id` adds a row."""
        shown, wanted = as_text(text), as_text(expected)
        if expected is None:
            return self._compare(id, nan, shown or '""', "", None, conditions)
        return self._compare(id, nan, shown or '""', wanted or '""', shown == wanted, conditions)

    def left_out(self, id: str, why: str, /, **conditions: Any) -> None:
        """Say that the row `id` lacks readings: those at `conditions`, if any are given.

        The row is then `partial` or `not_measured`, and every report says `why`. Nobody is blamed.
        """
        row, reason = self._row(id), str(why).strip()
        self._plain(conditions)
        if not reason:
            raise ValueError(f"say why {row.id} was left out")
        self._append("gap", spec=row.id, reason=reason, conditions=conditions)
        self.gaps.append(reason)
        self.tally[row.id] += 1

    def blocked(self, id: str, /, by: str, **conditions: Any) -> None:
        """Say that the row `id` was not measured because the row `by`, which it depends on, failed."""
        self.left_out(id, str(PrerequisiteFailed(self.datasheet.row(by).id)), **conditions)

    def many(
        self,
        id: str,
        values: ArrayLike,
        uncertainties: ArrayLike,
        /,
        *,
        min: Limit = None,
        max: Limit = None,
        **conditions: Any,
    ) -> None:
        """Record an array of readings at once. A condition is one value, or one for each reading."""
        import numpy as np

        check_names(conditions)
        figures = np.asarray(values, dtype=float).ravel()
        spreads = np.broadcast_to(np.asarray(uncertainties, dtype=float).ravel(), figures.shape)
        varied = {name: swept(name, at) for name, at in conditions.items() if np.ndim(at)}
        fixed = {name: at for name, at in conditions.items() if name not in varied}
        row = self._row(id)
        self._plain(fixed)
        fixed = {name: at for name, at in fixed.items() if name not in varied}
        if any(len(points) != len(figures) for points in varied.values()):
            raise ValueError(f"each swept condition of {id} needs {len(figures)} values")
        stretches = [(0, len(figures))]
        if deciding := [name for name in varied if name in ("side", "temperature", *row.tabled)]:
            points = zip(*(varied[name] for name in deciding), strict=True)
            limits = (self._limits_of(row, fixed | dict(zip(deciding, at, strict=True))) for at in points)
            ends = list(accumulate(len(list(alike)) for _, alike in groupby(limits)))
            stretches = list(pairwise([0, *ends]))
        plain = min is None and max is None and not row.user_cases and row.id not in self.keeps
        for start, end in stretches:
            part = figures[start:end], spreads[start:end]
            columns = {name: points[start:end] for name, points in varied.items()}
            if plain and end > start and self._at_once(row, *part, fixed, columns):
                continue
            for value, spread, *point in zip(
                *(array.tolist() for array in part), *columns.values(), strict=True
            ):
                at = fixed | dict(zip(columns, point, strict=True))
                self(id, Reading(value, spread), min=min, max=max, **at)

    def _at_once(
        self,
        row: Row,
        figures: NDArray[Any],
        spreads: NDArray[Any],
        fixed: dict[str, Any],
        varied: dict[str, list[Any]],
    ) -> bool:
        """Write readings that share their limits as an array, unless one of them needs more than that."""
        if not ((abs(figures) + spreads < units.LARGEST) & (spreads >= 0)).all():
            return False
        low, high, basis = self._limits_of(row, fixed | {name: points[0] for name, points in varied.items()})
        pairs = figures.tolist(), spreads.tolist()
        extremes = {row.judge(end, spreads.max(), low, high)[0] for end in (figures.min(), figures.max())}
        # If the two ends pass with the largest uncertainty, so does all that lies between them.
        if extremes in ({Verdict.PASS}, {Verdict.INFO}):
            verdicts = list(extremes) * len(figures)
        else:
            verdicts = [row.judge(value, spread, low, high)[0] for value, spread in zip(*pairs, strict=True)]
        if not self._ordinary.issuperset(verdicts):
            return False
        size = _VALUES_PER_LINE // (3 + len(varied))
        for part in (slice(start, start + size) for start in range(0, len(figures), size)):
            self._append(
                "readings", spec=row.id, min=low, max=high, basis=basis, conditions=fixed,
                swept={name: points[part] for name, points in varied.items()},
                values=pairs[0][part], uncertainties=pairs[1][part], verdicts=verdicts[part],
            )  # fmt: skip
        self.tally[row.id] += len(figures)
        return True

    def _compare(
        self,
        id: str,
        value: float,
        shown: str,
        expected: str,
        met: bool | None,
        conditions: dict[str, Any],
        is_number: bool = False,
    ) -> Verdict:
        """Record a result that is right or wrong, with no uncertainty."""
        if id not in self.datasheet.rows and str(id).strip().upper() not in self.datasheet.rows:
            self.define(id)
        row = self._row(id)
        self._plain(conditions)
        verdict = Verdict.INFO if met is None else Verdict.PASS if met else Verdict.FAIL
        low, high, basis = row.limits(conditions.get("side"), conditions.get("temperature"), conditions)
        if is_number and not row.unit:
            verdict = worst((verdict, row.judge(value, 0, low, high)[0]))
        elif row.unit or (row.has_limits and (row.own or not row.is_house)):
            raise TypeError(f"{row.id} takes a number: record it as hil.Reading(value, uncertainty)")
        else:
            low = high = None
        result: dict[str, Any] = {
            "min": low,
            "max": high,
            "basis": basis,
            "verdict": verdict,
            "conditions": conditions,
        }
        result |= {"shown": shown, "expected": expected, "as_expected": met is not False}
        if verdict is Verdict.FAIL:
            self._flag(Measurement(row.id, value, 0.0, test="", **result))
        number = value if value == value else None
        self._append("reading", spec=row.id, value=number, uncertainty=0.0, **result)
        return self._count(row, verdict)

    def _flag(self, measurement: Measurement) -> None:
        if measurement.verdict is Verdict.NOT_MEASURED:
            self.gaps.append(measurement.note)
        elif measurement.verdict is Verdict.INVALID:
            self.invalid.append(measurement)
        else:
            # A reading from a rack that is no longer as it was set says nothing about the chip.
            self._verify()
            self.misses.append(measurement)

    def _count(self, row: Row, verdict: Verdict) -> Verdict:
        self.tally[row.id] += 1
        if verdict in self._failing:
            self.on_miss(self.misses[-1])
        return verdict

    def _limits_of(self, row: Row, conditions: dict[str, Any]) -> Limits:
        side, temperature = conditions.get("side"), conditions.get("temperature")
        if row.user_cases:
            return row.limits(side, temperature, conditions)
        key = row.id, side, temperature, *map(conditions.get, row.tabled)
        if (limits := self._limits.get(key)) is None:
            limits = self._limits[key] = row.limits(side, temperature, conditions)
        return limits

    def _plain(self, conditions: dict[str, Any]) -> str:
        check_names(conditions)
        if self.temperature is not None:
            conditions.setdefault("temperature", self.temperature)
        return make_plain(conditions)

    def _row(self, id: str) -> Row:
        try:
            return self.datasheet.row(id)
        except InputError as error:
            advice = f"For a row of your own, first call record.define({id!r}, unit=..., max=...)"
            raise InputError(f"{str(error).rstrip('.')} {advice}") from None


def _is_truth(value: object) -> bool:
    """Whether it is Python's or NumPy's bool."""
    return type(value).__name__ in ("bool", "bool_")
