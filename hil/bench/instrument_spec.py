"""An `[instruments.NAME]` table of a rack file."""

from datetime import date

from pydantic import Field

from hil.files.toml import TomlTable


class InstrumentSpec(TomlTable):
    model: str
    resource: str
    wiring: dict[int, str] = Field(default={})
    """Where each channel goes: a net, or "force" or "dmm" if a relay or a person moves it."""
    routes: dict[str, list[int]] = Field(default={})
    """For a relay card, the relays that make each route."""
    attenuation: float = Field(default=10.0, gt=0)
    """For a scope, that of its probes."""
    timeout: float = Field(default=5.0, gt=0)
    calibration_due: date | None = None
