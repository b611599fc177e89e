"""Finds parts, suites, instruments and report writers through entry points."""

import os
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from itertools import islice
from pathlib import Path
from typing import Any

from hil.errors import InputError, unknown

_MOST_FOLDERS, _LARGEST_PROJECT = 200, 1 << 20


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """The entry points of `group` by lower-case name, none of them loaded."""
    points = _all_points().select(group=group)
    return {point.name.lower(): point for point in sorted(points, key=lambda point: point.name)}


@cache
def _all_points() -> Any:
    """Each call of `entry_points` reads every installed package's metadata again."""
    return entry_points()


def register(group: str, name: str, target: str) -> None:
    """Add an entry point such as "package.module:NAME" for this process, without installing anything."""
    installed(group)[name.lower()] = EntryPoint(name, target, group)


def find(group: str, name: str, what: str) -> EntryPoint:
    """The entry point called `name`, in any letter case. `what` names its kind in the error."""
    points = installed(group)
    try:
        return points[name.strip().lower()]
    except KeyError:
        raise InputError(_uninstalled(group, name, what) or unknown(what, name, points)) from None


def _uninstalled(group: str, name: str, what: str) -> str:
    """What to do if a project in or near the current folder declares `name`. None of its code is run."""
    import tomllib

    nearby: list[Path] = []
    with suppress(OSError):
        nearby += [Path(), *Path.cwd().parents]
        nearby += sorted(islice(Path().iterdir(), _MOST_FOLDERS))
    for folder in nearby:
        path = folder / "pyproject.toml"
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            if not path.is_file() or path.stat().st_size > _LARGEST_PROJECT:
                continue
            declared = tomllib.loads(path.read_text(encoding="utf-8-sig"))["project"]["entry-points"][group]
            if name.strip().lower() in map(str.lower, declared):
                # Without a separator, pip would look the name up in its index.
                place = folder if folder.is_absolute() or not folder.name else f".{os.sep}{folder}"
                place = f'"{place}"' if " " in str(place) else place
                return (
                    f"the {what} {name} is declared in {path}, but not installed yet. Install that project "
                    f"with: python -m pip install -e {place}"
                )
    return ""
