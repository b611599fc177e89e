"""What holds for every model that is installed."""

import ast
import inspect
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import pytest
from instrument_rig import ALL_MODELS, Rig

from hil.bench.roles import Generator, Smu, Supply, Switch, Thermal, find_driver
from hil.errors import BenchFault

PACKAGES = {point.name: point.module for point in entry_points(group="hil.instruments")}
DOCS = Path(__file__).parents[2] / "docs" / "instruments.md"


def test_the_contract_tests_know_every_model():
    assert set(ALL_MODELS) == set(PACKAGES)


@pytest.mark.parametrize("model", ALL_MODELS)
class TestEveryModel:
    def test_its_package_keeps_driver_and_twin_apart(self, model):
        folder = Path(import_module(PACKAGES[model]).__file__).parent
        assert folder.name == model.replace("-", "_")
        assert len(ast.parse((folder / "__init__.py").read_text("utf-8")).body) == 1
        for path in set(folder.glob("*.py")) - {folder / "twin.py"}:
            source = path.read_text("utf-8")
            assert ast.get_docstring(ast.parse(source))
            assert not any(word in source for word in ("hil.sim", ".twin", "SIMULATED", "import time"))
        assert f"`{model}`" in DOCS.read_text("utf-8")

    def test_connecting_only_asks(self, model):
        with Rig(model) as rig:
            driver = rig.connect()
            assert isinstance(driver, rig.role)
            assert not inspect.isabstract(find_driver(model))
            assert "SIMULATED" in driver.identity.split(",")[2]
            driver.close()
            driver.close()
            assert all("? -> " in line for line in rig.transcript.tail().splitlines())

    def test_another_model_is_refused(self, model):
        for other in set(ALL_MODELS) - {model}:
            with Rig(other) as rig, pytest.raises(BenchFault, match=f"says {model}, but it is .*SIMULATED"):
                rig.connect(model=model)

    def test_a_closed_port_is_a_bench_fault(self, model):
        with Rig(model) as rig:
            rig.server.close()
            with pytest.raises(BenchFault, match=r"box \(TCPIP::127\.0\.0\.1"):
                rig.connect()

    @pytest.mark.parametrize("way", ["make_safe", "reset"])
    def test_a_new_driver_turns_off_what_another_left_on(self, model, way):
        with Rig(model) as rig:
            left = rig.start()
            if rig.role is Smu:
                left.channel(1).source_voltage(3, 0.1)
                left.channel(1).output(True)
            elif rig.role is Supply:
                left.set_voltage(3, 0.1)
                left.output(True)
            elif rig.role is Switch:
                left.connect([101])
            elif rig.role is Generator:
                left.hold(3)
            elif rig.role is Thermal:
                left.go_to(85, 0)
            had_output = rig.twin.outputs_on()
            assert had_output == (rig.role in (Smu, Supply, Switch, Generator, Thermal))
            getattr(rig.connect(), way)()
            assert not rig.twin.outputs_on()
            if had_output:
                with pytest.raises(BenchFault):
                    left.verify()

    def test_stays_usable_after_make_safe(self, model):
        with Rig(model) as rig:
            driver = rig.start()
            driver.make_safe()
            driver.verify()
            assert not rig.twin.errors
