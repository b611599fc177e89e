"""Brings what a test records beside its readings into the one shape that every report can draw."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hil.journal.file import Entry
from hil.spec.units import LARGEST

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def well_formed(entry: Entry) -> Entry:
    """Raises one of `MALFORMED` for a figure that cannot be drawn."""
    return entry | KINDS[entry["type"]](entry)


def readable(entry: Entry) -> Entry:
    """Give a stored figure, or a remark in its place: an earlier release accepted nearly anything."""
    try:
        return well_formed(entry)
    except MALFORMED:
        topic = str(entry.get("title") or entry["type"])
        return {"type": "observation", "topic": topic, "finding": "cannot be drawn; it is in the journal"}


def as_text(value: object) -> str:
    if isinstance(value, bytes | bytearray):
        return value.hex(" ")
    return value if type(value) is str else str(value)


def _observation(entry: Entry) -> Entry:
    return {"topic": as_text(entry["topic"]), "finding": as_text(entry["finding"])}


def _attachment(entry: Entry) -> Entry:
    texts = {name: as_text(entry[name]) for name in ("title", "file", "media_type", "sha256")}
    return texts | {"size": int(entry["size"]), "rows": _texts(entry.get("rows", ()))}


def _trace(entry: Entry) -> Entry:
    channels = {as_text(net): list(map(_number, samples)) for net, samples in entry["channels"].items()}
    if not channels or not all(channels.values()):
        raise ValueError("it has no samples")
    timebases = {}
    for net in channels:
        start, interval = map(
            _number, entry.get("timebases", {}).get(net, (entry["start"], entry["interval"]))
        )
        if start is None or interval is None or interval <= 0:
            raise ValueError(f"{net} needs a finite start, and an interval above zero")
        timebases[net] = [start, interval]
    marks = []
    for mark in entry.get("marks", ()):
        name = "time" if "time" in mark else "volts"
        if name not in mark:
            raise ValueError(f"a mark needs a time or volts: {mark!r}")
        # An edge that was not found has no position.
        if (at := _number(mark[name])) is not None:
            marks.append({"label": as_text(mark.get("label", "")), name: at})
    return {
        "title": as_text(entry["title"]),
        "rows": _texts(entry.get("rows", ())),
        "channels": channels,
        "timebases": timebases,
        "units": {net: as_text(entry.get("units", {}).get(net, "V")) for net in channels},
        "marks": marks,
    }


def _shmoo(entry: Entry) -> Entry:
    x, y = _axis(entry["x"]), _axis(entry["y"])
    passed = [[bool(cell) for cell in row] for row in entry["passed"]]
    if [len(row) for row in passed] != [len(x["values"])] * len(y["values"]):
        raise ValueError("it needs a row of results for each y, with one for each x")
    marks = []
    for mark in entry.get("marks", ()):
        if mark.get("axis") not in ("x", "y") or "value" not in mark:
            raise ValueError(f"a mark needs a value, and the axis 'x' or 'y': {mark!r}")
        if (at := _number(mark["value"])) is not None:
            marks.append({"label": as_text(mark.get("label", "")), "axis": mark["axis"], "value": at})
    return {"title": as_text(entry["title"]), "x": x, "y": y, "passed": passed, "marks": marks}


def _axis(axis: Mapping[str, Any]) -> Entry:
    values = list(map(_number, axis["values"]))
    if not values or None in values:
        raise ValueError(f"the axis {axis['name']} needs finite numbers")
    return {"name": as_text(axis["name"]), "unit": as_text(axis["unit"] or ""), "values": values}


def _counterexample(entry: Entry) -> Entry:
    texts = {name: as_text(entry[name]) for name in ("title", "message")}
    return texts | {"steps": _texts(entry["steps"])}


def _search(entry: Entry) -> Entry:
    return {"title": as_text(entry["title"]), "worst": list(entry["worst"])}


def _texts(values: Iterable[object] | str) -> list[str]:
    return [values] if isinstance(values, str) else list(map(as_text, values))


def _number(value: Any) -> float | None:
    """None for what has no place on an axis."""
    if value is None or getattr(value, "invalid", False):
        return None
    number = float(value)
    return number if -LARGEST < number < LARGEST else None


KINDS: dict[str, Callable[[Entry], Entry]] = {
    "observation": _observation,
    "attachment": _attachment,
    "trace": _trace,
    "shmoo": _shmoo,
    "counterexample": _counterexample,
    "search": _search,
}
