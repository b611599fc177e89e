"""A part, and the registry of those that are installed."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil import plugins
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
        path = Path(str(resources.files(self.package) / "limits.toml"))
        return load_datasheet(path, self.name, revision)

    @property
    def board(self) -> type[Board]:
        board: type[Board] = import_module(f"{self.package}.board").Board
        return board

    @property
    def driver(self) -> Any:
        """The class of the `dut` fixture, constructed with the bench."""
        return import_module(f"{self.package}.driver").Driver

    @property
    def circuit(self) -> Any:
        """The class of the simulated die on its board."""
        return import_module(f"{self.package}.die").Circuit


def find_part(name: str) -> Part:
    """The installed part called `name`, in any letter case."""
    part: Part = plugins.find("hil.parts", name, "part").load()
    return part


def part_names() -> list[str]:
    return list(plugins.installed("hil.parts"))
