"""`hil grade`: the suites' defect coverage, on simulated dies."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from hil import plugins
from hil.chip.part import find_part, part_names
from hil.errors import ExitCode


@click.command("grade")
@click.argument("parts", nargs=-1, metavar="[PART]...")
@click.option("--json", "as_json", is_flag=True, help="Print JSON alone on standard output.")
@click.option("--good-dies", type=click.IntRange(1), default=5, show_default=True, help="For each part.")
@click.option("--sample", type=click.IntRange(0), metavar="N", help="Try only N of each part's defects.")
@click.option(
    "--seed", type=int, default=0, help="Seeds the dies, the fuzzer, the sample and the generated defects."
)
@click.option(
    "--sequence-seeds",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Also run the nightly plan's fuzzing on each sequence defect, under N seeds.",
)
@click.option(
    "--generated",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Add N random defects for each part, for the nightly plan to catch.",
)
@click.option("--plan", metavar="PLAN", help="The plan that the good dies run. Default: standard.")
@click.option("-k", "keywords", metavar="WORDS", help="The good dies run only the tests that match.")
@click.option("--rack", "racks", multiple=True, metavar="FILE", help="Simulate this rack; one for each part.")
@click.option("--realism", metavar="LEVEL", help="ideal, typical (the default) or harsh.")
@click.option("--mains", type=int, metavar="50|60", help="The frequency of the mains, in Hz.")
@click.option("--jobs", type=click.IntRange(1, 61), help="Worker processes. Default: one for each core.")
def command(parts: tuple[str, ...], as_json: bool, **options: Any) -> int:
    """Run the suites on defective and on good simulated dies, and say what they caught.

    Exits 1 if a defect escaped or a good die did not pass.
    """
    from hil.bench.rack import load_rack

    on_racks = [load_rack(Path(rack)).part for rack in options["racks"]]
    names = [find_part(part).name for part in parts or on_racks]
    suited = (part for part in part_names() if part in plugins.installed("hil.suites"))
    names = names or [part for part in suited if find_part(part).has_die]

    from hil.grading import output
    from hil.grading.grade import Request, grade

    with _progress() as progress:
        grades = grade(Request(list(dict.fromkeys(names)), **options), progress)
    click.echo(json.dumps(output.as_json(grades), indent=1) if as_json else "\n".join(output.as_text(grades)))
    flawed = any(grade.escaped or grade.false_fails for grade in grades)
    return ExitCode.PART_FAILED if flawed else ExitCode.PASSED


@contextmanager
def _progress() -> Iterator[Callable[[int, int], object]]:
    """A bar on a terminal, and a line for each tenth in a log."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Grading", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
                click.echo(f"{done} of {total} dies", err=True)

        yield advance
