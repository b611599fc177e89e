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
_FIGURES = ("min", "typ", "max", "house_min", "house_max", "tolerance")


@dataclass(frozen=True, kw_only=True)
class Plot:
    """A plot that the report draws of the readings of `rows`.

    `x` names the condition on the horizontal axis. Readings that agree in the `series` conditions form one
    line; `where` keeps only readings with those conditions. Without `x` it has a bar for each row,
    which shows its worst reading against its limit.
    """

    title: str
    rows: list[str] = field(default_factory=list)
    x: str = ""
    series: list[str] = field(default_factory=list)
    where: dict[str, Any] = field(default_factory=dict)
    capture: str = ""
    """The title of a recorded trace or shmoo, which is drawn in place of `rows`."""
    opening: bool = False
    """It goes on the report's opening page, which takes the first three that have something to show."""
    figure: str = ""
    """The number of the datasheet's figure that it repeats."""
    x_range: list[float] = field(default_factory=list)
    y_range: list[float] = field(default_factory=list)
    """The ends of the datasheet's axes. An axis grows beyond them rather than hide a reading."""
    x_unit: str = ""
    """The base unit of the condition `x`, if it is one of your own."""
    x_log: bool = False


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
        plots = [_plot(entry, rows) for entry in table.get("plots", [])]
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


def _plot(entry: dict[str, Any], rows: dict[str, Row]) -> Plot:
    keys = dict(entry)
    valid = [plot_field.name for plot_field in fields(Plot)]
    try:
        for key in keys.keys() - valid:
            raise InputError(unknown("key", key, valid))
        if not keys.get("rows") and not keys.get("capture"):
            raise InputError("give the rows that it shows, or a capture")
        y_unit = next((rows[id].unit for id in keys.get("rows", ()) if id in rows), "")
        for key, unit in (("x_range", keys.get("x_unit", "")), ("y_range", y_unit)):
            if key in keys:
                keys[key] = ends = [units.parse(end, unit) for end in keys[key]]
                if len(ends) != 2 or ends[0] >= ends[1]:
                    raise InputError(f"{key} must be the axis's lower and upper end")
        keys["figure"] = str(keys.get("figure", ""))
        return Plot(**keys)
    except (TypeError, InputError) as error:
        raise InputError(f"the plot {keys.get('title', '')!r}: {error}") from None
