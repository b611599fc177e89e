"""The proof that the plain I2C board's jumper and lead on VIO are as they should be."""

from hil.bench.bench import Bench
from hil.buses.wiring import I2C_PULL_UP
from hil.errors import BenchFault, WrongHookUp

_DARK_VIN = 1.65
_HARMLESS = 0.4


def prove_vio(bench: Bench) -> None:
    """Raise `WrongHookUp` unless VIO comes from where `bench.routes` says. It leaves the board off.

    It takes no working chip, and harms nothing wherever the lead is.
    """
    bench.adapter.make_safe()
    bench.power(_DARK_VIN)
    if {"smu:VIO", "open:VIO"} <= bench.routes:
        _prove_lead(bench)
    elif "open:VIO" not in bench.routes:
        try:
            bench.adapter.i2c.recover()
        except BenchFault:
            raise WrongHookUp("the I2C lines stay low, as if JP_VIO were pulled") from None
    bench.adapter.make_safe()
    bench.power_off()


def _prove_lead(bench: Bench) -> None:
    """Only VIO feeds the pull-up of SDA, so only there does the current follow that line."""
    share = _HARMLESS / I2C_PULL_UP
    vio = bench.force("VIO", volts=_HARMLESS, limit=3 * share)
    pulled = vio.current(2 * share, share / 10)
    if pulled.invalid or pulled < 0:
        raise WrongHookUp("something else drives the SMU's lead: it is not on VIO, or JP_VIO is still fitted")
    bench.adapter.release_data()
    released = vio.current(2 * share, share / 10)
    if released.invalid or not 0.4 * share < float(pulled - released) < 1.5 * share:
        raise WrongHookUp("the SMU's lead does not feed the I2C pull-ups, so it is not on VIO")
