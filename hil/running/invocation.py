"""How to call pytest for a resumed run.

Run folders are passed around, and pytest's arguments name code. So of those that a journal holds, only ones
that choose among tests or shape the output are used again. The user names any others anew.
"""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hil import plugins
from hil.errors import InputError
from hil.journal.file import FILE_NAME, read_entries
from hil.reporting.repeat import is_hil_run

SuiteArguments = Callable[[Sequence[str], Sequence[str]], list[str]]

_HARMLESS_FLAG = re.compile(r"-[xqvs]+|--(exitfirst|quiet|verbose|no-header)")
_HARMLESS_OPTIONS = ("-k", "-m", "-n", "--numprocesses", "--deselect", "--maxfail", "--tb", "--durations")


class Call(NamedTuple):
    """How a run was started."""

    parts: list[str]
    """Those whose installed suites it ran. Empty if pytest itself was called."""
    harmless: list[str]
    others: list[str]
    directory: str

    @classmethod
    def of(cls, settings: dict[str, Any]) -> Call:
        """Read the `settings` of a journal's header."""
        arguments, parts = [str(word) for word in settings["pytest"]["arguments"]], []
        if is_hil_run(arguments):
            parts = [str(part) for part in settings["parts"]]
            installed = plugins.installed("hil.suites")
            suites = {installed[part].module for part in parts if part in installed}
            arguments = [word for word in arguments[arguments.index("--pyargs") + 1 :] if word not in suites]
        return cls(parts, *_sorted(arguments), str(settings["pytest"]["directory"]))

    def command(self, folder: Path) -> str:
        """Word the command that resumes the run in `folder` with all its arguments."""
        named = self.others or ([] if self.parts else ["."])
        paths = [Path(self.directory, word) for word in named]
        named = [
            str(path) if os.path.exists(str(path).partition("::")[0]) else word  # noqa: PTH110
            for word, path in zip(named, paths, strict=True)
        ]
        if not self.parts and not any(map(_names_tests, named)):
            named.append(self.directory)
        return _quoted(["hil", "run", "--resume", str(folder), *(["--", *named] if named else [])])


def resume_arguments(folder: Path, users: Sequence[str], for_suites: SuiteArguments) -> list[str]:
    """Give pytest's arguments. `users` are those given now; `for_suites` adds what runs installed suites."""
    path = folder if folder.is_file() else folder / FILE_NAME
    try:
        call = Call.of(next(read_entries(path))["settings"])
    except (StopIteration, LookupError, TypeError):
        raise InputError(f"{path} does not say how its run was started") from None
    advice = f"If you trust the folder, name them again: {call.command(folder)}"
    if not call.parts and not any(map(_names_tests, users)):
        raise InputError(f"{folder} was run with tests of its own, and a folder cannot choose code. {advice}")
    if call.others and not users:
        print(f"Leaving out the pytest arguments {_quoted(call.others)}. {advice}", file=sys.stderr)
    arguments = [*call.harmless, *users]
    return for_suites(call.parts, arguments) if call.parts else arguments


def _sorted(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The harmless ones, and the others. A value is joined to its option, lest it be taken for a path."""
    harmless, others, words = [], [], iter(arguments)
    for word in words:
        option = next((o for o in _HARMLESS_OPTIONS if word.startswith(o if len(o) == 2 else f"{o}=")), None)
        if word in _HARMLESS_OPTIONS:
            harmless.append(f"{word}={next(words, '')}")
        elif option or _HARMLESS_FLAG.fullmatch(word):
            harmless.append(word)
        else:
            others.append(word)
    return harmless, others


def _names_tests(word: str) -> bool:
    return word == "--pyargs" or os.path.exists(word.partition("::")[0])  # noqa: PTH110


def _quoted(words: list[str]) -> str:
    words = [word if word.isprintable() else ascii(word) for word in words]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
