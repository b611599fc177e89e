"""What a part's tests need, and so which rows a rack measures and which moves it takes. No test is run."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hil.bench.moves import AS_BUILT
from hil.bench.routing import HookUp, Routing
from hil.errors import InputError, MissingEquipment
from hil.running.launch import launch
from hil.running.plan import load_plan
from hil.running.settings import Settings


@dataclass(frozen=True)
class SurveyedTest:
    rows: Sequence[str]
    needs: Sequence[str]
    uses: Sequence[str]
    points: Mapping[str, float]
    """Its point of each sweep."""
    hook_up: Sequence[str] | None


class Reach(NamedTuple):
    """How much of a row a rack measures."""

    some: bool
    lacking: tuple[str, ...]
    """The reasons why it is not all."""
    perhaps: bool = False
    """Whether it is worked out from rows that are measured in part. Only a run shows if those suffice."""


class PlannedMove(NamedTuple):
    before: HookUp
    after: HookUp
    rows: tuple[str, ...]
    """Those that are measured before the next move."""


def survey(rack: Path, plan: str) -> list[SurveyedTest]:
    """The tests of the rack's part, in the order of a run."""
    load_plan(plan)
    with TemporaryDirectory(prefix="hil-wiring-") as folder, redirect_stdout(StringIO()) as said:
        listing = Path(folder) / "tests.json"
        settings = Settings(racks=[str(rack)], plan=plan, simulate=True, dry_run=True)
        code = launch(settings, ["-phil_fixtures.survey", f"--survey={listing}", "--collect-only"])
        if code or not listing.exists():
            raise InputError(f"the tests for {rack} cannot be listed. {said.getvalue()[-2000:].strip()}")
        return [SurveyedTest(**test) for test in json.loads(listing.read_text(encoding="utf-8"))]


def reach(tests: Sequence[SurveyedTest], routing: Routing) -> dict[str, Reach]:
    """For each row that a test records."""
    found: dict[str, Reach] = {}
    # A test that works its rows out from others comes after them.
    for test in sorted(tests, key=lambda test: bool(test.uses)):
        used = [found.get(row, Reach(False, ())) for row in test.uses]
        lacking = (*_lacking(test, routing), *(reason for other in used for reason in other.lacking))
        perhaps = all(other.some for other in used) and not any(_lacking(test, routing))
        runs = perhaps and not lacking
        for row in test.rows:
            so_far = found.get(row, Reach(False, ()))
            reasons = tuple(dict.fromkeys((*so_far.lacking, *lacking)))
            found[row] = Reach(so_far.some or runs, reasons, so_far.perhaps or perhaps)
    return found


def moves(tests: Sequence[SurveyedTest]) -> list[PlannedMove]:
    """Those of one unit. The first has none to make: it lists what is measured on the board as built."""
    found = [PlannedMove(AS_BUILT, AS_BUILT, ())]
    for test in tests:
        if test.hook_up is not None:
            if frozenset(test.hook_up) != found[-1].after:
                found.append(PlannedMove(found[-1].after, frozenset(test.hook_up), ()))
            found[-1] = found[-1]._replace(rows=tuple(dict.fromkeys((*found[-1].rows, *test.rows))))
    return found


def _lacking(test: SurveyedTest, routing: Routing) -> Iterator[str]:
    yield from filter(None, (routing.board.leaves_out(*point) for point in test.points.items()))
    try:
        routing.choose(test.needs, ())
    except MissingEquipment as error:
        yield str(error)
