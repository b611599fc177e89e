"""An `[instruments.NAME]` table of a rack file."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from hil.chip.board import in_unit
from hil.files.toml import TomlTable

Terminator = Literal["\n", "\r", "\r\n", "\n\r"]


class InstrumentSpec(TomlTable):
    """What the rack file says of one instrument."""

    model: str
    resource: str
    wiring: dict[int, str] = Field(default={})
    """Where each channel goes: a net, or "force" or "dmm" if a relay or a person moves it."""
    routes: dict[str, list[int]] = Field(default={})
    """For a relay card, the relays that make each route."""
    attenuation: float = Field(default=10.0, gt=0)
    """For a scope, that of its probes."""
    in_series: bool = False
    """For a DMM, that its current input carries what a bench supply gives VIN."""
    air_margin: float = Field(default=20.0, ge=5, le=100)
    """For a forcer, by how many kelvin its air may go past the temperature that is asked for."""
    baud_rate: int = Field(default=9600, gt=0)
    """For a serial port, as is `flow_control`."""
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] = "none"
    write_termination: Terminator | None = None
    """Without it: CR LF on a serial port, and LF elsewhere."""
    read_termination: Terminator | None = None
    """Without it: whichever comes on a serial port, and LF elsewhere."""
    pacing: Annotated[float, in_unit("s"), Field(ge=0, le=10)] | None = None
    """The least time between two messages. Without it, what the model is known to need."""
    timeout: float = Field(default=5.0, gt=0)
    calibration_due: date | None = None
