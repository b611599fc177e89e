"""The `[adapter]` table of a rack file."""

from typing import Literal

from pydantic import Field

from hil.files.toml import TomlTable


class AdapterSpec(TomlTable):
    model: Literal["ft232h", "ft2232h"] = "ft232h"
    url: str
    """pyftdi's name for it, such as ftdi://ftdi:232h:FT123456/1."""
    i2c_frequency: float = Field(default=100e3, ge=10e3, le=400e3)
