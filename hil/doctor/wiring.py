"""Proves the wiring in an order that cannot harm the chip: the supply, then all else that is gentle, then the
chip at a working VIN, then what only a running chip can show."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec

from hil.bench.bench import Bench
from hil.chip.part import find_part
from hil.doctor import diagnosis
from hil.doctor.common import common_proofs
from hil.doctor.findings import Finding
from hil.doctor.plain import plain_proofs
from hil.doctor.prober import Prober
from hil.doctor.proof import BUS, CHIP, HOOK_UP, SUPPLY, Checkup, Proof
from hil.errors import BenchFault, ChipError, InputError, InvalidMeasurement, MissingEquipment

_NAMES = {
    SUPPLY: "the supply on VIN",
    BUS: "the bus and its pull-ups",
    HOOK_UP: "the jumpers and leads",
    CHIP: "the chip",
}
_HOOK_UP_CURE = (
    "compare the board with the start of the page that `hil wiring` writes; check that the SMU's channels "
    "are not swapped, and that the chip is seated"
)


class Wiring:
    """`findings` holds whatever `check` got to, even if that raised."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._prober = Prober(bench)
        board, module = bench.board, f"{find_part(bench.part).package}.checkup"
        self._checkup = import_module(module).checkup(board) if find_spec(module) else Checkup()
        offered = (*_NAMES, *board.routes, *(f"scope:{net}" for net in board.probes))
        self._is_plain = board.build == "plain" and board.bus is not None
        common = plain_proofs(board) if self._is_plain else common_proofs(board, self._checkup.loads)
        proofs = (*common, *self._checkup.proofs)
        self._proofs = [proof for proof in proofs if set(proof.uses) <= set(offered)]
        self._subjects = [subject for subject in offered if not self._lack(subject)]
        self._good: set[str] = set()
        self._doubts: dict[str, str] = {}
        self._failures: list[tuple[Proof, str]] = []
        self._problems: dict[str, tuple[str, str]] = {}
        self._unchecked: dict[str, str] = {}

    def check(self) -> None:
        self._check_supply()
        self._run([proof for proof in self._proofs if CHIP not in proof.uses and SUPPLY not in proof.proves])
        self._check_chip()
        if self._is_plain and CHIP not in self._good:
            self._doubts[SUPPLY] = "it has no short, but only a chip that answers shows that it arrives"
        self._run([proof for proof in self._proofs if CHIP in proof.uses])
        self._bench.verify()

    def findings(self) -> Iterator[Finding]:
        tried = {subject for proof in self._proofs for subject in proof.proves} | {CHIP, HOOK_UP}
        for subject in self._subjects:
            if subject in self._good and subject not in self._doubts:
                yield Finding("ok", _name(subject))
        for subject in self._subjects:
            if subject in self._good and subject in self._doubts:
                yield Finding("unchecked", _name(subject), self._doubts[subject])
            elif subject not in self._good and subject not in self._problems:
                why = "the check did not get that far" if subject in tried else "no safe experiment proves it"
                yield Finding("unchecked", _name(subject), self._unchecked.get(subject, why))
        for subject, (detail, cure) in self._problems.items():
            yield Finding("problem", _name(subject), detail, cure)

    def _check_supply(self) -> None:
        proofs = [proof for proof in self._proofs if SUPPLY in proof.proves]
        for proof in proofs:
            self._try(proof)
        if SUPPLY not in self._good and self._failures:
            failed = [proof for proof, _ in self._failures]
            symptoms = "; ".join(symptom for _, symptom in self._failures)
            cure = diagnosis.cure_for(list(dict.fromkeys(s for proof in failed for s in proof.proves)))
            self._problems[SUPPLY] = diagnosis.swapped_channels(self._prober, failed) or (symptoms, cure)
            self._failures.clear()
        self._blame()

    def _check_chip(self) -> None:
        bench = self._bench
        blockers = [] if SUPPLY in self._good else [SUPPLY]
        blockers += [subject for subject in (BUS, *self._checkup.vital) if subject in self._problems]
        try:
            bench.board.check_complete()
        except InputError as error:
            self._problems[CHIP] = str(error), "complete [board] in the rack file"
            return
        if blockers:
            self._unchecked[CHIP] = f"no working VIN was applied, since {_name(blockers[0])} is not proven"
            return
        self._prober.switch()
        if HOOK_UP in self._subjects and not self._check_hook_up():
            self._unchecked[CHIP] = f"it is not tried while {_name(HOOK_UP)} are wrong"
            return
        try:
            if find_part(bench.part).driver(bench).responds():
                self._good.add(CHIP)
            else:
                suspects = [CHIP, SUPPLY] if self._is_plain else [CHIP]
                self._problems[CHIP] = "it gives no sign of life", diagnosis.cure_for(suspects)
        finally:
            bench.rest()

    def _check_hook_up(self) -> bool:
        """As a run does before its first test. Returns False if they are wrong."""
        bench = self._bench
        try:
            bench.arrange(())
            if find_part(bench.part).driver(bench).prove_hook_up({}):
                self._good.add(HOOK_UP)
            else:
                self._unchecked[HOOK_UP] = "nothing is amiss, but this rack cannot tell each from its like"
        except (BenchFault, ChipError, InvalidMeasurement) as error:
            bench.verify()
            self._problems[HOOK_UP] = str(error), _HOOK_UP_CURE
        finally:
            bench.rest()
        return HOOK_UP not in self._problems

    def _run(self, proofs: list[Proof]) -> None:
        for proof in proofs:
            self._try(proof)
        self._blame()

    def _try(self, proof: Proof) -> None:
        if why := self._obstacle(proof):
            for subject in proof.proves:
                self._unchecked.setdefault(subject, why)
            return
        try:
            rise = self._prober.rise(proof)
            symptom = None if diagnosis.passes(proof, rise) else diagnosis.symptom(proof, rise)
        except (BenchFault, ChipError, InvalidMeasurement) as error:
            # An instrument that failed ends the check; only then is the error the wiring's.
            self._bench.verify()
            self._prober.switch()
            symptom = str(error)
        if symptom is not None:
            self._failures.append((proof, symptom))
            if self._good.issuperset(proof.proves):
                self._good.difference_update(proof.proves)
        else:
            self._doubts |= dict.fromkeys(proof.proves, proof.doubt) if proof.doubt else {}
            self._good.update(subject for subject in proof.proves if subject not in self._problems)

    def _obstacle(self, proof: Proof) -> str:
        if proof.powered and HOOK_UP in self._problems:
            return f"it is not tried while {_name(HOOK_UP)} are wrong"
        for subject in proof.uses:
            if lack := self._lack(subject):
                return f"its proof {lack}"
        for subject in proof.uses:
            needed = subject in proof.needs or subject not in proof.proves
            if (needed and subject not in self._good) or subject in self._problems:
                return f"its proof depends on {_name(subject)}"
        # A relay that is not where it should be may be this one, and do anything to a live chip.
        routes = set(self._bench.board.routes)
        unproven = routes.intersection(proof.uses) - self._good
        if proof.powered and unproven and not routes.isdisjoint(self._problems):
            return "while another route is wrong, it is not tried on a running chip"
        return ""

    def _blame(self) -> None:
        """Of the subjects of a failed proof, those that another proof has cleared may be innocent."""
        failures, self._failures = self._failures, []
        for proof, symptom in failures:
            suspects = [subject for subject in proof.proves if subject not in self._good] or [*proof.proves]
            if not self._problems.keys() >= set(suspects):
                finding = diagnosis.explain(self._prober, proof, suspects)
                # Two routes that are swapped with each other still meet, and fail only against a probe.
                if finding is None and len(suspects) < len(proof.proves) and SUPPLY not in proof.proves:
                    suspects = [*proof.proves]
                for subject in suspects:
                    self._problems.setdefault(subject, finding or (symptom, diagnosis.cure_for(suspects)))
        self._good.difference_update(self._problems)

    def _is_relayed(self, route: str) -> bool:
        routing = self._bench.routing
        return route in routing.relayed and routing.way(route).routes == {route}

    def _lack(self, subject: str) -> str:
        if subject == HOOK_UP and not self._bench.routing.has_loose_or_fixed_leads:
            return "needs a lead on the board"
        try:
            if subject not in _NAMES:
                self._bench.require(subject)
                if not subject.startswith("scope:") and not self._is_relayed(subject):
                    return f"needs a relay card with the route {subject}"
        except MissingEquipment as error:
            return str(error)
        return ""


def _name(subject: str) -> str:
    return _NAMES.get(subject, subject)
