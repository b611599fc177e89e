"""The TPS60251's registers under the datasheet's names."""

from hil.chip.registers import Field, Register


def _switch(name: str, bit: int, what: str) -> Field:
    return Field(name, bit, bit, (f"{what} off", f"{what} on"))


def _aux(value: int) -> str:
    return f"DM5: step {value} as main, {(20, 40, 70, 100)[value & 3]} % as aux"


REGISTERS = (
    Register(
        "ENABLE",
        0,
        (
            _switch("ENold", 6, "open-lamp detection"),
            _switch("ENmain", 5, "DM1 to DM4"),
            _switch("ENsub2", 4, "DS2"),
            _switch("ENsub1", 3, "DS1"),
            _switch("ENaux", 2, "DM5"),
            Field("DM5", 1, 0, ("shutdown", "running, DM5 as main", "running, DM5 as aux", "shutdown")),
        ),
    ),
    Register("SUB", 1, (Field("Isub", 5, 0, "DS1 and DS2: step {}".format),)),
    Register("MAIN", 2, (Field("Imain", 5, 0, "DM1 to DM4: step {}".format),)),
    Register(
        "AUX",
        3,
        (Field("Iaux", 7, 2, _aux), Field("Mode", 1, 0, ("auto", "forced 1x", "forced 1.5x", "auto"))),
    ),
)
