"""`hil decode`: the suites' decoders and timing checks, applied to anyone's capture."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from hil.captures import output
from hil.captures.drawing import draw
from hil.captures.examining import examine
from hil.captures.reading import read_capture, read_pair
from hil.captures.source import sample_period
from hil.chip.part import find_part
from hil.errors import ExitCode, InputError
from hil.spec import units


def _quantity(parse: Callable[[str], float]) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            return parse(text)
        except InputError as error:
            raise ValueError(error) from None

    return convert


@click.command("decode")
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("sda_file", required=False, type=click.Path(path_type=Path))
@click.option("--bus", required=True, type=click.Choice(["i2c", "easyscale", "pwm"], case_sensitive=False))
@click.option("--scl", metavar="NAME", help="The I2C clock's channel, unless it is called SCL.")
@click.option("--sda", metavar="NAME", help="The I2C data's channel, unless it is called SDA.")
@click.option("--line", metavar="NAME", help="The EasyScale or PWM channel, unless only one has edges.")
@click.option("--part", metavar="PART", help="Explain the frames, and judge the timing by this datasheet.")
@click.option("--revision", metavar="REV", help="The datasheet's revision.")
@click.option(
    "--rate",
    "period",
    type=_quantity(sample_period),
    metavar="HZ",
    help="The sample rate, such as 24MHz, if the file does not state it.",
)
@click.option(
    "--time-unit",
    type=click.Choice(["s", "ms", "us", "ns", "ps"]),
    help="The unit of a CSV file's times, if the file does not state it.",
)
@click.option(
    "--thresholds",
    nargs=2,
    type=_quantity(lambda text: units.parse(text, "V")),
    metavar="LOW HIGH",
    help="The logic levels of an analog capture, in volts. [default: 30 % and 70 % of its swing]",
)
@click.option(
    "--spike",
    type=_quantity(lambda text: units.parse(text, "s")),
    metavar="TIME",
    help="Ignore pulses up to this long. [default: 50ns for I2C, 100ns for EasyScale, 10ns for PWM]",
)
@click.option(
    "--draw",
    "picture",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Draw the annotated waveform to an .svg or .html file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, in SI base units.")
def command(
    file: Path,
    sda_file: Path | None,
    bus: str,
    scl: str | None,
    sda: str | None,
    line: str | None,
    part: str | None,
    revision: str | None,
    period: float | None,
    time_unit: str | None,
    thresholds: tuple[float, float] | None,
    spike: float | None,
    picture: Path | None,
    as_json: bool,
) -> ExitCode:
    """Decode a capture, and check its timing.

    FILE is a scope's or logic analyser's CSV, a VCD, or a sigrok or DSView session.
    If the scope saves a file for each channel, give SCL's and then SDA's.

    Exits 1 if the timing breaks the part's datasheet.
    """
    for wrong, message in (
        (bus == "i2c" and line, "--bus i2c takes --scl and --sda, not --line"),
        (bus != "i2c" and (scl or sda), f"--bus {bus} takes --line, not --scl or --sda"),
        (bus != "i2c" and sda_file, f"--bus {bus} takes one file"),
        (revision and not part, "--revision needs --part"),
        (thresholds and thresholds[0] >= thresholds[1], "--thresholds: LOW must be below HIGH"),
        (spike and not 0 < spike < 1e-3, "--spike takes a time under 1 ms, such as 50ns"),
        (picture and picture.suffix.lower() not in (".svg", ".html"), "--draw writes .svg or .html files"),
    ):
        if wrong:
            raise InputError(message)
    chip = find_part(part) if part else None
    datasheet = chip.datasheet(revision) if chip else None
    wanted = {"scl": scl, "sda": sda} if bus == "i2c" else {"line": line}
    seconds = units.parse(f"1 {time_unit}", "s") if time_unit else None
    read = partial(read_capture, period=period, thresholds=thresholds, time_unit=seconds)
    capture = read_pair([file, sda_file], wanted, read) if sda_file else read(file, wanted)
    found = examine(bus, capture, chip, datasheet, spike)
    if as_json:
        click.echo(json.dumps(output.as_json(found)))
    else:
        click.echo(
            "\n".join(
                [output.heading(found), "", *output.frame_lines(found), "", *output.timing_lines(found)]
            )
        )
    if picture:
        draw(found, picture, file.name)
    if found.empty and chip:
        raise InputError(f"{file}: holds no {bus} traffic to judge; are these the right channels?")
    return ExitCode.PART_FAILED if found.failed else ExitCode.PASSED
