"""The TPS60255's registers under the datasheet's names."""

from hil.chip.registers import Field, Register


def _switch(name: str, bit: int, what: str) -> Field:
    return Field(name, bit, bit, (f"{what} off", f"{what} on"))


REGISTERS = (
    Register("GROUP B", 0, (Field("IB", 4, 0, "GB1 and GB2: step {}".format),)),
    Register("GROUP A", 1, (Field("IA", 4, 0, "GA1 to GA4: step {}".format),)),
    Register(
        "ENABLE",
        2,
        (
            _switch("EN_OLD", 4, "open-lamp detection"),
            _switch("EN_GB1", 3, "GB1"),
            _switch("EN_GB2", 2, "GB2"),
            _switch("EN_GA", 1, "GA1 to GA3"),
            _switch("EN_GA4", 0, "GA4"),
        ),
    ),
    Register(
        "AUX",
        3,
        (
            Field("Mode", 4, 3, ("auto", "forced 1.5x", "forced 1x", "shutdown")),
            # GC0 is the higher bit.
            Field("GC", 2, 1, ("20 %", "70 %", "40 %", "100 %")),
            _switch("EN_GC", 0, "GC"),
        ),
    ),
)
