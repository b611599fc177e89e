"""`hil run`: a thin front for pytest."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from hil.running.launch import launch
from hil.running.settings import OPTIONS, Settings

Function = TypeVar("Function", bound=Callable[..., Any])

_TYPES = {"text": str, "path": click.Path(), "integer": int, "number": float}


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


class _PassingOn(click.Command):
    """Keeps what follows `--` apart from the parts."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        ctx.obj = args[split + 1 :]
        return super().parse_args(ctx, args[:split])


@click.command("run", cls=_PassingOn)
@click.argument("parts", nargs=-1, metavar="[PART]... [-- PYTEST ARGS]")
@run_options(name for name in OPTIONS if name != "parts")
@click.pass_obj
def command(pytest_arguments: list[str], /, **options: Any) -> int:
    """Run the compliance suites and write the reports.

    Without PART it tests the part of each rack file, or else every part on a simulated rack.
    """
    return launch(settings_of(options), pytest_arguments, announce=True)
