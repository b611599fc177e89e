"""The `--set` test. Rows that do not bear on each other share a run, since most need several hook-ups."""

from pathlib import Path

import pytest
from setting import cases, check_set_values_fail_their_rows

ENA = ("VENA_H", "VENA_L")
EXAMPLES = Path(__file__).parents[2] / "examples"
# Each of these moves the currents of some sinks. Those in one line move different ones.
CURRENTS = (
    ("KA",),
    ("K_STEP",),
    ("RATIO_MAIN_100U", "RATIO_SUB_15M", "RATIO_DM5", "KA_1MA", "IGC_MAX"),
    ("RATIO_SUB_100U", "RATIO_MAIN_15M", "ID_DM5", "KM", "KM_GB"),
    ("ID_MS", "IG_AB_MAX", "K_AUX"),
    ("KM_MAIN", "KM_SUB", "STEP_RISE", "VIS"),
)
OTHERS = (
    ("IQ_1X5", "IQ_1X", "IQ_1X_LIGHT", "ISD", "TS", "FS", "VOUT_OV", "RO_1X", "RO_1X5", "VDROPOUT", "I_OFF"),
    ("VTH_GU", "VTH_GD", "VUVLO2", "VHYS_UVLO1", "VENA_H"),
    ("VUVLO1", "VENA_L"),
)


def batches(part):
    """The values past each limit, in as few runs as the groups allow."""
    values = {}
    for case in cases(part, also=ENA):
        values.setdefault(case.values[1], []).append(case.values[2])
    for group in (
        *CURRENTS,
        *OTHERS,
        tuple(values.keys() - {id for ids in (*CURRENTS, *OTHERS) for id in ids}),
    ):
        for side in (0, 1):
            if batch := {id: values[id][side] for id in sorted(group) if len(values.get(id, ())) > side}:
                yield batch


def runs():
    """Every batch on the relay rack or the basic one, in turn; `hil grade --rack` tries all on either."""
    for shift, part in enumerate(("tps60251", "tps60255")):
        for number, batch in enumerate(batches(part)):
            rack = "basic" if (number + shift) % 2 else "relay"
            yield pytest.param(part, rack, batch, id=f"{part}-{rack}-{'+'.join(batch)}")


@pytest.mark.parametrize(("part", "rack", "values"), list(runs()))
def test_a_value_outside_its_limit_fails_that_row(tmp_path, part, rack, values):
    options = ("--rack", str(EXAMPLES / f"basic-{part}.toml"), "--simulate") if rack == "basic" else ()
    check_set_values_fail_their_rows(tmp_path, part, values, *options)
