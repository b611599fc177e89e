"""The product as users get it: from a wheel or a git URL, in an environment of its own."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = {"hil": "hil"} | {f"hil_{name}": name for name in ("fixtures", "instruments", "reports", "suites")}
PUBLIC = {"hil", "hil.instrument", "hil.simulation"}
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
BLOCK = re.compile(r"^(?:(Create|Replace)[^`\n]* `(\S+)`:\n\n)?```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Environment:
    """A new venv that borrows this one's packages.

    Python reads no .pth file in a folder that a .pth file names, so an editable `hil` does not come along.
    """

    def __init__(self, folder):
        self.folder = folder
        home = folder / "venv"
        venv.create(home, symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
        self.scripts, self.packages = Path(paths["scripts"]), Path(paths["purelib"])
        borrowed = [path for path in sys.path if Path(path).name in ("site-packages", "dist-packages")]
        (self.packages / "borrowed.pth").write_text("\n".join(borrowed))

    def run(self, program, *arguments, exits=0):
        command = [self.scripts / program, *arguments]
        if program == "pytest":
            command = [self.scripts / "python", "-P", "-m", program, *arguments]
        if arguments[:2] == ("-m", "pip"):
            command += OFFLINE
        variables = {name: v for name, v in os.environ.items() if not name.startswith(("PYTEST_", "PYTHON"))}
        done = subprocess.run(command, cwd=self.folder, env=variables, capture_output=True, errors="replace")
        assert done.returncode == exits, done.stdout + done.stderr
        return done.stdout

    def install(self, what):
        self.run("python", "-m", "pip", "install", "--ignore-installed", "--no-compile", what)
        code = f"for name in {list(PACKAGES)}: print(__import__(name).__file__)"
        homes = {Path(path).parents[1].resolve() for path in self.run("python", "-c", code).splitlines()}
        assert homes == {self.packages.resolve()}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, since a build leaves folders behind whose stale files would get into the next."""
    environment = Environment(tmp_path_factory.mktemp("wheel"))
    source = environment.folder / "source"
    for folder in PACKAGES.values():
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {
        Path(package, path.relative_to(source / folder)).as_posix()
        for package, folder in PACKAGES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    environment.run("python", "-m", "pip", "wheel", "--no-cache-dir", source)
    (built,) = environment.folder.glob("*.whl")
    environment.install(built)
    return environment, built, files


@pytest.fixture
def installed(wheel, tmp_path):
    wheel[0].folder = tmp_path
    return wheel[0]


def test_the_wheel_holds_every_file(wheel):
    _, built, files = wheel
    with ZipFile(built) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == files


def test_a_part_passes_from_the_wheel(installed):
    installed.run("hil", "run", "tps60251", "--plan", "smoke", "--out", "run")
    assert "SIMULATED" in (installed.folder / "run" / "compliance.html").read_text(encoding="utf-8")


def test_the_tutorial(installed):
    for verb, name, language, text in BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
        path = installed.folder / name
        if verb == "Create":
            assert set(re.findall(r"^(?:from|import) (hil\S*)", text, re.MULTILINE)) <= PUBLIC
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif verb == "Replace":
            old = path.read_text(encoding="utf-8")
            start, end = old.index("[project.entry-points"), old.index("[tool.")
            path.write_text(old[:start] + text + old[end:], encoding="utf-8")
        else:
            assert language == "sh"
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "cd":
                    installed.folder /= arguments[0]
                else:
                    installed.run(program, *arguments, exits=int(line.endswith("# exits 1")))
    report = (installed.folder / "runs/good/compliance.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("ACME,DM1", "MYREG", "MYCHIP"))


@pytest.mark.skipif(not shutil.which("git") or not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_it_installs_from_a_git_url(tmp_path):
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    environment = Environment(tmp_path)
    environment.install(f"git+{ROOT.as_uri()}@{commit}")
    environment.run("hil", "run", "tps60251", "--plan", "smoke", "--no-reports", "--", "-k", "test_isd")
