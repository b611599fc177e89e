"""The part of `record` that keeps what is not judged: traces, maps, remarks, files and metadata."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hil.errors import unknown
from hil.journal import figures, stored
from hil.journal.file import encode
from hil.journal.metadata import fact_name

if TYPE_CHECKING:
    from hil.signals.waveform import Waveform


class Axis(NamedTuple):
    """One axis of a shmoo. The `values` are in the base `unit`."""

    name: str
    unit: str
    values: Sequence[float]


class Evidence:
    """Each call raises `ValueError` at once for what no report could show."""

    def __init__(self, write: Callable[[str], None], attempt: int, folder: Path) -> None:
        self.folder = folder
        """The run's folder."""
        self._write = write
        self._attempt = attempt

    def trace(
        self,
        title: str,
        traces: Mapping[str, Waveform],
        rows: Sequence[str] = (),
        marks: Sequence[Mapping[str, Any]] = (),
        units: Mapping[str, str] | None = None,
    ) -> None:
        """Keep scope traces: thinned for the report, and whole under `traces/` in the run folder.

        A mark has a `label`, and a `time` or `volts`. `units` gives those of traces that are not in volts.
        """
        from hil.journal.traces import keep_raw, thinned

        if not isinstance(traces, Mapping) or not traces:
            raise ValueError(f"the trace {title!r} needs waveforms by name, such as {{'VOUT': waveform}}")
        entry = self._figure(
            "trace", title=title, rows=rows, marks=marks, units=units or {}, **thinned(traces)
        )
        if self._keeps_files:
            entry["raw"] = keep_raw(self.folder, entry["title"], traces)
        self._append(**entry)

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

    def observation(self, topic: str, finding: object) -> None:
        """Note what the chip did where its datasheet is silent. Any `finding` is kept as text."""
        self.figure("observation", topic=topic, finding=finding)

    def attach(self, title: str, content: Any, name: str = "", rows: Sequence[str] = ()) -> None:
        """Keep a copy of a file, bytes or a matplotlib figure in the run folder. Reports show pictures.

        `name` is the file's name, if it has none of its own. Raises `OSError` if the file cannot be read.
        """
        if self._keeps_files:
            self.figure("attachment", title=title, rows=rows, **stored.attach(self.folder, content, name))

    def metadata(self, /, **facts: object) -> None:
        """State facts about the unit, such as `firmware="1.2"`, which every report carries."""
        values = {fact_name(name): figures.as_text(value) for name, value in facts.items()}
        if "" in values:
            raise ValueError("metadata needs a name")
        self._append("metadata", values=values)

    def figure(self, type: str, /, **fields: Any) -> None:
        """Append a figure in the form that the journal has for its `type`."""
        self._append(**self._figure(type, **fields))

    @property
    def _keeps_files(self) -> bool:
        """A dry run has no folder."""
        return self.folder != Path(os.devnull)

    def _figure(self, type: str, /, **fields: Any) -> dict[str, Any]:
        if type not in figures.KINDS:
            raise ValueError(unknown("kind of figure", type, figures.KINDS))
        try:
            return figures.well_formed(fields | {"type": type})
        except figures.MALFORMED as error:
            why = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"the {type} {fields.get('title', '')!r} cannot be shown: {why}") from None

    def _append(self, type: str, **fields: Any) -> None:
        self._write(encode({"type": type, "n": self._attempt, **fields}) + "\n")
