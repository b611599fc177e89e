"""The `hil` command. Each subcommand is the `command` of the module of that name, loaded on use."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from hil.errors import ExitCode, HilError, InputError, unknown
from hil.reporting import spelling
from hil.running.garbage import collect_rarely

_COMMANDS = {
    "run": "Test chips against their datasheets, and write the reports.",
    "parts": "List the chips that can be tested.",
    "spec": "Show or export a part's limits.",
    "plan": "Print a built-in plan of test points, to copy and edit.",
    "report": "Write reports of earlier runs: one chip, a lot, or what has drifted.",
    "serve": "Serve the lab's page: tonight's runs, their prompts, and past nights.",
    "sim": "Keep a simulated rack running, for other programs on this computer.",
    "doctor": "Check a rack's instruments and wiring.",
    "wiring": "Write a page that shows how to hook a rack up.",
    "scan": "Find a chip's EasyScale address.",
    "shell": "Open a Python prompt on a rack, or on a simulated one.",
    "grade": "Measure how many simulated defects the tests catch.",
    "replay": "Run a saved sequence that made a chip fail.",
    "decode": "Decode a scope's or logic analyser's file, and check its timing.",
    "init": "Start a project for a chip of your own.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise click.UsageError(unknown("command", cmd_name, _COMMANDS), ctx)
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError as error:
            return _unforeseen(error)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="led-driver-hil")
def hil() -> None:
    """Validate LED driver chips against their datasheets, on a rack or on its simulation.

    A rack is your instruments and test board, as a rack file describes them. To begin without one, try
    `hil run tps60251` or `hil shell tps60251`. `hil COMMAND --help` explains each command.

    Exit codes: 0 passed, 1 the part failed, 2 interrupted, 3 bench fault or internal error,
    4 bad usage or input.
    """


def main(arguments: list[str] | None = None) -> NoReturn:
    """A command returns its exit code, or raises a `HilError`."""
    if arguments is None:
        collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows cannot encode Ω.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=spelling.ERRORS)
    try:
        code = hil.main(arguments, "hil", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        code = ExitCode.BAD_INPUT
    except click.Abort:
        code = ExitCode.INTERRUPTED
    except HilError as error:
        click.echo(f"Error: {error}", err=True)
        code = ExitCode.BAD_INPUT if isinstance(error, InputError) else ExitCode.BENCH_FAULT
    except (Exception, SystemExit) as error:
        code = _unforeseen(error)
    sys.exit(int(code or 0))


def _unforeseen(error: BaseException) -> ExitCode:
    """Python, click and rich would each exit with 1, which says that the part failed."""
    if isinstance(error, SystemExit) and not error.code:
        return ExitCode.PASSED
    if isinstance(error, BrokenPipeError) or isinstance(error.__context__, BrokenPipeError):
        # The output's reader has gone, as `head` does. Python would fail again on flushing it at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.INTERRUPTED
    with suppress(Exception):
        import traceback

        traceback.print_exception(error)
        click.echo("Error: hil or a plug-in broke down. This says nothing about the chip.", err=True)
    return ExitCode.BENCH_FAULT
