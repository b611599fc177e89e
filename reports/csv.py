"""A row per reading."""

import csv
from functools import cache
from pathlib import Path

from hil.report import ReadingTable, Report

from .text import inert


def write(report: Report, path: Path) -> None:
    table, guard = ReadingTable(report.visits), cache(inert)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(guard, table.columns))
        writer.writerows(
            [guard(cell) if isinstance(cell, str) else cell for cell in row]
            for row in table.rows(("no", "SIMULATED"))
        )
