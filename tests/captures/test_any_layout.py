"""One waveform, written in many layouts, always comes back."""

import os

import layouts
import numpy as np
import pytest

from hil.captures.reading import read_capture

SEEDS = range(int(os.environ.get("HIL_LAYOUT_SEEDS", "150")))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_named_channel_comes_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    period = rng.choice([1e-6, 2e-8, 3.2e-8, 1 / 24e6, 1 / 16e6, 4e-7])
    kind = rng.choice(["analog", "analog", "logic", "changes"])
    count = 6000 if kind == "changes" else rng.choice([150, 700])
    names = rng.permutation(["CH1", "CH2", "CH3", "CH4"])[: rng.integers(1, 4)].tolist()
    edges = {name: np.cumsum(rng.integers(4, 40, count)) for name in names}
    levels = {name: np.searchsorted(edges[name], np.arange(count), "right") % 2 for name in names}
    times = (np.arange(count) + rng.choice([0, -count // 2, 1000])) * period
    if kind == "analog":
        levels = {name: 3.3 * each + rng.normal(0, 0.02, count) for name, each in levels.items()}
    if kind == "changes":
        changed = np.r_[True, np.any([np.diff(each) != 0 for each in levels.values()], axis=0)]
        times, levels = times[changed], {name: each[changed] for name, each in levels.items()}
        # The exported range begins between two samples.
        times[0] -= 0.37 * period
    layout = layouts.write(tmp_path / "a.csv", rng, times, period, levels, kind == "changes")

    name = rng.choice(names)
    capture = read_capture(tmp_path / "a.csv", {"line": name})
    [line], wanted = capture.lines, edges[name][edges[name] < count] * period
    assert (capture.names, line.initial, len(line)) == ([name], False, len(wanted)), layout
    assert 0.9999 * period <= capture.period <= 1.01 * period, layout
    assert np.diff(line.times) == pytest.approx(np.diff(wanted), abs=0.1 * period), layout
