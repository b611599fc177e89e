"""Runs a circuit in ngspice, and shows its traces to a simulated rack's scope."""

import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from hil.sim.shapes import Polyline

CIRCUITS = Path(__file__).parent / "spice_circuits"

needs_ngspice = pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed")


class Transient(NamedTuple):
    times: np.ndarray
    vectors: dict[str, np.ndarray]
    """By ngspice's lower-case names, such as "v(sw)" and "i(l1)"."""
    measures: dict[str, float]
    """The results of the circuit's `.meas` lines."""


@cache
def simulate(name, **parameters):
    """Run the `.tran` of a file in spice_circuits, or of any path, with other values for its `.param`s."""
    netlist = (CIRCUITS / name).read_text(encoding="utf-8")
    for key, value in parameters.items():
        netlist, found = re.subn(rf"(?im)^(\.param\b.*\b{key})=\S+", rf"\g<1>={value}", netlist)
        assert found == 1, f"{name} has no .param {key}"
    control = ".control\nset filetype=binary\nrun\nwrite out.raw\nquit\n.endc\n.end\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.cir").write_text(
            re.sub(r"(?im)^\.end\s*\Z", "", netlist) + control, encoding="utf-8"
        )
        done = subprocess.run(["ngspice", "-n", "-b", "in.cir"], cwd=folder, capture_output=True, text=True)
        assert Path(folder, "out.raw").exists(), done.stdout + done.stderr
        header, _, body = Path(folder, "out.raw").read_bytes().partition(b"Binary:\n")
    names = re.findall(r"(?m)^\t\d+\t(\S+)", header.decode())
    columns = np.frombuffer(body, np.float64).reshape(-1, len(names)).T
    measures = {key: float(value) for key, value in re.findall(r"(?m)^(\w+)\s+=\s+([-+.\de]+)", done.stdout)}
    wanted = {key.lower() for key in re.findall(r"(?im)^\.meas\w*\s+\w+\s+(\w+)", netlist)}
    assert wanted <= measures.keys(), done.stdout + done.stderr
    return Transient(columns[0], dict(zip(names[1:], columns[1:], strict=True)), measures)


def play(rack, transient, nets, *, start=0.0, repeat=None):
    """From now on, show the scope of a `SimulatedRack` these vectors, such as {"SW": "v(sw)"}, on those nets.

    The simulation's time `start` is now; before it the nets hold their first values. With `repeat`, that many
    seconds from `start` go round for ever. For a single event, call this in the capture's stimulus, and once
    before with a `start` far below zero. The other nets, and the meters, stay with the simulated die.
    """
    circuit = rack.circuit
    with rack.clock.lock:
        times, now = transient.times - start, rack.clock.time
        shapes = {}
        for net, vector in nets.items():
            if repeat:
                cycle = np.concatenate([[0], times[(times > 0) & (times < repeat)], [repeat]])
                volts = np.interp(cycle % repeat, times, transient.vectors[vector])
                shapes[net] = _Played(now, cycle, volts, repeat)
            else:
                shapes[net] = _Played(now, times, transient.vectors[vector])
        own = type(circuit).shape
        circuit.shape = lambda net: shapes.get(net) or own(circuit, net)
        circuit.publish()


class _Played(Polyline):
    """Arrays do not compare to one truth value, as a timeline needs."""

    __eq__ = object.__eq__
    __hash__ = object.__hash__
