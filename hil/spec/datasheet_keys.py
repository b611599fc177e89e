"""Checks the keys of a `limits.toml`, and words each mistake as its author would see it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, get_args

from hil import plugins
from hil.errors import InputError, unknown
from hil.files.text import notes
from hil.spec import units
from hil.spec.row import Kind, Row

_FIGURES = ("min", "typ", "max", "house_min", "house_max", "tolerance")
_TEXTS = ("conditions", "group", "source", "note", "excuse")
_ROW_KEYS = ("name", "unit", "kind", *_FIGURES, *_TEXTS, "temperatures", "tabled", "for")
_BASE_UNITS = ("V", "A", "s", "Hz", "Ω", "F", "H", "W", "bit/s", "°C")
_SHOWN = 60


class KeyTable:
    """A table of the file, which stands under the key `at`."""

    def __init__(self, keys: Mapping[str, Any], at: str, path: Path) -> None:
        self.keys, self.at, self.path = dict(keys), at, path

    def refuse(self, key: str, why: str) -> NoReturn:
        raise InputError(f"{self._place(key)}: {why}")

    def warn(self, key: str, why: str) -> None:
        _warn_once(f"{self.path}: {self._place(key)}: {why}")

    def refuse_unknown(self, valid: Sequence[str]) -> None:
        for key in self.keys:
            if key not in valid:
                self.refuse("", unknown("key", key, valid))

    def refuse_misspelt(self, valid: Sequence[str]) -> None:
        """Other keys, such as an author's name, do no harm; a `[row.VOUT]` would be a limit lost."""
        for key, value in self.keys.items():
            if key in valid:
                continue
            if get_close_matches(key.lower(), valid, cutoff=0.75):
                self.refuse("", unknown("key", key, valid))
            if isinstance(value, dict) and value.keys() & _FIGURES:
                self.refuse(key, f"a row's heading is [rows.{key}]")

    def text(self, key: str, required: bool = False) -> str:
        value = self._get(key, required, "")
        if not _is_plain(value):
            self.refuse(key, f"expected text in quotes, not {_written(value)}")
        return str(value)

    def texts(self, key: str, required: bool = False) -> list[str]:
        value = self._get(key, required, [])
        values = value if isinstance(value, list) else [value]
        if not all(map(_is_plain, values)) or (required and not values):
            self.refuse(key, f'expected a list of names, such as ["A", "B"], not {_written(value)}')
        return [str(one).strip() for one in values]

    def flag(self, key: str) -> bool:
        value = self.keys.get(key, False)
        if not isinstance(value, bool):
            self.refuse(key, f"expected true or false, not {_written(value)}")
        return value

    def figure(self, key: str, unit: str, value: Any = None) -> float:
        value = self.keys[key] if value is None else value
        if not _is_plain(value):
            self.refuse(key, f"expected a number, or one with its unit in quotes, not {_written(value)}")
        try:
            return units.parse(value, unit)
        except InputError as error:
            advice = "; give min and max each on its own" if "±" in str(value) else ""
            self.refuse(key, f"{error}{advice}")

    def ends(self, key: str, unit: str) -> list[float]:
        value = self.keys[key]
        ends = [self.figure(key, unit, end) for end in value] if isinstance(value, list) else []
        if len(ends) != 2 or ends[0] > ends[1]:
            self.refuse(key, f"expected [lowest, highest], not {_written(value)}")
        return ends

    def table(self, key: str, required: bool = False) -> KeyTable:
        value = self._get(key, required, {})
        if not isinstance(value, dict):
            form = f"[{self._place(key)}.ID]" if key == "rows" else f"[{self._place(key)}]"
            self.refuse(key, f"expected a table under the heading {form}, not {_written(value)}")
        return KeyTable(value, self._place(key), self.path)

    def tables(self, key: str) -> Iterator[KeyTable]:
        values = self.keys.get(key, [])
        if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
            self.refuse(key, f"each one stands under a heading [[{key}]], with two brackets")
        for number, value in enumerate(values, 1):
            yield KeyTable(value, f"{key}[{number}]", self.path)

    def _get(self, key: str, required: bool, default: Any) -> Any:
        if required and key not in self.keys:
            self.refuse("", f"the key {key} is missing")
        return self.keys.get(key, default)

    def _place(self, key: str) -> str:
        return ".".join(filter(None, (self.at, key[:_SHOWN]))) or "at the top"


def read_rows(top: KeyTable, revisions: Collection[str], variants: Sequence[str]) -> dict[str, Row]:
    """A row's `for.NAME` tables override its keys, for each NAME of `variants` in turn."""
    listed, rows = top.table("rows", required=True), {}
    seen: dict[str, str] = {}
    for id in listed.keys:
        if seen.setdefault(id.strip().upper(), id) != id:
            listed.refuse(id, f"only its letter case tells it from {seen[id.strip().upper()]}")
        entry = listed.table(id)
        overrides = entry.table("for")
        for name in overrides.keys:
            overrides.table(name).refuse_unknown(_accepted(overrides.table(name)))
            if name.lower() not in (
                known := {*revisions, *plugins.installed("hil.parts"), variants[-1].lower()}
            ):
                overrides.warn(name, f"it never applies: {unknown('revision or part', name, sorted(known))}")
        for variant in variants:
            for name in (name for name in overrides.keys if name.lower() == variant.lower()):
                entry.keys |= overrides.keys[name]
        rows[id] = _row(id, entry)
    return rows


def plot_keys(entry: KeyTable, rows: Mapping[str, Row], valid: Sequence[str]) -> dict[str, Any]:
    """The arguments of a `Plot`."""
    entry.refuse_unknown(valid)
    keys: dict[str, Any] = entry.keys | {
        "title": entry.text("title", required=True),
        "where": entry.table("where").keys,
    }
    keys |= {key: entry.text(key) for key in ("x", "capture", "figure", "x_unit")}
    keys |= {key: entry.texts(key) for key in ("rows", "series")}
    keys |= {key: entry.flag(key) for key in ("opening", "x_log")}
    if not keys["rows"] and not keys["capture"]:
        entry.refuse("", "give the rows that it shows, or a capture")
    for id in (id for id in keys["rows"] if id not in rows):
        entry.warn("rows", unknown("row ID", id, rows))
    y_unit = next((rows[id].unit for id in keys["rows"] if id in rows), "")
    for key, unit in (("x_range", keys["x_unit"]), ("y_range", y_unit)):
        if key in keys:
            keys[key] = entry.ends(key, unit)
            if keys[key][0] == keys[key][1]:
                entry.refuse(key, "the axis's two ends are the same")
    return keys


def _row(id: str, entry: KeyTable) -> Row:
    entry.refuse_unknown(_accepted(entry))
    keys = {key: value for key, value in entry.keys.items() if key != "for"}
    keys |= {"name": entry.text("name", required=True), "unit": (unit := _unit(entry))}
    keys |= {key: entry.text(key) for key in _TEXTS}
    keys |= {key: entry.figure(key, unit) for key in _FIGURES if key in keys}
    keys["kind"] = entry.text("kind").strip().lower() or "output"
    if keys["kind"] not in get_args(Kind):
        entry.refuse("kind", unknown("kind", keys["kind"], get_args(Kind)))
    if "temperatures" in keys:
        keys["temperatures"] = tuple(entry.ends("temperatures", "°C"))
    if "tabled" in keys:
        tabled = entry.table("tabled")
        for name, value in tabled.keys.items():
            if not _is_plain(value) and not isinstance(value, bool):
                keys["tabled"] = keys["tabled"] | {name: tabled.ends(name, "")}
    for low, high in (("min", "max"), ("house_min", "house_max")):
        if keys.get(low, float("-inf")) > keys.get(high, float("inf")):
            entry.refuse(
                low, f"{units.show(keys[low], unit)} is above {high}, {units.show(keys[high], unit)}"
            )
    if keys.get("tolerance", 1) <= 0:
        entry.refuse("tolerance", "it must be above zero")
    return Row(id=id, **keys)


def _accepted(entry: KeyTable) -> list[str]:
    """A row's other fields are taken, but never suggested."""
    own = {key.name for key in fields(Row)} - {"id", "own"}
    return [*(key for key in _ROW_KEYS if key in own or key == "for"), *(own & entry.keys.keys())]


def _unit(entry: KeyTable) -> str:
    """The base unit, in its usual spelling."""
    if "unit" not in entry.keys:
        entry.refuse("", 'the key unit is missing; write unit = "" for a plain number')
    written = entry.text("unit").strip()
    for base in _BASE_UNITS if written not in ("", "S", "C") else ():
        try:
            power = units.exponent(written, base)
        except InputError:
            continue
        if not power:
            return base
        # A bare prefix, such as the m of metres, is a unit of the user's own.
        if len(written) > 1 and written not in ("mS", "uS", "µS", "μS"):
            entry.warn(
                "unit",
                f'the bench reads in {base}: write unit = "{base}", and figures like "5 {written}"',
            )
            break
    return written


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    text = (
        str(value).lower()
        if isinstance(value, bool)
        else repr(value)
        if isinstance(value, str)
        else str(value)
    )
    return text if len(text) <= _SHOWN else f"{text[:_SHOWN]} ..."


@cache
def _warn_once(message: str) -> None:
    notes.warning("%s", message)
