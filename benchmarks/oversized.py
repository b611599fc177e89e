"""Files at and past the size limits, each given to a whole command. Needs a POSIX system."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.oversized import FILES


class Result(NamedTuple):
    name: str
    code: int
    seconds: float
    """Of CPU."""
    peak_bytes: int
    message: str


def measure(name: str) -> Result:
    command, suffix, _ = FILES[name]
    with tempfile.TemporaryDirectory() as folder:
        path, errors = Path(folder) / f"file.{suffix}", Path(folder) / "errors"
        # A child's peak memory starts at its parent's, so this process never holds the content.
        subprocess.run([sys.executable, "-m", "benchmarks.oversized", name, path], check=True)
        arguments = [word.replace("{}", str(path)) for word in command.split()]
        with errors.open("wb") as stream:
            child = subprocess.Popen(
                [sys.executable, "-m", "hil", *arguments], stdout=subprocess.DEVNULL, stderr=stream
            )
            _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        message = errors.read_text("utf-8").replace(str(path), "FILE").partition("\n")[0][:90]
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Result(name, child.returncode, usage.ru_utime + usage.ru_stime, peak, message)


if __name__ == "__main__":
    content = FILES[sys.argv[1]][2]()
    Path(sys.argv[2]).write_bytes(content if isinstance(content, bytes) else content.encode())
