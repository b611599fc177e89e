"""A part's table of rows, read from its `limits.toml`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from hil.errors import InputError, unknown
from hil.files.text import read_text
from hil.files.toml_text import parse_toml
from hil.spec import units
from hil.spec.row import Row

FORMAT = 1
_FIGURES = ("min", "typ", "max", "house_min", "house_max")


@dataclass(frozen=True, kw_only=True)
class Plot:
    """A plot that the report draws of the readings of `rows`.

    `x` names the condition on the horizontal axis. Readings that agree in the `series` conditions form one
    line; `where` keeps only readings with those conditions.
    """

    title: str
    rows: list[str]
    x: str
    series: list[str] = field(default_factory=list)
    where: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Datasheet:
    title: str
    revision: str
    conditions: str
    """The conditions above the table, which hold unless a row states others."""
    rows: dict[str, Row]
    """Datasheet rows and house rows, in the table's order."""
    plots: list[Plot] = field(default_factory=list)

    def row(self, id: str) -> Row:
        """The row called `id`, in any letter case."""
        found = self.rows.get(id) or self.rows.get(id.strip().upper())
        if found is None:
            raise InputError(unknown("row ID", id, self.rows))
        return found


def load_datasheet(path: Path, part: str, revision: str | None = None) -> Datasheet:
    """Read the table for `part`. A row's `for.<revision>` and `for.<part>` tables override its keys."""
    text = read_text(path)
    try:
        table = parse_toml(text, FORMAT)
        if table.get("format") != FORMAT:
            raise InputError(f"format must be {FORMAT}")
        revisions = {name.lower(): name for name in table["revisions"]}
        chosen = revisions.get((revision or table["revisions"][0]).strip().lower())
        rows = {id: _row(id, entry, (chosen, part)) for id, entry in table["rows"].items()}
        plots = [Plot(**plot) for plot in table.get("plots", [])]
        title, conditions = table["title"], table.get("conditions", "")
    except KeyError as error:
        raise InputError(f"{path}: the key {error} is missing") from None
    except (ValueError, TypeError, AttributeError, IndexError, InputError) as error:
        raise InputError(f"{path}: {error}") from None
    if chosen is None:
        raise InputError(unknown(f"{part} revision", revision or "", revisions.values()))
    return Datasheet(title=title, revision=chosen, conditions=conditions, rows=rows, plots=plots)


def _row(id: str, entry: dict[str, Any], variants: tuple[str | None, ...]) -> Row:
    keys = dict(entry)
    overrides = keys.pop("for", {})
    for variant in variants:
        keys.update(overrides.get(variant, {}))
    valid = [row_field.name for row_field in fields(Row)]
    try:
        for key in keys.keys() - valid:
            raise InputError(unknown("key", key, valid))
        keys.update({key: units.parse(keys[key], keys.get("unit", "")) for key in _FIGURES if key in keys})
        if "temperatures" in keys:
            keys["temperatures"] = tuple(keys["temperatures"])
        if keys.setdefault("kind", "output") not in ("output", "demand", "typical"):
            raise InputError(unknown("kind", keys["kind"], ("output", "demand", "typical")))
        return Row(id=id, **keys)
    except (TypeError, InputError) as error:
        raise InputError(f"rows.{id}: {error}") from None
