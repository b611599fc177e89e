import json
import zipfile

import numpy as np
import pytest
import waves
from damage import damaged

from hil.captures import output
from hil.captures.examining import examine
from hil.captures.reading import read_capture
from hil.captures.source import CaptureFile
from hil.errors import InputError
from hil.signals.edges import Line
from hil.signals.vcd import write_vcd

pytestmark = pytest.mark.filterwarnings("error")
LINES = waves.i2c([b"\xee"])
LOGIC = waves.sample(LINES, 2e6)
HEADS = {
    "csv": ("Time [s],SCL,SDA\n", "{t:.7f},{0},{1}\n"),
    "rigol": ("X,SCL,SDA,Start,Increment,\nSequence,Volt,Volt,0,5e-7\n", "{n},{0}.1,{1}.2,\n"),
    "sigrok": ("; Channels (2/8): SCL, SDA\n; Samplerate: 2 MHz\nlogic,logic\n", "{0},{1}\n"),
    "semicolons": ("Zeit [us];SCL;SDA\n", "{n},5;{0},1;{1},2\n"),
}


def good_file(kind, path):
    if kind in HEADS:
        head, pattern = HEADS[kind]
        path.write_text(head + "".join(pattern.format(*row, n=n, t=n / 2e6) for n, row in enumerate(LOGIC)))
    elif kind == "vcd":
        write_vcd(path, {"SCL": LINES[0], "SDA": LINES[1]})
    else:
        waves.write_session(path, LOGIC, 2e6)
    return path.read_bytes()


@pytest.mark.parametrize("kind", [*HEADS, "vcd", "sr", "metadata"])
def test_a_damaged_file_is_decoded_or_clearly_refused(tmp_path, kind):
    path = tmp_path / "capture"
    good, refused = good_file(kind, path), 0
    if kind == "metadata":
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    for seed in range(100):
        if kind == "metadata":
            with zipfile.ZipFile(path, "w") as archive:
                for name, data in members.items():
                    archive.writestr(name, damaged(data, seed) if name == kind else data)
        else:
            path.write_bytes(damaged(good, seed))
        try:
            found = examine("i2c", read_capture(path, {"scl": None, "sda": None}))
        except InputError as error:
            refused += str(error).startswith(f"{path}: ")
        else:
            json.dumps(output.as_json(found), allow_nan=False)
    assert refused > 20


@pytest.mark.parametrize("bus", ["i2c", "easyscale", "pwm"])
def test_any_edges_decode(bus):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        steps = rng.choice(
            [1, 2, 5, 300, 3000], size=(2, rng.choice([0, 1, 2, 3, 40, 90])), p=[0.4, 0.3, 0.2, 0.05, 0.05]
        )
        lines = [Line.from_times(rng.random() < 0.5, each.cumsum() * 1e-6, 1e-6) for each in steps]
        found = examine(bus, CaptureFile(["a", "b"], lines[: 1 + (bus == "i2c")], 1e-6))
        json.dumps(output.as_json(found), allow_nan=False)
        assert output.timing_lines(found)
