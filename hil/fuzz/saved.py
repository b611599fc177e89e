"""Replay files: a failing sequence or point, and the run that found it."""

from __future__ import annotations

import json
import os
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hil.errors import InputError, unknown
from hil.files.limits import check_structure
from hil.files.text import naming, read_text

if TYPE_CHECKING:
    from hil.chip.part import Part
    from hil.fuzz.machine import Machine, Operations

FORMAT = 2
FOLDER = "counterexamples"


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Die(_Strict):
    """The simulated die that failed."""

    part: str | None = None
    """If another of the family was in the socket."""
    seed: int = 0
    values: dict[str, float] = {}
    defects: list[str] = []
    realism: str = "ideal"
    """That of format 1, which knew no other."""
    flaws: dict[str, float] = {}


class Saved(_Strict):
    format: int = FORMAT
    part: str
    revision: str = ""
    temperature: float | None = None
    die: Die | None = None
    """None for a real chip."""
    message: str = ""
    steps: list[str] = []
    """The operations in words, for people."""
    search: str = ""
    """Of a point that the search found: its space. The one entry of `operations` then has its conditions."""
    operations: list[dict[str, Any]] = Field(max_length=1000)

    @property
    def name(self) -> str:
        """The same for the same sequence, so that it is kept once."""
        return f"{self.part}-{sha256((self.search + json.dumps(self.operations)).encode()).hexdigest()[:10]}"

    def write(self, folder: Path) -> Path:
        """Whole or not at all, since another run may be reading the folder."""
        folder.mkdir(parents=True, exist_ok=True)
        path, draft = folder / f"{self.name}.json", folder / f".{self.name}.{os.getpid()}"
        draft.write_text(self.model_dump_json(indent=1) + "\n", encoding="utf-8")
        return draft.replace(path)


def encode(operations: Operations) -> list[dict[str, Any]]:
    return [{"op": op.name, **op.model_dump(mode="json", exclude_none=True)} for op in operations]


def read_saved(path: Path) -> Saved:
    text = read_text(path)
    with naming(path):
        check_structure(text)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a replay file: {error}") from None
    if not isinstance(content, dict) or "operations" not in content:
        raise InputError(f"{path} is not a replay file: it has no operations")
    if content.get("format") not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has replay format {content.get('format')!r}, and this release reads 1 to {FORMAT}"
        )
    try:
        return Saved.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path}: {_first(error)}") from None


def read_operations(path: Path, machine: type[Machine], part: Part) -> Operations:
    kinds = {kind.name: kind for kind in machine.operations}
    saved, operations = read_saved(path), []
    if saved.part != part.name:
        raise InputError(f"{path} is for the {saved.part}, not the {part.name}")
    for number, entry in enumerate(saved.operations, start=1):
        name = str(entry.get("op"))
        if name not in kinds:
            raise InputError(f"{path}: operation {number}: {unknown('op', name, kinds)}")
        try:
            operations.append(kinds[name].model_validate({k: v for k, v in entry.items() if k != "op"}))
            operations[-1].check(part)
        except (ValidationError, InputError) as error:
            why = _first(error) if isinstance(error, ValidationError) else error
            raise InputError(f"{path}: operation {number}: {why}") from None
    return tuple(operations)


def _first(error: ValidationError) -> str:
    detail = error.errors()[0]
    return ": ".join(filter(None, (".".join(map(str, detail["loc"])), detail["msg"])))
