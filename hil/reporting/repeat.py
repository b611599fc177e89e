"""The command that runs one test of a run again, at its temperature and sweep point."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from hil.journal.run import Run
from hil.reporting.shells import POSIX, command_lines

# The options that bear on a test's result, by the names under which the journal stores them.
CARRIED = {
    "racks": "rack",
    "serials": "serial",
    "values": "set",
    "defects": "defect",
    "models": "model",
    "flaws": "flaw",
    **{
        name: name
        for name in ("plan", "include", "revision", "limits", "strict", "seed", "timeout", "replay")
    },
    **{name: name for name in ("die", "units", "without", "realism", "mains", "noise", "simulate")},
}
# pytest's options that choose tests, spread them over workers or write files: with a value, and without.
_WITH_VALUE = (
    *("-k", "-m", "-n", "--numprocesses", "--dist", "--tx", "--deselect", "--maxfail", "--maxprocesses"),
    *("--junitxml", "--junit-xml", "--html"),
)
_ALONE = ("--lf", "--last-failed", "--ff", "--failed-first", "--sw", "--stepwise", "-x", "--exitfirst")
# These are refused unless some part of the run has what they name.
_FOR_ANY_PART = ("racks", "values", "defects", "flaws", "revision", "limits", "include")


def repeat_commands(run: Run, test: str) -> dict[str, str]:
    """Return the command for the test with the ID `test`, by the shells that take it.

    The only key is "" if all shells take the same text. There is none if the journal does not say how the
    run was started. Nothing here is run: the journal may have come from anywhere, so its words stay words.
    """
    try:
        directory, words = _command(run.settings, test, _saved_sequence(run, test))
    except (KeyError, TypeError, AttributeError):
        return {}
    lines = command_lines(words, directory)
    # Its paths are those of the computer that it ran on.
    unix = str(run.settings["pytest"].get("directory")).startswith("/")
    return {shell: line for shell, line in lines.items() if not shell or (shell == POSIX) == unix}


def _saved_sequence(run: Run, test: str) -> str | None:
    """The file in which a random test left what made the chip fail."""
    attempts = (attempt for unit in run.units if test in unit.tests for attempt in unit.tests[test].attempts)
    files = (f.get("file") for attempt in attempts for f in attempt.figures if f["type"] == "counterexample")
    return next((str(run.folder.absolute() / file) for file in files if file), None)


def _command(settings: Mapping[str, Any], test: str, saved: str | None) -> tuple[str | None, list[str]]:
    """The folder to be in, if that matters, and the words."""
    call = settings["pytest"]
    arguments = [str(argument) for argument in call["arguments"]]
    parts = [str(part) for part in settings.get("parts") or ()]
    if saved and is_hil_run(arguments):
        # The file names a simulated die itself.
        rack = {key: settings.get(key) for key in ("racks", "simulate")}
        if len(rack["racks"] or ()) < 2:
            return None, ["hil", "replay", saved, *_options(rack, "--")]
    if settings.get("budget") or settings.get("until"):
        settings = {**settings, "include": list(dict.fromkeys([*settings["include"], "fuzz", "search"]))}
    # A part's tests have the same names whichever other parts are in the run.
    named = [part for part in parts if part in _point(test)]
    if len(named) == 1 and not any(settings.get(key) for key in _FOR_ANY_PART):
        parts = named
    if is_hil_run(arguments):
        users = list(_kept(_after_suites(arguments)))
        words = ["hil", "run", *parts, *_options(settings, "--"), *_option("--only", test)]
        return (str(call["directory"]), [*words, "--", *users]) if users else (None, words)
    options = [*(f"--hil-part={part}" for part in parts), *_options(settings, "--hil-")]
    return str(call["directory"]), ["pytest", *_kept(arguments), *options, f"--hil-only={test}"]


def _point(test: str) -> list[str]:
    return test.partition("[")[2].removesuffix("]").split("-")


def _options(settings: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for key, name in CARRIED.items():
        value = settings.get(key)
        if value is True:
            yield f"{prefix}{name}"
        elif value is not None and value is not False and (key, value) != ("plan", "standard"):
            for one in value if isinstance(value, list) else [value]:
                yield from _option(f"{prefix}{name}", str(one))


def _option(name: str, value: str) -> list[str]:
    # pytest takes a file that follows a plugin's option for a test, and so looks for its root there.
    return [f"{name}={value}"] if value.startswith("-") or name.startswith("--hil-") else [name, value]


def is_hil_run(arguments: Sequence[str]) -> bool:
    """Whether `hil run` made these arguments for pytest. They start with its configuration file."""
    if "--pyargs" not in arguments:
        return False
    # In 0.1.0 the file was a word of its own.
    named = arguments[1] if arguments[0] == "-c" else arguments[0].partition("--config-file=")[2]
    return PurePath(named.replace("\\", "/")).parts[-2:] == ("running", "pytest.ini")


def _after_suites(arguments: list[str]) -> list[str]:
    rest = arguments[arguments.index("--pyargs") + 1 :]
    while rest and all(word.isidentifier() for word in rest[0].split(".")) and not rest[0].endswith(".py"):
        del rest[0]
    return rest


def _kept(arguments: Sequence[str]) -> Iterator[str]:
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        name = argument.partition("=")[0] if argument.startswith("--") else argument[:2]
        if previous not in _WITH_VALUE and name not in _WITH_VALUE and argument not in _ALONE:
            yield argument
