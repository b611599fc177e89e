import pytest

from hil import Bench, PartPlan, Recorder

from ..driver import Driver

pytestmark = [pytest.mark.part("mychip"), pytest.mark.sweep("vin")]


@pytest.mark.rows("ISD")
def test_supply_current(bench: Bench, dut: Driver, record: Recorder, vin: float) -> None:
    bench.power(vin)
    dut.light(0)
    record("ISD", bench.supply_current(expect=50e-6), vin=vin)


@pytest.mark.rows("ACCURACY")
@pytest.mark.needs("force:LED")
def test_accuracy(bench: Bench, dut: Driver, record: Recorder, plan: PartPlan, vin: float) -> None:
    bench.power(vin)
    led = bench.force("LED", volts=0.4)
    for step in plan.points("step"):
        dut.light(step)
        current = led.current(expect=dut.nominal(step))
        record("ACCURACY", current.error_from(dut.nominal(step)), vin=vin, step=step)
