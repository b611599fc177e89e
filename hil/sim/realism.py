"""How flawed a simulated bench is."""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

Realism = Literal["ideal", "typical", "harsh"]
LEVELS: tuple[Realism, ...] = get_args(Realism)


class Flaw(NamedTuple):
    """One way in which a real bench or board is not ideal. A seed draws its size evenly from a range."""

    name: str
    """What `--flaw` calls it."""
    unit: str
    typical: tuple[float, float]
    harsh: tuple[float, float]
    source: str = "estimate"
    """Where the sizes come from."""
    ideal: float = 0.0


FTDI_TMS = Flaw("ftdi_tms", "", (0, 1), (1, 1), "libftdi's mailing list, 2009, on an FT2232")
"""From 0.5 up, AD3 takes the next bit of a command's byte when the command ends."""

MAINS = Flaw("mains", "Hz", (50, 50), (50, 50), "the rack file, or --mains", ideal=50)
MAINS_ERROR = Flaw("mains_error", "%", (-0.04, 0.04), (-0.1, 0.1))
"""How far the mains is from its nominal frequency."""
HUM_VOLTAGE = Flaw("hum_voltage", "V", (0.2e-3, 1e-3), (1e-3, 2e-3))
HUM_CURRENT = Flaw("hum_current", "A", (20e-9, 100e-9), (100e-9, 200e-9))
THERMAL_EMF = Flaw("thermal_emf", "V", (-1.5e-6, 1.5e-6), (-3e-6, 3e-6), "the 34903A's limit, from memory")
LEAD_RESISTANCE = Flaw("lead_resistance", "Ω", (1e-3, 5e-3), (5e-3, 10e-3))
"""Past the point where an SMU's force and sense leads join."""
SUPPLY_RESISTANCE = Flaw("supply_resistance", "Ω", (0.02, 0.05), (0.05, 0.1))
"""Of both leads of a bench supply."""
SMU_SETTLING = Flaw("smu_settling", "", (0.7, 1), (1, 2), "B2900 data sheet; above 1, an estimate")
"""The time that a voltage step into microfarads takes, as a multiple of the data sheet's."""
SMU_OVERSHOOT = Flaw("smu_overshoot", "", (0, 0.001), (0.001, 0.005))
"""As a share of such a step."""
SMU_RANGE_GLITCH = Flaw("smu_range_glitch", "V", (0.05, 0.15), (0.15, 0.25), "B2900 data sheet: under 250 mV")
"""The kick when a voltage source changes its range while it is on."""
SCOPE_BANDWIDTH = Flaw("scope_bandwidth", "Hz", (100e6, 200e6), (50e6, 70e6), "the models on sale", ideal=0)
"""With the probes. 0 is no limit."""
SCOPE_SKEW = Flaw("scope_skew", "s", (0, 0.5e-9), (0, 1e-9))
"""The delay of each channel."""
SCOPE_NOISE = Flaw("scope_noise", "V", (1e-3, 3e-3), (3e-3, 5e-3))
"""At a probe's tip, rms."""
PROBE_GAIN = Flaw("probe_gain", "%", (-0.5, 0.5), (-1, 1))

BENCH_FLAWS: tuple[Flaw, ...] = (
    SUPPLY_RESISTANCE,
    *(FTDI_TMS, MAINS, MAINS_ERROR, HUM_VOLTAGE, HUM_CURRENT, THERMAL_EMF, LEAD_RESISTANCE),
    *(SMU_SETTLING, SMU_OVERSHOOT, SMU_RANGE_GLITCH, SCOPE_BANDWIDTH, SCOPE_SKEW, SCOPE_NOISE, PROBE_GAIN),
)
"""Those of the instruments, their leads and the adapter. A board's are in its circuit's `flaws`."""
