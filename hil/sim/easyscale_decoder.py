"""The logic of a die's EasyScale port: from edges to frames."""

from collections.abc import Callable, Mapping
from math import inf

_WAITING, _LOST = -1, -2
_END_OF_ADDRESS, _END_OF_DATA = 8, 17


class Decoder:
    """Each falling edge ends a low and a high: a bit, or the end of stream and start between the bytes.

    After a pair outside its windows it ignores the line until one level has outlasted any bit.
    """

    def __init__(
        self,
        true: Mapping[str, float],
        shortest: float,
        take: Callable[[int, int], None],
        reject: Callable[[], None],
    ) -> None:
        self._true, self._shortest, self._take, self._reject = true, shortest, take, reject
        self._pairs, self._bits = _WAITING, 0
        self._rose = self._fell = -inf

    def reset(self) -> None:
        self._pairs, self._rose = _WAITING, -inf

    def edge(self, high: bool, time: float) -> None:
        if high:
            self._rose = time
            return
        true, pairs = self._true, self._pairs
        low_for, high_for, self._fell = self._rose - self._fell, time - self._rose, time
        if (
            pairs == _WAITING
            or high_for > true["T_H_HB.max"]
            or (low_for > true["T_L_LB.max"] and low_for > true["T_EOS.max"])
        ):
            self._pairs, self._bits = 0 if high_for >= true["T_START"] else _LOST, 0
            if pairs > 0:
                self._reject()
        elif pairs != _LOST:
            if self._accept(low_for, high_for):
                self._pairs += 1
            else:
                self._pairs = _LOST
                self._reject()
            if self._pairs == _END_OF_DATA:
                self._pairs = _WAITING
                self._take(self._bits >> 8, self._bits & 0xFF)

    def _accept(self, low: float, high: float) -> bool:
        true = self._true
        if self._pairs == _END_OF_ADDRESS:
            return true["T_EOS"] <= low <= true["T_EOS.max"] and high >= true["T_START"]
        self._bits = self._bits << 1 | (high > low)
        if high > low:
            return (
                true["T_L_HB"] <= low <= true["T_L_HB.max"]
                and true["T_H_HB"] * low / self._shortest <= high <= true["T_H_HB.max"]
            )
        return (
            true["T_H_LB"] <= high <= true["T_H_LB.max"]
            and true["T_L_LB"] * high / self._shortest <= low <= true["T_L_LB.max"]
        )
