"""Says where several runs do not belong in one report."""

from collections import defaultdict

from hil.errors import InputError
from hil.journal.run import Run
from hil.text import listing


def check_alike(runs: list[Run], allow_mixed: bool) -> list[str]:
    """Notices of how the runs differ. Differences that would mislead are refused unless allowed."""
    notices = []

    def mixed(what: str, kinds: dict[str, dict[str, None]], way_out: str = "") -> None:
        if len(kinds) > 1:
            which = "; ".join(f"{kind}: {listing(names, 4)}" for kind, names in kinds.items())
            if not allow_mixed:
                raise InputError(
                    f"these runs mix {what} ({which}); {way_out}--allow-mixed reports them together"
                )
            notices.append(f"This report mixes {what} ({which}).")

    origins: dict[str, dict[str, None]] = defaultdict(dict)
    revisions: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for run in runs:
        name = run.name
        origins["simulated" if run.simulated else "real"][name] = None
        for unit in run.units:
            revisions[unit.part][unit.datasheet.revision][name] = None
    mixed("simulated and real readings", origins)
    for part, kinds in revisions.items():
        mixed(f"revisions of the {part} datasheet", kinds, "--revision judges them all under one, or ")
        notices += _differing_limits(part, runs)
    if len({run.rule for run in runs}) > 1:
        notices.append("These runs were judged under different decision rules; --rule applies one to all.")
    return notices


def _differing_limits(part: str, runs: list[Run]) -> list[str]:
    limits: dict[str, set[str]] = defaultdict(set)
    for sheet in (unit.datasheet for run in runs for unit in run.units if unit.part == part):
        for id, row in sheet.rows.items():
            limits[id].add(repr((row.in_effect, row.user_cases)))
    differing = listing(id for id, found in limits.items() if len(found) > 1)
    if not differing:
        return []
    return [
        f"The {part} limits of {differing} differ between these runs. Each reading keeps the verdict of its "
        "own run, and the tables show the newest limits."
    ]
