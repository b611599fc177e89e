"""`hil report`: lots, drift and exchange formats from the journals of earlier runs."""

import gc
from pathlib import Path

import click

from hil.errors import ExitCode, InputError
from hil.spec.verdict import Rule

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("runs", metavar="RUN...", nargs=-1, required=True, type=_PATH)
@click.option("--out", metavar="DIR", required=True, type=_PATH, help="The folder for the reports.")
@click.option(
    "--format",
    "formats",
    metavar="NAME",
    multiple=True,
    default=("html", "csv"),
    help="html, pdf, xlsx, csv, stdf, junit or summary; repeatable. Default: html and csv.",
)
@click.option(
    "--baseline",
    "baselines",
    metavar="RUN",
    multiple=True,
    type=_PATH,
    help="An earlier run, or a folder of nights, to compare with; repeatable.",
)
@click.option("--fail-on-drift", is_flag=True, help="Exit with 1 on a new failure or a shift.")
@click.option("--revision", metavar="REV", help="Judge again under this datasheet revision.")
@click.option(
    "--rule",
    type=click.Choice([rule.value for rule in Rule], case_sensitive=False),
    help="Judge again under this decision rule.",
)
@click.option("--limits", metavar="FILE", type=_PATH, help="Judge again under this limits file.")
@click.option("--allow-mixed", is_flag=True, help="Accept simulated with real runs, or several revisions.")
@click.option("--group-by", metavar="NAME", help="Compare the units by this metadata, such as lot or wafer.")
def command(
    runs: tuple[Path, ...],
    out: Path,
    formats: tuple[str, ...],
    baselines: tuple[Path, ...],
    fail_on_drift: bool,
    revision: str | None,
    rule: str | None,
    limits: Path | None,
    allow_mixed: bool,
    group_by: str | None,
) -> ExitCode:
    """Build reports from the journals of earlier runs.

    A RUN is a run folder, or a folder of them. Several units give lot statistics; a unit that is in several
    runs, or a baseline, gives drift. The exit code is 0 once the reports are written, whatever they say.
    """
    from rich.console import Console

    from hil.reporting.folder import ReportFolder
    from hil.reporting.review import review
    from hil.reporting.terminal import print_report
    from hil.reporting.writers import WriterBroke

    outputs = ReportFolder(out, formats)
    # Readings hold no cycles, and searching millions of them for some takes a third of the time.
    gc.disable()
    try:
        report = review(
            runs,
            baselines,
            revision=revision,
            rule=Rule(rule) if rule else None,
            limits=limits,
            allow_mixed=allow_mixed,
            group_by=group_by,
        )
        if fail_on_drift and report.drift is None:
            raise InputError(
                "--fail-on-drift has nothing to compare: give --baseline, or several runs of a unit"
            )
        paths, errors = outputs.write(report), outputs.errors
    finally:
        gc.enable()
    print_report(report, Console())
    for path in paths:
        click.echo(f"Wrote {path}")
    for error in errors:
        click.echo(f"Error: {error}", err=True)
    if errors:
        broke = any(isinstance(error, WriterBroke) for error in errors)
        return ExitCode.BENCH_FAULT if broke else ExitCode.BAD_INPUT
    if not fail_on_drift or report.drift is None:
        return ExitCode.PASSED
    if report.drift.found:
        return ExitCode.PART_FAILED
    # A night that was cut short has not shown that nothing moved.
    newest = report.assessments[-1].exit_code
    return ExitCode.PASSED if newest is ExitCode.PART_FAILED else newest
