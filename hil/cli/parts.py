"""`hil parts`: the chips that are installed."""

import click

from hil import plugins
from hil.chip.part import find_part, part_names
from hil.errors import InputError
from hil.text import columns


@click.command("parts")
def command() -> None:
    """List the chips that can be tested. `hil spec PART` shows the limits of one."""
    lines = [["Part", "Revision", "Suite", "Simulated", "Datasheet"]]
    for name in part_names():
        has_suite = "yes" if name in plugins.installed("hil.suites") else "no"
        try:
            part = find_part(name)
            sheet = part.datasheet()
            lines.append([name, sheet.revision, has_suite, "yes" if part.has_die else "no", sheet.title])
        except InputError as error:
            lines.append([name, "", has_suite, "", f"Error: {error}"])
    click.echo("\n".join(columns(lines)))
