"""A command as text to paste into a shell, in which each word stays one word and runs nothing."""

from __future__ import annotations

import re
import shlex
import subprocess
from collections.abc import Sequence

POSIX = "bash, zsh"

# PowerShell cuts a bare word that starts with a dash at a point or a colon, and reads 1kb or 1e3 as numbers.
_BARE = re.compile(r"--?[A-Za-z][A-Za-z0-9_-]*|--|[A-Za-z_/][A-Za-z0-9_./:=+-]*|0|[1-9][0-9]{0,8}")
# Within double quotes no shell gives these a meaning.
_TAME = re.compile(r"[\w ./:=+,@#~*?&|;<>(){}\[\]'^°±-]+")
_CMD_SPECIAL = re.compile(r'[()%!^"<>&|]')
_POWERSHELL_QUOTES = re.compile("['‘’‚‛]")


def command_lines(words: Sequence[str], directory: str | None = None) -> dict[str, str]:
    """Return the text by the name of each shell that can take it, or under "" if all take the same."""
    everything = [*words, *([] if directory is None else [directory])]
    if directory is None and all(map(_TAME.fullmatch, words)):
        return {"": " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)}
    # A terminal would act on a control character while it is pasted.
    if not all(word.isprintable() for word in everything):
        return {}
    lines = {POSIX: " ".join(map(_posix, words))}
    if directory is not None:
        lines[POSIX] = f"cd -- {_posix(directory)} && {lines[POSIX]}"
    # Windows PowerShell hands these on to a program in pieces.
    if not any('"' in word or not word or (word.endswith("\\") and " " in word) for word in words):
        enter = "" if directory is None else f"cd -LiteralPath {_powershell(directory)} -ErrorAction Stop; "
        lines["PowerShell"] = enter + " ".join(map(_powershell, words))
    if directory is None or not re.search('["%!]', directory):
        enter = "" if directory is None else f'cd /d "{directory}" && '
        lines["cmd"] = enter + " ".join(map(_cmd, words))
    return lines


def _posix(word: str) -> str:
    # zsh looks up a word that starts with = as a program.
    return f"'{word}'" if word.startswith("=") and shlex.quote(word) == word else shlex.quote(word)


def _powershell(word: str) -> str:
    if _BARE.fullmatch(word) and word != "--":
        return word
    return "'" + _POWERSHELL_QUOTES.sub(r"\g<0>\g<0>", word) + "'"


def _cmd(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if word and not re.search(r'["%!]|\\$', word):
        return f'"{word}"'
    # Quoted for the program, then with every character that cmd acts on escaped, the quotes too.
    return _CMD_SPECIAL.sub(r"^\g<0>", subprocess.list2cmdline([word]))
