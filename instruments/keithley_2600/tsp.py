"""The link for TSP, in which a message is a line of Lua."""

from collections.abc import Callable

from hil.instrument import ErrorCheck, ScpiLink

_WORDS = {"ON": "1", "OFF": "0"}
_LONGEST_DRAIN = 20
_NEXT_ERROR = "errorqueue.next()?"


class TspLink(ScpiLink):
    """Takes "NAME VALUE" for an assignment, "EXPRESSION?" for a query, and a call as it is."""

    resetting = ("reset()", "errorqueue.clear()", "format.asciiprecision 9")
    marker = "hil_marker"
    """A global variable outlasts `reset()`, but not a reboot."""
    finished = "1?"

    def exchange(self, commands: list[str]) -> list[str]:
        if commands == [_NEXT_ERROR]:
            # It has several values, of which a variable would keep only the code.
            return self.port.query("print(errorqueue.next())").split("\t")[:2]
        statements, results = [], list[str]()
        for command in commands:
            name, _, value = command.partition(" ")
            if command.endswith("?"):
                results.append(f"r{len(results)}")
                statements.append(f"local {results[-1]}={command[:-1]}")
            else:
                statements.append(f"{name}={_WORDS.get(value, value)}" if value else command)
        return self.port.query(f"{' '.join(statements)} print({','.join(results)})").split("\t")


class TspErrors(ErrorCheck):
    query = "errorqueue.count?"

    def fits(self, reply: str) -> bool:
        try:
            return float(reply).is_integer()
        except ValueError:
            return False

    def errors(self, reply: str, ask: Callable[[str], str]) -> list[str]:
        errors: list[str] = []
        while float(reply):
            if len(errors) == _LONGEST_DRAIN:
                raise ValueError(f"its error queue does not empty: {errors[0]}")
            errors.append(ask(_NEXT_ERROR))
            reply = ask(self.query)
        return errors
