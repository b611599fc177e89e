"""A Python prompt on an open rack."""

from __future__ import annotations

import builtins
import code
import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from io import StringIO
from types import CodeType
from typing import Any

import numpy as np

from hil.errors import BenchFault, HilError
from hil.lab.connection import Lab
from hil.lab.plot import plot
from hil.spec.reading import Reading


def interact(lab: Lab, plain: bool = False) -> bool:
    """Return whether all went well, which for a person at a terminal it always has."""
    names = {
        "hil": import_module("hil"),
        "np": np,
        "plot": plot,
        "lab": lab,
        "bench": lab.bench,
        "dut": lab.dut,
    }
    names |= {"__name__": "__console__", "datasheet": lab.datasheet}
    at_terminal = sys.stdin.isatty()
    print(_banner(lab), flush=True)
    if at_terminal and not plain and find_spec("IPython"):
        _ipython(lab, names)
        return True
    console = _Console(lab, names, at_terminal)
    if at_terminal:
        _complete(names)
    with suppress(SystemExit):
        console.interact(banner="", exitmsg="")
    return not console.gave_up


def _banner(lab: Lab) -> str:
    low, high = lab.bench.board.sweeps.get("vin", (0.0, 0.0))
    vin = 3.6 if low <= 3.6 <= high else low
    examples = [f"bench.power({vin:g})", getattr(lab.dut, "example", ""), "bench.supply_current()"]
    if hasattr(type(lab.dut), "registers"):
        examples.append("dut.registers")
    points = ", ".join(f"{point:g}" for point in dict.fromkeys((low, vin, min(high, max(vin, 4.2)))))
    return "\n".join(
        (
            f"{repr(lab)[1:-1]}. The board is off, and is turned off again when you leave.",
            "Ready: bench, dut, lab, datasheet, plot, np, hil. Tab completes, and help(bench) explains.",
            f"Try: {'; '.join(filter(None, examples))}",
            f"     lab.sweep(bench.supply_current, vin=[{points}]); lab.off()",
        )
    )


def _explained(error: BaseException) -> str:
    advice = (
        "\nlab.reconnect() turns everything off and connects afresh." if isinstance(error, BenchFault) else ""
    )
    return f"{type(error).__name__}: {error}{advice}"


class _Follower:
    """Keeps the name `bench` on the lab's bench, which is a new one after `lab.reconnect()`."""

    def __init__(self, lab: Lab, names: dict[str, Any]) -> None:
        self._lab, self._names, self._bench = lab, names, lab.bench

    def __call__(self, *_: object) -> None:
        if self._names.get("bench") is self._bench:
            self._names["bench"] = self._bench = self._lab.bench


class _Console(code.InteractiveConsole):
    def __init__(self, lab: Lab, names: dict[str, Any], at_terminal: bool) -> None:
        super().__init__(names)
        self.gave_up = False
        self._at_terminal = at_terminal
        self._follow = _Follower(lab, names)
        self._in_block = False

    def raw_input(self, prompt: str = "") -> str:
        self._follow()
        # Lines from a file were written for a board on which the earlier ones had worked.
        if self.gave_up:
            raise EOFError
        try:
            return input(prompt if self._at_terminal else "")
        except EOFError:
            if self._in_block and not self._at_terminal:
                return ""
            raise

    def push(self, line: str, *args: Any, **kwargs: Any) -> bool:
        self._in_block = super().push(line, *args, **kwargs)
        # An unclosed bracket at the end of the input would otherwise be fed empty lines for ever.
        if self._in_block and not self._at_terminal and self.buffer[-100:] == [""] * 100:
            self.write("SyntaxError: the input ends in the middle of a statement\n")
            self.gave_up = True
        return self._in_block

    def runcode(self, code: CodeType) -> None:
        before = sys.stdin, sys.displayhook
        # The next line of a file is no answer to a prompt for a move by hand.
        sys.stdin, sys.displayhook = sys.stdin if self._at_terminal else StringIO(), _display
        try:
            super().runcode(code)
        finally:
            sys.stdin, sys.displayhook = before

    def showsyntaxerror(self, *args: Any, **kwargs: Any) -> None:
        self.gave_up = not self._at_terminal
        super().showsyntaxerror(*args, **kwargs)

    def showtraceback(self) -> None:
        self.gave_up = not self._at_terminal
        error = sys.exception()
        if isinstance(error, HilError):
            sys.last_traceback = error.__traceback__
            self.write(f"{_explained(error)}\n")
        else:
            super().showtraceback()


def _display(value: object) -> None:
    if isinstance(value, Reading):
        print(value)
        vars(builtins)["_"] = value
    else:
        sys.__displayhook__(value)


def _complete(names: dict[str, Any]) -> None:
    try:
        import readline
    except ImportError:
        print("For completion on this system, install the `shell` extra, which brings IPython.")
        return
    import rlcompleter

    readline.set_completer(rlcompleter.Completer(names).complete)
    # macOS has libedit behind this module.
    readline.parse_and_bind(
        "bind ^I rl_complete" if "libedit" in (readline.__doc__ or "") else "tab: complete"
    )


def _ipython(lab: Lab, names: dict[str, Any]) -> None:
    from IPython.terminal.interactiveshell import TerminalInteractiveShell

    shell: Any = TerminalInteractiveShell.instance(user_ns=names, confirm_exit=False)
    shell.events.register("post_run_cell", _Follower(lab, shell.user_ns))
    shell.set_custom_exc((HilError,), lambda _, kind, error, trace, tb_offset=None: print(_explained(error)))
    shell.mainloop()
