"""The transcript of a first contact, as a file that can be sent to a stranger."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

from pydantic import Field

from hil.bench.instrument_spec import InstrumentSpec
from hil.bench.rack import Rack
from hil.clock import Clock
from hil.doctor.findings import Finding
from hil.errors import InputError
from hil.files.text import naming, read_text
from hil.files.toml import TomlTable, validate
from hil.transcript import Transcript

FORMAT = 1
Exchange = tuple[Annotated[float, Field(ge=0, le=1e5)], str, str | None]
"""The seconds from the start, a message, and its reply."""

_MOST_EXCHANGES = 50_000
_HIDDEN = "(hidden)"
_HOLDS_A_SERIAL = re.compile(r"\*IDN\?|CTYP\?")
_ADDRESS = re.compile(r"\b\d{1,3}(\.\d{1,3}){3}\b(?!\.)|\b[0-9A-F]{2}([:-][0-9A-F]{2}){5}\b", re.IGNORECASE)
_KINDS = re.compile(r"(TCPIP|USB|GPIB|ASRL|INSTR|SOCKET|RAW|inst|hislip)\d*", re.IGNORECASE)


class Met(TomlTable):
    """One instrument. The `resource` of its table says only what kind of connection it had."""

    table: InstrumentSpec
    findings: list[tuple[str, str, str]]
    exchanges: list[Exchange] = Field(max_length=_MOST_EXCHANGES)


class Recording(TomlTable):
    format: int
    mains: Annotated[int, Field(ge=50, le=60)] | None
    instruments: dict[str, Met]


class Recorder(Transcript):
    """Keeps every exchange whole."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.exchanges: dict[str, list[Exchange]] = defaultdict(list)
        self._now, self._start = clock.now, clock.now()

    def log(self, device: str, text: str) -> None:
        super().log(device, text)
        message, arrow, reply = text.partition(" -> ")
        if not text.startswith("fault: "):
            self.exchanges[device].append(
                (round(self._now() - self._start, 6), message, reply if arrow else None)
            )

    def save(self, path: Path, rack: Rack, findings: Mapping[str, Iterable[Finding]]) -> None:
        """Write the file, without serial numbers and addresses."""
        secrets = sorted(self._secrets(rack), key=len, reverse=True)

        def hide(text: str) -> str:
            for secret in secrets:
                text = text.replace(secret, _HIDDEN)
            return text

        instruments = {}
        for name, spec in rack.instruments.items():
            table = spec.model_dump(mode="json", exclude_defaults=True, exclude={"calibration_due"})
            instruments[name] = {
                "table": table | {"resource": _kind(spec.resource)},
                "findings": [
                    (one.status, one.subject, _hide_addresses(one.subject, hide(one.detail)))
                    for one in findings.get(name, ())
                ],
                "exchanges": [
                    (time, message, reply and hide(_hide_serial(message, reply)))
                    for time, message, reply in self.exchanges[name]
                ],
            }
        text = json.dumps({"format": FORMAT, "mains": rack.mains, "instruments": instruments})
        try:
            path.write_text(text.replace('"], [', '"],\n[') + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def _secrets(self, rack: Rack) -> set[str]:
        """Shorter ones, such as a GPIB address, would match readings; they stand only inside longer ones."""
        resources = [spec.resource for spec in rack.instruments.values()]
        resources += [rack.adapter.url] if rack.adapter else []
        parts = {
            part
            for resource in resources
            for part in re.split("::|,", resource.removeprefix("ASRL"))
            if not _KINDS.fullmatch(part) and not part.isdecimal()
        }
        replies = (
            reply for lines in self.exchanges.values() for _, asked, reply in lines if _names_serial(asked)
        )
        serials = {reply.split(",")[2].strip() for reply in replies if reply and reply.count(",") >= 2}
        return {secret for secret in (*resources, *parts, *serials) if len(secret) > 3}


def load_recording(path: Path) -> Recording:
    text = read_text(path)
    with naming(path):
        try:
            table = json.loads(text)
        except (ValueError, RecursionError):
            table = None
        if not isinstance(table, dict) or not {"format", "instruments"} <= table.keys():
            raise InputError("is no transcript from `hil doctor --first-contact`")
        if table["format"] != FORMAT:
            raise InputError(
                f"has format {table['format']!r:.20}, and this version of hil reads format {FORMAT}"
            )
        return validate(Recording, table)


def _names_serial(message: str) -> bool:
    return bool(_HOLDS_A_SERIAL.search(message))


def _hide_serial(message: str, reply: str) -> str:
    fields = reply.split(",")
    return ",".join([*fields[:2], _HIDDEN, *fields[3:]]) if _names_serial(message) and fields[2:] else reply


def _hide_addresses(subject: str, detail: str) -> str:
    """An error may name the address behind a host's name. A firmware's version only looks like one."""
    return _hide_serial("*IDN?", detail) if subject == "identity" else _ADDRESS.sub(_HIDDEN, detail)


def _kind(resource: str) -> str:
    interface = re.match("TCPIP|USB|GPIB|ASRL", resource.upper())
    return (
        f"{interface[0]} {resource.rpartition('::')[2].upper()}"
        if interface and "::" in resource
        else "alias"
    )
