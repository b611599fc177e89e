"""One channel of a Rigol DP800, after its Programming Guide."""

from hil import Reading
from hil.instrument import Connection, Range, ScpiInstrument, Supply, VisaPort

from .accuracy import AMP_STEP, DELAY, DP832, OTHERS, TIME_CONSTANTS, VOLT_STEP


class Driver(ScpiInstrument, Supply):
    identifies_as = r"^RIGOL TECHNOLOGIES, ?DP8(11|21|31|32)A?,"
    channels = (1, 2, 3)
    joins = False
    usb_pacing = 0.05
    delay = DELAY
    time_constants = TIME_CONSTANTS
    # It trips only above the highest level.
    setup = (":OUTP:OVP CH1,ON",)
    witness = (":OUTP:OVP? CH1", "ON")

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._number = next(iter(connection.spec.wiring), 1)
        self._name = f"CH{self._number}"
        self._accuracy = DP832 if "DP832" in self.identity else OTHERS
        self._on = False
        self._setting: tuple[float, float] | None = None

    def reset(self) -> None:
        self._on, self._setting = False, None
        super().reset()

    def set_voltage(self, volts: float, limit: float) -> Reading:
        self.require("a level in V", volts, 0, self._accuracy.source.full_scale)
        self.require("a limit in A", limit, AMP_STEP / 10, self._accuracy.amps.full_scale)
        level, amps = round(volts, 2), round(limit, 3)
        steps = [("CURR", amps), ("VOLT", level)]
        # Every state on the way has the lower of the two limits.
        for name, value in reversed(steps) if self._setting and amps > self._setting[1] else steps:
            self.link.put(f":SOUR{self._number}:{name}", value)
        self._setting = (level, amps)
        self.verify()
        return Reading.within(level, self._accuracy.source.limit(level), "source accuracy", "V")

    def output(self, on: bool) -> None:
        if not on:
            self.link.confirm()
            self.turn_off(self.port)
        elif not self._on:
            self.verify()
            self._on = True
            self.link.send(f":OUTP {self._name},ON")
            self.verify()

    def measure_voltage(self) -> Reading:
        return self._measure("VOLT", self._accuracy.volts, VOLT_STEP, "V")[0]

    def measure_current(self) -> Reading:
        amps, mode = self._measure("CURR", self._accuracy.amps, AMP_STEP, "A")
        return Reading.failed("the supply is at its current limit") if mode == "CC" else amps

    def verify(self) -> None:
        source = f":SOUR{self._number}"
        state, volts, amps = self.link.ask(f":OUTP? {self._name}", f"{source}:VOLT?", f"{source}:CURR?")
        self._expect_output(state)
        found = self.link.number(volts), self.link.number(amps)
        if self._setting and max(abs(a - b) for a, b in zip(found, self._setting, strict=True)) > 0.006:
            self.port.fail(f"it is set to {volts} V and {amps} A, which is not what it was told")

    def turn_off(self, port: VisaPort) -> None:
        self._on = False
        port.write(f":OUTP {self._name},OFF")
        if port.query(f":OUTP? {self._name}") != "OFF":
            port.fail("its output does not turn off")

    def _measure(self, quantity: str, accuracy: Range, step: float, unit: str) -> tuple[Reading, str]:
        if not self._on:
            return Reading.failed("the supply's output is off"), ""
        name = self._name
        reply, mode, state = self.link.ask(
            f":MEAS:{quantity}? {name}", f":OUTP:MODE? {name}", f":OUTP? {name}"
        )
        self._expect_output(state)
        value = self.link.number(reply)
        reading = Reading.within(value, accuracy.limit(value), "meter accuracy", unit)
        return reading.plus_within("resolution", step / 2), mode

    def _expect_output(self, reply: str) -> None:
        if reply != ("ON" if self._on else "OFF"):
            self.port.fail(f"its output is {reply[:20].lower()} unasked")
