"""Reads the values of options that are more than a number or a path: times, and addresses with passwords."""

from __future__ import annotations

import re
from datetime import datetime, time, timedelta
from typing import Self

from hil.errors import InputError

_SECONDS = {"d": 86400.0, "h": 3600.0, "min": 60.0, "m": 60.0, "s": 1.0}
_TERM = r"([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+) ?(d|h|min|m|s) ?"
_LONGEST = timedelta(days=366)
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]{0,30}://")
_HIDDEN = "(hidden)"


def duration(text: str, option: str) -> float:
    """The seconds in `text`, such as 6h, 90m or 1h30m."""
    written = text.strip().lower()
    if not re.fullmatch(f"(?:{_TERM})+", written):
        raise InputError(f"{option} takes a time with its unit, such as 6h, 1h30m, 20m or 45s, not {text!r}")
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in re.findall(_TERM, written))
    if not 0 < seconds <= _LONGEST.total_seconds():
        raise InputError(f"{option} must be above zero and at most a year, not {text}")
    return seconds


def next_time(text: str, option: str, now: float) -> float:
    """When the local clock next shows `text`, such as 07:00. Both times are as `time.time()` gives them."""
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", text.strip())
    if found is None:
        raise InputError(f"{option} takes a time of day from 00:00 to 23:59, such as 07:00, not {text!r}")
    hour, minute, second = (int(number or 0) for number in found.groups())
    today = datetime.combine(datetime.fromtimestamp(now).date(), time(hour, minute, second))
    # Adding a day to the date, not to the seconds, is right on the night that the clocks change.
    return (today if today.timestamp() > now else today + timedelta(days=1)).timestamp()


class SecretUrl(str):
    """As text it is only the scheme, so printing or storing it gives nothing away. `whole` is the URL."""

    whole: str

    def __new__(cls, whole: str) -> Self:
        scheme = _SCHEME.match(whole)
        self = super().__new__(cls, f"{scheme[0] if scheme else ''}{_HIDDEN}")
        self.whole = whole
        return self

    @property
    def is_url(self) -> bool:
        return self != _HIDDEN


def secret_urls(given: list[str]) -> list[str]:
    """Those that come back from a journal have lost their secrets, and are dropped."""
    return [
        url if isinstance(url, SecretUrl) else SecretUrl(url.strip())
        for url in given
        if isinstance(url, SecretUrl) or not url.endswith(_HIDDEN)
    ]
