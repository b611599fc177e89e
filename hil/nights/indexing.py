"""Reads journals into the cache, as a process of its own: the page stays quick, and gets the memory back.

Standard input has one task a line. Each names the `file` to write, the `stamp` to put in it and the run's
`folder`; with `earlier` folders it asks for the changes since those, and without them for the digest.
"""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from hil.errors import HilError
from hil.journal.run import load_run
from hil.nights.changes import Change, changes
from hil.nights.digest import Night, digest
from hil.verdicts.assessment import assess


def carry_out(task: dict[str, Any]) -> None:
    folder = Path(task["folder"])
    content: Night | list[Change] | str
    try:
        assessment = assess(load_run(folder))
        content = changes(assessment, map(Path, task["earlier"])) if "earlier" in task else digest(assessment)
        json.dumps(content, allow_nan=False)
    except Exception as error:
        # A journal is anybody's text: whatever it sets off, the other nights are still wanted.
        why = str(error) if isinstance(error, HilError) else f"its journal makes no sense ({error!r})"
        why = why.replace(f"{folder}{os.sep}", "")[:400]
        content = why if "earlier" in task else Night(damage=why)
    path = Path(task["file"])
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps([task["stamp"], content], separators=(",", ":")), encoding="ascii")
    draft.replace(path)


def _main() -> None:
    # A run on the same computer comes first.
    with suppress(AttributeError, OSError):
        os.nice(5)
    for line in sys.stdin.readlines():
        carry_out(json.loads(line))
        # This also ends the work once the page has gone.
        print(flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        _main()
