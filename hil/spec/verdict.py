"""The decision rule: ILAC-G8's non-binary statement, with a guard band equal to the uncertainty."""

from collections.abc import Iterable
from enum import StrEnum


class Verdict(StrEnum):
    """The verdict on a reading or a row. They are listed from worst to best."""

    FAIL = "fail"
    CONDITIONAL_FAIL = "conditional_fail"
    INVALID = "invalid"
    NOT_MEASURED = "not_measured"
    PARTIAL = "partial"
    CONDITIONAL_PASS = "conditional_pass"
    PASS = "pass"
    INFO = "info"


CONDITIONAL = frozenset({Verdict.CONDITIONAL_PASS, Verdict.CONDITIONAL_FAIL})


class Rule(StrEnum):
    """Which verdicts fail a part."""

    GUARDED = "guarded"
    STRICT = "strict"

    def fails(self, verdict: Verdict) -> bool:
        """Tell whether `verdict` fails a part under this rule."""
        if verdict is Verdict.CONDITIONAL_PASS:
            return self is Rule.STRICT
        return verdict is Verdict.FAIL or verdict is Verdict.CONDITIONAL_FAIL

    @property
    def description(self) -> str:
        """The rule in words, for a report."""
        outcome = (
            "A conditional pass and a conditional fail both fail."
            if self is Rule.STRICT
            else "A conditional pass is flagged; a conditional fail fails."
        )
        return f"ILAC-G8 non-binary rule, guard band equal to the expanded uncertainty (k = 2). {outcome}"


def margin(value: float, low: float | None, high: float | None) -> float | None:
    """The distance inside the nearest limit, negative outside; None without limits."""
    if low is None:
        return None if high is None else high - value
    return value - low if high is None else min(value - low, high - value)


def judge(
    value: float, uncertainty: float, low: float | None, high: float | None, bound: str = ""
) -> Verdict:
    """The verdict on one value, which is NaN for an invalid reading.

    With a `bound` the true value lies beyond `value`, and a verdict stands only if it holds out there too.
    """
    if value != value:
        return Verdict.INVALID
    inside = margin(value, low, high)
    if inside is None:
        return Verdict.INFO
    if bound:
        ahead = margin(value, low, None) if bound == "<" else margin(value, None, high)
        if (inside < 0) if ahead is None else (ahead >= 0):
            return Verdict.INVALID
    if inside >= 0:
        return Verdict.PASS if inside >= uncertainty else Verdict.CONDITIONAL_PASS
    return Verdict.FAIL if -inside > uncertainty else Verdict.CONDITIONAL_FAIL


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    present = set(verdicts)
    return next((verdict for verdict in Verdict if verdict in present), Verdict.NOT_MEASURED)
