"""Finds the samples at the top of a CSV file by their shape: many rows with numbers in the same columns."""

from dataclasses import dataclass
from itertools import groupby

from hil.captures.csv_cells import cells_of, is_blank, is_missing, is_sample
from hil.files.limits import MOST_COLUMNS

# A comma may also be a decimal mark, and a space may stand before a unit, so those two lose a tie.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_MOST_SETTINGS = 30


class CsvLine(list[str]):
    """The cells of a line."""

    def __init__(self, line: int, cells: list[str]) -> None:
        super().__init__(cells)
        self.line = line
        self.numbers = tuple(n for n, cell in enumerate(cells) if cell and is_sample(cell))
        self.numeric = frozenset(self.numbers)
        """The same columns, for looking one up in a wide row."""

    def cell(self, column: int) -> str:
        return self[column] if 0 <= column < len(self) else ""

    def has_text(self, column: int) -> bool:
        return not is_missing(self.cell(column)) and column not in self.numeric


@dataclass(frozen=True)
class Block:
    delimiter: str
    above: list[CsvLine]
    samples: list[CsvLine]
    columns: tuple[int, ...]
    """Those that hold samples. Settings may stand in the others."""


def find_block(lines: list[str]) -> Block | None:
    """None if no rows of `lines` look like samples."""
    filled = [(n, line) for n, line in enumerate(lines) if not is_blank(line) and len(line) < 20_000]
    used = [mark for mark in _DELIMITERS if mark == "," or any(mark in line.strip(" ") for _, line in filled)]
    splits = {mark: [CsvLine(n, cells_of(line, mark)[:MOST_COLUMNS]) for n, line in filled] for mark in used}
    runs = {mark: _best_run(rows) for mark, rows in splits.items()}
    delimiter = max(runs, key=lambda mark: _merit(splits[mark][runs[mark]], mark))
    rows, run = splits[delimiter], runs[delimiter]
    if not rows[run]:
        return None
    first = _first_sample(rows, run)
    usual = rows[run][0].numbers
    # A footer such as "Total,3" says nothing about the columns.
    last = max(n for n in range(run.start, len(rows)) if not any(map(rows[n].has_text, usual)))
    samples = rows[first : last + 1]
    return Block(delimiter, rows[:first], samples, _columns(samples, usual))


def _best_run(rows: list[CsvLine]) -> slice:
    best, most, start = slice(0, 0), 0.0, 0
    for (numbers, _), group in groupby(rows, _shape):
        run = slice(start, start + len(list(group)))
        start = run.stop
        if numbers:
            # Each setting has its name before it, so a list of them is no match for a few samples.
            labels = {tuple(row[: numbers[0]]) for row in rows[run]}
            size = (run.stop - run.start) * len(numbers) / min(len(labels), _MOST_SETTINGS)
            if size >= most:
                best, most = run, size
    return best


def _shape(row: CsvLine) -> tuple[tuple[int, ...], bool]:
    """Where its numbers are, and whether a name stands right before them."""
    return row.numbers, bool(row.numbers) and row.has_text(row.numbers[0] - 1)


def _merit(run: list[CsvLine], delimiter: str) -> float:
    """A wrong delimiter finds fewer rows, leaves pieces that are no numbers, or splits nothing."""
    if not run:
        return 0.0
    row = run[-1]
    if delimiter == " " and any(row.has_text(n) and "," in cell for n, cell in enumerate(row)):
        return 0.0
    # With one column, a tie goes to the delimiter of the settings.
    whole = len(row) > 1 or "," not in row[0]
    return len(run) * len(row.numbers) / sum(map(bool, row)) * (1.0 if whole else 0.4)


def _first_sample(rows: list[CsvLine], run: slice) -> int:
    """Damage must not hide the samples before it, so this is the first row of any run of their shape."""
    columns = rows[run.start].numbers
    lead = columns[0]
    # Words to the left make a row a setting, unless there is room for settings beside the samples.
    labelled = any(rows[run.start].has_text(n) for n in range(lead)) or (lead > 1 and len(columns) > 1)

    def fits(row: CsvLine) -> bool:
        named = any(row.has_text(n) for n in range(lead))
        return set(columns) <= row.numeric and (labelled or not named)

    def begins(row: CsvLine) -> bool:
        return fits(row) or (lead == 0 and lead in row.numeric)

    first = next(n for n in range(run.start + 1) if n == run.start or all(map(fits, rows[n : n + 3])))
    while first and (begins(rows[first - 1]) or (first > 1 and fits(rows[first - 2]))):
        first -= 1
    return first


def _columns(samples: list[CsvLine], usual: tuple[int, ...]) -> tuple[int, ...]:
    """The `usual` ones, and those that start late or end early but never hold text or follow a name."""
    seen = {column for row in samples for column in row.numeric}
    return tuple(
        column
        for column in sorted(seen)
        if column in usual
        or (
            sum(column in row.numeric for row in samples) > 1
            and not any(row.has_text(column) for row in samples)
            and (column - 1 in usual or not any(row.has_text(column - 1) for row in samples))
        )
    )
