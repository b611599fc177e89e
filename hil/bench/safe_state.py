"""Turns a rack off through new connections, whatever state it and its old connections are in.

The order: generator, adapter pins, the SMUs' other channels, VIN, temperature, relays. Nothing may drive a
pin of an unpowered chip, and relays must move cold.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from hil.bench.equipment import Access
from hil.bench.roles import Generator, Smu, Supply, Switch, find_driver

ADAPTER = "the adapter"
# How long a step holds up the next one. A slower device is still turned off when it answers.
_PATIENCE = 0.3


class _Device:
    """Takes its steps in a thread of its own, so that a dead one delays no other."""

    def __init__(self, open: Callable[[], Any]) -> None:
        self._opened = self._last = _in_thread(open)

    def do(self, step: Callable[[Any], object]) -> Future[Any]:
        previous = self._last

        def run() -> None:
            wait([previous])
            step(self._opened.result())

        self._last = _in_thread(run)
        return self._last

    def finish(self) -> BaseException | None:
        """Disconnect. Returns why its last step failed, if it did."""
        failure = self._last.exception()
        wait([self.do(lambda device: device.close())])
        return failure


def make_safe(access: Access) -> dict[str, BaseException]:
    """Returns the devices that did not confirm, each with its error. An interrupt waits for the end."""
    steps: Future[dict[str, BaseException]] = Future()
    try:
        _in_thread(partial(_take_steps, access), steps)
        return steps.result()
    finally:
        if not steps.cancel():
            wait([steps])


def _take_steps(access: Access) -> dict[str, BaseException]:
    specs = access.rack.instruments
    roles = {name: find_driver(spec.model) for name, spec in specs.items()}
    devices = {name: _Device(partial(access.open_instrument, name)) for name in specs}
    if access.rack.adapter is not None:
        devices[ADAPTER] = _Device(access.open_adapter)

    def turn_off(*names: str) -> list[Future[Any]]:
        steps = [devices[name].do(lambda device: device.make_safe()) for name in names]
        wait(steps, _PATIENCE)
        return steps

    def of_role(role: type) -> list[str]:
        return [name for name in specs if issubclass(roles[name], role)]

    sources = turn_off(*of_role(Generator))
    turn_off(*devices.keys() - specs.keys())
    for name in of_role(Smu):
        for channel, target in specs[name].wiring.items():
            if target != "VIN":
                wait([devices[name].do(partial(_output_off, channel))], _PATIENCE)
    sources += turn_off(*of_role(Smu), *of_role(Supply))
    turn_off(*(name for name in specs if not issubclass(roles[name], (Generator, Smu, Supply, Switch))))
    # With a source that may still be on, the relays are safer where they are.
    if not any(step.exception() for step in sources):
        turn_off(*of_role(Switch))
    failures = {name: device.finish() for name, device in devices.items()}
    return {name: failure for name, failure in failures.items() if failure is not None}


def _output_off(channel: int, smu: Smu) -> None:
    smu.channel(channel).output(False)


def _in_thread(action: Callable[[], Any], result: Future[Any] | None = None) -> Future[Any]:
    future = result or Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(action())
            except BaseException as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
