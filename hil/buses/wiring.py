"""What a board has between the adapter and the chip: line drivers, or the plain board's few parts."""

from hil.chip.board import Jumper
from hil.spec.reading import Reading

EASYSCALE_ROUTES = ("force:HIGH", "force:LOW")
I2C_ROUTES = ("slow_rise", "slow_fall", "less_slow", "vio_low", "force:VIO", *EASYSCALE_ROUTES, "dmm:SDA")

I2C_PULL_UP = 1e3
"""In Ω, within 1 %."""
EASYSCALE_PULL_UP = 15e3

ADAPTER_HIGH = 3.3
ADAPTER_RATING = 5.5
"""The most that an adapter's pin may meet, in V."""

PLAIN_ENA = 1.95
"""What the plain board's divider makes of AD4, in V."""
SHIFTER_PULL_UP = 4.7e3
"""On the adapter's side of the plain board's level shifter, to `ADAPTER_HIGH`. In Ω, within 1 %."""
SHIFTER_RANGE = (1.0, 5.0)
"""The values of VIO at which that shifter works."""
VIO_BLEEDER = 10e3
"""From VIO to ground on the plain board, in Ω."""

I2C_JUMPERS = {"open:VIO": Jumper("JP_VIO", "the regulator on VIO")}
I2C_TEST_POINTS = {"VIO": "JP_VIO, chip side"}
I2C_ISOLATION = {"VIO": ("open:VIO",)}


def shifter_load(low: float) -> Reading:
    """The amps that a chip sinks from an I2C line of the plain board, which it holds at `low` volts."""
    own = (Reading.within(1.8, 0.06) - low) / Reading.within(I2C_PULL_UP, I2C_PULL_UP / 100)
    # The adapter's inputs have weak pull-ups of their own.
    return own + (ADAPTER_HIGH - low) / SHIFTER_PULL_UP * Reading.within(1.1, 0.2)
