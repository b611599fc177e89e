"""A part, and the registry of those that are installed."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from importlib import import_module, resources
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil import plugins
from hil.errors import InputError
from hil.spec.datasheet import Datasheet, load_datasheet

if TYPE_CHECKING:
    from hil.chip.board import Board


@dataclass(frozen=True)
class Part:
    """A chip. Its `package` holds `board.Board`, `driver.Driver` and, for simulation, `die.Circuit`.

    Those load on first use, so that a real rack never imports the simulator. Parts that share a package fit
    the same board.
    """

    name: str
    package: str

    def datasheet(self, revision: str | None = None) -> Datasheet:
        """Read the rows of its `limits.toml`. Raises `InputError` for a wrong file or revision."""
        path = Path(str(resources.files(self.package) / "limits.toml"))
        return load_datasheet(path, self.name, revision)

    @property
    def board(self) -> type[Board]:
        """The class that describes its test board."""
        board: type[Board] = self._load("board", "Board")
        for name in ("ratings", "supply_limit", "force_limit"):
            if not hasattr(board, name):
                raise InputError(f"the Board in {self._file('board')} must state its {name}")
        return board

    @property
    def driver(self) -> Any:
        """The class of the `dut` fixture, constructed with the bench."""
        return self._load("driver", "Driver")

    @property
    def has_die(self) -> bool:
        """Whether it can be simulated."""
        return find_spec(f"{self.package}.die") is not None

    @property
    def circuit(self) -> Any:
        """The class of the simulated die on its board. Raises `InputError` if the part has none."""
        if not self.has_die:
            raise InputError(
                f"the {self.name} cannot be simulated, since it has no {self._file('die')}. "
                "It runs on a real rack: give --rack FILE (in pytest, --hil-rack=FILE)"
            )
        return self._load("die", "Circuit")

    def _load(self, module: str, name: str) -> Any:
        full = f"{self.package}.{module}"
        found = getattr(import_module(full), name, None) if full in sys.modules or find_spec(full) else None
        if found is None:
            raise InputError(f"the part {self.name} needs a class {name} in {self._file(module)}")
        if lacking := sorted(getattr(found, "__abstractmethods__", ())):
            raise InputError(f"the {name} in {self._file(module)} must define {', '.join(lacking)}")
        return found

    def _file(self, module: str) -> str:
        return f"{self.package.replace('.', '/')}/{module}.py"


def find_part(name: str) -> Part:
    """The installed part called `name`, in any letter case."""
    point = plugins.find("hil.parts", name, "part")
    try:
        part = point.load()
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"the part {point.name} is registered as {point.value}, which cannot be loaded: {error}. "
            "If its project has moved or changed, install it again"
        ) from None
    if not isinstance(part, Part):
        raise InputError(f"the part {point.name} is registered as {point.value}, which is not a hil.Part")
    return part


def part_names() -> list[str]:
    """The names of the installed parts, in lower case."""
    return list(plugins.installed("hil.parts"))
