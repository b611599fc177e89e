"""Keysight DAQ970A or 34970A with actuator cards, after the 34970A/34972A User's Guide."""

from collections.abc import Collection, Iterator
from itertools import groupby

from hil.instrument import Assumption, Connection, ScpiInstrument, SettingRejected, Switch, VisaPort

_ACTUATORS = ("DAQM903A", "34903A")


class Driver(ScpiInstrument, Switch):
    identifies_as = r"^(Keysight Technologies|Agilent Technologies|HEWLETT-PACKARD), ?(DAQ97[03]|3497[02])A,"
    setup = (":FORM:READ:CHAN ON",)
    witness = (":FORM:READ:CHAN?", "1")

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._wired = sorted({relay for relays in connection.spec.routes.values() for relay in relays})
        self._read_back = f":ROUT:CLOS? {_listed(self._wired)}"
        self._closed: frozenset[int] = frozenset()

    def reset(self) -> None:
        self._closed = frozenset()
        super().reset()
        self.verify()

    def connect(self, relays: Collection[int]) -> None:
        wanted = frozenset(relays)
        if strangers := wanted.difference(self._wired):
            raise SettingRejected(f"{self.port.name}: relay {min(strangers)} is in no route of the rack file")
        # Nothing closes until the card has confirmed that the others are open.
        if self._closed - wanted:
            self._move("OPEN", self._closed & wanted)
        if wanted - self._closed:
            self._move("CLOS", wanted)
        self.link.confirm()

    def verify(self) -> None:
        if self._wired:
            self._expect(self.port, self.link.ask(self._read_back)[0])
        else:
            super().verify()

    def setup_problems(self) -> list[tuple[str, str]]:
        problems = []
        routes = self.connection.spec.routes
        for slot in sorted({relay // 100 for relay in self._wired}):
            card = self.port.query(f":SYST:CTYP? {slot if 'DAQ97' in self.identity else slot * 100}")
            model = [*card.strip('"').split(","), "0"][1].strip()
            changeover = [
                route
                for route, relays in routes.items()
                if route.startswith(("open:", "force:")) and slot in (relay // 100 for relay in relays)
            ]
            if model == "0":
                problems.append(
                    (f"slot {slot} is empty", "put a card in, or renumber the relays in `routes`")
                )
            elif changeover and model not in _ACTUATORS:
                finding = (
                    f"slot {slot} has a {model}, which lacks the changeover contacts for {changeover[0]}"
                )
                problems.append((finding, f"use a {' or '.join(_ACTUATORS)}"))
        return problems

    def try_assumptions(self) -> Iterator[Assumption]:
        self.connect(self._wired[:1])
        states = self.port.query(f"*RST;{self._read_back}") if self._wired else ""
        yield Assumption("*RST opens every relay", "1" not in states)
        yield Assumption(
            "the contacts have stopped bouncing when it says so", None, "that takes a scope on them"
        )

    def _move(self, action: str, closed: frozenset[int]) -> None:
        command = f":ROUT:{action} {_listed(closed ^ self._closed)}"
        before, _, done, after = self.link.ask(
            self._read_back, command, "*OPC?", ":ROUT:DONE?", self._read_back
        )
        self._expect(self.port, before)
        self._closed = closed
        if not self.link.number(done):
            self.wait_until(
                lambda: bool(self.link.number(self.link.ask(":ROUT:DONE?")[0])),
                0.0,
                "its relays do not settle",
            )
            (after,) = self.link.ask(self._read_back)
        self._expect(self.port, after)

    def _expect(self, port: VisaPort, reply: str) -> None:
        if reply.replace("+", "") != ",".join("1" if relay in self._closed else "0" for relay in self._wired):
            port.fail(f"the relays are not as they were set: {reply[:80]}")

    def turn_off(self, port: VisaPort) -> None:
        self._closed = frozenset()
        if self._wired:
            reply = port.query(f":ROUT:OPEN {_listed(self._wired)};*OPC?;{self._read_back}")
            self._expect(port, reply.partition(";")[2])


def _listed(relays: Collection[int]) -> str:
    """A channel list, with three or more neighbours as a span."""
    parts = []
    for _, group in groupby(enumerate(sorted(relays)), lambda item: item[1] - item[0]):
        run = [str(relay) for _, relay in group]
        parts += [f"{run[0]}:{run[-1]}"] if len(run) > 2 else run
    return f"(@{','.join(parts)})"
