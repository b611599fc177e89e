"""The proof that a charge pump's leads and jumpers are as the run asked.

As far as it can, it goes by the board and not by the chip, so that a bad chip fails and is not taken for
a wrong move.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol

from hil.bench.bench import Bench
from hil.bench.bus_proof import prove_vio
from hil.bench.force import Force
from hil.bench.roles import Dmm
from hil.errors import ChipError, WrongHookUp
from hil.parts.pump.board import PumpBoard
from hil.spec.reading import Reading

# At this VIN any white LED lights in 1x, and 1.5x stays within the rating of VOUT.
_VIN = 4.6
_UNDER_A_DIODE = 0.25
_TAG_VOLTS = (1.5, 2.5)
_TRICKLE = 2e-6
_SHIFT = 0.1


class _TakesNoData(Exception):
    """The chip answers to its address and no more. That is for the tests to find, and no wrong move."""


class _Pump(Protocol):
    bench: Bench
    board: PumpBoard

    @property
    def switches(self) -> tuple[tuple[str, ...], ...]: ...

    @property
    def bus_address(self) -> int: ...

    @property
    def steps(self) -> range: ...

    @property
    def light(self) -> Callable[..., Any]: ...


def prove_hook_up(dut: _Pump) -> bool:
    """Raise `WrongHookUp`, or tell whether every lead and jumper could be told from its like."""
    proof = _Proof(dut)
    try:
        return proof.run()
    except _TakesNoData:
        return False
    finally:
        for channel in proof.channels:
            channel.release()


class _Proof:
    def __init__(self, dut: _Pump) -> None:
        self.channels: list[Force] = []
        self._dut, self._bench, self._board = dut, dut.bench, dut.board
        self._routes = dut.bench.routes
        self._sure = True

    def run(self) -> bool:
        bench, board = self._bench, self._board
        nets = [route[4:] for route in sorted(self._routes) if route.startswith("smu:")]
        if "VIO" in board.lead_points and board.build == "plain":
            prove_vio(bench)
        # The bench's own channels would ask for a move, so the proof has its own.
        leads = {net: self._channel(net) for net in nets if net != "VIO"}
        for pin in leads.keys() & board.tag_resistors.keys():
            self._read_tag(pin, leads[pin])
        bench.power(_VIN)
        if "VIO" in nets and "open:VIO" in self._routes:
            bench.force("VIO", volts=1.8, limit=10e-3)
        if "ENA" in leads and "open:ENA" in self._routes:
            self._take_over_ena(leads.pop("ENA"))
        elif "open:ENA" in self._routes:
            self._expect(not self._answers(), "the chip answers, as if JP8 were still fitted")
            return False
        self._expect(self._answers(), "the chip does not answer: JP8 is pulled, or the chip has no contact")
        if set(nets) <= set(bench.routing.fixed_leads) and "smu:VOUT" in bench.routing.by_hand:
            stray = self._is_live(self._channel("VOUT", loose=True))
            self._expect(not stray, "the SMU's loose lead is still on the board")
        for net, lead in leads.items():
            self._check_lead(net, lead)
        meters = {route[4:] for route in self._routes if route.startswith("dmm:")}
        for net in sorted(meters | set(bench.routing.targets(Dmm)) - {"dmm"}):
            self._listen(net, partial(bench.voltage, net, 7.0, 10e-3), "DMM")
        self._check_leds({pin: lead for pin, lead in leads.items() if self._is_pulled(pin)})
        return self._sure

    def _channel(self, net: str, loose: bool = False) -> Force:
        bench = self._bench
        target = net if net in bench.routing.fixed_leads and not loose else "force"
        source = bench.equipment.source(target)
        self.channels.append(Force(net, source, self._board, bench.clock, lambda: bench.vin))
        return self.channels[-1]

    def _read_tag(self, pin: str, lead: Force) -> None:
        """With VIN at 0 V the tag's diode conducts. Its drop cancels between two voltages."""
        self._bench.power(0)
        found = None
        # Under a diode's drop no tag conducts, and no other net can be harmed.
        lead.volts(_UNDER_A_DIODE, 300e-6)
        idle = lead.current(100e-6, 1e-6)
        if idle.invalid or idle < _TRICKLE:
            currents = []
            for volts in _TAG_VOLTS:
                lead.volts(volts, 300e-6)
                currents.append(lead.current(100e-6, 0.3e-6).value)
            found = _tagged(self._board.tag_resistors, *currents)
        lead.volts(0.0, 300e-6)
        place = found or "no sink's tag (a board without tags says `tags = false` under [board])"
        self._expect(found == pin, f"the SMU's lead is on {place}, and not on {pin}")

    def _take_over_ena(self, lead: Force) -> None:
        self._bench.adapter.enable(True)
        self._expect(not self._is_live(lead), "JP8 is still fitted, or the SMU's lead is not on ENA")
        self._expect(
            not self._answers(), "the chip answers with the SMU's lead at 0 V, as if JP8 were fitted"
        )
        lead.volts(3.0, 100e-6)
        self._expect(self._answers(), "the chip does not follow the SMU's lead, so that is not on ENA")

    def _check_lead(self, net: str, lead: Force) -> None:
        def read() -> Reading:
            lead.listen()
            return lead.voltage(7.0, 10e-3)

        if net in self._board.sinks:
            # A sink that is on passes more than a trickle at the SMU's offset. Only a tag makes more safe.
            tagged = net in self._board.tag_resistors
            self._light(*(self._board.sinks if tagged else self._own_and_others(net)[1]))
            pulled, label = self._is_pulled(net), self._board.jumpers[f"open:{net}"].label
            wrong = "is still fitted" if pulled else f"is pulled, or the SMU's lead is not on {net}"
            self._expect(self._is_live(lead, 1e-3 if tagged else _TRICKLE) != pulled, f"{label} {wrong}")
            if tagged:
                return
            if pulled:
                self._sink_by_its_bit(net, lead)
                return
        self._listen(net, read, "SMU")

    def _sink_by_its_bit(self, pin: str, lead: Force) -> None:
        lead.volts(self._board.sink_voltage, 50e-3)
        currents = []
        for pins in self._own_and_others(pin):
            self._light(*pins)
            currents.append(lead.current(20e-3, 0.1e-3).value)
        self._expect(
            currents[0] > currents[1] + 1e-3, f"the SMU's lead is not on {pin}, or that sink is dead"
        )

    def _listen(self, net: str, read: Callable[[], Reading], meter: str) -> None:
        """Know a net by how its voltage follows the chip's state."""

        def volts(*pins: str, vin: float = _VIN, gear: str = "1x") -> float:
            self._bench.power(vin)
            self._light(*(pins or self._board.sinks), gear=gear)
            return read().value

        if net in self._board.sinks:
            own, others = self._own_and_others(net)
            holds = 0.2 < volts(*own) < volts(*others) - 0.2
        elif net in ("VOUT", "IS", "VIN"):
            direct, boosted = volts(), volts(vin=_VIN - 1, gear="1.5x")
            holds = {
                # Whatever the gear, the load takes VOUT off VIN.
                "VOUT": direct > _VIN - 0.7 and abs(direct - _VIN) + abs(boosted - _VIN + 1) > 0.04,
                "VIN": abs(direct - _VIN) + abs(boosted - _VIN + 1) < 0.04,
                "IS": 0.9 < direct < 1.6 and abs(boosted - direct) < 0.1,
            }[net]
            self._bench.power(_VIN)
        else:
            holds, self._sure = True, False
        self._expect(holds, f"the {meter}'s lead is not on {net}")

    def _check_leds(self, leads: Mapping[str, Force]) -> None:
        """An LED without its jumper shifts the pump up, unless open-lamp detection is on."""
        for lead in leads.values():
            lead.volts(1.0, 50e-3)
        bare = {pin for pin in self._board.sinks if self._is_pulled(pin)} - leads.keys()
        whole = [switch for switch in self._dut.switches if bare.isdisjoint(switch)]
        for switch in self._dut.switches:
            if switch not in whole:
                self._sure &= len(switch) == 1
                shifts = self._shifts(*switch, *(pin for other in whole for pin in other))
                self._expect(shifts, f"{self._labels(bare.intersection(switch))} is still fitted")
        if self._shifts(*(pin for switch in whole for pin in switch)):
            # A lone open LED leaves no load by which to see the gear.
            rests = ([pin for other in whole if other != switch for pin in other] for switch in whole)
            suspects = [switch for switch, rest in zip(whole, rests, strict=True) if not self._shifts(*rest)]
            pins = {pin for switch in suspects or whole for pin in switch} - leads.keys()
            raise WrongHookUp(f"an LED is open: {self._labels(pins)} is pulled")

    def _shifts(self, *pins: str) -> bool:
        currents = []
        for detection in (True, False):
            # A start is in 1x, whereas a pump that runs may keep the gear that it has.
            self._light(open_lamp=detection)
            self._light(*pins, gear="auto", open_lamp=detection)
            self._bench.wait(_SHIFT)
            currents.append(float(self._bench.supply_current(0.1, 0.5e-3)))
        return currents[1] > 1.3 * currents[0] > 5e-3

    def _is_live(self, lead: Force, limit: float = _TRICKLE) -> bool:
        """Whether the board drives `limit` amps into the lead. A trickle disturbs no net."""
        lead.volts(0.0, limit)
        amps = lead.current(limit, limit / 4)
        return bool(amps.invalid) or abs(amps.value) > limit / 2

    def _answers(self) -> bool:
        try:
            self._light(*self._board.sinks)
        except ChipError:
            if self._board.bus == "i2c" and self._bench.adapter.i2c.probe(self._dut.bus_address):
                raise _TakesNoData from None
            return False
        return True

    def _light(self, *pins: str, gear: str = "1x", open_lamp: bool = False) -> None:
        self._dut.light(*pins, step=len(self._dut.steps) * 3 // 8, gear=gear, open_lamp=open_lamp)

    def _own_and_others(self, pin: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        own = next(switch for switch in self._dut.switches if pin in switch)
        self._sure &= len(own) == 1
        return own, tuple(other for other in self._board.sinks if other not in own)

    def _is_pulled(self, pin: str) -> bool:
        return f"open:{pin}" in self._routes

    def _labels(self, pins: set[str]) -> str:
        return " or ".join(sorted(self._board.jumpers[f"open:{pin}"].label for pin in pins))

    @staticmethod
    def _expect(holds: bool, complaint: str) -> None:
        if not holds:
            raise WrongHookUp(complaint)


def _tagged(tags: Mapping[str, float], low: float, high: float) -> str | None:
    """The sink whose tag draws these currents at the two voltages."""
    for pin, ohms in tags.items():
        slope = (high - low) * ohms / (_TAG_VOLTS[1] - _TAG_VOLTS[0])
        if 0.83 < slope < 1.17 and 0.1 < _TAG_VOLTS[0] - low * ohms < 1.0:
            return pin
    return None
