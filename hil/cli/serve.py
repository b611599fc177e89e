"""`hil serve`: the lab's page."""

from __future__ import annotations

import re
import secrets
import signal
import time
from contextlib import suppress
from pathlib import Path

import click

from hil.errors import InputError

_TOKEN = re.compile(r"[A-Za-z0-9._~-]{12,}")


@click.command("serve")
@click.argument("runs", type=click.Path(path_type=Path), default="runs")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8765, metavar="N", help="Default: 8765; 0 is any."
)
@click.option(
    "--host",
    default="127.0.0.1",
    metavar="ADDRESS",
    help="Listen here, such as on 0.0.0.0 for other computers. Default: for this computer only.",
)
@click.option(
    "--token",
    envvar="HIL_TOKEN",
    metavar="TEXT",
    help="What a browser must show. Default: HIL_TOKEN, or a new one whenever other computers can connect.",
)
@click.option(
    "--name",
    "names",
    multiple=True,
    metavar="NAME",
    help="Another host name by which browsers reach the page, such as a proxy's.",
)
def command(runs: Path, port: int, host: str, token: str | None, names: tuple[str, ...]) -> None:
    """Serve the lab's page for the run folders in RUNS, until interrupted.

    It shows the runs under way, takes answers to their prompts, and compares the nights.
    """
    try:
        from hil.serve.access import Access, is_loopback
        from hil.serve.server import serving
    except ModuleNotFoundError as error:
        raise InputError(
            f'the page needs the package {error.name}: pip install "led-driver-hil[serve]"'
        ) from None
    if not runs.is_dir():
        problem = "is a file" if runs.exists() else "does not exist"
        raise InputError(f"{runs} {problem}; RUNS is the folder that holds the run folders")
    if token is not None and not _TOKEN.fullmatch(token):
        raise InputError("--token: it takes 12 or more letters, digits and . _ ~ -")
    host = host.strip("[]").lower() or "0.0.0.0"
    if token is None and (names or not is_loopback(host)):
        token = secrets.token_urlsafe(24)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with serving(runs, port, Access(host, token or "", names)) as url, suppress(KeyboardInterrupt):
        click.echo(f"The lab's page for {runs.absolute()} is at {url}\nCtrl-C ends the page, and no run.")
        while True:
            time.sleep(3600)
