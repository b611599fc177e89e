"""Spells out the signs that an output's encoding lacks, so that ≤ and ≥ never both become "?"."""

import codecs
import unicodedata

ERRORS = "hil.spell"
"""The name to give a stream as its `errors`."""

_SIGNS = {
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "−": "-", "–": "-", "—": "-"},
    **{"\u03a9": "ohm", "\u2126": "ohm", "µ": "u", "μ": "u", "°": "deg", "Δ": "delta ", "σ": "sigma"},
    **{"√": "sqrt", "∞": "inf", "→": "->", "←": "<-", "·": "-", "…": "...", "²": "^2", "’": "'"},
}


def spelled(text: str, encoding: str | None) -> str:
    """Give `text` as `encoding` can hold it."""
    return text.encode(encoding or "utf-8", ERRORS).decode(encoding or "utf-8")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_sign, error.object[error.start : error.end])), error.end


def _sign(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):
        return "-" if name.endswith("HORIZONTAL") else "|" if name.endswith("VERTICAL") else "+"
    # Any other letter gets its code, so that two serial numbers never look alike.
    return _SIGNS.get(character) or ascii(character)[1:-1]


codecs.register_error(ERRORS, _spell)
