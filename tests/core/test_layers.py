"""The import rules."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLUG_INS = ("fixtures", "instruments", "reports", "suites")
# A package of hil imports only those before it.
LAYERS = (
    *("errors", "prompts", "text", "plugins", "clock", "transcript", "files", "spec", "signals", "chip"),
    *("buses", "bench", "instrument", "journal", "verdicts", "analysis", "reporting", "report", "charts"),
    *("nights", "sim", "simulation", "running", "lab", "fuzz", "explore", "grading", "doctor", "captures"),
    *("wiring", "serve", "parts", "template", "cli", "__main__"),
)
FACADES = {
    *("hil", "hil.instrument", "hil.simulation", "hil.signals", "hil.report", "hil.analysis"),
    *("hil.buses.i2c", "hil.buses.easyscale", "hil.fuzz.machine", "hil.explore", "hil.charts"),
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "hil").rglob("*.py")
}


def imports(path):
    """Every name that a file imports, in full."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ["", *package[1 : len(package) - node.level + 1]] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


def core_imports(path):
    """The modules of hil that a file imports, if only for their types."""
    names = (name if name in MODULES else name.rpartition(".")[0] for name in imports(path))
    return {name for name in names if name in MODULES}


def test_no_module_imports_upwards():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    pairs = [(name, other) for name, path in MODULES.items() for other in core_imports(path)]
    assert [
        (name, other) for name, other in pairs if "hil" not in (name, other) and layer(other) > layer(name)
    ] == []
    # The facade reaches every layer, so only chips, which stand on top, may use it.
    assert [name for name, other in pairs if other == "hil" and layer(name) < LAYERS.index("parts")] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: core_imports(path) - {name} for name, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("folder", ["suites", "instruments", "reports"])
def test_the_built_in_plug_ins_use_only_what_an_outsider_can(folder):
    assert len(FACADES) <= 12
    for path in (ROOT / folder).rglob("*.py"):
        home = path.relative_to(ROOT).parts[1]
        own = (f"hil.parts.{home}", *(["hil.parts.pump"] if home.startswith("tps602") else []))
        assert [name for name in core_imports(path) - FACADES if not name.startswith(own)] == [], path


@pytest.mark.parametrize("folder", ["hil", *PLUG_INS])
def test_no_folder_imports_a_plug_in(folder):
    banned = {*PLUG_INS, *(f"hil_{name}" for name in PLUG_INS)}
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert [(path, name) for path, name in found if name.partition(".")[0] in banned] == []


@pytest.mark.parametrize(
    "pattern", ["suites/**/*.py", "**/driver.py", "hil/**/board.py", "hil/buses/*.py", "hil/bench/**/*.py"]
)
def test_suites_and_drivers_know_neither_the_simulator_nor_the_wall_clock(pattern):
    paths = [path for path in ROOT.glob(pattern) if path.relative_to(ROOT).parts[0] in ("hil", *PLUG_INS)]
    assert paths
    for path in paths:
        banned = {"sim", "simulation", "die", "twin"} | ({"time"} if path.name != "clock.py" else set())
        assert [name for name in imports(path) if banned & set(name.split("."))] == [], path


def test_the_architecture_page_lists_the_folders_in_the_order_of_their_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = [name for name in LAYERS if (ROOT / "hil" / name).is_dir()]
    assert re.findall(r"`hil/(\w+)`", page) == folders
