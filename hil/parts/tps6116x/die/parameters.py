"""What good dies are like, and the ways in which bad ones differ."""

from hil.sim import easyscale
from hil.sim.die import Spread

# A legal range is the datasheet's less a guard band, or lies inside our own band where it has none.
SPREADS = {
    "IQ": Spread(1.15e-3, 0.06e-3, 2e-6, (0.7e-3, 1.75e-3)),
    "ISD": Spread(0.25e-6, 0.02e-6, 2.5e-9, (0.05e-6, 0.88e-6)),
    "VUVLO": Spread(2.2, 0.03, -3e-4, (2.0, 2.48)),
    "VHYS_UVLO": Spread(0.07, 0.005, 5e-5, (0.045, 0.125)),
    "VCTRL_H": Spread(0.93, 0.025, -1.5e-3, (0.82, 1.18)),
    "VCTRL_L": Spread(0.68, 0.025, -1.5e-3, (0.42, 0.8)),
    "R_CTRL": Spread(800e3, 60e3, 1.5e3, (415e3, 1540e3)),
    "T_OFF": Spread(1.9e-3, 0.06e-3, 1e-6, (1.3e-3, 2.46e-3)),
    # TI's support gives 213 µs ± 25 % for the TPS61165, which has the same front end.
    "T_ES_DET": Spread(225e-6, 4e-6, 0.1e-6, (160e-6, 255e-6)),
    "T_ES_DELAY": Spread(70e-6, 3e-6, 0.04e-6, (40e-6, 95e-6)),
    "T_ES_WIN": Spread(1.25e-3, 0.04e-3, 0.6e-6, (1.025e-3, 1.6e-3)),
    "VREF": Spread(0.2, 0.45e-3, 8e-6, (0.1968, 0.2032)),
    "VREF_50MV": Spread(0.05, 0.35e-3, 3e-6, (0.0478, 0.0522)),
    "VREF_20MV": Spread(0.02, 0.3e-3, 2e-6, (0.0178, 0.0222)),
    "IFB": Spread(0.5e-6, 0.06e-6, 2e-9, (0.05e-6, 1.9e-6)),
    "FS": Spread(600e3, 15e3, -200, (503e3, 697e3)),
    "DMAX": Spread(95.0, 0.3, -3e-3, (93.2, 96.5)),
    "T_MIN_ON": Spread(40e-9, 3e-9, 6e-11, (26e-9, 70e-9)),
    "ICOMP_SINK": Spread(100e-6, 6e-6, 1e-7, (70e-6, 150e-6)),
    "ICOMP_SOURCE": Spread(100e-6, 6e-6, 1e-7, (70e-6, 150e-6)),
    "GEA": Spread(320e-6, 12e-6, -3e-7, (250e-6, 388e-6)),
    "RDS_ON": Spread(0.3, 0.012, 1.3e-3, (0.2, 0.53)),
    "RDS_ON_3V": Spread(0.38, 0.012, 1.6e-3, (0.25, 0.63)),
    "ILN_NFET": Spread(0.15e-6, 0.015e-6, 1.5e-9, (0.02e-6, 0.9e-6)),
    "ILIM": Spread(0.7, 0.018, -2e-4, (0.595, 0.805)),
    "ILIM_START": Spread(0.4, 0.012, -1e-4, (0.32, 0.48)),
    "T_HALF_LIM": Spread(5e-3, 0.15e-3, 2e-6, (3.8e-3, 6.2e-3)),
    "VFB_OVP": Spread(50.0, 1.5, 0, (42.0, 58.0)),
    "T_REF": Spread(180e-6, 9e-6, 0.15e-6, (145e-6, 250e-6)),
    "T_STEP": Spread(213e-6, 5e-6, 0.07e-6, (172e-6, 258e-6)),
    "TSD": Spread(160.0, 2.0, 0, (151.0, 171.0)),
    "TSD_HYS": Spread(15.0, 1.0, 0, (10.0, 21.0)),
    **easyscale.spreads(easyscale.TPS6116X),
}
OPEN_LED_THRESHOLDS = {
    "tps61160": Spread(26.0, 0.15, 1.5e-3, (25.25, 26.75)),
    "tps61161": Spread(38.0, 0.15, 1.5e-3, (37.25, 38.75)),
}
DERIVED = {"VFB_ERROR", "VFB_RISE", "PWM_ERROR", "EFFICIENCY"}
"""House rows that follow from the rest of the model, unless a recipe fixes them."""

SEQUENCE_DEFECTS = {
    "supply_step_resets_step": "a jump of VIN by a volt or more puts a written step back to full scale",
    "false_trip_from_step_0": "going from step 0 straight to step 16 or above trips the open-LED protection",
    "write_lost_after_mode_change": "after EasyScale, PWM and EasyScale again, the first write is dropped",
    "deaf_after_brown_out": "after a brown-out in EasyScale mode, that mode cannot be entered again",
    "deaf_after_trip": "after a lit string opens in EasyScale mode, that mode cannot be entered again",
    "dead_after_trip_and_brown_out": "after a brown-out while latched off, CTRL no longer starts the chip",
}
HOT_DEFECTS = {"leaks_when_hot": "the shutdown current rises by 2.5 µA from 25 to 85 °C"}
DEFECTS = {
    **{
        f"step_bit_{bit}_stuck_{level}": f"bit {bit} of the step register is stuck {level}"
        for bit in range(5)
        for level in ("high", "low")
    },
    **{
        f"step_bits_{bit}_{bit + 1}_swapped": f"bits {bit} and {bit + 1} of the step are swapped"
        for bit in range(4)
    },
    "non_monotonic_step": "step 9 is half a millivolt below step 8",
    "wrong_default_step": "a power reset leaves step 15",
    "step_survives_power_reset": "a power reset keeps the step",
    "mode_does_not_latch": "the chip falls back to PWM mode once CTRL has been idle for 60 ms",
    "mode_survives_shutdown": "a shutdown by CTRL does not end EasyScale mode",
    "window_never_closes": "EasyScale mode can be entered at any time",
    "pwm_ignored": "PWM leaves the reference at full scale",
    "pwm_inverted": "the reference follows the low time of PWM",
    "no_soft_start": "the reference starts at its full value",
    "no_half_current_limit": "the full current limit holds from the start",
    "no_uvlo_hysteresis": "the chip restarts at the VIN at which it stopped",
    "ovp_dead": "an open string goes unnoticed",
    "ovp_does_not_latch": "with an open string the chip keeps switching at the threshold",
    "ovp_ignores_fb": "SW above the threshold trips the protection whatever FB is",
    "ovp_needs_power_reset": "after an open-LED trip, toggling CTRL does not restart the chip",
    "ovp_blind_under_pwm": "an open string goes unnoticed while CTRL is modulated",
    "ovp_blind_under_easyscale": "an open string goes unnoticed in EasyScale mode",
    "ovp_low_at_high_vin": "from a VIN of 10 V up, the open-LED threshold is a tenth lower",
    "latch_lets_go": "the chip starts again 1.5 s after an open-LED trip",
    "step_fades": "bit 3 of the step clears once CTRL has been idle for 2 s",
    "pwm_band_low": "FB is 20 % low with PWM from 55 to 70 kHz",
    "start_overshoots": "FB is 40 % high for 300 µs at the end of the soft start",
    "write_flashes": "FB goes to full scale for 100 µs at each write",
    **easyscale.DEFECTS,
    **SEQUENCE_DEFECTS,
}
