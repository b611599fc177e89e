"""A simulated 2602B or 2612B."""

from random import Random
from typing import Any, ClassVar

from hil.instrument import CURR, VOLT, InstrumentSpec
from hil.simulation import INFINITY, NOT_A_NUMBER, Circuit, Flag, Flaw, Number, ScpiError, Setting, SmuTwin

from .accuracy import MODEL_2602, MODEL_2612
from .lua import Expression, Name, parse

IS_2612 = Flaw("keithley_2612", "", (0, 0), (0, 0), "a choice of model")
_CONSTANTS = {
    **dict.fromkeys(
        ("OUTPUT_OFF", "OUTPUT_DCAMPS", "OUTPUT_NORMAL", "SENSE_LOCAL", "AUTORANGE_OFF", "DISABLE"), 0
    ),
    **dict.fromkeys(
        ("OUTPUT_ON", "OUTPUT_DCVOLTS", "OUTPUT_ZERO", "SENSE_REMOTE", "AUTORANGE_ON", "ENABLE"), 1
    ),
    "OUTPUT_HIGH_Z": 2,
}
_CHANNELS = {"smua": 1, "smub": 2}
_SYNTAX, _RUNTIME = -285, -286


class _Function(Setting):
    def convert(self, text: str) -> str:
        return VOLT if Flag("", False).convert(text) else CURR


def _per_quantity(quantity: str, letter: str, most: float, limit: float, lowest: float) -> dict[str, Setting]:
    return {
        f"source.level{letter}": Number(f"{quantity} level", 0, -most, most),
        f"source.range{letter}": Number(f"{quantity} range", lowest, -most, most),
        f"source.autorange{letter}": Flag(f"{quantity} range auto", True),
        f"source.limit{letter}": Number(f"{quantity} limit", limit, MODEL_2602.least_limit[quantity], most),
        f"measure.range{letter}": Number(f"{quantity} sense", lowest, -most, most),
        f"measure.autorange{letter}": Flag(f"{quantity} sense auto", True),
    }


class Twin(SmuTwin):
    model = MODEL_2602
    channels = (1, 2)
    identity = "Keithley Instruments Inc., Model 2602B, {serial}, 3.2.2"
    flaws = (IS_2612,)
    senses_mains = False
    settings: ClassVar = {
        **_per_quantity(VOLT, "v", 202, 20, 0.1),
        **_per_quantity(CURR, "i", 3.03, 0.1, 1e-6),
        "source.output": Flag("output", False),
        "source.func": _Function("function", VOLT),
        "source.highc": Flag("capacitive", False),
        "source.offmode": Number("off mode", 0, 0, 2),
        "measure.nplc": Number("cycles", 1, 0.001, 25),
        "sense": Flag("remote", False),
    }

    def __init__(self, circuit: Circuit, spec: InstrumentSpec, random: Random) -> None:
        if circuit.recipe.size_of(IS_2612) >= 0.5:
            self.model, self.identity = MODEL_2612, self.identity.replace("2602", "2612")
        super().__init__(circuit, spec, random)
        self._globals: dict[str, Any] = {}

    def execute(self, message: str) -> bytes | None:
        if message.lstrip().startswith("*"):
            return super().execute(message)
        self._printed: list[str] = []
        self._locals: dict[str, Any] = {}
        with self.clock.lock:
            self.catch_up()
            try:
                statements = parse(message)
                self.spend(self.message_time + self.command_time * len(statements))
                for statement in statements:
                    values = self._values(statement.value)
                    if statement.local:
                        self._locals[statement.target] = values[0]
                    elif statement.target:
                        self._assign(statement.target, values[0])
            except ValueError as error:
                self.queue(ScpiError(_SYNTAX, f"TSP Syntax error at line 1: {error}"))
            except LookupError as error:
                self.queue(ScpiError(_RUNTIME, f"TSP Runtime error at line 1: no such name {error}"))
        return "\n".join(self._printed).encode() if self._printed else None

    def reboot(self) -> None:
        super().reboot()
        self._globals = {}

    def floats_when_off(self, channel: int) -> bool:
        return bool(self.state[channel]["off mode"] == _CONSTANTS["OUTPUT_HIGH_Z"])

    def changed(self, name: str, channel: int) -> None:
        state = self.state[channel]
        if name == "VOLT level" and not self.model.delivers(state[name], 0):
            raise ScpiError(-222)
        if state["capacitive"] and name.startswith("CURR sense"):
            raise ScpiError(5042, "Cannot perform requested action with high capacitance mode on")
        if state["capacitive"] and name in ("capacitive", "CURR limit"):
            state["CURR sense"] = state["CURR limit"]
            super().changed("CURR sense", channel)
        super().changed(name, channel)

    def _assign(self, path: str, value: Any) -> None:
        smu, _, attribute = path.partition(".")
        if path == "localnode.linefreq":
            self.line_frequency = round(value)
        elif not attribute or path == "format.asciiprecision":
            self._globals[path] = value
        else:
            setting, channel = self.settings[attribute], _CHANNELS[smu]
            state, before = self.state[channel], self.state[channel][setting.name]
            try:
                state[setting.name] = setting.convert(
                    f"{value:.12g}" if isinstance(value, float) else str(value)
                )
                self.changed(setting.name, channel)
            except ScpiError as error:
                # An error in a setting goes to the queue, and the line runs on.
                state[setting.name] = before
                self.queue(error)

    def _values(self, expression: Expression) -> list[Any]:
        if not isinstance(expression, Name):
            return [expression]
        if expression.arguments is None:
            return [self._look_up(expression.path)]
        lists = [self._values(argument) for argument in expression.arguments]
        return self._call(
            expression.path, [values[0] for values in lists[:-1]] + (lists[-1] if lists else [])
        )

    def _look_up(self, path: str) -> Any:
        smu, _, attribute = path.partition(".")
        if not attribute:
            return self._locals.get(path, self._globals.get(path))
        if path == "errorqueue.count":
            if "endless_errors" in self.faults:
                self.queue(ScpiError(-310))
            return len(self.errors)
        if smu == "localnode":
            return {"linefreq": self.line_frequency, "model": self.identity.split()[4][:-1]}[attribute]
        if path.startswith("status.measurement.instrument."):
            channel = _CHANNELS[path.split(".")[3]]
            return self.terminal(channel).at_compliance * (
                2 if self.state[channel]["function"] == VOLT else 1
            )
        channel = _CHANNELS[smu]
        if attribute == "source.compliance":
            return self.terminal(channel).at_compliance
        if attribute in _CONSTANTS:
            return _CONSTANTS[attribute]
        value = self.state[channel][self.settings[attribute].name]
        return float(value == VOLT if isinstance(value, str) else value)

    def _call(self, path: str, arguments: list[Any]) -> list[Any]:
        smu, _, function = path.partition(".")
        if path == "print":
            self._printed.append("\t".join(map(self._shown, arguments)))
        elif path == "reset":
            self.reset()
            self.spend(self.reset_time)
        elif path == "errorqueue.clear":
            self.errors.clear()
        elif path == "errorqueue.next":
            error = self.errors.popleft() if self.errors else ScpiError(0, "Queue Is Empty")
            return [error.code, error.text, 20 * bool(error.code), 1]
        else:
            quantity, channel = {"measure.v": VOLT, "measure.i": CURR}[function], _CHANNELS[smu]
            value = self.measure(channel, (quantity,), self.state[channel]["cycles"]).values[quantity]
            return [NOT_A_NUMBER if abs(value) == INFINITY else value]
        return [None]

    def _shown(self, value: Any) -> str:
        if value is None or isinstance(value, bool):
            return {None: "nil", True: "true", False: "false"}[value]
        digits = round(self._globals.get("format.asciiprecision", 6))
        return value if isinstance(value, str) else f"{value:.{digits - 1}e}"
