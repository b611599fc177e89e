"""A simulated pump's defects that show only in one gear or state, for a moment, or after a while."""

DEFECTS = {
    "no_hysteresis": "the pump shifts down as soon as 1x would do",
    "open_lamp_not_detected": "an open LED shifts the pump up although detection is on",
    "open_lamp_lets_go": "open-lamp detection stops working 1.5 s after the last write",
    "open_lamp_blind_with_torch": "open-lamp detection does not work while the 80 mA sink is at 100 %",
    "ena_ignored": "the chip runs with ENA low",
    "ena_ignored_in_1x5": "ENA low does not stop a pump that is in 1.5x",
    "third_sink_high_in_1x": "the third sink is 12 % high in 1x",
    "torch_starves_main_bank": "the main bank loses 15 % while the 80 mA sink is at 100 %",
    "sub_bank_fades": "the sub bank loses 25 % from 1.5 s after the last write",
    "start_overshoots": "VOUT overshoots by 3 V for 50 µs at the end of the soft start",
    "shift_up_drops_out": "VOUT falls by 3 V for 200 µs on the way up to 1.5x",
    "shift_down_drops_out": "VOUT falls by 1.2 V for 200 µs on the way down to 1x",
    "code_change_glitches": "a new step for the main bank pulls VOUT down by 0.3 V for 100 µs",
}

BUMPS = {
    "start": ("start_overshoots", 3.0, 50e-6),
    "shift up": ("shift_up_drops_out", -3.0, 200e-6),
    "shift down": ("shift_down_drops_out", -1.2, 200e-6),
    "code change": ("code_change_glitches", -0.3, 100e-6),
}
"""For each event: the defect that disturbs VOUT then, by how many volts and for how long."""

LATE = 1.5
"""The seconds after the last write at which the slow defects show."""
