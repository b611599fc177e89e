"""The options of a run. `hil run --NAME` and `pytest --hil-NAME` are both built from this table."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hil.errors import InputError
from hil.running.option_values import SecretUrl, duration, next_time, secret_urls

NOTIFY_VARIABLE = "HIL_NOTIFY"
NOBODY = "none"

Kind = Literal["text", "path", "integer", "number", "flag"]


class Option(NamedTuple):
    name: str
    kind: Kind
    metavar: str
    help: str
    repeats: bool = False


def _one(name: str, kind: Kind, metavar: str, help: str) -> Any:
    return field(default=None, metadata={"option": Option(name, kind, metavar, help)})


def _many(name: str, kind: Kind, metavar: str, help: str) -> Any:
    return field(default_factory=list, metadata={"option": Option(name, kind, metavar, help, True)})


def _flag(name: str, help: str) -> Any:
    return field(default=False, metadata={"option": Option(name, "flag", "", help)})


def _absolute(path: str) -> str:
    return str(Path(path).absolute())


@dataclass(frozen=True)
class Settings:
    """The options as they were given. None, False and [] mean that one was not."""

    parts: list[str] = _many("part", "text", "PART", "Test only this part.")
    racks: list[str] = _many(
        "rack", "path", "FILE", "A rack file; repeat it for several racks. Without one the rack is simulated."
    )
    plan: str | None = _one(
        "plan", "text", "PLAN", "Where to measure: smoke, standard (the default), nightly, or a plan file."
    )
    include: list[str] = _many(
        "include", "text", "NAME", "Add optional tests, such as fuzz, search, shmoo or thermal_shutdown."
    )
    only: list[str] = _many(
        "only", "text", "TEST", "Run only this test, named as in the report, with or without its [point]."
    )
    out: str | None = _one("out", "path", "DIR", "The run folder. Default: a new one under runs/.")
    serials: list[str] = _many(
        "serial", "text", "TEXT", "The unit's serial number; repeat it for several units."
    )
    revision: str | None = _one("revision", "text", "REV", "The datasheet's revision.")
    limits: str | None = _one("limits", "path", "FILE", "A sheet of your own limits: CSV, XLSX or TOML.")
    strict: bool = _flag("strict", "Also fail a reading that is within its uncertainty of a limit.")
    require_complete: bool = _flag(
        "require-complete", "Exit 3 if anything that the plan asks for was left out."
    )
    operator: str | None = _one("operator", "text", "TEXT", "Who ran it, for the report.")
    note: str | None = _one("note", "text", "TEXT", "A remark for the report.")
    meta: list[str] = _many(
        "meta",
        "text",
        "NAME=VALUE",
        "A fact for the reports, such as lot=A12; SERIAL:NAME=VALUE for one unit.",
    )
    seed: int | None = _one(
        "seed", "integer", "N", "Fixes all that is random: test sequences, and a simulated chip and rack."
    )
    replay: str | None = _one("replay", "path", "FILE", "Run this saved sequence in place of random ones.")
    resume: str | None = _one("resume", "path", "DIR", "Finish the run in this folder.")
    wait: float | None = _one(
        "wait", "number", "SECONDS", "Wait this long for a rack that another run holds."
    )
    timeout: float | None = _one(
        "timeout",
        "number",
        "SECONDS",
        "Stop the run if a test takes longer. Default: 900 plus the plan's soak and fuzz time.",
    )
    budget: str | None = _one(
        "budget",
        "text",
        "TIME",
        "Run for this long, such as 6h. Time that the tests leave goes to random sequences and conditions.",
    )
    until: str | None = _one("until", "text", "HH:MM", "Like --budget, but up to this time of day.")
    notify: list[str] = _many(
        "notify",
        "text",
        "URL",
        f"Send a message when the run ends, stops or waits for a person. Default: the URLs in "
        f"{NOTIFY_VARIABLE}; '{NOBODY}' sends none.",
    )
    dry_run: bool = _flag("dry-run", "List the tests and estimate the rack time. Nothing is contacted.")
    no_reports: bool = _flag("no-reports", "Store the readings, and leave the reports to `hil report`.")
    values: list[str] = _many(
        "set", "text", "ID=VALUE", "Simulation: fix the chip's true value for a row, as in KA=7."
    )
    defects: list[str] = _many("defect", "text", "NAME", "Simulation: give the chip a logic defect.")
    die: str | None = _one("die", "text", "PART", "Simulation: put another part of the family in the socket.")
    units: int | None = _one("units", "integer", "N", "Simulation: test N chips.")
    models: list[str] = _many(
        "model", "text", "MODEL", "Simulation: use this model of instrument or adapter."
    )
    without: list[str] = _many(
        "without", "text", "NAME", "Simulation: leave out dmm, relays, scope, generator or thermal."
    )
    realism: str | None = _one(
        "realism",
        "text",
        "LEVEL",
        "Simulation: how flawed the bench is: ideal, typical (the default) or harsh.",
    )
    flaws: list[str] = _many(
        "flaw", "text", "NAME=SIZE", "Simulation: fix one flaw of the bench, as in hum_voltage=5mV."
    )
    mains: int | None = _one("mains", "integer", "50|60", "Simulation: the frequency of the mains, in Hz.")
    wrong_moves: list[int] = _many(
        "wrong-move", "integer", "N", "Simulation: the operator gets move N wrong at the first try."
    )
    noise: int | None = _one("noise", "integer", "N", "Simulation: draw other noise, as on another night.")
    simulate: bool = _flag("simulate", "Simulation: imitate the rack of --rack, and contact nothing.")
    rehearse: bool = _flag("rehearse", "Simulation: put the prompts to you, as a run on a rack would.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "notify", secret_urls(self.notify))

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Settings:
        """The settings among `given`, by field name."""
        return cls(**{name: given[name] for name in OPTIONS if given.get(name) is not None})

    @property
    def simulates(self) -> bool:
        """Whether the run simulates its racks itself."""
        return self.simulate or not self.racks

    def check(self) -> None:
        """Raise `InputError` for a value that makes no sense, whatever the rack and the part."""
        self.deadline(time.time())
        self.notify_urls()
        if self.mains not in (None, 50, 60):
            raise InputError(f"--mains is 50 or 60, not {self.mains}")

    def deadline(self, started: float) -> float | None:
        """The earlier end that `budget` and `until` set, on the clock of `time.time()`."""
        ends = []
        if self.budget is not None:
            ends.append(started + duration(self.budget, "--budget"))
        if self.until is not None:
            ends.append(next_time(self.until, "--until", started))
        return min(ends, default=None)

    def notify_urls(self) -> list[str]:
        """Whom to tell, with the passwords: never store or print these. `notify` is safe to."""
        source = "--notify" if self.notify else NOTIFY_VARIABLE
        given = self.notify or secret_urls(os.environ.get(NOTIFY_VARIABLE, "").split())
        urls = [url for url in given if isinstance(url, SecretUrl) and url.whole != NOBODY]
        for number, url in enumerate(urls, 1):
            if not url.is_url:
                raise InputError(
                    f"{source}: address {number} does not start with a scheme, such as mailto:// or json://"
                )
        return [url.whole for url in urls]

    def anchored(self) -> Settings:
        """With absolute paths, which mean the same from any folder."""
        paths: dict[str, Any] = {}
        for name, value in self.given().items():
            if OPTIONS[name].kind == "path" or (name == "plan" and Path(value).suffix):
                paths[name] = list(map(_absolute, value)) if OPTIONS[name].repeats else _absolute(value)
        return replace(self, **paths)

    def given(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in OPTIONS}
        return {name: v for name, v in values.items() if v is not None and v is not False and v != []}

    def pytest_arguments(self) -> list[str]:
        arguments = []
        for name, value in self.given().items():
            option = OPTIONS[name]
            if option.kind == "flag":
                arguments.append(f"--hil-{option.name}")
            else:
                for one in value if option.repeats else [value]:
                    arguments.append(
                        f"--hil-{option.name}={one.whole if isinstance(one, SecretUrl) else one}"
                    )
        return arguments


OPTIONS: dict[str, Option] = {setting.name: setting.metadata["option"] for setting in fields(Settings)}
SIMULATION_ONLY = (
    "values",
    "defects",
    "die",
    "units",
    "models",
    "without",
    "realism",
    "flaws",
    "mains",
    "wrong_moves",
    "noise",
)
