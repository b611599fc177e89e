"""`hil run`: a thin front for pytest."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from hil.errors import InputError
from hil.running.launch import launch
from hil.running.settings import OPTIONS, Settings

Function = TypeVar("Function", bound=Callable[..., Any])

_TYPES = {"text": str, "path": click.Path(), "integer": int, "number": float}
_SIMULATION = "Simulation: "


def run_options(names: Iterable[str]) -> Callable[[Function], Function]:
    """Gives a command those options of a run."""

    def decorate(function: Function) -> Function:
        for name in reversed(list(names)):
            option = OPTIONS[name]
            how: dict[str, Any] = {"is_flag": True}
            if option.kind != "flag":
                how = {"type": _TYPES[option.kind], "metavar": option.metavar, "multiple": option.repeats}
            function = click.option(f"--{option.name}", name, help=option.help, **how)(function)
        return function

    return decorate


def settings_of(options: dict[str, Any]) -> Settings:
    return Settings.of({name: list(v) if isinstance(v, tuple) else v for name, v in options.items()})


class GroupedHelp(click.Command):
    """Lists the options of a simulation under a heading of their own."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], "Simulation": []}
        options = (one for one in self.get_params(ctx) if isinstance(one, click.Option))
        for name, text in filter(None, (option.get_help_record(ctx) for option in options)):
            if (rest := text.removeprefix(_SIMULATION)) == text:
                sections["Options"].append((name, text))
            else:
                sections["Simulation"].append((name, rest[:1].upper() + rest[1:]))
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


class _PassingOn(GroupedHelp):
    """Keeps what follows `--` apart from the parts."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        ctx.obj = args[split + 1 :]
        return super().parse_args(ctx, args[:split])


@click.command("run", cls=_PassingOn)
@click.argument("parts", nargs=-1, metavar="[PART]... [-- PYTEST ARGS]")
@click.option("-k", "words", metavar="WORDS", help="Run the tests whose names match, such as gear.")
@click.option("-x", "exitfirst", is_flag=True, help="Stop after the first test that fails.")
@click.option("-v", "verbose", count=True, help="Name each test as it runs.")
@click.option(
    "-n",
    "workers",
    metavar="N",
    help="Simulation: use N extra processes. Default: HIL_WORKERS, or every core for a long run.",
)
@click.option("--pdb", is_flag=True, help="Open a debugger at each failure, with the board as it was.")
@run_options(name for name in OPTIONS if name != "parts")
@click.pass_obj
def command(
    passed_on: list[str],
    /,
    words: str | None,
    exitfirst: bool,
    verbose: int,
    workers: str | None,
    pdb: bool,
    **options: Any,
) -> int:
    """Test chips against their datasheets, and write the reports.

    Without PART it tests the part of each rack file, or else every part on a simulated rack. `hil parts`
    lists them. What follows -- goes to pytest.
    """
    if workers not in (None, "auto", "logical") and not str(workers).isdecimal():
        raise InputError(f"-n is a number of processes, or auto, not {workers!r}")
    for part in options["parts"]:
        if part.lower().endswith(".toml"):
            raise InputError(f"{part} is not a part; write --rack {part}, or --plan {part}")
        if part.partition("::")[0].endswith(".py"):
            raise InputError(f"{part} is not a part; run tests of your own with: pytest {part}")
    arguments = ["-v"] * verbose
    # A resumed run would bring its workers back, and they have no terminal.
    workers = "0" if pdb and workers is None else workers
    for name, value in (("-k", words), ("-n", workers)):
        arguments += [] if value is None else [f"{name}={value}"]
    arguments += [flag for flag, given in (("-x", exitfirst), ("--pdb", pdb)) if given]
    return launch(settings_of(options), [*arguments, *passed_on], by_user=True)
