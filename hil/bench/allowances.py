"""The `[allowances]` table of a rack file."""

from typing import Annotated

from pydantic import Field

from hil.chip.board import in_unit
from hil.files.toml import TomlTable


class Allowances(TomlTable):
    """The most that the bench adds to the instruments' own errors. The defaults suit a poor bench."""

    hum_voltage: Annotated[float, in_unit("V"), Field(ge=0)] = 2e-3
    """The peak of the mains hum at a voltmeter."""
    hum_current: Annotated[float, in_unit("A"), Field(ge=0)] = 200e-9
    """The peak of the mains hum in a measured current."""
    thermal_emf: Annotated[float, in_unit("V"), Field(ge=0)] = 3e-6
    """Of the relays and joints before a voltmeter."""
    lead_resistance: Annotated[float, in_unit("Ω"), Field(ge=0)] = 10e-3
    """Between the net and the point where an SMU's force and sense leads join."""
    supply_resistance: Annotated[float, in_unit("Ω"), Field(ge=0)] = 0.1
    """Of both leads of a bench supply."""
    scope_bandwidth: Annotated[float, in_unit("Hz"), Field(gt=0)] = 50e6
    """The least of the scope with its probes."""
    scope_skew: Annotated[float, in_unit("s"), Field(ge=0)] = 1e-9
    """Between any two channels."""
    scope_noise: Annotated[float, in_unit("V"), Field(ge=0)] = 5e-3
    """At a probe's tip, rms."""
    probe_gain: Annotated[float, in_unit("%"), Field(ge=0)] = 1.0
    """The tolerance of a probe's attenuation, in percent."""
