"""Release 0.1.0 beside today's code, with the same dependencies, so that each figure can be a ratio."""

import io
import subprocess
import tarfile
import tomllib
from pathlib import Path

COMMIT = "c49f42f"
_ROOT = Path(__file__).parent.parent


def unpack(folder: Path) -> Path:
    """Lay it out from the repository's history as an installer would. `folder` then goes on PYTHONPATH."""
    archive = subprocess.run(["git", "archive", COMMIT], cwd=_ROOT, check=True, capture_output=True).stdout
    source = folder / "source"
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    for package, place in project["tool"]["setuptools"]["package-dir"].items():
        (source / place).rename(folder / package)
    record = folder / "led_driver_hil-0.1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: led-driver-hil\nVersion: 0.1.0\n")
    (record / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in points.items())
            for group, points in project["project"]["entry-points"].items()
        )
    )
    return folder
