"""One try at a test, and who is to blame for how it ended."""

from __future__ import annotations

import time
from collections.abc import Sequence

from hil.errors import BenchFault, ChipError, Inconclusive, InvalidMeasurement, MissingEquipment, NoContact
from hil.journal.file import JournalUnwritable, encode
from hil.journal.recorder import Recorder
from hil.journal.run import Measurement, Outcome
from hil.reporting import wording
from hil.running.folder import Sink
from hil.running.job import Job, Site
from hil.running.station import Station
from hil.spec.reading import Reading

_LISTED = 12


class RunningAttempt:
    """`earlier` are the misses of earlier attempts at the same test, which no retry undoes."""

    def __init__(
        self,
        job: Job,
        sink: Sink,
        site: Site,
        test: str,
        rows: Sequence[str],
        number: int,
        earlier: list[Measurement],
    ) -> None:
        self.site = site
        self.test = test
        self.station: Station | None = None
        self.outcome: Outcome = "passed"
        self.message = ""
        self.traffic = ""
        """The transcript's last lines at the first miss, or else when the test ended."""
        self.fault: BenchFault | None = None
        self.withheld: dict[tuple[str, float], str] = {}
        """The points of sweeps that the plan kept from the test, each with the reason."""
        self.recorder = Recorder(
            job.datasheets[site.unit.part], job.rule, sink.append_lines, number, sink.folder, self._verify
        )
        self.recorder.misses += earlier
        self._sink = sink
        self._number = number
        self.rows = rows
        self._started = time.perf_counter()
        self._rack_started = 0.0
        self._ended = False
        unit = site.unit
        start = {"type": "start", "n": number, "part": unit.part, "serial": unit.serial, "test": test}
        sink.append_lines(encode(start) + "\n")

    def use(self, station: Station) -> None:
        self.station = station
        self._rack_started = station.access.clock.now()

    @property
    def worth_retrying(self) -> bool:
        return self.outcome in ("bench_fault", "invalid") and not self.hopeless

    @property
    def failed_rows(self) -> list[str]:
        """Those with a miss, or all of a test that failed the chip by other means."""
        if self.outcome == "failed" and self.message:
            return list(self.rows)
        return [miss.spec for miss in self.recorder.misses]

    @property
    def hopeless(self) -> bool:
        return isinstance(self.fault, NoContact | JournalUnwritable)

    def conclude(self, error: BaseException | None) -> None:
        """Settle the outcome of a test that raised `error`, or else returned."""
        if self.station is not None and (error is not None or not self.traffic):
            self.traffic = self.station.access.transcript.tail()
        try:
            if isinstance(error, BenchFault):
                raise error
            # Neither a pass nor a failure counts unless the rack was sound and a chip was there.
            if self.station is not None:
                self.station.verify()
                self.station.check_contact()
            self._judge(error)
        except BenchFault as fault:
            self.outcome, self.message, self.fault = "bench_fault", str(fault), fault
        except Exception as bug:
            self.outcome, self.message = "error", f"after the test: {type(bug).__name__}: {bug}"

    def explain(self) -> str:
        """The outcome in words, with each miss or invalid reading."""
        flagged = self.recorder.misses if self.outcome == "failed" else []
        flagged = self.recorder.invalid if self.outcome == "invalid" else flagged
        # A miss of an earlier attempt may be in a row that this one did not get to define.
        units = {id: row.unit for id, row in self.recorder.datasheet.rows.items()}
        lines = [f"{m.spec}: {wording.judged(m, units.get(m.spec, ''))}" for m in flagged[:_LISTED]]
        if len(flagged) > _LISTED:
            lines.append(f"and {len(flagged) - _LISTED} more")
        if self.message and not (self.outcome == "invalid" and lines):
            lines.append(f"bench fault: {self.message}" if self.fault else self.message)
        return "\n".join(lines)

    def end(self) -> None:
        if self._ended:
            return
        self._ended = True
        rack_seconds = self.station.access.clock.now() - self._rack_started if self.station else 0.0
        end = {
            "type": "end",
            "n": self._number,
            "outcome": self.outcome,
            "message": self.message,
            "seconds": round(time.perf_counter() - self._started, 4),
            "rack_seconds": round(rack_seconds, 6),
            "recorded": self.recorder.tally,
        }
        if isinstance(self.fault, NoContact):
            # Readings of an empty socket are no readings of the chip.
            end["void"] = True
        self._sink.append_lines(encode(end) + "\n")
        self._sink.sync()

    def _verify(self) -> None:
        if self.station is not None:
            self.traffic = self.traffic or self.station.access.transcript.tail()
            self.station.verify()

    def _judge(self, error: BaseException | None) -> None:
        record = self.recorder
        unrecorded = [row for row in self.rows if row not in record.tally]
        if self.withheld and not record.tally:
            # It was left with no point at all.
            unrecorded = []
        # Unless the test has said which of its rows lack them, all do.
        said = set(record.gaps)
        for (sweep, point), why in self.withheld.items():
            for row in () if why in said else dict.fromkeys([*self.rows, *sorted(record.rows)]):
                record.left_out(row, why, **{sweep: point})
        simulation = self.station and self.station.simulation
        if simulation and simulation.circuit.abuse:
            harm = "; ".join(dict.fromkeys(simulation.circuit.abuse))
            simulation.circuit.abuse.clear()
            self.outcome, self.message = "error", f"this would have harmed real hardware: {harm}"
        elif isinstance(error, AssertionError | ChipError):
            self.outcome, self.message = "failed", str(error) or type(error).__name__
        elif isinstance(error, InvalidMeasurement) and not isinstance(error, Inconclusive):
            # Rows already recorded may lack the rest of their sweep, so none of them stands.
            for row in dict.fromkeys([*self.rows, *sorted(record.rows)]):
                record(row, Reading.failed(str(error)), **_any_side(record.datasheet.rows[row].kind))
            self.outcome, self.message = ("failed", "") if record.misses else ("invalid", str(error))
        elif error is not None and not isinstance(error, MissingEquipment | Inconclusive):
            self.outcome, self.message = "error", f"{type(error).__name__}: {error}"
        elif record.misses:
            self.outcome = "failed"
            # The outcome has no room to say that the other rows were cut short.
            for row in dict.fromkeys([*self.rows, *record.tally] if error else unrecorded):
                record.left_out(row, str(error or "") or "its test did not record it")
        elif record.invalid:
            self.outcome, self.message = "invalid", record.invalid[0].note
        elif error is not None:
            self.outcome, self.message = "skipped", str(error)
        elif unrecorded:
            self.outcome, self.message = "error", f"the test did not record {', '.join(unrecorded)}"
        elif record.gaps and len(record.gaps) == record.tally.total():
            self.outcome, self.message = "skipped", record.gaps[0]


def _any_side(kind: str) -> dict[str, str]:
    return {"side": "min"} if kind == "demand" else {}
