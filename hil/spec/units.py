"""Quantities as people write and read them."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import cache

from hil.errors import InputError

LARGEST = 1e100
"""No quantity is larger, and statistics or axes over larger ones would overflow."""
_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "g": 9}
_SHOWN_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
# Units that take a prefix, with their spellings in lower case.
_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "A": ("a", "amp", "amps"),
    "s": ("s", "sec", "second", "seconds"),
    "Hz": ("hz",),
    "Ω": ("ω", "ohm", "ohms"),
    "S": ("s", "mho"),
    "F": ("f",),
    "H": ("h",),
    "W": ("w",),
    "bit/s": ("bit/s", "bps"),
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)")


def exponent(written: str, unit: str) -> int:
    """The power of ten that takes the unit as `written` ("mV", "k") to the base `unit` ("V")."""
    # NFKC folds the micro and ohm signs into their Greek letters.
    text = unicodedata.normalize("NFKC", written).replace(" ", "")
    plain = ("", unicodedata.normalize("NFKC", unit).lower(), *_SPELLINGS.get(unit, ()))
    if text.lower() in plain or (unit == "°C" and text.lower() in ("c", "degc")):
        return 0
    prefix, rest = text[0].lower(), text[1:]
    if unit in _SPELLINGS and prefix in _PREFIXES and rest.lower() in plain:
        # Letter case is often lost, and chips know neither megavolts nor millihertz. Only ohms need it.
        mega = unit in ("Hz", "bit/s") or (unit == "Ω" and text[0] == "M")
        return 6 if prefix == "m" and mega else _PREFIXES[prefix]
    problem = f"{written!r} is not a unit of {unit}" if unit else f"expected no unit, not {written!r}"
    if any(not sign.isascii() and sign not in "μΩ°" for sign in text):
        problem += "; if the file shows µ or Ω there, save it as UTF-8"
    raise InputError(problem)


@cache
def base(written: str) -> str:
    """The base unit of a unit as `written`: "V" for "mV". One that takes no prefix here stays as it is."""
    text = unicodedata.normalize("NFKC", written).strip()
    for rest in (text, text[1:] if text[:1].lower() in _PREFIXES else text):
        # Only letter case tells seconds from siemens, and hours from henries.
        if rest in _SPELLINGS or rest == "h":
            return rest
        for unit, spellings in _SPELLINGS.items():
            if rest.lower() in spellings:
                return unit
    return written.strip()


def has_prefix(written: str) -> bool:
    return bool(exponent(written, base(written)))


def parse(text: str | float, unit: str) -> float:
    """The value of `text` ("125mV", "0.125") in the base `unit`. A wrong dimension is an `InputError`."""
    match = _QUANTITY.fullmatch(str(text).strip().replace("−", "-"))
    if not match:
        raise InputError(f"{text!r} is not a number" + (f" in {unit}" if unit else ""))
    # Decimal keeps "6.7 mA" at exactly the float 0.0067.
    value = float(Decimal(match[1]).scaleb(exponent(match[2], unit)))
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large")
    return value


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """The divisor and the prefixed unit in which `value` reads best."""
    if unit not in _SPELLINGS or not value or not math.isfinite(value):
        return 1.0, unit
    power = min(9, max(-12, 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9)))
    return 10.0**power, _SHOWN_PREFIXES[power] + unit


def show(value: float, unit: str, digits: int = 4) -> str:
    """`value` with a prefix and `digits` significant digits, such as "15.03 mA"."""
    value = float(f"{value:.{digits}g}")
    divisor, shown = scale_for(value, unit)
    return f"{value / divisor:.{max(digits, 6)}g} {shown}".rstrip()


def figure(value: float, uncertainty: float = 0.0) -> str:
    """`value` down to the second digit of its uncertainty, but with at most six digits."""
    if not math.isfinite(value):
        return "–"
    if not uncertainty > 0 or not math.isfinite(uncertainty):
        return f"{value + 0.0:.6g}"
    decimals = 1 - math.floor(math.log10(uncertainty))
    decimals = max(0, min(decimals, 5 - math.floor(math.log10(abs(value))) if value else decimals, 6))
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def show_within(value: float, uncertainty: float, unit: str) -> str:
    """`value` and its uncertainty under one prefix, such as "15.031 ± 0.021 mA"."""
    divisor, shown = scale_for(max(abs(value), uncertainty), unit)
    value, uncertainty = value / divisor, uncertainty / divisor
    if 0 < max(abs(value), uncertainty) < 1e-3:
        # No prefix fits, and six decimals would show little or nothing.
        return f"{value:.5g}{f' ± {uncertainty:.2g}' if uncertainty else ''} {shown}".strip()
    spread = f" ± {figure(uncertainty, uncertainty)}" if uncertainty else ""
    return f"{figure(value, uncertainty)}{spread} {shown}".strip()
