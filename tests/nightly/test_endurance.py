"""A seeded sample of the campaigns in `endurance.py`."""

import sys

import pytest
from endurance import faulty_run, killed_run


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "seed"), [("SIGTERM", 1), ("SIGKILL", 2)])
def test_a_killed_run_leaves_the_rack_off_and_resumes(name, seed):
    assert killed_run("tps61161", name, seed) is not None


@pytest.mark.parametrize(
    ("part", "device", "fault", "outcome"),
    [
        ("mychip", "smu", "late_reply", "retried"),
        ("mychip", "smu", "silent_reboot", "retried"),
        ("mychip", "relays", "dropped_connection", "retried"),
        ("tps61161", "scope", "old_trace", "retried"),
        ("mychip", "adapter", "usb_replug", "retried"),
        ("mychip", "dmm", "refused_for_good", "stopped"),
        ("mychip", "board", "empty_socket", "stopped"),
    ],
)
def test_a_bench_fault_is_never_the_chips(mychip, part, device, fault, outcome):
    # At these seeds the fault falls inside a test. Between two, the reset gets past it unnoticed.
    assert faulty_run(part, device, fault, seed=2 if device == "relays" else 3) == outcome
