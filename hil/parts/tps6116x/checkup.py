"""How `hil doctor` proves the wiring of the boost board.

The route force:COMP has no proof: only a running chip shows anything there, and it might be another net.
"""

from dataclasses import replace

from hil.doctor.proof import CHIP, GENTLE_FORCE, GENTLE_VIN, SUPPLY, YES, Checkup, Proof, State, about

from .board import FB_BIAS, FULL_SCALE, SW_RATING, Board
from .driver import NOMINAL_VIN, Driver

# Without feedback a running chip overdrives the LEDs, and on the pull-up it draws all that it can.
_VITAL = ("force:FB", "dmm:FB", "open:FB", "bias:FB", "open:L", "pull:SW")
# An unproven relay closes around a running chip only once it is known to be none of these.
_HARMFUL = (*_VITAL, "force:SW", "force:SHUNT")


def checkup(board: Board) -> Checkup:
    load = 1.3 * GENTLE_FORCE / board.r_set
    awake, no_inductor = State(vin=GENTLE_VIN), State(("open:L",), GENTLE_VIN)
    fb = State(("force:FB",), force=GENTLE_FORCE, limit=load)
    lone_fb = replace(fb, routes=("force:FB", "open:FB"))
    ctrl = State(("force:CTRL",), force=GENTLE_FORCE)
    lit = State(vin=NOMINAL_VIN, prepare=Driver.start)
    no_string = State(("open:LED",), NOMINAL_VIN, prepare=_start_and_wait)
    sensing = replace(lit, routes=("sense:IL",))
    sw = State(("open:L", "force:SW"), force=GENTLE_FORCE)
    lone_sw = replace(sw, routes=(*sw.routes, "open:SW"))
    proofs = [
        Proof((SUPPLY, "scope:SW"), "scope:SW", State(), awake, about(GENTLE_VIN)),
        Proof(("open:FB",), "force", lone_fb, fb, about(GENTLE_FORCE / board.r_set)),
        Proof(("bias:FB",), "dmm:FB", State(), State(("bias:FB",)), about(FB_BIAS)),
        Proof(("open:L",), "scope:SW", no_inductor, awake, about(GENTLE_VIN)),
        Proof(
            ("pull:SW",), "scope:SW", no_inductor, State(("open:L", "pull:SW"), GENTLE_VIN), about(GENTLE_VIN)
        ),
        *(_reaches_sw(route) for route in ("force:SW", "force:SHUNT")),
        Proof(("open:SW",), "scope:SW", lone_sw, sw, about(GENTLE_FORCE), needs=("pull:SW",)),
        # Only the chip's pull-down, 0.4 to 1.6 MΩ, is on the pin.
        Proof(("force:CTRL",), "force", replace(ctrl, force=0.0), ctrl, (50e-9, 750e-9), needs=(CHIP,)),
        Proof(
            ("open:LED",),
            _converts,
            no_string,
            lit,
            YES,
            "it does not stop the chip",
            (*_HARMFUL, "force:CTRL"),
        ),
        Proof(
            ("sense:IL",), "scope:VOUT", sensing, lit, (2.5 * board.leds, 3.9 * board.leds), needs=_HARMFUL
        ),
    ]
    if board.build == "plain":
        proofs += [
            Proof(("scope:FB",), "scope:FB", None, lit, about(FULL_SCALE)),
            Proof(("scope:VOUT",), "scope:VOUT", None, lit, (NOMINAL_VIN + 1.5, SW_RATING)),
        ]
    return Checkup(proofs, _VITAL, {"FB": load})


def _reaches_sw(route: str) -> Proof:
    held = State(("open:L", route), force=GENTLE_FORCE)
    doubt = "each reaches SW, so a swap would not show; make sure that the shunt is in force:SHUNT"
    return Proof((route,), "scope:SW", replace(held, force=0.0), held, about(GENTLE_FORCE), doubt=doubt)


def _start_and_wait(dut: Driver) -> None:
    dut.start()
    # The limiter makes the output slow to rise.
    dut.bench.wait(2 * dut.trip_time(FULL_SCALE) + 2e4 * dut.board.output_capacitor)


def _converts(dut: Driver) -> bool:
    amps = dut.bench.supply_current(0.5, 5e-3)
    return bool(amps.invalid) or amps > 30e-3
