"""The bus interfaces in ngspice, from the same source as their schematics."""

import numpy as np
import pytest
from spice import needs_ngspice, simulate

from hardware.interfaces import plain_easyscale, relay_easyscale, relay_i2c
from hardware.spice import netlist
from hil.buses.wiring import ADAPTER_RATING

pytestmark = needs_ngspice

FALL, RISE = 0.5e-6, 4.5e-6
PULSE = "pulse(3.3 0 0.5u 3n 3n 4u 20u)"


class Traces:
    """The adapter pulls a line low from `FALL` to `RISE`."""

    def __init__(self, folder, circuit, line, read_back):
        probes = f"Cl {line} 0 20p\nCr {read_back} 0 10p\nV5 P5 0 5\nV3 3V3 0 3.3"
        analysis = f".options rshunt=1e12 method=gear\n.save v({line}) v({read_back})\n.tran 4n 8u"
        (path := folder / f"{len(list(folder.iterdir()))}.cir").write_text(
            f"title\n{circuit}\n{probes}\n{analysis}\n"
        )
        self.times, vectors, _ = simulate(path)
        self.line, self.read_back = (vectors[f"v({net.lower()})"] for net in (line, read_back))
        self.high, self.low = self.line[0], np.interp(RISE - 0.1e-6, self.times, self.line)

    def crossing(self, volts, level, edge):
        """Seconds after the adapter's `edge`."""
        past = volts > level if edge == RISE else volts < level
        at = np.flatnonzero(past & (self.times > edge))[0]
        (t0, t1), (v0, v1) = self.times[at - 1 : at + 1], volts[at - 1 : at + 1]
        return t0 + (t1 - t0) * (level - v0) / (v1 - v0) - edge

    def edge_time(self, edge):
        first, last = (self.low + share * (self.high - self.low) for share in (0.3, 0.7))
        return abs(self.crossing(self.line, last, edge) - self.crossing(self.line, first, edge))

    def check_levels(self):
        """Nothing is harmed, and the adapter sees both levels."""
        assert self.line.min() > -0.3
        assert self.read_back.max() <= ADAPTER_RATING
        assert self.read_back[0] > 2.0
        assert np.interp(RISE - 0.1e-6, self.times, self.read_back) < 0.8


def i2c(folder, routes=(), force=0.0, vin=5.5):
    sources = f"Vi VIN 0 {vin}\nVf FORCE 0 {force}\nVc AD0 0 {PULSE}\nVd AD1 0 3.3"
    return Traces(folder, f"{netlist(relay_i2c(), routes)}\n{sources}", "SCL", "AD7")


@pytest.mark.parametrize(
    ("routes", "force", "vin", "high", "low"),
    [
        ((), 0, 5.5, 1.8, 0.02),
        ((), 0, 0.45, 0.45, 0.0),
        (("vio_low",), 0, 5.5, 1.6, 0.02),
        (("force:LOW",), 1.0, 5.5, 1.8, 1.0),
        (("force:HIGH",), 1.0, 5.5, 1.0, 0.0),
        (("force:VIO",), 5.5, 5.5, 5.5, 0.05),
    ],
)
def test_the_i2c_lines_have_the_levels_that_the_suite_assumes(tmp_path, routes, force, vin, high, low):
    traces = i2c(tmp_path, routes, force, vin)
    traces.check_levels()
    assert (traces.high, traces.low) == pytest.approx((high, low), abs=0.015)
    assert max(traces.edge_time(RISE), traces.edge_time(FALL)) < 60e-9


@pytest.mark.parametrize(("route", "slow", "quick"), [("slow_rise", RISE, FALL), ("slow_fall", FALL, RISE)])
def test_each_slow_edge_lies_on_its_side_of_the_limit(tmp_path, route, slow, quick):
    slower, less_slow = i2c(tmp_path, [route]), i2c(tmp_path, [route, "less_slow"])
    slower.check_levels()
    assert 330e-9 < slower.edge_time(slow) < 380e-9
    assert 265e-9 < less_slow.edge_time(slow) < 295e-9
    assert slower.edge_time(quick) < 60e-9


@pytest.mark.parametrize(
    ("sheet", "vin", "high"),
    [(relay_easyscale, 2.7, 2.7), (relay_easyscale, 18, 18), (plain_easyscale, 18, 3.3)],
)
def test_the_easyscale_line_reads_back_in_time_and_after_the_chip_has_seen_it(tmp_path, sheet, vin, high):
    sources = f"Vi VIN 0 {vin}\nVd AD1 0 {PULSE}"
    if sheet is plain_easyscale:
        sources += "\nRj LINE AD2 1\nRp AD2 3V3 75k"
    traces = Traces(tmp_path, f"{netlist(sheet())}\n{sources}", "LINE", "AD2")
    traces.check_levels()
    assert traces.high == pytest.approx(high, abs=0.02)
    assert traces.low < 0.25
    assert traces.crossing(traces.line, 1.2, RISE) < traces.crossing(traces.read_back, 1.5, RISE) < 0.4e-6
