"""Writes samples as a CSV file in a layout drawn at random from the habits of scopes and analysers."""

from datetime import UTC, datetime, timedelta

TIME_HEADINGS = ["Time {u}", "t {u}", "Zeit {u}", "Temps {u}", "in {s}", "{u}", "time_{s}", "Tid/{s}"]
BARE_TIME_HEADINGS = ["", "X", "TIME", "x-axis", "Second", "Czas"]
SETTINGS = [
    ["Model", "XY2024"],
    ["Firmware Version", "1.25"],
    ["Record Length", "2500"],
    ["Horizontal Units", "us"],
    ["Horizontal Scale", "5e-06"],
    ["Time", "12:00:01"],
    ["Trigger Source", "CH1"],
    ["Attenuation = ", "10", "1"],
    ["Vertical Offset", "0", "0"],
    ["Inverted", "NO", "NO"],
    [],
]


def write(path, rng, times, period, channels, per_change=False):
    """`channels` has the levels by name: integers for logic, else volts. Returns the layout in words."""

    def pick(*options):
        return options[rng.integers(len(options))]

    delimiter = pick(",", ",", ";", "\t")
    comma = delimiter != "," and pick(False, True)
    axis = pick("heading", "heading", "bare", "clock", *([] if per_change else ["index", "none"]))
    place = pick("none", "above", "beside")
    if place == "beside" and (axis in ("index", "none") or len(times) < 40):
        place = "above"
    analog = next(iter(channels.values())).dtype.kind == "f"
    volts, scale = pick(("V", 1), ("mV", 1000)) if analog else ("", 1)
    names = list(channels)
    columns = [[f"{v * scale:.4g}" if analog else str(v) for v in levels] for levels in channels.values()]
    settings = [SETTINGS[n] for n in rng.permutation(len(SETTINGS))[: rng.integers(1, len(SETTINGS))]]
    settings = [] if place == "none" else settings

    unit, heading, digits = "s", pick(*BARE_TIME_HEADINGS), ""
    if axis == "heading":
        unit = pick("s", "ms", "us", "ns")
        heading = pick(*TIME_HEADINGS).format(s=unit, u=pick("({})", "[{}]").format(unit))
    if axis in ("heading", "bare"):
        power = {"s": 0, "ms": 3, "us": 6, "ns": 9}[unit]
        digits = pick(
            f".{9 - power}f", ".12g", *([] if per_change else [".5e", ".4e", ".3e", f".{max(8 - power, 0)}f"])
        )
        stamps = [format(time * 10**power, digits) for time in times]
    elif axis == "clock":
        stamps = [_clock(round((time - times[0]) * 1e9)) for time in times]
    else:
        heading, stamps = pick("Sample", "Index", "#"), [str(n) for n in range(len(times))]
        stated = ["Sample Interval", f"{period:.9e}"], ["Sampling Frequency (Hz)=", f"{1 / period:.3f}"]
        settings.append(pick(*stated, [f"; Sample rate: {1e-6 / period:.9g} MHz"]))

    style = pick(
        "names", "units below", *(["source"] if place != "none" and axis in ("bare", "heading") else [])
    )
    if style == "names" or not analog:
        style, header = "names", [[heading, *(f"{name} ({volts})" if volts else name for name in names)]]
    elif style == "units below":
        below = "Sequence" if axis == "index" else f"({unit})"
        header = [[heading, *names], [below, *[pick(volts, f"({volts})")] * len(names)]]
    else:
        settings.insert(0, ["Source", *names])
        header = [[heading, *[f"Voltage ({volts})"] * len(names)]]
    rows = header + [list(row) for row in zip(stamps, *columns, strict=True)]
    if axis == "none":
        rows = [row[1:] for row in rows]
    if place == "beside":
        left = settings + [[]] * len(rows)
        rows = [[*own, *[""] * (4 - len(own)), *row] for own, row in zip(left, rows, strict=False)]
    else:
        rows = settings + rows
    quote, end = pick("", "", '"'), pick("", delimiter)
    text = "".join(
        delimiter.join(quote + (cell.replace(".", ",") if comma else cell) + quote for cell in row)
        + end
        + "\n"
        for row in rows
    )
    path.write_text(text, encoding=pick("utf-8", "utf-8-sig", "utf-16"), newline=pick("\n", "\r\n"))
    return f"{axis} {heading!r} {digits}, settings {place}, {style}, {delimiter!r}, decimal comma {comma}"


def _clock(nanoseconds):
    seconds, rest = divmod(nanoseconds + 999_990_000, 10**9)
    moment = datetime(2023, 12, 31, 23, 59, 59, tzinfo=UTC) + timedelta(seconds=seconds)
    return f"{moment:%Y-%m-%dT%H:%M:%S}.{rest:09}+00:00"
