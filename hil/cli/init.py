"""`hil init`: a project for a chip of your own."""

from importlib import resources
from pathlib import Path

import click

from hil.errors import InputError

_SUFFIXES = (".py", ".toml", ".md")
_IGNORED = b"runs/\n__pycache__/\n*.egg-info/\n.hypothesis/\n"


@click.command("init")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
def command(folder: Path) -> None:
    """Create a working project in DIR: a small part with its suite, a rack file and a plan.

    DIR may exist. If any of the files does too, nothing is written.
    """
    template = Path(str(resources.files("hil") / "template"))
    sources = sorted(path for path in template.rglob("*") if path.suffix in _SUFFIXES)
    files = {folder / path.relative_to(template): path.read_bytes() for path in sources}
    try:
        if taken := [str(path) for path in files if path.exists() or path.is_symlink()]:
            raise InputError(f"nothing was written, since it would overwrite {', '.join(taken)}")
        if not (folder / ".gitignore").exists():
            files[folder / ".gitignore"] = _IGNORED
        for path in files:
            path.parent.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"cannot create {error.filename}: {error.strerror}") from None
    click.echo(
        f"Created a project in {folder}. In that folder:\n"
        "  pytest                        runs its tests on a simulated rack\n"
        "  python -m pip install -e .    lets `hil run mychip` and `hil shell mychip` find it\n"
        "Its README.md says what comes next."
    )
