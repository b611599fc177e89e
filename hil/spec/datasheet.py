"""A part's table of rows, read from its `limits.toml`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from hil.errors import InputError, unknown
from hil.files.text import naming, read_text
from hil.files.toml_text import parse_toml
from hil.spec.datasheet_keys import KeyTable, plot_keys, read_rows
from hil.spec.row import Row

FORMAT = 1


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
    """One revision of a part's table of limits. Figures are in base units."""

    title: str
    revision: str
    conditions: str
    """The conditions above the table, which hold unless a row states others."""
    rows: dict[str, Row]
    """Datasheet rows and house rows, in the table's order."""
    plots: list[Plot] = field(default_factory=list)

    def row(self, id: str) -> Row:
        """The row called `id`, in any letter case. Raises `InputError` if there is none."""
        found = self.rows.get(id) or self.rows.get(id.strip().upper())
        if found is None:
            raise InputError(unknown("row ID", id, self.rows))
        return found


def load_datasheet(path: Path, part: str, revision: str | None = None) -> Datasheet:
    """Read the table for `part`, by default in its first revision. Raises `InputError` for a wrong file."""
    text = read_text(path)
    with naming(path):
        table = KeyTable(parse_toml(text, FORMAT), "", path)
        table.refuse_misspelt(("format", "title", "revisions", "conditions", "rows", "plots"))
        revisions = {name.lower(): name for name in table.texts("revisions", required=True)}
        chosen = revisions.get((revision or next(iter(revisions))).strip().lower())
        rows = read_rows(table, revisions.keys(), (chosen or "", part))
        plots = [Plot(**plot_keys(entry, rows, _PLOT_KEYS)) for entry in table.tables("plots")]
        title, conditions = table.text("title", required=True), table.text("conditions")
    if chosen is None:
        raise InputError(unknown(f"{part} revision", revision or "", revisions.values()))
    return Datasheet(title=title, revision=chosen, conditions=conditions, rows=rows, plots=plots)


_PLOT_KEYS = [key.name for key in fields(Plot)]
