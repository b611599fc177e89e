"""Writes the wiring page: one HTML file that needs no other."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources

from jinja2 import Environment, StrictUndefined

from hil.bench.moves import AS_BUILT, state, steps
from hil.bench.picture import picture
from hil.bench.rack import Rack
from hil.bench.routing import Routing
from hil.chip.part import find_part
from hil.spec.row import Row
from hil.wiring.additions import additions
from hil.wiring.diagram import diagram
from hil.wiring.leads import leads, route_meaning
from hil.wiring.survey import Reach, SurveyedTest, moves, reach


@dataclass(frozen=True)
class RowReach:
    row: Row
    extent: str
    """ "yes", "in part", "perhaps in part" or "no"."""
    why: str


class WiringPage:
    def __init__(self, rack: Rack, tests: Sequence[SurveyedTest], plan: str) -> None:
        self.part = find_part(rack.part)
        self.routing = Routing(rack)
        self.plan = plan
        self.as_built, *self.moves = moves(tests)
        self.additions = list(additions(tests, rack))
        found = reach(tests, self.routing)
        self.rows = [_row(row, found.get(id)) for id, row in self.part.datasheet().rows.items()]

    @property
    def summary(self) -> str:
        extents = [entry.extent for entry in self.rows if not entry.row.is_house]
        in_part = f", {extents.count('in part')} of them in part" if "in part" in extents else ""
        return (
            f"{extents.count('yes') + extents.count('in part')} of the {len(extents)} datasheet rows{in_part}"
        )

    def html(self) -> str:
        routing, board = self.routing, self.routing.board
        every_lead = list(leads(routing))
        start = AS_BUILT.union(routing.fixed, (f"smu:{net}" for net in routing.fixed_leads[:1]))
        has_jumpers = board.jumpers and (board.build == "plain" or routing.by_hand)
        environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
        source = (resources.files(__package__) / "page.html.j2").read_text(encoding="utf-8")
        return environment.from_string(source).render(
            page=self,
            rack=routing.rack,
            board=board,
            leads=every_lead,
            diagram=diagram(every_lead, f"The {board.build} board for the {self.part.name.upper()}"),
            start=picture(board, start) if has_jumpers else "",
            start_words="; ".join(words for words in state(board, routing.fixed) if "lead" not in words),
            moves=[
                (
                    list(steps(board, move.before, move.after)),
                    picture(board, move.after, move.before),
                    move.rows,
                )
                for move in self.moves
            ],
            relays=[
                (route, numbers, route_meaning(routing, route))
                for spec in routing.rack.instruments.values()
                for route, numbers in spec.routes.items()
            ],
            drawings=self._drawings(),
        )

    def _drawings(self) -> list[str]:
        """The schematics of a built-in board, as data URLs."""
        family, board = self.part.package.removeprefix("hil.parts."), self.routing.board
        folder = resources.files(__package__) / "drawings"
        names = (f"{family}-{board.build}.svg", f"{board.bus}-{board.build}.svg")
        files = [folder / name for name in names if (folder / names[0]).is_file()]
        return [f"data:image/svg+xml;base64,{b64encode(file.read_bytes()).decode()}" for file in files]


def _row(row: Row, found: Reach | None) -> RowReach:
    if found is None:
        return RowReach(row, "no", row.excuse or "no test of this plan records it")
    if found.some:
        extent = "in part" if found.lacking else "yes"
    else:
        extent = "perhaps in part" if found.perhaps else "no"
    more = f"; and {len(found.lacking) - 3} more" if len(found.lacking) > 3 else ""
    return RowReach(row, extent, "; ".join(found.lacking[:3]) + more)
