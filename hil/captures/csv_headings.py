"""What the headings over a CSV file's columns say: time and its unit, or a channel's name and its unit."""

import re

from hil.spec import units

_SECONDS = r"(?:[munpμ]|milli|micro|nano|pico)?(?:s|secs?|seconds?)"
_TIME_UNIT = re.compile(rf"(?:^|[(\[/_,:]|\bin |^time |^t )\s?({_SECONDS}) ?[)\]]?$", re.I)
_TIME = re.compile(r"(?:\w+[ _])?(?:time(?: ?stamp)?|zeit)\b.*|time_\w+|t|x(?:[-_ ](?:axis|value))?", re.I)
_INDEX = re.compile(
    r"[(\[]?(?:(?:samples?|index|sequence|n|no|points?)(?:[ _]?(?:number|index|no|#))?\.?|#)[)\]]?", re.I
)
_VOLTS = r"[mμuk]?(?:v|volts?)"
_NAME_AND_UNIT = re.compile(
    rf"(.*?) ?(?:[(\[](?:unit: ?)?({_VOLTS})[)\]]|(?:[_/]|\bin |^|(?<=ch\d)) ?({_VOLTS}))", re.I
)
_NO_NAME = re.compile(r"|-+|[(\[].*[)\]]|voltage|value|ampl(?:itude)?|logic|y", re.I)
CHANNEL = re.compile(r"\b(?:(?:ch(?:an(?:nel)?)?|c)[ _]?\d|channel [a-h]\b|scl\b|sda\b)", re.I)
"""The names that instruments and people give inputs."""
DATA_FOLLOWS = re.compile(r"\W*(?:\w+ data:?|data:)", re.I)


def time_unit(heading: str) -> float | None:
    """What 1 is in seconds under a heading such as "Time [us]", "in s" or "(ms)"."""
    found = _TIME_UNIT.search(heading)
    if not found:
        return None
    unit = found[1].lower()
    return units.parse(f"1 {'u' if unit.startswith('micro') else unit[0].strip('s')}s", "s")


def is_time(heading: str) -> bool:
    return bool(_TIME.fullmatch(heading) or time_unit(heading))


def is_index(heading: str) -> bool:
    return bool(_INDEX.fullmatch(heading))


def is_axis(heading: str) -> bool:
    return is_time(heading) or is_index(heading)


def without_unit(heading: str) -> str:
    found = _NAME_AND_UNIT.fullmatch(heading)
    return found[1] if found else heading


def name_and_volts(heading: str) -> tuple[str, float | None]:
    """The channel's name, which is empty for a mere "Volt" or "Value", and what its 1 is in volts."""
    found = _NAME_AND_UNIT.fullmatch(heading)
    name, volts = without_unit(heading), units.parse(f"1 {found[2] or found[3]}", "V") if found else None
    return "" if _NO_NAME.fullmatch(name) else re.sub(r"(?i)[ _]voltage$", "", name), volts


def bits(name: str) -> range:
    """The channels of a column such as "D0-D7", which holds them as one number. Empty for any other."""
    found = re.fullmatch(r"D(\d\d?) ?- ?D(\d\d?)", name)
    ends = sorted(map(int, found.groups())) if found else [0, -1]
    return range(ends[0], ends[1] + 1)
