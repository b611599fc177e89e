"""`hil spec`: a part's limits as a table, as JSON or as a sheet."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from hil.chip.part import find_part
from hil.spec.datasheet import Datasheet
from hil.spec.row import Row
from hil.spec.sheet import apply_limits, printed, with_users
from hil.spec.sheet_cases import describe
from hil.spec.sheet_export import export_sheet, row_scale, scaled
from hil.text import columns

FORMAT = 1


@click.command("spec")
@click.argument("part")
@click.option("--revision", metavar="REV", help="The datasheet's revision. [default: the newest]")
@click.option(
    "--limits", type=click.Path(path_type=Path), metavar="FILE", help="Lay this sheet over the datasheet."
)
@click.option(
    "--export",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the limits to a new .csv, .xlsx or .toml sheet.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, in SI base units.")
def command(part: str, revision: str | None, limits: Path | None, export: Path | None, as_json: bool) -> None:
    """Show the limits in effect for PART, or export them as a sheet to edit."""
    chip = find_part(part)
    datasheet = chip.datasheet(revision)
    if limits:
        datasheet = apply_limits(datasheet, limits, chip.name)
    if export:
        export_sheet(datasheet, chip.name, export)
        click.echo(f"Wrote {export}", err=as_json)
    if as_json:
        click.echo(json.dumps(_document(datasheet, chip.name), indent=1))
    elif not export:
        click.echo("\n".join(_text(datasheet)))


def _document(datasheet: Datasheet, part: str) -> dict[str, Any]:
    rows = datasheet.rows.values()
    return {
        "format": FORMAT,
        "part": part,
        "title": datasheet.title,
        "revision": datasheet.revision,
        "conditions": datasheet.conditions,
        "rows": [_entry(row) for row in rows if not row.is_house],
        "house_rows": [_entry(row) for row in rows if row.is_house],
    }


def _entry(row: Row) -> dict[str, Any]:
    described = ("unit", "name", "kind", "conditions", "temperatures", "group", "source", "note")
    return {
        "id": row.id,
        **with_users(row),
        **{key: getattr(row, key) for key in (*described, "house_min", "house_max")},
        **{f"datasheet_{name}": None if row.is_house else value for name, value in printed(row).items()},
        "basis": row.in_effect.basis,
        "loosened": row.loosened,
        "at_conditions": row.user_cases,
    }


def _text(datasheet: Datasheet) -> list[str]:
    rows = sorted(datasheet.rows.values(), key=lambda row: row.is_house)
    header = ["ID", "Min", "Typ", "Max", "Unit", "Basis", "Parameter"]
    table = columns([header, *(line for row in rows for line in _lines(row))], right={1, 2, 3})
    legend = "Limits in brackets are ours, not the datasheet's."
    return [f"{datasheet.title}, revision {datasheet.revision}", datasheet.conditions, "", *table, "", legend]


def _lines(row: Row) -> Iterator[list[str]]:
    power, unit = row_scale(row)

    def figure(value: float | None, house: bool = False) -> str:
        if value is None:
            return ""
        text = f"{scaled(value, power):.8g}"
        return f"({text})" if house else text

    low, high, basis = row.in_effect
    cells = [
        figure(low, house=row.user_min is None and (row.is_house or row.min is None)),
        figure(with_users(row)["typ"]),
        figure(high, house=row.user_max is None and (row.is_house or row.max is None)),
    ]
    whose = "ours" if basis == "house" else basis
    yield [row.id, *cells, unit, whose, row.name + (" (LOOSER than the datasheet)" if row.loosened else "")]
    if with_users(row) != printed(row) and not row.is_house:
        yield ["", *map(figure, printed(row).values()), unit, "datasheet", "as printed"]
    for case in row.user_cases:
        yield ["", figure(case["min"]), "", figure(case["max"]), unit, "user", f"at {describe(case)}"]
