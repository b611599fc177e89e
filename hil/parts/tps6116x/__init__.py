"""TI's TPS61160 and TPS61161 boost LED drivers. They differ only in the open-LED threshold."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hil.chip.part import Part

if TYPE_CHECKING:
    from .board import Board


class _Boost(Part):
    @property
    def board(self) -> type[Board]:
        """The same board for both, but the TPS61161 may have a longer string."""
        from .board import Board, LongStringBoard

        return LongStringBoard if self.name == "tps61161" else Board


TPS61160: Part = _Boost("tps61160", __name__)
TPS61161: Part = _Boost("tps61161", __name__)
