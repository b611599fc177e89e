"""The files in a run folder through which a run and the lab's page talk. `docs/formats.md` lists them.

Each prompt has a random name that its answer repeats, so no answer fits a later prompt.
"""

from __future__ import annotations

import json
import re
import secrets
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from hil.errors import InputError
from hil.prompts import Prompt

FORMAT = 1
_STOP = "stop.request"
_PROMPT_FILE = re.compile(r"prompt-([0-9a-f]{16})\.json")
_LARGEST = 2_000_000


@dataclass(frozen=True)
class Posted:
    """A prompt that waits in a run folder."""

    folder: Path
    id: str
    prompt: Prompt

    def answer(self, said: str) -> None:
        """Leave an answer. Raises `InputError` if it does not fit or comes late, and `OSError`."""
        if self.prompt.understood(said) is None:
            choices = self.prompt.choices
            raise InputError(
                f"the answer must be one of: {', '.join(choices)}" if choices else "type an answer"
            )
        if not self._file("json").exists() or self._file("answer").exists():
            raise InputError("this prompt has been answered already")
        _write(self._file("answer"), said)

    def answered(self) -> str | None:
        try:
            return self.prompt.understood(self._file("answer").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None

    def attend(self) -> None:
        """Tell the run that a page shows this prompt and could answer it."""
        if self._file("json").exists():
            with suppress(OSError):
                _write(self._file("seen"), "")

    def attended(self) -> bool:
        """Whether a page has called `attend` since the last look. No two clocks need to agree for this."""
        try:
            self._file("seen").unlink()
        except OSError:
            return False
        return True

    def withdraw(self) -> None:
        for ending in ("json", "answer", "seen"):
            with suppress(OSError):
                self._file(ending).unlink()

    def _file(self, ending: str) -> Path:
        return self.folder / f"prompt-{self.id}.{ending}"


def post(folder: Path, prompt: Prompt) -> Posted:
    """Leave a prompt for the page. If the folder cannot take it, the page just never answers."""
    posted = Posted(folder, secrets.token_hex(8), prompt)
    with suppress(OSError):
        _write(posted._file("json"), json.dumps({"format": FORMAT, **asdict(prompt)}))
    return posted


def waiting(folder: Path) -> list[Posted]:
    """The prompts in `folder` that have no answer yet. Those of a run that died stay until it is resumed."""
    found = []
    for path in sorted(folder.glob("prompt-*.json")):
        name = _PROMPT_FILE.fullmatch(path.name)
        with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            if name and path.is_file() and not path.is_symlink() and path.stat().st_size < _LARGEST:
                found.append(Posted(folder, name[1], _prompt(path.read_bytes())))
    return [posted for posted in found if posted.answered() is None]


def request_stop(folder: Path) -> None:
    """Ask the run in `folder` to end as Ctrl-C would end it. Raises `OSError`."""
    _write(folder / _STOP, "")


def stop_requested(folder: Path) -> bool:
    try:
        return (folder / _STOP).exists()
    except OSError:
        return False


def clear(folder: Path) -> None:
    """Remove every prompt, answer and request to stop."""
    for path in [folder / _STOP, *folder.glob(f"prompt-{'[0-9a-f]' * 16}.*")]:
        with suppress(OSError):
            path.unlink()


def _prompt(content: bytes) -> Prompt:
    stored = json.loads(content)
    if stored["format"] != FORMAT:
        raise ValueError("a prompt of another release")
    choices = stored["choices"]
    return Prompt(
        stored["kind"],
        str(stored["text"]),
        None if choices is None else tuple(map(str, choices)),
        tuple(map(str, stored["hook_up"])),
        str(stored["picture"]),
        str(stored["place"]),
    )


def _write(path: Path, text: str) -> None:
    """The other side sees all of the file or none. A link in its place is replaced, not followed."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}")
    try:
        draft.write_text(text, encoding="utf-8", errors="replace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
